"""Everything that decides what one account owes for one period.

An issued invoice keeps these as JSON. A new field needs a default, so that old invoices still open.
"""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from factors.filings.schedule import Span
from factors.tariffs.terms import RatingTerms

Point = tuple[int, int]


@dataclass(frozen=True, slots=True)
class RateRow:
    ref: str
    jurisdiction: str
    element: str
    unit: str
    effective: date
    # None mirrors the interstate rate.
    rate: Decimal | None
    through: date | None = None
    additional_rate: Decimal | None = None
    meet_point: bool = False
    direction: str = ""
    traffic: str = ""
    route: str = ""
    affiliated: bool | None = None
    area: str = ""
    service: str = ""
    contract: bool = False
    citation: str = ""

    @property
    def qualifiers(self) -> tuple[object, ...]:
        return (self.direction, self.traffic, self.route, self.affiliated, self.area, self.service)

    @property
    def series(self) -> tuple[object, ...]:
        return (self.jurisdiction, self.element, self.contract, self.qualifiers)


@dataclass(frozen=True, slots=True)
class Site:
    """An end office."""

    ref: str
    clli: str
    area: str = ""
    affiliated: bool = False
    billing_percentage: Decimal = Decimal(100)
    point: Point | None = None
    tandem_point: Point | None = None


@dataclass(frozen=True, slots=True)
class DatedTerms:
    start: date
    terms: RatingTerms
    citations: dict[str, str]


@dataclass(frozen=True, slots=True)
class StateDefault:
    ref: str
    effective: date
    percent: Decimal


@dataclass(frozen=True, slots=True)
class Percentage:
    """A discount or a local tax. No jurisdictions, or no element, means all."""

    ref: str
    name: str
    percent: Decimal
    jurisdictions: tuple[str, ...] = ()
    element: str = ""


@dataclass(frozen=True, slots=True)
class CompanyRules:
    terms: tuple[DatedTerms, ...]
    rates: tuple[RateRow, ...] = ()
    sites: tuple[Site, ...] = ()
    state_defaults: tuple[StateDefault, ...] = ()
    taxes: tuple[Percentage, ...] = ()
    ip_call_detail: bool = False
    piu_only: bool = False

    def terms_on(self, day: date) -> DatedTerms:
        return next(step for step in reversed(self.terms) if step.start <= day)


@dataclass(frozen=True, slots=True)
class Circuit:
    ref: str
    circuit: str
    element: str
    quantity: Decimal
    start: date
    end: date | None = None
    carrier: str = ""


@dataclass(frozen=True, slots=True)
class Order:
    """A one-time charge from the price list."""

    ref: str
    reference: str
    element: str
    quantity: int
    day: date
    carrier: str = ""


@dataclass(frozen=True, slots=True)
class Sum:
    """A charge or credit entered with its amount."""

    ref: str
    reference: str
    kind: str
    amount: Decimal
    reason: str
    source_ref: str = ""


@dataclass(frozen=True, slots=True)
class Waived:
    """An increase that was forgiven when the period stood billed at `floor`."""

    ref: str
    amount: Decimal
    floor: Decimal


@dataclass(frozen=True, slots=True)
class AccountRules:
    start: date
    voip_rating: bool = True
    bill_and_keep: bool = False
    tax_exempt: bool = False
    # The serving wire center's CLLI, and its coordinates if they are known.
    wire_center: str = ""
    wire_center_point: Point | None = None
    spans: tuple[Span, ...] = ()
    contract_rates: tuple[RateRow, ...] = ()
    circuits: tuple[Circuit, ...] = ()
    orders: tuple[Order, ...] = ()
    sums: tuple[Sum, ...] = ()
    discounts: tuple[Percentage, ...] = ()
    waivers: tuple[Waived, ...] = ()


class Usage(NamedTuple):
    """Calls of one kind, added up over days on which no rate or factor changes."""

    cic: str
    carrier_ocn: str
    end_office: str
    direction: str
    traffic: str
    route: str
    service: str
    placement: str
    ip: bool
    first_day: date
    last_day: date
    records: int
    answered: int
    millis: int

    @property
    def carriers(self) -> tuple[str, ...]:
        return tuple(f"{kind} {code}" for kind, code in (("CIC", self.cic), ("OCN", self.carrier_ocn)) if code)


@dataclass(frozen=True, slots=True)
class Inputs:
    period: date
    company: CompanyRules
    account: AccountRules
    usage: tuple[Usage, ...] = ()
    # Each call file's ref and name.
    files: tuple[tuple[str, str], ...] = ()
    # What was billed and can no longer be rated, with the rules that it was billed under.
    standing: tuple["Inputs", ...] = ()

    @property
    def layers(self) -> tuple["Inputs", ...]:
        return (self, *self.standing)

    @property
    def rates(self) -> tuple[RateRow, ...]:
        return self.company.rates + self.account.contract_rates
