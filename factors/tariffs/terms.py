"""Every term that a tariff can set. Free of Django, for the engine."""

from dataclasses import dataclass, field, fields
from datetime import date, timedelta
from decimal import Decimal
from enum import StrEnum
from typing import Any

from common.business_days import Holiday, payment_day
from common.periods import add_months
from common.vocabulary import Direction, Service


class PvuScope(StrEnum):
    ACNA = "acna"
    CARRIER = "cic_or_ocn"
    ANY = "any"


class PvuDefault(StrEnum):
    ZERO = "zero"
    STATE = "state_default"


class VoipPricing(StrEnum):
    INTERSTATE = "interstate"
    LOWER_OF = "lower_of"
    VOIP = "voip_rates"


def _term(default: Any, label: str) -> Any:
    return field(default=default, metadata={"label": label})


def _named_term(default: Any, label: str) -> Any:
    """A term that is passed by name only, so that adding it moves no released argument."""
    return field(default=default, metadata={"label": label}, kw_only=True)


@dataclass(frozen=True, slots=True)
class RatingTerms:
    """The terms that change how a call or facility is rated."""

    voip_start: date | None = _term(None, "VoIP rating starts on")
    voip_directions: tuple[Direction, ...] = _term(tuple(Direction), "VoIP rating covers these directions")
    pvu_on_facilities: bool = _term(False, "The PVU applies to facilities")
    call_detail_method: bool = _term(False, "The call-detail PVU method is offered")
    pvu_default: PvuDefault = _term(PvuDefault.ZERO, "A customer that files no PVU gets")
    state_default_stands: bool = _term(False, "When both factors equal the state default, it is the PVU")
    voip_pricing: VoipPricing = _term(VoipPricing.INTERSTATE, "VoIP minutes are priced at")
    default_piu: int = _term(0, "The PIU when none is in force")
    round_up_minutes: bool = _term(False, "Minutes are rounded up for each end office")
    minimum_service_months: int = _term(1, "The minimum service period, in months")
    mobile_fgb_excludes: tuple[str, ...] = _term((), "Mobile Feature Group B is not charged these elements")
    unidentified_floor_percent: Decimal | None = _named_term(
        None, "The share of terminating minutes that may be of unknown jurisdiction and still take the PIU, in percent"
    )
    measured_piu: bool = _named_term(False, "With no PIU in force, the PIU is measured from the account's calls")


SIX_HOLIDAYS = (
    Holiday.NEW_YEAR,
    Holiday.MEMORIAL,
    Holiday.INDEPENDENCE,
    Holiday.LABOR,
    Holiday.THANKSGIVING,
    Holiday.CHRISTMAS,
)


@dataclass(frozen=True, slots=True)
class Terms(RatingTerms):
    """A tariff on one date. The defaults stand in for terms that it lacks, and none of them is a charge."""

    customer_pvu_name: str = _term("PVU", "The customer's VoIP factor is called")
    company_pvu_name: str = _term("Company PVU", "The company's VoIP factor is called")
    pvu_scope: PvuScope = _term(PvuScope.ANY, "The customer files its PVU by")
    pvu_whole_numbers: bool = _term(False, "A PVU must be a whole number")
    pvu_retroactive_deadline: date | None = _term(None, "A first PVU is retroactive if received by")
    pvu_update_days: int = _term(15, "Days after a quarter's first day by which a PVU update is due")
    piu_lapses: bool = _term(False, "A PIU lapses without a quarterly update")
    tandem_operator_pays: bool = _term(True, "A tandem's operator pays for terminating calls that lack a CIC")
    rate_areas: tuple[str, ...] = _term((), "The only areas that an end office may be in")
    back_billing_months: int = _term(24, "The back-billing limit, in months")

    verifications_per_year: int = _term(2, "PVU verifications that each party may ask for in a year")
    pvu_record_months: int = _term(12, "Months for which PVU records are kept")
    piu_record_months: int = _term(9, "Months for which PIU call records are kept")
    data_request_days: int = _term(30, "Days to answer a request for data")
    audits_per_year: int = _term(1, "PIU audits allowed in a year")
    audit_notice_days: int = _term(30, "Days of written notice before an audit")
    audit_cost_points: int | None = _term(None, "Points of overstated PIU at which the customer pays for the audit")
    audit_quarters_after: int = _term(2, "Quarters after the audited period that a result may reach")
    audit_years_before: int = _term(2, "Years before the audited period that a result may reach")
    limitations_months: int | None = _term(None, "The statute of limitations, in months")

    due_days: int | None = _term(None, "Days until a bill is due, if not the same day of the next month")
    wireless_due_days: int | None = _term(None, "Days until a wireless bill is due")
    holidays: tuple[Holiday, ...] = _term(SIX_HOLIDAYS, "Holidays")
    late_charge_percent: Decimal | None = _term(None, "The monthly late charge, in percent")
    late_charge_cap_percent: Decimal | None = _term(None, "The legal cap on the monthly late charge, in percent")
    dispute_interest: bool = _term(False, "A paid sum won in a dispute earns interest at the late factor")
    claim_days: int | None = _term(None, "Days from receipt of a bill in which to dispute it")
    deposit_months: int | None = _term(None, "The largest deposit, in months of charges")
    deposit_interest_percent: Decimal | None = _term(None, "Simple annual interest on a deposit, in percent")
    deposit_return_months: int | None = _term(None, "Months of prompt payment after which a deposit is returned")
    advance_payment_months: int | None = _term(None, "The largest advance payment, in months of fixed charges")
    discontinuance_past_due_days: int | None = _term(None, "Days past due before a notice of discontinuance")
    discontinuance_notice_days: int | None = _term(None, "Days from that notice to discontinuance")
    collects_legal_costs: bool = _term(False, "The customer pays attorney's fees and court costs of collection")
    first_bill_cancellation_days: int | None = _term(None, "Days from the first bill in which to drop a service free")
    due_date_moves: bool = _named_term(True, "A due date moves off a weekend or holiday")
    # A fraction, such as 0.000407, and not a percentage. It replaces `late_charge_percent`.
    late_charge_daily_factor: Decimal | None = _named_term(None, "The daily late factor, compounded daily")
    wireless_claims_excused: bool | None = _named_term(None, "A wireless carrier's open claim incurs no late charge")
    pvu_of_all_minutes: bool = _named_term(False, "A PVU is measured on interstate as well as intrastate minutes")

    @property
    def late_percent(self) -> Decimal | None:
        """The monthly late factor: the tariff's, or a lower legal cap."""
        if self.late_charge_percent is None or self.late_charge_cap_percent is None:
            return self.late_charge_percent
        return min(self.late_charge_percent, self.late_charge_cap_percent)

    def excuses_open_claims(self, service: str) -> bool:
        """Whether an amount withheld incurs no late charge while its claim is open (deltacom-tx 5.1.7)."""
        excused = self.wireless_claims_excused
        if excused is None:
            # A `terms` table written before this term existed states both rules by the due date alone.
            excused = self.wireless_due_days is not None
        return service == Service.WIRELESS and excused

    def for_rating(self) -> RatingTerms:
        return RatingTerms(**{term.name: getattr(self, term.name) for term in fields(RatingTerms)})

    def due_date(self, bill_date: date, service: str = Service.ACCESS) -> date:
        """deltacom-tx 2.10.3, and 5.1.7 for wireless, which counts plain days."""
        if service == Service.WIRELESS and self.wireless_due_days is not None:
            return bill_date + timedelta(days=self.wireless_due_days)
        day = add_months(bill_date, 1) if self.due_days is None else bill_date + timedelta(days=self.due_days)
        return payment_day(day, self.holidays) if self.due_date_moves else day


LABELS = {term.name: term.metadata["label"] for term in fields(Terms)}


def term_choices() -> list[tuple[str, str]]:
    """A function, so that a new term needs no migration."""
    return list(LABELS.items())


@dataclass(frozen=True, slots=True)
class TermHistory:
    """A tariff's terms through time, oldest first. The first step holds from `date.min`."""

    steps: tuple[tuple[date, Terms], ...]

    def on(self, day: date) -> Terms:
        return next(terms for start, terms in reversed(self.steps) if start <= day)
