from datetime import date
from decimal import Decimal

import pytest
from django.urls import reverse

from backoffice.moving_in.steps import steps
from factors.carriers.models import Account, CarrierCode, Office
from rating.bills.models import Held, Invoice
from rating.charges.models import Facility
from rating.receivables.models import Entry
from tests.factories import END_OFFICE, TANDEM
from tests.rating.bills.helpers import JULY, JUNE, MAY, World, call, lines, revise


@pytest.fixture
def world(db, tmp_path):
    return World(tmp_path)


@pytest.fixture
def post(world, admin_client):
    def post(name, *rows, query=None, **answers):
        data = {f"form-{n}-{column}": value for n, row in enumerate(rows) for column, value in row.items()}
        data |= {"form-TOTAL_FORMS": len(rows), "form-INITIAL_FORMS": 0}
        return admin_client.post(reverse(name, args=[world.company.pk], query=query), data | answers)

    return post


def to_do(world, title):
    return [text for step in steps(world.company) if step.title.startswith(title) for text, _ in step.missing]


def carrier(**cells):
    return {"customer": "Example Toll", "acna": "xtl", "cic": "288", "ban": "XTL-1", "start": "6/1/2026"} | cells


def test_one_row_adds_a_carrier_whose_calls_then_bill_under_its_factors(world, post):
    assert post("add_carriers", carrier(cic="288, 289", piu="50%", pvu="40")).status_code == 302
    world.calls(call(1000, cic="0289", calling=""))
    world.run()
    # Half is interstate, and 40% of the rest is VoIP. Under tcg-2012 the PVU is filed for each CIC.
    assert sorted(lines(Invoice.objects.get(ban="XTL-1"))) == [
        ("2026-06", "interstate", 500, "1.00"),
        ("2026-06", "intrastate", 300, "3.00"),
        ("2026-06", "voip", 200, "0.40"),
    ]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({"cic": "100"}, "is on record with other details"),
        ({"cic": "28888"}, "A CIC is four digits"),
        ({"ban": ""}, "give it a BAN"),
        ({"start": "13/1/2026"}, "has the day first"),
        ({"piu": "50.5"}, "whole number"),
    ],
)
def test_a_bad_row_is_marked_and_no_row_is_saved(world, post, cells, cause):
    response = post("add_carriers", carrier(customer="Good", acna="XGD", cic="300", ban="XGD-1"), carrier(**cells))
    good, bad = response.context["rows"]
    assert (good.errors, cause in str(bad.errors)) == ({}, True), bad.errors
    assert (Account.objects.count(), CarrierCode.objects.get().acna) == (1, world.account.acna)


def test_from_held_usage_the_form_is_filled_in_and_starts_on_the_first_held_day(world, post, admin_client):
    world.calls(call(10, "2026-06-17 09:00:00", cic="0288"), call(20, "2026-07-02 09:00:00", cic="0288"))
    world.run(JULY, issue=False)
    july = Held.objects.get(period=JULY)
    url = reverse("add_carriers", args=[world.company.pk], query={"held": july.pk})
    (row,) = admin_client.get(url).context["rows"]
    assert row.initial == {"cic": "0288", "start": "2026-06-17"}
    post("add_carriers", carrier(**row.initial), query={"held": july.pk})
    world.run(JULY)
    assert (Invoice.objects.get(ban="XTL-1").current_charges, Held.objects.count()) == (Decimal("0.30"), 0)


def test_a_cic_that_reaches_an_issued_month_shows_its_dollars_first(world, post, admin_client):
    world.calls(call(100), call(500, cic="0288"))
    world.bill()
    response = post("add_carriers", {"customer": "Carrier AAA", "acna": "AAA", "cic": "288"})
    assert "$5.00" in admin_client.get(response.url).text
    assert not CarrierCode.objects.filter(code="0288").exists()


@pytest.mark.parametrize(("ahead", "months"), [("yes", ["2026-07"]), ("no", ["2026-06", "2026-07"])])
def test_a_month_of_circuits_that_the_old_system_billed_is_not_billed_again(world, post, ahead, months):
    world.rate("intrastate", "100", "ds1", "month")
    circuit = {"ban": "B-AAA", "circuit": "C1", "element": "ds1", "quantity": "1", "start": "1/15/2020"}
    post("add_circuits", circuit)
    assert "may have been billed already" in to_do(world, "The old system")[0]
    balance = {"ban": "B-AAA", "reference": "OLD-1", "date": "6/5/2026", "amount": "$1,234.50"}
    post("old_system", balance, billed_through="2026-05", circuits_billed_ahead=ahead)
    assert to_do(world, "The old system") == []
    invoice = world.bill()
    assert ([line[0] for line in lines(invoice)], invoice.previous_balance) == (months, Decimal("1234.50"))


def test_a_carrier_added_later_is_handed_over_like_the_others_unless_it_is_new(world, post):
    post("old_system", billed_through="2026-05", circuits_billed_ahead="yes")
    post("add_carriers", carrier(), carrier(acna="XNW", cic="300", ban="XNW-1", start="6/15/2026"))
    handed_over = Account.objects.values_list("ban", "billed_through", "circuits_billed_ahead")
    assert list(handed_over) == [("B-AAA", MAY, True), ("XNW-1", None, False), ("XTL-1", MAY, True)]


def test_after_a_parallel_month_its_drafts_go_and_the_next_month_is_billed_alone(world, post):
    world.calls(call(100), call(300, "2026-07-10 12:00:00"))
    world.bill(JUNE, issue=False)
    post("old_system", billed_through="2026-06", circuits_billed_ahead="no")
    assert not Invoice.objects.exists()
    assert world.bill(JULY).current_charges == 3


def test_a_bad_opening_balance_leaves_the_answers_unsaved_too(world, post):
    balance = {"ban": "B-AAA", "date": "6/5/2026", "amount": "lots"}
    assert "is not a number" in post("old_system", balance, billed_through="2026-05", circuits_billed_ahead="no").text
    assert (Account.objects.get().billed_through, Entry.objects.count()) == (None, 0)


def test_an_office_is_done_only_when_its_miles_can_be_worked_out(world, post):
    row = {"clli": "brvotxxads0", "owner": "ours", "tandem": "FARRTXXA01T", "v": "8400", "h": "4000"}
    assert "There is no office" in post("add_offices", row).text
    post("add_offices", row, {"clli": "FARRTXXA01T", "owner": "theirs"})
    assert to_do(world, "Offices") == []
    world.rate("intrastate", "0.001", "transport", "minute_mile")
    assert to_do(world, "Offices") == ["The tandem FARRTXXA01T has no V and H coordinates."]
    assert set(Office.objects.filter(company=None).values_list("clli", flat=True)) == {TANDEM, "FARRTXXA01T"}


def test_rates_circuits_and_calls_are_done_only_when_they_would_bill(world):
    assert to_do(world, "Rates") == []
    revise(world.interstate, effective=date(2026, 9, 1))
    assert "has no rate before 2026-09-01" in to_do(world, "Rates")[0]

    world.rate("intrastate", "100", "ds1", "month")
    Facility(account=world.account, circuit="C1", element="ds1", start=JUNE, piu=50).store(None)
    assert "C1 would be held" in to_do(world, "Circuits")[0]
    world.rate("interstate", "80", "ds1", "month")
    assert to_do(world, "Circuits") == []

    world.calls(call(10, cic="0288", end_office=END_OFFICE))
    world.run(issue=False)
    assert "CIC 0288 is unknown" in to_do(world, "The first call file")[0]


def test_forms_take_what_tables_take(world, admin_client):
    company = {"ocn": "990", "name": "Sample", "state": "KS", "time_zone": "Central", "regulation": "competitive"}
    admin_client.post("/admin/carriers/company/add/", company | {"tariff": world.company.tariff_id})
    admin_client.post("/admin/carriers/carriercode/add/", {"acna": world.account.acna_id, "kind": "cic", "code": "288"})
    tax = {"company": world.company.pk, "name": "City fee", "percent": "2.5%", "first_period": "2026-06"}
    admin_client.post("/admin/charges/localtax/add/", tax)
    credit = {"account": world.account.pk, "reference": "C1", "date": "6/29/2026", "kind": "other", "reason": "Made up"}
    admin_client.post("/admin/charges/othercharge/add/", credit | {"amount": "$1,200.00"})
    assert type(world.company).objects.get(ocn="0990").time_zone == "America/Chicago"
    assert CarrierCode.objects.filter(code="0288").exists()
    world.calls(call(1000))
    # $10 of minutes, 2.5% of that in tax, and the charge.
    assert world.bill().current_charges == Decimal("1210.25")
