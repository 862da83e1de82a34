"""Which factors apply to an account on a date, and why. The engine answers, so a page and a bill cannot differ."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from enum import StrEnum
from operator import attrgetter
from typing import NamedTuple

from django.db.models import prefetch_related_objects

from common.vocabulary import Direction, Factor, Placement, Service, Traffic
from factors.carriers.models import Account, Company
from factors.filings import in_force
from factors.filings.schedule import Span
from rating.bills.run.rulebook import dated_company_terms, state_defaults
from rating.engine.inputs import AccountRules, CompanyChange, CompanyRules, Inputs, Usage
from rating.engine.pvu import described
from rating.engine.results import Step, Unratable
from rating.engine.shares import split_calls, split_fixed


class Subject(NamedTuple):
    """What a factor splits. With no direction, facilities and one-time charges."""

    name: str
    direction: str = ""
    traffic: str = ""


SUBJECTS = (
    Subject("originating calls", Direction.ORIGINATING, Traffic.OTHER),
    Subject("originating 8YY calls", Direction.ORIGINATING, Traffic.TOLL_FREE),
    Subject("terminating calls", Direction.TERMINATING, Traffic.OTHER),
    Subject("facilities"),
)
EFFECTIVE_PVU = "EFFECTIVE_PVU"


class Source(StrEnum):
    FILED = "filed"
    DEFAULT = "default"
    LAPSED = "lapsed"
    IMPOSED = "imposed"
    AUDITED = "audited"
    NONE = "none"


@dataclass(frozen=True)
class Answer:
    factor: str
    percent: Decimal | None
    source: Source
    why: str
    refs: tuple[str, ...] = ()


def company_rules(company: Company) -> CompanyRules:
    """Its terms and state defaults through all time, and nothing that prices."""
    timeline = Company.objects.get(pk=company.pk).timeline()
    prefetch_related_objects([state.tariff for state in timeline.values], "terms")
    return CompanyRules(
        tuple(dated_company_terms(timeline.of(attrgetter("tariff")))),
        state_defaults=state_defaults(company.state),
        ip_call_detail=company.ip_call_detail,
        changes=tuple(CompanyChange(day, state.ip_call_detail, False, "", "") for day, state in timeline.steps[1:]),
    )


class AccountFactors:
    def __init__(self, rules: CompanyRules, account: Account, spans: Sequence[Span]) -> None:
        self.rules, self.account, self.spans = rules, account, spans
        self.voip_rating = account.timeline().of(attrgetter("voip_rating"))
        # A code that no filing names has the same factors as calls with no code.
        self.carriers = ["", *sorted({span.scope.carrier for span in spans} - {""})]

    def on(self, day: date, carrier: str, subject: Subject) -> list[Answer]:
        """The PIU, the effective PVU, then each other factor that is in force."""
        return self._answers(in_force.bearing_on(self.spans, day, day), day, carrier, subject)

    def _answers(self, spans: tuple[Span, ...], day: date, carrier: str, subject: Subject) -> list[Answer]:
        applied = {factor: _applied(spans, factor, day, carrier, subject) for factor in {s.scope.factor for s in spans}}
        inputs = Inputs(day, self.rules.on(day), AccountRules(self.account.start, False, spans=spans))
        piu = _step("PIU", inputs, carrier, subject)
        assert piu
        lapsed = not applied.get(Factor.PIU) and piu.refs
        source = Source.LAPSED if lapsed else _source(applied.get(Factor.PIU))
        why = piu.text
        if subject.direction and not applied.get(Factor.PIU) and self.rules.terms_on(day).terms.measured_piu:
            why += " In a month with calls of known jurisdiction, the bill uses their interstate share instead."
        answers = [
            Answer(Factor.PIU, piu.percent, source, why, piu.refs),
            self._pvu(inputs, carrier, subject, _source(applied.get(Factor.PVU))),
        ]
        for factor in Factor:
            if factor != Factor.PIU and (found := applied.get(factor)):
                text = described(factor.replace("COMPANY_", "company's "), found)
                answers.append(Answer(factor, found.percent, _source(found), text.text, text.refs))
        return answers

    def _pvu(self, inputs: Inputs, carrier: str, subject: Subject, source: Source) -> Answer:
        # Without the PIU and PLU, something is always left for the PVU to split.
        spans = tuple(span for span in inputs.account.spans if span.scope.factor in (Factor.PVU, Factor.COMPANY_PVU))
        rules = replace(inputs.account, voip_rating=self.voip_rating.on(inputs.period), spans=spans)
        try:
            step = _step("PVU", replace(inputs, account=rules), carrier, subject)
        except Unratable as trouble:
            return Answer(EFFECTIVE_PVU, None, Source.NONE, f"These are held: {trouble}.")
        if step:
            return Answer(EFFECTIVE_PVU, step.percent, source, step.text, step.refs)
        why = "The tariff's VoIP rating does not cover these on this date."
        return Answer(EFFECTIVE_PVU, None, Source.NONE, why if rules.voip_rating else "VoIP rating is off.")

    def grouped(self, day: date) -> list[tuple[str, str, Answer]]:
        """Each answer once, with the subjects that it holds for. A carrier code is listed only where it differs."""
        spans = in_force.bearing_on(self.spans, day, day)
        general = {subject: self._answers(spans, day, "", subject) for subject in SUBJECTS}
        rows = []
        for carrier in self.carriers:
            subjects: dict[Answer, list[str]] = defaultdict(list)
            for subject, answers in general.items():
                own = (
                    [a for a in self._answers(spans, day, carrier, subject) if a not in answers] if carrier else answers
                )
                for answer in own:
                    subjects[answer].append(subject.name)
            rows += [(carrier, "all" if len(n) == len(SUBJECTS) else ", ".join(n), a) for a, n in subjects.items()]
        order = [Factor.PIU, EFFECTIVE_PVU, *Factor]
        return sorted(rows, key=lambda row: order.index(row[2].factor))


def _applied(spans: Sequence[Span], factor: str, day: date, carrier: str, subject: Subject) -> in_force.Applied | None:
    if subject.direction:
        return in_force.for_calls(spans, factor, day, [carrier], subject.direction, subject.traffic)
    return in_force.for_fixed_charges(spans, factor, day, [carrier])


def _source(applied: in_force.Applied | None) -> Source:
    if applied is None:
        return Source.DEFAULT
    if any(span.audited for span in applied.spans):
        return Source.AUDITED
    return Source.IMPOSED if any(span.imposed for span in applied.spans) else Source.FILED


def _step(name: str, inputs: Inputs, carrier: str, subject: Subject) -> Step | None:
    """That step in the split of a call whose numbers say nothing, or of a facility."""
    day = inputs.period
    if subject.direction:
        kind, _, code = carrier.partition(" ")
        cic, ocn = (code, "") if kind == "CIC" else ("", code)
        call = (subject.direction, subject.traffic, "", Service.ACCESS, Placement.UNKNOWN, False)
        split = split_calls(inputs, Usage._make((cic, ocn, "", *call, day, day, 1, 1, 1)))
    else:
        split = split_fixed(inputs, day, carrier, facility=True)
    return next((step for step in split.left.steps if step.name == name), None)
