"""Turns a company's records into the engine's inputs, in a fixed number of queries."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import fields
from datetime import date
from functools import cache
from typing import Any, TypeVar

import msgspec

from common.periods import last_day, next_period, period_of
from common.vocabulary import Jurisdiction
from factors.carriers.models import Account, Company, Office
from factors.filings import in_force
from factors.filings.models import VoipStatistic
from factors.filings.queries import spans_by_acna
from factors.tariffs.models import Tariff
from factors.tariffs.queries import cite, term_history
from factors.tariffs.terms import RatingTerms
from rating.bills.models import Waiver
from rating.charges.models import DatedPercentage, Discount, Facility, LocalTax, OneTimeCharge, OtherCharge
from rating.engine import prices
from rating.engine.inputs import (
    AccountRules,
    Circuit,
    CompanyRules,
    DatedTerms,
    EndOffice,
    EnteredCharge,
    Inputs,
    Order,
    Percentage,
    Point,
    RateRow,
    StateDefault,
    Waived,
)
from rating.rates.models import Rate

T = TypeVar("T")
_NOT_INTERSTATE = tuple(word for word in Jurisdiction if word != Jurisdiction.INTERSTATE)


def fingerprint(*values: object) -> str:
    return hashlib.blake2b(msgspec.json.encode(values), digest_size=16).hexdigest()


def first_period(account: Account) -> date:
    """The earliest period that is ours to bill."""
    return max(period_of(account.start), next_period(account.billed_through) if account.billed_through else date.min)


def rate_row(rate: Rate) -> RateRow:
    own = {"ref": rate.ref, "contract": rate.account_id is not None, "meet_point": bool(rate.meet_point)}
    copied = {field.name: getattr(rate, field.name) for field in fields(RateRow) if field.name not in own}
    return RateRow(**copied | own)


def dated_terms(tariff: Tariff) -> tuple[DatedTerms, ...]:
    return tuple(
        DatedTerms(start, terms.for_rating(), {t.name: cite(tariff, t.name, start) for t in fields(RatingTerms)})
        for start, terms in term_history(tariff).steps
    )


def state_defaults(state: str) -> tuple[StateDefault, ...]:
    rows = VoipStatistic.objects.filter(state=state).order_by("effective")
    return tuple(StateDefault(row.ref, row.effective, row.default_percent) for row in rows)


def _point(office: Office | None) -> Point | None:
    return (office.v, office.h) if office and office.v is not None and office.h is not None else None


def _end_office(office: Office) -> EndOffice:
    return EndOffice(
        ref=office.ref,
        clli=office.clli,
        area=office.area,
        affiliated=office.affiliated,
        billing_percentage=office.billing_percentage,
        point=_point(office),
        tandem_point=_point(office.tandem),
    )


def _by_account(records: Iterable[Any], convert: Callable[[Any], T] = lambda record: record) -> dict[Any, list[T]]:
    grouped = defaultdict(list)
    for record in records:
        grouped[record.account_id].append(convert(record))
    return grouped


def _covers(record: DatedPercentage, period: date) -> bool:
    return record.first_period <= period <= (record.last_period or period)


def _in_force(steps: Sequence[T], start: Callable[[T], date], period: date) -> tuple[T, ...]:
    """Of dated values, oldest first: the one that opens the period and those that begin in it."""
    opening = [step for step in steps if start(step) <= period][-1:]
    return (*opening, *(step for step in steps if period < start(step) <= last_day(period)))


class Rulebook:
    def __init__(self, company: Company) -> None:
        company = Company.objects.select_related("tariff").prefetch_related("tariff__terms").get(pk=company.pk)
        self.company, self.history = company, term_history(company.tariff)
        self.accounts = list(company.accounts.select_related("acna__customer", "serving_wire_center"))
        self.offices = list(Office.objects.filter(company=company).select_related("tandem__operator"))
        self.spans = spans_by_acna(company)
        self.rates = _by_account(Rate.objects.filter(tariff=company.tariff).order_by("id"), rate_row)
        self._terms, self._defaults = dated_terms(company.tariff), state_defaults(company.state)
        self._taxes = list(LocalTax.objects.filter(company=company).order_by("id"))

        def own(model: Any) -> Any:
            return model.objects.filter(account__company=company).order_by("id")

        self._circuits = _by_account(
            own(Facility).select_related("code"),
            lambda f: Circuit(f.ref, f.circuit, f.element, f.quantity, f.start, f.end, str(f.code or "")),
        )
        self._orders = _by_account(
            own(OneTimeCharge).select_related("code"),
            lambda c: Order(c.ref, c.reference, c.element, c.quantity, c.date, str(c.code or "")),
        )
        self._other_charges: dict[int, list[OtherCharge]] = _by_account(own(OtherCharge))
        self._discounts: dict[int, list[Discount]] = _by_account(own(Discount))
        self._waivers: dict[int, list[Waiver]] = _by_account(own(Waiver))
        self.company_rules = cache(self._company_rules)
        self.company_fingerprint = cache(lambda period: fingerprint(self.company_rules(period)))

    def _company_rules(self, period: date) -> CompanyRules:
        taxes = tuple(
            Percentage(tax.ref, tax.name, tax.percent, () if tax.on_interstate else _NOT_INTERSTATE)
            for tax in self._taxes
            if _covers(tax, period)
        )
        return CompanyRules(
            terms=_in_force(self._terms, lambda dated: dated.start, period),
            rates=prices.bearing_on(self.rates[None], period, last_day(period)),
            sites=tuple(map(_end_office, self.offices)),
            state_defaults=_in_force(self._defaults, lambda default: default.effective, period),
            taxes=taxes,
            ip_call_detail=self.company.ip_call_detail,
            piu_only=self.company.piu_only,
        )

    def inputs(self, account: Account, period: date) -> Inputs:
        """Everything but the usage."""
        key, end, opens = account.pk, last_day(period), max(period, account.start)
        rules = AccountRules(
            start=account.start,
            voip_rating=account.voip_rating,
            bill_and_keep=account.bill_and_keep,
            tax_exempt=account.tax_exempt,
            wire_center=str(account.serving_wire_center or ""),
            wire_center_point=_point(account.serving_wire_center),
            spans=in_force.bearing_on([*self.spans.get("", ()), *self.spans.get(account.acna.code, ())], period, end),
            contract_rates=prices.bearing_on(self.rates[key], period, end),
            circuits=tuple(c for c in self._circuits[key] if max(c.start, opens) <= min(c.end or end, end)),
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
