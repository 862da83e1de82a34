"""The reports that need real invoices behind the ledger. June's bill is $1,000.00 of intrastate local switching."""

import csv
import io
from decimal import Decimal as D

import pytest
from django.core.management import call_command

from rating.charges.models import Discount, Facility, LocalTax, OtherCharge
from rating.receivables.journal import close_journal
from tests.audits.helpers import load, report
from tests.rating.bills.helpers import AUGUST, JULY, NEW_YORK, call, revise
from tests.rating.receivables.books import day, pay


def collections(first, last):
    out = io.StringIO()
    call_command("report", "collections", "--period", first, "--through", last, "--format", "csv", stdout=out)
    rows = csv.DictReader(io.StringIO(out.getvalue()))
    figures = ("minutes", "billed", "collected", "paid_to_date")
    return {row["jurisdiction"] or row["element"]: [D(row[name] or 0) for name in figures] for row in rows}


@pytest.fixture
def july(world):
    """$300.00 intrastate and $100.00 interstate."""
    world.calls(call(30_000, "2026-07-10 12:00:00"), call(50_000, "2026-07-10 12:00:00", called=NEW_YORK))


def test_a_payment_is_spread_over_its_invoices_lines_in_the_month_it_came(world, july):
    invoice = world.bill(JULY)
    pay(world.account, "08-20", "100", invoice=invoice.number)
    pay(world.account, "09-02", "1350")
    assert collections("2026-07", "2026-08") == {
        "interstate": [50_000, 100, 25, 100],
        "intrastate": [30_000, 300, 75, 300],
    }
    assert collections("2026-09", "2027-06") == {
        "interstate": [0, 0, 75, 0],
        "intrastate": [0, 0, 1225, 0],
        "unapplied": [0, 0, 50, 0],
    }


def test_cash_that_a_correction_returns_counts_where_it_then_goes(world):
    pay(world.account, "08-01", "1000")
    world.calls(call(100_000, "2026-07-10 12:00:00", called=NEW_YORK))
    revise(world.intrastate, rate=D("0.008"))
    assert world.bill(JULY).total_due == 0
    assert collections("2026-06", "2026-08") == {
        "interstate": [100_000, 200, 200, 200],
        "intrastate": [100_000, 800, 800, 800],
    }


def test_the_journal_splits_revenue_once_a_part_of_it_has_a_code(world, july, tmp_path):
    world.rate("intrastate", "50", "local_channel_ds1", "month")
    Facility(account=world.account, circuit="DS1", element="local_channel_ds1", quantity=D(1), start=AUGUST).store(None)
    OtherCharge(account=world.account, reference="X", date=JULY, amount=D(7), reason="Made up").store(None)
    Discount(account=world.account, name="Term", percent=D(10), first_period=JULY).store(None)
    LocalTax(company=world.company, name="City", percent=D(20), first_period=JULY).store(None)
    world.bill(JULY)

    def credits(period):
        return {(row["gl_code"], row["gl_account"]): D(row["credit"]) for row in report("journal", period)[1:]}

    # The tax is 20% of the intrastate $315.00.
    load(tmp_path, "gl_codes", "ocn,gl_account,code", "0999,revenue,5080")
    assert credits("2026-08") == {("5080", "Access revenue"): 412, ("", "Local taxes payable"): 63}
    close_journal(world.company, JULY, today=day("08-01"), actor=None)
    load(tmp_path, "gl_codes", "ocn,gl_account,code", "0999,revenue_interstate_usage,5082")
    assert credits("2026-07") == {("5080", "Access revenue"): 1000}
    assert credits("2026-08") == {
        ("5082", "Access revenue: interstate usage"): 90,
        ("5080", "Access revenue: intrastate usage"): 270,
        ("5080", "Access revenue: intrastate facilities"): 45,
        ("5080", "Access revenue: other charges"): 7,
        ("", "Local taxes payable"): 63,
    }
