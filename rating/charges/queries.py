"""What the rates say of a circuit or a discount."""

from collections.abc import Iterable
from difflib import get_close_matches

from common.vocabulary import MONTHLY_UNITS, Unit
from factors.carriers.models import Company
from factors.tariffs.models import Tariff
from rating.charges.models import Discount, Facility
from rating.rates.models import Rate


def tariffs_of(companies: Iterable[Company]) -> set[Tariff]:
    """Those whose rates serve these companies at some time."""
    states = [state for company in companies for state in company.timeline().values]
    own = {tariff for state in states for tariff in (state.tariff, state.federal_tariff) if tariff}
    return {adopted for tariff in own for adopted in tariff.chain}


def monthly_rates(companies: Iterable[Company]) -> list[Rate]:
    return list(Rate.objects.filter(tariff__in=tariffs_of(companies), unit__in=MONTHLY_UNITS).order_by("element", "id"))


def warnings_of(facility: Facility) -> list[str]:
    """What would hold the circuit's charge, or has no effect on it."""
    states = facility.timeline().values
    companies = {state.account.company for state in states}
    monthly = monthly_rates(companies)
    rates = [rate for rate in monthly if rate.element == facility.element]
    if not rates:
        known = ", ".join(sorted({rate.element for rate in monthly}))
        listed = f" The monthly elements are: {known}." if known else ""
        return [f"No monthly rate is named {facility.element}, so this is held until one is.{listed}"]
    # A mirror takes its unit from the interstate rate, which is among these once it is loaded.
    if any(rate.unit == Unit.MONTH_MILE for rate in rates):
        lacking = any(state.miles is None for state in states)
        return [f"{facility.element} is charged by the mile, so this is held until it has miles."] if lacking else []
    found = []
    if any(state.miles is not None for state in states):
        found.append(f"{facility.element} is not charged by the mile, so the miles have no effect.")
    if any(state.billing_percentage != 100 for state in states) and not any(rate.meet_point for rate in rates):
        found.append(f"{facility.element} is not a meet point element, so the billing percentage has no effect.")
    return found


def discount_warning(discount: Discount) -> str:
    rates = Rate.objects.filter(tariff__in=tariffs_of([discount.account.company]))
    if not discount.element or discount.element in (elements := set(rates.values_list("element", flat=True))):
        return ""
    meant = get_close_matches(discount.element, elements, 1)
    hint = f" Did you mean {meant[0]}?" if meant else ""
    return f"No rate is named {discount.element}, so this discount takes nothing off.{hint}"
