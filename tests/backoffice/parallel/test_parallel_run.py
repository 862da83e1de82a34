import csv
from decimal import Decimal
from io import StringIO

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command
from hypothesis import given
from hypothesis import strategies as st

from backoffice.parallel.comparing import Detail, OurLine, TheirLine, compare
from backoffice.parallel.models import OtherBillLine
from common.tables.operations import load
from common.tables.sheets import Source
from rating.bills.models import Invoice
from tests.factories import END_OFFICE, make_account
from tests.rating.bills.helpers import NEW_YORK, World, call

CAUSES = ("from_minutes", "from_jurisdiction", "from_rate")
BY_JURISDICTION = """ban,period,jurisdiction,element,quantity,amount
B-AAA,2026-06,Intrastate,Local Switching,"4,500",$54.00
B-AAA,2026-06,Interstate,Local Switching,"4,500",$9.00
"""


@pytest.fixture
def world(db, tmp_path):
    """We bill 6,000 intrastate minutes at a cent and 4,000 interstate ones at a fifth of a cent: $60 + $8."""
    world = World(tmp_path)
    world.calls(*[call(1000) for _ in range(6)], *[call(1000, called=NEW_YORK) for _ in range(4)])
    return world


def theirs(text):
    findings = load([Source("other_bills.csv", text.encode())], None)
    assert findings.faults == []
    return findings


def report(*columns):
    out = StringIO()
    call_command("report", "parallel-run", "--period=2026-06", "--format=csv", stdout=out)
    return [tuple(row[name] for name in columns) for row in csv.DictReader(StringIO(out.getvalue()))]


def test_a_difference_is_split_into_minutes_jurisdiction_and_rate(world):
    world.bill(issue=False)
    theirs(BY_JURISDICTION)
    # We have a ninth more minutes: $6 and $1. The other 1,000 moved to intrastate: at their rates, $12 and -$2.
    # Their intrastate rate is 0.012, which on our 6,000 minutes is $12 more.
    assert report("jurisdiction", "theirs", "ours", "difference", *CAUSES) == [
        ("intrastate", "54.00", "60.00", "6.00", "6.00", "12.00", "-12.00"),
        ("interstate", "9.00", "8.00", "-1.00", "1.00", "-2.00", "0.00"),
    ]


def test_totals_alone_are_compared_as_totals(world):
    world.bill()
    theirs("ban,period,amount\nB-AAA,6/2026,70")
    assert report("ban", "element", "ours", "difference", "from_rate") == [("B-AAA", "", "68.00", "-2.00", "")]


def test_with_no_element_a_quantity_is_minutes_counted_once(world):
    world.rate("intrastate", "0.005", "carrier_common_line")
    world.bill(issue=False)
    theirs(f"ban,period,end_office,quantity,amount\nB-AAA,2026-06,{END_OFFICE},5000,49")
    assert report("ours", "our_quantity", *CAUSES) == [("98.00", "10000", "49.00", "0.00", "0.00")]


def test_an_element_that_only_one_side_charges_is_a_matter_of_rate(world):
    world.rate("intrastate", "0.005", "carrier_common_line")
    world.bill(issue=False)
    theirs(BY_JURISDICTION + "B-AAA,2026-06,interstate,information,4500,0.45")
    rows = {element: rest for element, *rest in report("element", "theirs", "ours", *CAUSES)}
    assert rows["carrier_common_line"] == ["0.00", "30.00", "0.00", "0.00", "30.00"]
    assert rows["information"] == ["0.45", "0.00", "0.00", "0.00", "-0.45"]


def test_before_any_draft_our_side_is_blank_and_not_zero(world):
    theirs("ban,period,amount\nB-AAA,2026-06,70")
    assert report("ours", "difference", "note") == [("", "", "Draft this period's bills first.")]


def test_an_account_that_only_one_side_bills_is_listed(world):
    make_account(world.company, "BBB", "0200")
    world.bill(issue=False)
    theirs("ban,period,amount\nB-BBB,2026-06,5")
    assert report("ban", "theirs", "ours") == [("B-AAA", "0.00", "68.00"), ("B-BBB", "5.00", "0.00")]


def test_finer_lines_are_added_up_and_loading_again_changes_nothing(world):
    text = "ban,period,cic,quantity,amount\nB-AAA,2026-06,0100,10,5\nB-AAA,2026-06,0101,10,5"
    assert "Rows 2, 3 have the same details" in str(theirs(text).warnings[-1])
    assert not theirs(text).changes_anything
    assert list(OtherBillLine.objects.values_list("quantity", "amount")) == [(20, 10)]
    twice = [Source(f"{folder}/other_bills.csv", text.encode()) for folder in "ab"]
    assert "has the same line" in str(load(twice, None).faults[0])


def test_the_page_loads_compares_links_to_why_and_changes_no_bill(world, admin_client):
    draft = world.bill(issue=False)
    root = "/admin/parallel/otherbillline"
    bad = SimpleUploadedFile("june.csv", b"ban,period,amount\nB-ZZZ,2026-06,5")
    assert "june.csv, row 2, column ban" in admin_client.post(f"{root}/upload/", {"file": bad}).text
    good = SimpleUploadedFile("june.csv", BY_JURISDICTION.encode())
    shown = admin_client.post(f"{root}/upload/", {"file": good}, follow=True).text
    assert "They billed $63.00 and we bill $68.00" in shown
    assert all(f"/admin/bills/invoiceline/{line.pk}/change/" in shown for line in draft.lines.all())
    assert "No lines" in admin_client.post(f"{root}/remove/?period=2026-06", follow=True).text
    assert Invoice.objects.get().digest == draft.digest


def details(blank):
    values = (["A", "B"], ["originating"], ["interstate", "intrastate", "voip"], ["switching", "transport"])
    return st.builds(Detail, *(st.sampled_from([*each, ""] if blank else each) for each in values))


FIGURES = st.integers(-5, 500).map(Decimal)


@given(
    st.lists(st.builds(TheirLine, details(True), st.none() | FIGURES, FIGURES), unique_by=lambda line: line.detail),
    st.lists(st.builds(OurLine, details(False), st.sampled_from(["minute", "query"]), FIGURES, FIGURES, st.just(1))),
)
def test_at_any_mix_of_detail_every_dollar_counts_once_and_the_causes_add_up(their_lines, our_lines):
    rows = compare(their_lines, our_lines)
    assert sum(row.theirs for row in rows) == sum(line.amount for line in their_lines)
    assert sum(row.ours for row in rows) == sum(line.amount for line in our_lines)
    assert all(sum(row.causes) == row.difference for row in rows if row.causes)
