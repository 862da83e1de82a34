from datetime import date
from decimal import Decimal

import pytest

from common.changes.operations import change_from
from rating.charges.models import Facility, LocalTax, OtherCharge
from tests.rating.bills.helpers import JULY, JUNE, call, revise


@pytest.fixture
def bill(world):
    """July's invoice, with transport, a rate and a billing percentage that change, a circuit, and June corrected.

    Each of July's three calls is 10,000 minutes of unknown jurisdiction: 3,000 interstate and 7,000 intrastate.
    """
    revise(world.company, remit_to="PO Box 7\nRouting 000000000", phone="(214) 555-0199", email="cabs@sample.example")
    revise(world.office, billing_percentage=Decimal(40), lata="552")
    for jurisdiction, by_the_mile, by_the_month in (
        ("interstate", "0.00002", "100"),
        ("intrastate", "0.0000333", "125.77"),
    ):
        world.rate(jurisdiction, by_the_mile, "transport", "minute_mile", route="tandem")
        world.rate(jurisdiction, by_the_month, "local_channel_ds1", "month")
        world.rate(jurisdiction, "0", "carrier_common_line")
    world.rate("intrastate", "0.008", effective=date(2026, 7, 16))
    world.calls(call(100))
    world.bill()
    world.file("PIU", 30, date(2026, 6, 20))
    change_from(world.office, date(2026, 7, 21), {"billing_percentage": Decimal("62.5")}, None, "Refiled")
    circuit = {"circuit": "DS1-7", "element": "local_channel_ds1", "quantity": Decimal(2)}
    Facility(account=world.account, start=date(2026, 7, 22), **circuit).store(None)
    LocalTax(company=world.company, name="City tax", percent=Decimal(2), first_period=JULY).store(None)
    OtherCharge(account=world.account, reference="CR-1", date=JULY, amount=Decimal(-2), reason="Cut cable").store(None)
    world.calls(call(50, f"{JUNE} 09:00:00"), name="late-secret.csv")
    days = ("2026-07-10", "2026-07-18", "2026-07-25")
    world.calls(*(call(10_000, f"{day} 12:00:00", called="", route="tandem") for day in days), name="july-secret.csv")
    return world.bill(JULY)
