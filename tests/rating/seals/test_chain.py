from datetime import UTC, date, datetime
from decimal import Decimal

import pytest
from django.db import IntegrityError, transaction

from backoffice.integrity import ledger_faults
from rating.receivables import operations
from rating.receivables.models import Entry
from rating.seals.chain import checksum
from rating.seals.models import Seal
from tests.factories import make_account
from tests.rating.bills.helpers import World, call
from tests.rating.receivables.books import day, pay
from tests.tampering import tamper

TABLE = "receivables_entry"


@pytest.fixture
def keys(db, tmp_path):
    """Of a $100 invoice, two payments, a credit and another payment."""
    world = World(tmp_path)
    world.calls(call(10_000))
    number, other = world.bill().number, make_account(world.company, "BBB", "0200")
    for amount in ("10", "20.5"):
        pay(world.account, "07-10", amount)
        pay(other, "07-10", amount)
    terms = {"day": day("07-11"), "amount": Decimal(5), "reference": "C1", "reason": "Peñasco", "actor": None}
    operations.credit(world.account, invoice=number, **terms)
    pay(world.account, "07-12", "30")
    assert faults() == []
    return list(Entry.objects.filter(account=world.account).values_list("pk", flat=True))


def faults():
    return [fault.removeprefix("The ledger of account ") for fault in ledger_faults()]


@pytest.mark.parametrize(
    "change",
    [
        "amount = -100",
        "deposit = 1",
        "date = '2026-07-09'",
        "kind = 'credit'",
        "reference = ''",
        "account_id = account_id + 1",
    ],
)
def test_an_altered_entry_is_named_and_no_other(keys, change):
    tamper(TABLE, f"UPDATE {TABLE} SET {change} WHERE id = {keys[1]}")
    assert faults() == [f"B-AAA: entry {keys[1]} has been altered, or the one before it removed."]


def test_so_is_one_whose_credit_to_an_earlier_bill_was_altered(keys):
    tamper("receivables_billcredit", "UPDATE receivables_billcredit SET amount = 1")
    assert faults() == [f"B-AAA: entry {keys[3]} has been altered, or the one before it removed."]


def test_an_inserted_entry_is_found_even_after_later_ones(keys):
    account = Entry.objects.first().account
    forged = Entry.objects.create(account=account, kind="payment", date=day("07-13"), booked=day("07-13"), amount=-1)
    pay(account, "07-14", "1")
    assert faults() == [f"B-AAA: entry {forged.pk} was not posted by Meetpoint."]


@pytest.mark.parametrize(
    ("place", "with_seal", "words"),
    [
        (2, False, "has been removed"),
        (4, False, "has been removed"),
        (2, True, "before it removed"),
        (4, True, "last entry"),
    ],
)
def test_a_removed_entry_is_found_the_last_too_and_a_later_posting_does_not_hide_it(keys, place, with_seal, words):
    tamper("receivables_part", f"DELETE FROM receivables_part WHERE entry_id = {keys[place]}")
    tamper(TABLE, f"DELETE FROM {TABLE} WHERE id = {keys[place]}")
    if with_seal:
        tamper("seals_seal", f"DELETE FROM seals_seal WHERE entry = {keys[place]}")
    assert [words in fault for fault in faults()] == [True]
    pay(Entry.objects.first().account, "07-14", "1")
    assert len(faults()) == 1


def test_the_database_refuses_to_change_a_seal(keys):
    with pytest.raises(IntegrityError, match="append-only"), transaction.atomic():
        Seal.objects.update(checksum="")


def test_the_stored_format_stays_as_it_is():
    entry = {"id": 7, "amount": Decimal("-100.00"), "date": date(2026, 7, 1), "memo": "", "fell": None}
    entry["posted_at"] = datetime(2026, 7, 1, 12, tzinfo=UTC)
    # sha256sum of "abcamount:4:-100date:10:2026-07-01id:1:7posted_at:25:2026-07-01T12:00:00+00:00"
    assert checksum("abc", entry) == "d1178843a8d44a2e4076a55c78d49efbe69d67c42227599d99a1d83a0ed7207c"
