"""From call totals to parts of lines."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal

from common.periods import DAY, last_day
from common.vocabulary import Jurisdiction, Service, Unit
from factors.filings.in_force import change_dates
from factors.tariffs.terms import VoipPricing
from rating.engine.inputs import DatedTerms, Inputs, Site, Usage
from rating.engine.mileage import airline_miles
from rating.engine.prices import Call, RateBook, missing
from rating.engine.results import COUNTED, TIMED, Hold, Key, Kind, Part, Price, Reason, Share, Unratable
from rating.engine.shares import split_calls

MINUTE = 60_000
BILL_AND_KEEP = Price("bill_and_keep", Unit.MINUTE, Decimal(0), text="Local traffic is exchanged at no charge.")
_PER_MILE = (Unit.MINUTE_MILE, Unit.CALL_MILE)
_ANSWERED = (Unit.CALL, Unit.CALL_MILE)
_UNTIMED_SERVICES = (Service.DIRECTORY, Service.SIGNALING)


def cuts(inputs: Inputs) -> list[date]:
    """The days of the period on which a rate, factor or term changes. No `Usage` may straddle one."""
    days = {
        inputs.period,
        inputs.account.start,
        *change_dates(inputs.account.spans),
        *(row.effective for row in inputs.rates),
        *(row.through + DAY for row in inputs.rates if row.through),
        *(default.effective for default in inputs.company.state_defaults),
        *(day for dated in inputs.company.terms for day in (dated.start, dated.terms.voip_start) if day),
    }
    return sorted(day for day in days if inputs.period <= day <= last_day(inputs.period))


def voip_source(dated: DatedTerms) -> str:
    return Jurisdiction.VOIP if dated.terms.voip_pricing == VoipPricing.VOIP else Jurisdiction.INTERSTATE


def rounding_up(inputs: Inputs, rated: Iterable[Usage]) -> Iterator[Usage]:
    """The seconds that bring each end office to a whole minute, as more of its largest kind of call."""
    offices: dict[str, list[Usage]] = defaultdict(list)
    if any(dated.terms.round_up_minutes for dated in inputs.company.terms):
        for usage in rated:
            if (
                inputs.company.terms_on(usage.first_day).terms.round_up_minutes
                and usage.service not in _UNTIMED_SERVICES
            ):
                offices[usage.end_office].append(usage)
    for rows in offices.values():
        if short := -sum(usage.millis for usage in rows) % MINUTE:
            yield max(rows, key=lambda usage: (usage.millis, usage))._replace(records=0, answered=0, millis=short)


class CallRater:
    """Rates one set of inputs, working out each kind of call once."""

    def __init__(self, inputs: Inputs, book: RateBook) -> None:
        self.inputs, self.book, self.cuts = inputs, book, cuts(inputs)
        self.sites = {site.clli: site for site in inputs.company.sites}
        self.known: dict[object, list[tuple[Share, Price]] | Hold] = {}
        self.warnings: set[str] = set()

    def parts(self, usage: Usage) -> list[tuple[Key, Part]]:
        """Raises Unratable, so that calls are held whole or not at all."""
        site = self.sites[usage.end_office]
        codes = usage.cic, "" if usage.cic else usage.carrier_ocn
        head = (Kind.USAGE.value, usage.end_office, *codes, usage.service, usage.direction, usage.traffic, "")
        found = []
        for share, price in self._charges(usage, site):
            unit = price.unit
            measure = usage.millis if unit in TIMED else usage.answered if unit in _ANSWERED else usage.records
            miles = self._miles(site, price) if unit in _PER_MILE else None
            part = Part(usage, share, price, measure, miles, site.billing_percentage if price.meet_point else None)
            found.append((Key._make((*head, share.jurisdiction, price.element, unit, price.rate)), part))
        return found

    def _miles(self, site: Site, price: Price) -> int:
        account = self.inputs.account
        far = account.wire_center_point if account.wire_center else site.tandem_point
        if site.point is None or far is None:
            lacking = account.wire_center if site.point and account.wire_center else site.clli
            what = (
                "V and H coordinates"
                if site.point is None or account.wire_center
                else "a tandem with V and H coordinates"
            )
            detail = f"{price.element} is charged by the mile, and {lacking} lacks {what}"
            raise Unratable(Hold(Reason.MISSING_OFFICE_DATA, detail, (("clli", lacking),)))
        return airline_miles(site.point, far)

    def _charges(self, usage: Usage, site: Site) -> list[tuple[Share, Price]]:
        # Nothing changes between two cuts, so the first day of the stretch stands for all of it.
        day = self.cuts[bisect_right(self.cuts, usage.first_day) - 1]
        kind = (usage[:2], usage[3:9], site.area, site.affiliated, day)
        if kind not in self.known:
            try:
                self.known[kind] = list(self._work_out(usage._replace(first_day=day), site))
            except Unratable as trouble:
                self.known[kind] = trouble.hold
        charges = self.known[kind]
        if isinstance(charges, Hold):
            at_office = charges.reason == Reason.MISSING_OFFICE_DATA
            raise Unratable(charges._replace(hints=(("clli", site.clli),)) if at_office else charges)
        return charges

    def _work_out(self, usage: Usage, site: Site) -> Iterator[tuple[Share, Price]]:
        if usage.first_day < self.inputs.account.start:
            raise Unratable(Hold(Reason.BEFORE_START, f"the account starts on {self.inputs.account.start}"))
        dated = self.inputs.company.terms_on(usage.first_day)
        # Directory and signaling take only their own rates; the other services take access rates too.
        services = (usage.service,) if usage.service in _UNTIMED_SERVICES else ("", usage.service)
        call = Call(usage.first_day, usage.direction, usage.traffic, usage.route, site.affiliated, site.area, services)
        excluded = dated.terms.mobile_fgb_excludes if usage.service == Service.MOBILE_FGB else ()
        split = split_calls(self.inputs, usage)
        whole_intrastate = split.before_voip or split.left
        for share in split.shares:
            for price in self._prices(share, call, dated, excluded):
                yield (whole_intrastate if share is split.left and price.unit in COUNTED else share), price
        if whole_intrastate.fraction and not split.left.fraction:
            for price in self.book.usage_prices(Jurisdiction.INTRASTATE, call, COUNTED, excluded):
                yield whole_intrastate, price

    def _prices(self, share: Share, call: Call, dated: DatedTerms, excluded: tuple[str, ...]) -> list[Price]:
        timed_service = "" in call.services
        if share.jurisdiction == Jurisdiction.LOCAL and self.inputs.account.bill_and_keep and timed_service:
            return [BILL_AND_KEEP]
        voip = share.jurisdiction == Jurisdiction.VOIP
        source = voip_source(dated) if voip else share.jurisdiction
        prices = self.book.usage_prices(source, call, TIMED if voip else TIMED + COUNTED, excluded)
        if not prices:
            raise missing(source, f"no {source} rate matches {call} calls")
        if timed_service and not any(price.unit in TIMED for price in prices):
            self.warnings.add(f"No {source} rate per minute matches {call} calls, so their minutes are not charged.")
        if voip and dated.terms.voip_pricing == VoipPricing.LOWER_OF:
            return [
                self.book.lower_of(price, call, TIMED + COUNTED, dated.citations["voip_pricing"]) for price in prices
            ]
        return prices
