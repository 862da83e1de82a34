"""Everything that decides what one account owes for one period.

An issued invoice keeps these as JSON. A new field needs a default, so that old invoices still open, and no field can
be renamed or moved. A `ref` names the record that a value came from, such as "rates.rate:12", for explanations to cite.

A company's, office's, account's or circuit's facts are those that open the period, followed by any changes within it.
`Inputs.on` gives them as they stand on a day.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from factors.filings.schedule import Span
from factors.tariffs.terms import RatingTerms

# V and H coordinates.
Point = tuple[int, int]


@dataclass(frozen=True, slots=True)
class RateRow:
    """One row of a rate table: the price of one element, from a date."""

    ref: str
    # The share that it prices: interstate, intrastate, voip, local or intramta.
    jurisdiction: str
    # What is charged for, such as local_switching.
    element: str
    # What the rate is per: a minute, a minute-mile, a call, a query, a month and so on.
    unit: str
    # Its first day.
    effective: date
    # Dollars per unit. None mirrors the interstate rate.
    rate: Decimal | None
    # Its last day, if it has one.
    through: date | None = None
    # For a one-time charge, the price of each after the first.
    additional_rate: Decimal | None = None
    # Whether the quantity is multiplied by the end office's billing percentage (deltacom-tx 2.10.2).
    meet_point: bool = False
    # The qualifiers, from `direction` to `service`, say which calls it applies to. A blank or None matches any call.
    direction: str = ""
    traffic: str = ""
    route: str = ""
    # Matched against the end office, as is `area`.
    affiliated: bool | None = None
    area: str = ""
    # Here alone, blank means access.
    service: str = ""
    # A contract rate is one account's own, and outranks the tariff's.
    contract: bool = False
    # The tariff section that prints it.
    citation: str = ""
    # After its last day the row before it is in force again. Otherwise the element is withdrawn.
    resumes: bool = False
    # Steps of concurrence from the company's own tariff. An exception outranks what it adopts.
    inherited: int = 0
    # The tariff that prints it, if that is a federal or an adopted one.
    tariff: str = ""
    # Where the company changes tariff within the period: the first and last days on which this row serves it.
    since: date | None = None
    until: date | None = None

    @property
    def qualifiers(self) -> tuple[object, ...]:
        return (self.direction, self.traffic, self.route, self.affiliated, self.area, self.service)

    @property
    def series(self) -> tuple[object, ...]:
        """Rows of one series replace each other over time."""
        return (self.jurisdiction, self.element, self.contract, self.qualifiers, self.inherited)

    def serves(self, day: date) -> bool:
        return (self.since or day) <= day <= (self.until or day)


@dataclass(frozen=True, slots=True)
class EndOffice:
    """A switch of the LEC's that serves end users. Every call is billed at one."""

    ref: str
    # Its code, as CDRs give it.
    clli: str
    # The tariff's rate area that it lies in, where rates differ by area.
    area: str = ""
    # Whether the company or an affiliate owns its tandem (cbeyond-md 4.1.2).
    affiliated: bool = False
    # The company's share, from 0 to 100, of transport that it provides with another LEC (deltacom-tx 2.10.2).
    billing_percentage: Decimal = Decimal(100)
    # Where it and its tandem are, for elements charged by the mile. None if not on record.
    point: Point | None = None
    tandem_point: Point | None = None
    # Its tandem's CLLI.
    tandem: str = ""
    # The day from which this row replaces the office's earlier one. None for its first in the period.
    since: date | None = None


@dataclass(frozen=True, slots=True)
class DatedTerms:
    """The tariff's terms from `start` until they next change."""

    start: date
    terms: RatingTerms
    # The tariff section for each term, by the term's name.
    citations: dict[str, str]


@dataclass(frozen=True, slots=True)
class StateDefault:
    """The state's default PVU, from a date."""

    ref: str
    effective: date
    # VoIP subscriptions as a share of those and switched lines together, from 0 to 100.
    percent: Decimal


@dataclass(frozen=True, slots=True)
class Percentage:
    """A discount or a local tax."""

    ref: str
    # As the invoice shows it.
    name: str
    # From 0 to 100.
    percent: Decimal
    # The lines that it applies to. No jurisdictions, or no element, means all.
    jurisdictions: tuple[str, ...] = ()
    element: str = ""


class CompanyChange(NamedTuple):
    """The company's facts from a day within the period. The fields are those of `CompanyRules`."""

    since: date
    ip_call_detail: bool
    piu_only: bool
    tariff: str
    federal_tariff: str


@dataclass(frozen=True, slots=True)
class CompanyRules:
    """What applies to every account of one LEC in the period."""

    # Oldest first.
    terms: tuple[DatedTerms, ...]
    # The tariff's rates, and the interstate ones that the company loaded.
    rates: tuple[RateRow, ...] = ()
    # The company's end offices.
    sites: tuple[EndOffice, ...] = ()
    # The one that opens the period, and any that begin in it.
    state_defaults: tuple[StateDefault, ...] = ()
    # Local taxes.
    taxes: tuple[Percentage, ...] = ()
    # The company marks its own IP end users' calls, for the call-detail method (att-2014 2.3.10 C.3.b).
    ip_call_detail: bool = False
    # The company splits all calls by the PIU, whatever their numbers show.
    piu_only: bool = False
    # The codes of its tariffs, to name a correction's cause.
    tariff: str = ""
    federal_tariff: str = ""
    # Oldest first.
    changes: tuple[CompanyChange, ...] = ()

    def on(self, day: date) -> "CompanyRules":
        if not (self.changes or any(office.since for office in self.sites) or any(row.since for row in self.rates)):
            return self
        sites = {office.clli: office for office in self.sites if (office.since or day) <= day}
        rates = tuple(row for row in self.rates if row.serves(day))
        return replace(self, sites=tuple(sites.values()), rates=rates, changes=(), **_latest(self.changes, day))

    def terms_on(self, day: date) -> DatedTerms:
        return next(step for step in reversed(self.terms) if step.start <= day)


class CircuitChange(NamedTuple):
    """A circuit's facts from a day. The fields are those of `Circuit`."""

    since: date
    # Zero while it is another account's.
    quantity: Decimal
    carrier: str
    piu: int | None
    miles: int | None
    billing_percentage: Decimal


@dataclass(frozen=True, slots=True)
class Circuit:
    """One element of a facility, charged by the month."""

    ref: str
    # The circuit ID, as the invoice shows it.
    circuit: str
    # The rate element that prices it, such as local_channel_ds1.
    element: str
    # How many units of that element.
    quantity: Decimal
    # Its first and last days in service, both charged. No end while it stays in service.
    start: date
    end: date | None = None
    # The code whose filings apply, such as "CIC 0288". Blank if it names none.
    carrier: str = ""
    # Tells apart the elements of one circuit.
    usoc: str = ""
    # Its own PIU, which outranks filings.
    piu: int | None = None
    # For an element charged by the mile: how many, and the company's share of them from 0 to 100.
    miles: int | None = None
    billing_percentage: Decimal = Decimal(100)
    # Every one since its start, as the minimum service period of each unit depends on when that was added.
    changes: tuple[CircuitChange, ...] = ()

    @property
    def name(self) -> str:
        return f"{self.circuit} {self.usoc}".strip()

    def on(self, day: date) -> "Circuit":
        return replace(self, changes=(), **_latest(self.changes, day)) if self.changes else self


@dataclass(frozen=True, slots=True)
class Order:
    """A one-time charge from the price list."""

    ref: str
    # As the invoice shows it, such as an order number.
    reference: str
    # The rate element that prices it, and how many.
    element: str
    quantity: int
    # The date whose rates and PIU apply.
    day: date
    # The code whose filings apply, such as "CIC 0288". Blank if it names none.
    carrier: str = ""


@dataclass(frozen=True, slots=True)
class EnteredCharge:
    """A charge or credit entered with its amount, which no rate or factor touches."""

    ref: str
    # As the invoice shows it.
    reference: str
    # What it is for. This becomes its line's element.
    kind: str
    # Dollars. A credit is negative.
    amount: Decimal
    # Printed on the invoice.
    reason: str
    # The record that gave rise to it, if any.
    source_ref: str = ""


@dataclass(frozen=True, slots=True)
class Waived:
    """An increase in a period's charges that the company chose not to back bill."""

    ref: str
    # The increase, in dollars.
    amount: Decimal
    # What the period had been billed before it. The waiver never takes the period below this.
    floor: Decimal


class AccountChange(NamedTuple):
    """An account's facts from a day within the period. The fields are those of `AccountRules`."""

    since: date
    voip_rating: bool
    bill_and_keep: bool
    tax_exempt: bool
    wire_center: str
    wire_center_point: Point | None


@dataclass(frozen=True, slots=True)
class AccountRules:
    """What applies to one billing account (BAN) in the period."""

    # Its first day. Earlier calls are held.
    start: date
    # False turns the PVU off (cbeyond-md 5.1.A).
    voip_rating: bool = True
    # Local traffic is exchanged at no charge (cbeyond-md 4.2).
    bill_and_keep: bool = False
    # It pays no local taxes.
    tax_exempt: bool = False
    # The serving wire center's CLLI, and its coordinates if they are known. Miles run to it in place of the tandem.
    wire_center: str = ""
    wire_center_point: Point | None = None
    # The factors (PIU, PVU and others), filed or imposed, each with the dates that it covers.
    spans: tuple[Span, ...] = ()
    # Its own rates, which outrank the tariff's.
    contract_rates: tuple[RateRow, ...] = ()
    # Facilities in service during the period.
    circuits: tuple[Circuit, ...] = ()
    # One-time charges from the price list.
    orders: tuple[Order, ...] = ()
    # Charges and credits entered with an amount.
    sums: tuple[EnteredCharge, ...] = ()
    discounts: tuple[Percentage, ...] = ()
    # Oldest first.
    waivers: tuple[Waived, ...] = ()
    # Another system billed this month in advance, for the circuits in service when it began.
    billed_ahead: bool = False
    # Oldest first.
    changes: tuple[AccountChange, ...] = ()

    def on(self, day: date) -> "AccountRules":
        rates = tuple(row for row in self.contract_rates if row.serves(day))
        if not self.changes and len(rates) == len(self.contract_rates):
            return self
        return replace(self, contract_rates=rates, changes=(), **_latest(self.changes, day))


class Usage(NamedTuple):
    """The CDRs of one kind of call, added up over days on which no rate or factor changes."""

    # The carrier: an IXC's CIC, or another carrier's OCN. Either or both can be blank.
    cic: str
    carrier_ocn: str
    # The end office's CLLI.
    end_office: str
    # Originating or terminating.
    direction: str
    # 8yy for an originating toll-free call, or else non-8yy.
    traffic: str
    # Direct, or through a tandem.
    route: str
    # Access, or another service such as local or wireless.
    service: str
    # Interstate, intrastate or unknown, going by the calls' numbers. See `jurisdiction`.
    placement: str
    # Whether the company marked its own end user as IP.
    ip: bool
    # The local dates on which the first and the last call started.
    first_day: date
    last_day: date
    # How many CDRs, and how many of those calls were answered.
    records: int
    answered: int
    # Access time in milliseconds (deltacom-tx 3.1.1). 60,000 make one MOU.
    millis: int

    @property
    def carriers(self) -> tuple[str, ...]:
        """The codes as a filing names them, such as "CIC 0288"."""
        return tuple(f"{kind} {code}" for kind, code in (("CIC", self.cic), ("OCN", self.carrier_ocn)) if code)


class Placed(NamedTuple):
    """An account's access time in one direction over a whole period, in milliseconds, by what its numbers show."""

    direction: str
    interstate: int
    intrastate: int
    unknown: int


@dataclass(frozen=True, slots=True)
class Inputs:
    # The first day of the month.
    period: date
    company: CompanyRules
    account: AccountRules
    usage: tuple[Usage, ...] = ()
    # Each call file's ref and name.
    files: tuple[tuple[str, str], ...] = ()
    # What was billed and can no longer be rated, with the rules that it was billed under.
    standing: tuple["Inputs", ...] = ()
    # Of all the period's calls, held ones too. Kept only under a term that measures them.
    placed: tuple[Placed, ...] = ()

    def on(self, day: date) -> "Inputs":
        """With that day's facts, offices and rates. The usage is still the whole period's."""
        company, account = self.company.on(day), self.account.on(day)
        unchanged = company is self.company and account is self.account
        return self if unchanged else replace(self, company=company, account=account)

    @property
    def change_days(self) -> set[date]:
        """Those within the period on which a fact of the company, an office or the account changes."""
        rows: tuple[Any, ...] = (*self.company.changes, *self.company.sites, *self.account.changes, *self.rates)
        return {row.since for row in rows if row.since}

    @property
    def layers(self) -> tuple["Inputs", ...]:
        """Today's inputs, then those that stand as billed. Each is rated under its own rules."""
        return (self, *self.standing)

    @property
    def rates(self) -> tuple[RateRow, ...]:
        return self.company.rates + self.account.contract_rates


def _latest(changes: Sequence[CompanyChange | AccountChange | CircuitChange], day: date) -> dict[str, Any]:
    """The fields of the last change on or before the day."""
    begun = [change for change in changes if change.since <= day]
    return {name: value for name, value in begun[-1]._asdict().items() if name != "since"} if begun else {}
