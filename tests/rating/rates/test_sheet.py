from datetime import date
from decimal import Decimal

import pytest

from factors.tariffs.models import Tariff
from rating.engine.prices import Call, RateBook
from rating.engine.results import TIMED
from rating.rates.gaps import rate_gaps
from rating.rates.models import Rate
from rating.rates.queries import rate_rows
from tests.factories import make_company, make_office
from tests.factors.tariffs.helpers import confirm, make_tariff, page_of, said, submit
from tests.rating.bills.helpers import JULY, JUNE, World, call, revise

pytestmark = pytest.mark.long

FLOWS = ("originating non-8YY", "originating 8YY", "terminating")
PLAIN, TOLL_FREE, TERMINATING = (f"Local switching, intrastate {flow}" for flow in FLOWS)
FROM_JULY, WRONG = {"meaning": "changed", "changed_on": "7/1/2026"}, {"meaning": "wrong"}


@pytest.fixture
def tariff(db):
    return make_tariff()


def store(tariff, rate, effective=date(2020, 1, 1), **fields):
    fields = {"jurisdiction": "intrastate", "element": "local_switching", "unit": "minute"} | fields
    return Rate(tariff=tariff, rate=Decimal(rate), effective=effective, **fields).store(None)


def edit(client, tariff, cells, answers=None):
    return submit(client, f"{page_of(tariff, 'sheet')}?day=2026-06-01", answers, cells)


def prices(tariff, day):
    """Of a direct minute in each of the sheet's intrastate columns, all elements together."""
    book = RateBook(rate_rows(tariff)[None])
    kinds = [("originating", "non-8yy"), ("originating", "8yy"), ("terminating", "non-8yy")]
    found = (book.usage_prices("intrastate", Call(day, *kind, "direct"), TIMED) for kind in kinds)
    return [f"{sum(price.rate for price in each).normalize():f}" if each else None for each in found]


def test_one_submission_enters_usual_and_freely_named_elements(admin_client, tariff):
    cells = {
        PLAIN: "$0.0049",
        TERMINATING: "Interstate",
        "Transport facility, intrastate originating non-8YY": ".00002",
        "Direct trunk mileage DS1, interstate": "12",
        "Row 17, name": "Network Blocking",
        "Row 17, per": "per call",
        "Row 17, section": "6.8",
        "Row 17, interstate originating 8YY": "0",
    }
    assert edit(admin_client, tariff, cells).status_code == 302
    assert {(str(rate), rate.unit, rate.qualifiers, rate.meet_point) for rate in tariff.rates.all()} == {
        ("Intrastate local switching at 0.0049 from 2020-01-01", "minute", "originating, non-8yy", False),
        ("Intrastate local switching at interstate from 2020-01-01", "minute", "terminating", False),
        (
            "Intrastate transport facility at 0.00002 from 2020-01-01",
            "minute_mile",
            "originating, non-8yy, tandem",
            True,
        ),
        ("Interstate direct trunk mileage DS1 at 12.00 from 2020-01-01", "month_mile", "", True),
        ("Interstate network blocking at 0.00 from 2020-01-01", "call", "originating, 8yy", False),
    }


@pytest.mark.parametrize(
    ("cells", "fault"),
    [
        ({PLAIN: "a lot"}, "is not a number"),
        ({PLAIN: "-1"}, "greater than or equal to 0"),
        ({"Local switching, interstate terminating": "interstate"}, "Enter a price in dollars"),
        ({"Row 17, intrastate terminating": "1"}, "Name this element"),
        ({TERMINATING: "1", "Row 17, name": "local switching", "Row 17, intrastate terminating": "2"}, "Another row"),
    ],
)
def test_a_fault_saves_nothing(admin_client, tariff, cells, fault):
    assert fault in edit(admin_client, tariff, {TOLL_FREE: "0.001"} | cells).text
    assert not tariff.rates.exists()


def test_one_submission_adds_a_federal_tariff_with_its_rates(admin_client):
    url, named = "/admin/tariffs/tariff/new-federal/?next=/admin/start/", {"name": "FCC No. 1", "effective": "1/1/20"}
    response = submit(admin_client, url, named, {"Local switching, interstate terminating": "0.0007"})
    federal = Tariff.objects.get(code="fcc-no-1")
    assert response.url == f"/admin/start/?federal_tariff={federal.pk}"
    assert list(map(str, federal.rates.all())) == ["Interstate local switching at 0.0007 from 2020-01-01"]
    assert admin_client.get(page_of(federal, "sheet")).context["sheet"].jurisdictions == ["interstate"]


def test_an_untouched_sheet_changes_nothing(admin_client):
    revisions = Rate.history.count()
    assert [edit(admin_client, each, {}).status_code for each in Tariff.objects.all()] == [302] * 5
    assert Rate.history.count() == revisions


def test_a_rate_that_fills_three_cells_is_changed_as_one(admin_client, tariff):
    store(tariff, "0.01")
    cells = dict.fromkeys((PLAIN, TOLL_FREE, TERMINATING), "0.02")
    assert "Say whether it changed" in edit(admin_client, tariff, cells).text
    edit(admin_client, tariff, cells, FROM_JULY)
    assert (prices(tariff, JUNE), prices(tariff, JULY), tariff.rates.count()) == (["0.01"] * 3, ["0.02"] * 3, 2)


def test_correcting_one_of_its_cells_leaves_the_others_and_a_later_change(admin_client, tariff):
    store(tariff, "0.01"), store(tariff, "0.03", JULY)
    edit(admin_client, tariff, {TOLL_FREE: "0"}, WRONG)
    assert (prices(tariff, JUNE), prices(tariff, JULY)) == (["0.01", "0", "0.01"], ["0.03"] * 3)


def test_emptying_a_cell_from_a_date_withdraws_the_element(admin_client, tariff):
    store(tariff, "0.02", direction="terminating"), store(tariff, "0.01", date(2024, 1, 1), direction="terminating")
    edit(admin_client, tariff, {TERMINATING: ""}, FROM_JULY)
    assert [prices(tariff, day)[2] for day in (date(2026, 6, 30), JULY)] == ["0.01", None]


def test_an_edit_that_would_have_no_effect_is_refused(admin_client, tariff):
    store(tariff, "0.02"), store(tariff, "0.01", direction="terminating")
    assert "would still apply" in edit(admin_client, tariff, {TERMINATING: ""}, FROM_JULY).text
    assert "Empty them all" in edit(admin_client, tariff, {PLAIN: ""}, FROM_JULY).text
    assert not tariff.rates.filter(withdraws=True)


def test_an_element_added_from_a_date_holds_no_earlier_call(admin_client, tariff):
    store(tariff, "0.01"), store(tariff, "0.5", element="port", route="tandem")
    # The port had a rate for tandem calls only.
    port = {"Row 18, name": "Port", "Row 18, route": "direct", "Row 18, intrastate terminating": "0.1"}
    edit(admin_client, tariff, {"Carrier common line, intrastate terminating": "0.005"} | port, FROM_JULY)
    assert [prices(tariff, day)[2] for day in (JUNE, JULY)] == ["0.01", "0.115"]


def test_edits_to_adopted_rates_become_exceptions(admin_client, tariff):
    store(tariff, "0.01")
    own = make_tariff("own", "acme-tx")
    edit(admin_client, own, {PLAIN: "0.008", TERMINATING: ""}, FROM_JULY)
    assert prices(own, JUNE) == prices(tariff, JULY) == ["0.01"] * 3
    assert prices(own, JULY) == ["0.008", "0.01", None]
    page = admin_client.get(f"{page_of(own, 'overview')}?day=2026-07-01").text
    assert "except calls that are originating non-8YY or terminating" in page


def test_a_correction_to_a_billed_rate_shows_its_dollars_first(admin_client, tmp_path):
    world = World(tmp_path)
    world.calls(call(1000))
    world.bill()
    response = edit(admin_client, world.company.tariff, {PLAIN: "0.007"}, WRONG)
    assert prices(world.company.tariff, JUNE)[0] == "0.01"
    assert confirm(admin_client, response).total == -3
    assert prices(world.company.tariff, JUNE)[0] == "0.007" and "1 rate saved" in said(admin_client)


def test_gaps_name_the_calls_that_would_be_held_and_the_tariff_that_closes_them(tariff):
    federal = make_tariff("acme-fcc")
    make_office(company := make_company("acme-tx", federal_tariff=federal))
    store(tariff, "0.01", direction="originating", traffic="non-8yy")
    store(tariff, "0.01", direction="terminating", route="tandem")
    store(tariff, "0.01", jurisdiction="interstate")
    store(federal, "0.002", JULY, jurisdiction="interstate")
    assert [(gap.tariff, gap.text) for gap in rate_gaps(company, JUNE)] == [
        (
            tariff,
            "There is no intrastate rate for calls that are originating 8YY or terminating direct-routed. "
            "They would be held. If they are free, enter 0.",
        ),
        (federal, "Interstate local_switching has no rate before 2026-07-01. That would hold all calls."),
    ]
    store(tariff, "0")
    assert rate_gaps(company, JULY) == []


def test_a_mirror_of_nothing_and_a_tie_are_gaps(tariff):
    company = make_company("acme-tx")
    store(tariff, "0.002", jurisdiction="interstate")
    revise(store(tariff, "0", element="port", direction="terminating"), rate=None, mirrors_interstate=True)
    store(tariff, "0.01", direction="originating"), store(tariff, "0.02", route="direct")
    assert [(gap.jurisdiction, gap.text.partition(". That would hold ")[2]) for gap in rate_gaps(company, JUNE)] == [
        ("intrastate", "calls that are originating non-8YY direct-routed or originating 8YY direct-routed."),
        ("interstate", "calls that are terminating."),
    ]


def test_a_rate_on_one_side_only_is_a_gap_that_holds_no_call(tariff):
    store(tariff, "0.01"), store(tariff, "0.002", jurisdiction="interstate")
    store(tariff, "0.0002", element="query", unit="query", traffic="8yy")
    store(tariff, "100", element="ds1", unit="month")
    query, circuit = rate_gaps(make_company("acme-tx"), JUNE)
    assert "queries have no interstate rate" in query.text and "DS1 has no interstate rate" in circuit.text
    assert not query.holds_calls and not circuit.holds_calls
