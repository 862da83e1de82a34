"""Calls that another carrier charges for, which the company's bill shows at no charge."""

from collections.abc import Iterable
from decimal import Decimal

from common.vocabulary import Direction, Jurisdiction, Service, Unit
from rating.engine.inputs import RateRow
from rating.engine.prices import ACCESS_RATES, Call
from rating.engine.results import Price, Share

# deltacom-tx 5.1.2
LAND_TO_MOBILE = Price("no_charge", Unit.MINUTE, Decimal(0), text="Calls to a wireless carrier are not charged to it.")
# cbeyond-md 4.2
ORIGINATING_LOCAL = Price(
    "no_charge", Unit.MINUTE, Decimal(0), text="A local call is charged for by the carrier that terminates it."
)


def no_charge(share: Share, call: Call) -> Price | None:
    if call.direction != Direction.ORIGINATING or ACCESS_RATES not in call.services:
        return None
    if Service.WIRELESS in call.services:
        return LAND_TO_MOBILE
    return ORIGINATING_LOCAL if share.jurisdiction == Jurisdiction.LOCAL else None


def agreed_rates(rates: Iterable[RateRow]) -> set[str]:
    """The refs of rates that were written for just these calls, as under an agreement. They are still charged."""
    return {
        row.ref
        for row in rates
        if row.direction == Direction.ORIGINATING
        and (row.jurisdiction in (Jurisdiction.LOCAL, Jurisdiction.INTRAMTA) or row.service == Service.WIRELESS)
    }
