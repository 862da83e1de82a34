import io
from decimal import Decimal as D

import pytest
from django.core.management import CommandError, call_command

from rating.receivables import operations, payments
from rating.receivables.faces import Face
from rating.receivables.models import Entry
from rating.receivables.tables import Payments
from tests.rating.receivables.books import balance, bill, day

HEADER = "ban,received,amount,reference"


@pytest.fixture
def load(tmp_path):
    def load(*lines, table="payments", **options):
        path, errors = tmp_path / f"{table}.csv", io.StringIO()
        path.write_text("\n".join(lines))
        call_command("load", path, stdout=io.StringIO(), stderr=errors, **options)
        return errors.getvalue()

    return load


def test_loaded_twice_it_counts_once_even_after_a_spreadsheet_has_saved_it(account, load):
    load(HEADER, "B-AAA,2026-08-01,1400.50,00123", "B-AAA,2026-08-01,1400.50,00123")
    load(HEADER, "B-AAA,2026-08-01,1400.500,00123")
    load(HEADER, 'B-AAA,8/1/2026,"$1,400.50",123')
    assert [entry.amount for entry in Entry.objects.all()] == [D("-1400.50")]


def test_a_changed_row_is_a_reversal_and_a_new_entry(account, load):
    bill(account, "07-06", "1000")
    load(HEADER, "B-AAA,2026-08-07,400,77")
    assert bill(account, "08-10", "0").late_charge == 15
    load(HEADER, "B-AAA,2026-08-06,500,77")
    assert [entry.amount for entry in Entry.objects.filter(reference="77")] == [-400, 400, -500]
    assert bill(account, "08-20", "0") == Face(D(615), D(100), D(0), D("-7.50"))


@pytest.mark.parametrize(("table", "day_column"), [("payments", "received"), ("opening_balances", "date")])
def test_the_reason_for_a_changed_row_is_on_its_reversal(account, load, table, day_column):
    for amount in (400, 500):
        load(f"ban,{day_column},amount,reference", f"B-AAA,2026-08-07,{amount},77", table=table, reason="Misread")
    assert [entry.memo for entry in Entry.objects.order_by("id")] == ["", "Misread", ""]


def test_a_named_invoice_is_kept_by_a_file_without_that_column_and_is_exported(account, load):
    bill(account, "07-06", "1000")
    load(f"{HEADER},invoice", "B-AAA,2026-08-01,400,77,i-07-06")
    load(HEADER, "B-AAA,2026-08-01,400,77")
    assert Entry.objects.count() == 2
    assert list(Payments().export()) == [
        {"ban": "B-AAA", "received": day("08-01"), "amount": 400, "reference": "77", "invoice": "I-07-06"}
    ]


def test_loading_again_revives_neither_a_reversed_payment_nor_a_returned_check(maryland, load):
    rows = HEADER, "B-BBB,2026-08-01,400,1", "B-BBB,2026-08-01,300,2"
    load(*rows)
    operations.reverse(Entry.objects.get(reference="1"), reason="not theirs", actor=None)
    payments.return_check(Entry.objects.get(reference="2"), day=day("08-05"), actor=None)
    assert "was reversed" in load(*rows)
    with pytest.raises(CommandError, match="was returned unpaid"):
        load(HEADER, "B-BBB,2026-08-08,300,2")
    assert balance(maryland) == 0


def test_every_fault_is_named_and_nothing_is_kept(account, load):
    rows = ["B-AAA,2026-08-01,5,1,", "B-ZZZ,2026-08-01,5,2,", "B-AAA,2026-08-01,-5,3,", "B-AAA,2026-08-01,5,4,I-9"]
    with pytest.raises(CommandError) as refusal:
        load(f"{HEADER},invoice", *rows, "B-AAA,2026-08-01,5.001,5,")
    for row, cause in ((3, "B-ZZZ"), (4, "more than zero"), (5, "no invoice I-9"), (6, "decimal places")):
        assert any(f"row {row}" in line and cause in line for line in str(refusal.value).splitlines())
    assert not Entry.objects.exists()


def test_opening_balances_load_once_and_are_revised_by_reversal(account, load):
    for amount in ("250", "250.00", "-30"):
        load("ban,date,amount", f"B-AAA,2026-06-01,{amount}", table="opening_balances")
    assert [entry.amount for entry in Entry.objects.all()] == [250, -250, -30]
    assert bill(account, "07-06", "100") == Face(D(-30))
    operations.reverse(Entry.objects.filter(kind="opening_balance").last(), reason="settled", actor=None)
    assert "was reversed" in load("ban,date,amount", "B-AAA,2026-06-01,-30", table="opening_balances")
    assert balance(account) == 100
