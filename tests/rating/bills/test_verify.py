"""`verify` after an upgrade that fixes an amount. The fix is played by a change to how the engine rounds a line."""

from decimal import Decimal
from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.db import DatabaseError, connection, transaction

from common.money import cents
from rating.bills.models import Rating
from rating.engine import version
from tests.rating.bills.helpers import AUGUST, JULY, call
from tests.rating.receivables.books import set_term

UNCHANGED = "1 issued invoices recompute to the cent"


@pytest.fixture
def june(world):
    """100 minutes at a cent."""
    world.calls(call(100))
    return world.bill()


@pytest.fixture
def upgrade(monkeypatch):
    def to_an_engine_that_adds(amount, versions=1):
        monkeypatch.setattr(version, "VERSION", version.VERSION + versions)
        monkeypatch.setattr("rating.engine.rate.cents", lambda value: cents(value) + Decimal(amount))

    return to_an_engine_that_adds


def verified():
    call_command("verify", stdout=(out := StringIO()))
    return out.getvalue()


def test_a_rating_records_its_engine_and_stays_frozen(june):
    assert june.ratings.get().engine_version == version.VERSION
    with pytest.raises(DatabaseError, match="append-only"), transaction.atomic():
        Rating.objects.update(engine_version=0)


@pytest.mark.parametrize(("change", "shown"), [("0.25", "$0.25"), ("-0.25", "-$0.25")])
def test_a_fixed_amount_is_a_notice_until_the_next_bill_corrects_it(world, june, upgrade, change, shown):
    upgrade(change)
    notice, summary = verified().splitlines()
    assert notice == (
        f"Notice: Invoice {june}: an earlier release worked 2026-06 out differently; "
        f"the next bill corrects it by {shown}."
    )
    assert summary.startswith("1 issued invoices are as they were issued")
    july = world.bill(JULY)
    assert (july.corrections, july.ratings.get().engine_version) == (Decimal(change), version.VERSION)
    assert "Notice" not in verified()


def test_an_increase_past_the_back_billing_limit_is_not_promised(world, june, upgrade):
    set_term(world.account, "back_billing_months", "1")
    world.bill(JULY)
    upgrade("0.25")
    assert "the increase of $0.25 is past the back-billing limit" in verified()
    assert world.bill(AUGUST).corrections == 0


def test_a_new_engine_that_agrees_gives_no_notice(june, upgrade):
    upgrade("0")
    assert verified().startswith(UNCHANGED)


def test_a_difference_under_the_same_version_fails(june, upgrade):
    upgrade("0.25", versions=0)
    with pytest.raises(CommandError, match="differs from what its kept inputs give"):
        verified()


def test_an_earlier_release_cannot_check_a_later_one(june, upgrade):
    upgrade("0", versions=-1)
    with pytest.raises(CommandError, match="upgrade Meetpoint"):
        verified()


@pytest.mark.parametrize(
    ("table", "change", "fault"),
    [
        ("bills_invoiceline", "quantity = quantity + 1", "differs from what its kept lines give"),
        ("bills_invoiceline", "amount = amount + 25", "do not add up"),
        ("bills_invoice", "customer_name = 'Another'", "no longer matches the checksum"),
        ("bills_rating", "packed_inputs = packed_lines", "are damaged"),
        ("bills_rating", "packed_lines = packed_inputs", "are damaged"),
    ],
)
def test_an_altered_invoice_of_an_earlier_engine_still_fails(june, upgrade, table, change, fault):
    upgrade("0.25")
    with connection.cursor() as cursor:
        postgres = connection.vendor == "postgresql"
        if postgres:
            cursor.execute("SET CONSTRAINTS ALL IMMEDIATE")
        cursor.execute(f"DROP TRIGGER {table}_no_update" + (f" ON {table}" if postgres else ""))
        cursor.execute(f"UPDATE {table} SET {change}")
    with pytest.raises(CommandError, match=fault):
        verified()
