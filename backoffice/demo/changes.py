"""Two changes from a date: a billing percentage that is refiled, and a CIC whose sale is entered a month late."""

from datetime import date
from decimal import Decimal
from pathlib import Path

from backoffice.demo.calls import write_calls
from backoffice.demo.setup import LAPSED, MADE_UP, PLACES, STEADY, office_names
from common.changes.operations import change_from
from common.periods import add_months, period_of
from factors.carriers.models import Acna, CarrierCode, Company, Office

OCN, SOLD_CIC, SOLD_CALLS = "9902", "9105", 300


def before_billing(company: Company, period: date, today: date, folder: Path) -> list[Path]:
    """Enter what changes in this month. Returns the call files of the CIC that is sold."""
    if company.ocn != OCN:
        return []
    place, last = PLACES[OCN], add_months(period_of(today), -1)
    code = CarrierCode.objects.filter(kind="cic", code=SOLD_CIC).first()
    code = code or CarrierCode(acna=Acna.objects.get(code=LAPSED.acna), code=SOLD_CIC).store(None, MADE_UP)
    if period == add_months(last, -3):
        office, refiled = Office.objects.get(clli=office_names(place)[1]), {"billing_percentage": Decimal(55)}
        change_from(office, period.replace(day=11), refiled, None, f"Refiled. {MADE_UP}")
    if period == last:
        # The month of the sale is issued already, so the drafts credit the seller and bill the buyer.
        sold_on, buyer = add_months(last, -1).replace(day=16), Acna.objects.get(code=STEADY.acna)
        change_from(code, sold_on, {"acna": buyer}, None, f"Sold to {STEADY.name}. {MADE_UP}")
    return [write_calls(folder / f"{OCN}-{period:%Y-%m}-cic-{SOLD_CIC}.csv", place, period, SOLD_CALLS, SOLD_CIC)]
