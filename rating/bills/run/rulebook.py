"""Turns a company's records into the engine's inputs, in a fixed number of queries."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import fields, replace
from datetime import date
from functools import cache, cached_property
from operator import attrgetter, itemgetter
from typing import Any, TypeVar

import msgspec
from django.db.models import prefetch_related_objects

from common.changes.dated import with_changes
from common.periods import add_months, last_day, next_period, period_of
from common.timelines import Timeline
from common.vocabulary import Jurisdiction
from factors.carriers.models import Account, Company, Office
from factors.carriers.queries import company_terms
from factors.filings import in_force
from factors.filings.models import VoipStatistic
from factors.filings.queries import spans_by_acna
from factors.tariffs.models import Tariff
from factors.tariffs.queries import cite, term_history
from factors.tariffs.terms import RatingTerms
from rating.bills.models import Logo, Waiver
from rating.bills.run.circuits import circuits_by_account, circuits_in, facilities_of
from rating.bills.run.facts import Facts
from rating.charges.models import DatedPercentage, Discount, LocalTax, OneTimeCharge, OtherCharge
from rating.engine import prices
from rating.engine.inputs import (
    AccountRules,
    CompanyRules,
    DatedTerms,
    EnteredCharge,
    Inputs,
    Order,
    Percentage,
    RateRow,
    StateDefault,
    Waived,
)
from rating.rates.queries import rate_row as rate_row
from rating.rates.queries import rate_rows

T = TypeVar("T")
_NOT_INTERSTATE = tuple(word for word in Jurisdiction if word != Jurisdiction.INTERSTATE)


def fingerprint(*values: object) -> str:
    return hashlib.blake2b(msgspec.json.encode(values), digest_size=16).hexdigest()


def first_period(account: Account) -> date:
    """The earliest period that is ours to bill."""
    return max(period_of(account.start), next_period(account.billed_through) if account.billed_through else date.min)


def dated_terms(tariff: Tariff) -> tuple[DatedTerms, ...]:
    return tuple(
        DatedTerms(start, terms.for_rating(), {t.name: cite(tariff, t.name, start) for t in fields(RatingTerms)})
        for start, terms in term_history(tariff).steps
    )


def dated_company_terms(tariffs: Timeline[Tariff]) -> list[DatedTerms]:
    """Each tariff's terms, from the day on which the company adopted it."""
    found = []
    for first, last, tariff in tariffs.between():
        opening, *later = _in_force(dated_terms(tariff), attrgetter("start"), first, last)
        found += [replace(opening, start=first), *later]
    return found


def state_defaults(state: str) -> tuple[StateDefault, ...]:
    rows = VoipStatistic.objects.filter(state=state).order_by("effective")
    return tuple(StateDefault(row.ref, row.effective, row.default_percent) for row in rows)


def _by_account(records: Iterable[Any], convert: Callable[[Any], T] = lambda record: record) -> dict[Any, list[T]]:
    grouped = defaultdict(list)
    for record in records:
        grouped[record.account_id].append(convert(record))
    return grouped


def _covers(record: DatedPercentage, period: date) -> bool:
    return record.first_period <= period <= (record.last_period or period)


def _in_force(steps: Sequence[T], start: Callable[[T], date], first: date, last: date) -> tuple[T, ...]:
    """Of dated values, oldest first: the one in force on the first day, and those that begin by the last."""
    opening = [step for step in steps if start(step) <= first][-1:]
    return (*opening, *(step for step in steps if first < start(step) <= last))


class Rulebook:
    def __init__(self, company: Company) -> None:
        company = Company.objects.select_related("tariff", "federal_tariff").get(pk=company.pk)
        self.company = company
        self.accounts = list(company.accounts.select_related("acna__customer", "serving_wire_center"))
        facilities = facilities_of(company)
        every_office = list(Office.objects.select_related("operator"))
        with_changes([company, *self.accounts, *every_office, *facilities])
        self.facts = Facts(company, every_office)
        self.offices = self.facts.own_offices

        self._tariffs = company.timeline().of(attrgetter("tariff", "federal_tariff"))
        prefetch_related_objects([state.tariff for state in company.timeline().values], "terms")
        self._rates = {pair: rate_rows(*pair) for pair in self._tariffs.values}
        self._with_rates = {account for rows in self._rates.values() for account in rows}
        self.history, self.spans = company_terms(company), spans_by_acna(company)
        self._terms = dated_company_terms(self._tariffs.of(itemgetter(0)))
        self._defaults = state_defaults(company.state)
        self._taxes = list(LocalTax.objects.filter(company=company).order_by("id"))
        self._circuits = circuits_by_account(facilities, self.accounts)

        def own(model: Any) -> Any:
            return model.objects.filter(account__company=company).order_by("id")

        self._orders = _by_account(
            own(OneTimeCharge).select_related("code"),
            lambda c: Order(c.ref, c.reference, c.element, c.quantity, c.date, str(c.code or "")),
        )
        self._other_charges: dict[int, list[OtherCharge]] = _by_account(own(OtherCharge))
        self._discounts: dict[int, list[Discount]] = _by_account(own(Discount))
        self._waivers: dict[int, list[Waiver]] = _by_account(own(Waiver))
        self.company_rules = cache(self._company_rules)
        self.company_fingerprint = cache(lambda period: fingerprint(self.company_rules(period)))

    @cached_property
    def logo(self) -> Logo | None:
        return Logo.in_use(self.company)

    @property
    def rates(self) -> dict[int | None, list[RateRow]]:
        """Under every tariff that the company has had, by the account whose contract they are or else under None."""
        found: dict[int | None, list[RateRow]] = defaultdict(list)
        for rows in self._rates.values():
            for account, own in rows.items():
                found[account] += own
        return found

    def _rates_in(self, period: date, account: int | None) -> tuple[RateRow, ...]:
        if account not in self._with_rates:
            return ()
        stretches = self._tariffs.between(period, last_day(period))
        return tuple(
            row if len(stretches) == 1 else replace(row, since=first, until=last)
            for first, last, tariffs in stretches
            for row in prices.bearing_on(self._rates[tariffs].get(account, ()), first, last)
        )

    def _company_rules(self, period: date) -> CompanyRules:
        taxes = tuple(
            Percentage(tax.ref, tax.name, tax.percent, () if tax.on_interstate else _NOT_INTERSTATE)
            for tax in self._taxes
            if _covers(tax, period)
        )
        end = last_day(period)
        opening, *changes = self.facts.of_company(period)
        return CompanyRules(
            terms=_in_force(self._terms, attrgetter("start"), period, end),
            rates=self._rates_in(period, None),
            sites=self.facts.end_offices(period),
            state_defaults=_in_force(self._defaults, attrgetter("effective"), period, end),
            taxes=taxes,
            ip_call_detail=opening.ip_call_detail,
            piu_only=opening.piu_only,
            tariff=opening.tariff,
            federal_tariff=opening.federal_tariff,
            changes=tuple(changes),
        )

    def inputs(self, account: Account, period: date) -> Inputs:
        """Everything but the usage."""
        key, end = account.pk, last_day(period)
        opening, *changes = self.facts.of_account(account, period)
        circuits = circuits_in(self._circuits[key], account, period)
        rules = AccountRules(
            start=account.start,
            voip_rating=opening.voip_rating,
            bill_and_keep=opening.bill_and_keep,
            tax_exempt=opening.tax_exempt,
            wire_center=opening.wire_center,
            wire_center_point=opening.wire_center_point,
            changes=tuple(changes),
            spans=in_force.bearing_on([*self.spans.get("", ()), *self.spans.get(account.acna.code, ())], period, end),
            contract_rates=self._rates_in(period, key),
            circuits=circuits,
            billed_ahead=account.circuits_billed_ahead and account.billed_through == add_months(period, -1),
            orders=tuple(order for order in self._orders[key] if period <= order.day <= end),
            sums=tuple(
                EnteredCharge(c.ref, c.reference, c.kind, c.amount, c.reason, c.source_ref)
                for c in self._other_charges[key]
                if period <= c.date <= end and c.amount
            ),
            discounts=tuple(
                Percentage(d.ref, d.name, d.percent, (d.jurisdiction,) if d.jurisdiction else (), d.element)
                for d in self._discounts[key]
                if _covers(d, period)
            ),
            waivers=tuple(Waived(w.ref, w.amount, w.floor) for w in self._waivers[key] if w.period == period),
        )
        return Inputs(period, self.company_rules(period), rules)
