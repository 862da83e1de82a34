"""Splitting calls and fixed charges among jurisdictions. The shares always add up to the whole."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from common.money import plain
from common.vocabulary import Direction, Factor, Jurisdiction, Placement, Service, Traffic
from factors.filings import in_force
from factors.filings.in_force import Applied
from rating.engine.inputs import Inputs, Usage
from rating.engine.placed import PLACED_SERVICES, Floor, exceeded_floor, measured_piu
from rating.engine.pvu import HUNDRED, Found, described, effective_pvu
from rating.engine.results import Share, Step

WHOLE = Decimal(1)
FLOOR = "Floor on unknown jurisdiction"


@dataclass(slots=True)
class Split:
    """Shares are taken off one at a time, and what is left is intrastate."""

    # The shares taken so far, in order.
    taken: list[Share] = field(default_factory=list)
    # What no share has taken yet.
    left: Share = Share(Jurisdiction.INTRASTATE.value, WHOLE)
    # The intrastate share before VoIP came out of it, on which per-call and per-query charges fall.
    before_voip: Share | None = None

    def take(self, jurisdiction: str, name: str, found: Found, shown: bool = True) -> None:
        fraction, left = found.percent / HUNDRED, self.left

        def share(into: str, kept: Decimal) -> Share:
            step = Step(name, kept, found.text, found.refs, found.percent if shown else None)
            return Share(str(into), left.fraction * kept, (*left.steps, step))

        if jurisdiction == Jurisdiction.VOIP:
            self.before_voip = left
        self.taken.append(share(jurisdiction, fraction))
        self.left = share(Jurisdiction.INTRASTATE, WHOLE - fraction)

    def take_by_fact(self, jurisdiction: str, name: str, percent: Decimal, text: str) -> None:
        """All or nothing, by a fact about the calls in place of a factor."""
        self.take(jurisdiction, name, Found(percent, text), shown=False)

    def take_within_floor(self, name: str, piu: Found, floor: Floor) -> None:
        """The PIU splits only the minutes within the floor. The excess stays intrastate."""
        left, fraction = self.left, piu.percent / HUNDRED
        interstate = floor.within * fraction
        steps = Step(FLOOR, floor.within, floor.text), Step(name, fraction, piu.text, piu.refs, piu.percent)
        self.taken.append(Share(Jurisdiction.INTERSTATE.value, left.fraction * interstate, (*left.steps, *steps)))
        text = f"{floor.text} {piu.text} So the excess is intrastate, and {plain(HUNDRED - piu.percent)}% of the rest."
        rest = Step(FLOOR, WHOLE - interstate, text, piu.refs)
        self.left = Share(Jurisdiction.INTRASTATE.value, left.fraction * rest.kept, (*left.steps, rest))

    @property
    def shares(self) -> list[Share]:
        return [share for share in (*self.taken, self.left) if share.fraction]


@dataclass(frozen=True, slots=True)
class _Factors:
    """The factors for one kind of call, or for a fixed charge when there is no direction."""

    inputs: Inputs
    day: date
    carriers: tuple[str, ...]
    direction: str = ""
    traffic: str = ""

    def applied(self, factor: str) -> Applied | None:
        spans = self.inputs.account.spans
        if self.direction:
            return in_force.for_calls(spans, factor, self.day, self.carriers, self.direction, self.traffic)
        return in_force.for_fixed_charges(spans, factor, self.day, self.carriers)

    def or_zero(self, factor: str, name: str) -> Found:
        applied = self.applied(factor)
        return described(name, applied) if applied else Found(Decimal(0), f"No {name} is in force, so it is 0%.")

    def piu(self, measurable: bool = False) -> tuple[str, Found]:
        """With the name of its step. Only calls whose numbers can show a jurisdiction are `measurable`."""
        if applied := self.applied(Factor.PIU):
            return "PIU", described("PIU", applied)
        dated = self.inputs.company.terms_on(self.day)
        spans = self.inputs.account.spans
        old = in_force.lapsed(spans, Factor.PIU, self.day, self.carriers, self.direction, self.traffic)
        why = f"The PIU of {plain(old.percent)}% lapsed after {old.through}" if old else "No PIU is in force"
        refs = (old.ref,) if old else ()
        if measurable and (measured := measured_piu(self.inputs, dated, self.direction)):
            return "Measured PIU", Found(measured.percent, f"{why}, so it is measured. {measured.text}", refs)
        default = Decimal(dated.terms.default_piu)
        text = f"{why}, so the default of {default}% applies ({dated.citations['default_piu']})."
        return "PIU", Found(default, text, refs)

    def voip_applies(self) -> bool:
        terms = self.inputs.company.terms_on(self.day).terms
        covered = self.direction in terms.voip_directions if self.direction else terms.pvu_on_facilities
        return covered and self.inputs.account.voip_rating and (terms.voip_start or date.max) <= self.day

    def pvu(self, call_detail: bool = False) -> Found:
        customer, company = self.applied(Factor.PVU), self.applied(Factor.COMPANY_PVU)
        return effective_pvu(self.inputs.company, self.day, customer, company, call_detail)


def _take_by_piu(split: Split, factors: _Factors, usage: Usage) -> None:
    measurable = usage.service in PLACED_SERVICES
    name, piu = factors.piu(measurable)
    unidentified = measurable and usage.direction == Direction.TERMINATING and usage.placement == Placement.UNKNOWN
    dated = factors.inputs.company.terms_on(factors.day)
    # At a PIU of 0 every minute is intrastate, floor or none.
    if unidentified and piu.percent and (floor := exceeded_floor(factors.inputs, dated)):
        split.take_within_floor(name, piu, floor)
    else:
        split.take(Jurisdiction.INTERSTATE, name, piu)


def _take_interstate(split: Split, factors: _Factors, usage: Usage) -> None:
    """By the calls' numbers (see `jurisdiction`), or by the PIU for calls of unknown jurisdiction."""
    # A mobile number says nothing of where the caller was (deltacom-tx 5.1.6).
    if usage.service == Service.WIRELESS or factors.inputs.company.piu_only or usage.placement == Placement.UNKNOWN:
        _take_by_piu(split, factors, usage)
    else:
        percent = HUNDRED if usage.placement == Placement.INTERSTATE else Decimal(0)
        text = f"The numbers on these calls show them to be {usage.placement}."
        split.take_by_fact(Jurisdiction.INTERSTATE, "Call detail", percent, text)


def _take_voip(split: Split, factors: _Factors, usage: Usage) -> None:
    dated = factors.inputs.company.terms_on(factors.day)
    call_detail = factors.inputs.company.ip_call_detail and dated.terms.call_detail_method
    if call_detail and usage.ip:
        text = f"The company's end user is on IP, so all of it is VoIP ({dated.citations['call_detail_method']})."
        split.take_by_fact(Jurisdiction.VOIP, "IP call detail", HUNDRED, text)
    else:
        split.take(Jurisdiction.VOIP, "PVU", factors.pvu(call_detail))


def split_calls(inputs: Inputs, usage: Usage) -> Split:
    factors = _Factors(inputs, usage.first_day, usage.carriers, usage.direction, usage.traffic)
    split = Split()
    if usage.service == Service.LOCAL:
        split.take_by_fact(Jurisdiction.LOCAL, "Service", HUNDRED, "These calls are local traffic.")
        return split
    if usage.service == Service.SIGNALING:
        split.take(Jurisdiction.INTERSTATE, "SPIU", factors.or_zero(Factor.SPIU, "SPIU"))
        split.take(Jurisdiction.LOCAL, "SPLU", factors.or_zero(Factor.SPLU, "SPLU"))
        return split
    if usage.service == Service.WIRELESS:
        split.take(Jurisdiction.INTRAMTA, "IntraMTA", factors.or_zero(Factor.INTRAMTA, "intraMTA factor"))
    _take_interstate(split, factors, usage)
    # A toll-free call is never local.
    if usage.service == Service.ACCESS and usage.traffic == Traffic.OTHER and (plu := factors.applied(Factor.PLU)):
        split.take(Jurisdiction.LOCAL, "PLU", described("PLU", plu))
    if split.left.fraction and usage.service != Service.DIRECTORY and factors.voip_applies():
        _take_voip(split, factors, usage)
    return split


def split_fixed(inputs: Inputs, day: date, carrier: str, facility: bool, own_piu: Found | None = None) -> Split:
    """A facility or a one-time charge. The PVU never touches the latter. A circuit's own PIU outranks filings."""
    factors = _Factors(inputs, day, (carrier,) if carrier else ())
    split = Split()
    name, piu = ("PIU", own_piu) if own_piu else factors.piu()
    split.take(Jurisdiction.INTERSTATE, name, piu)
    if facility and split.left.fraction and factors.voip_applies():
        split.take(Jurisdiction.VOIP, "PVU", factors.pvu())
    return split
