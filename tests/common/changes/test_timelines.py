from datetime import date
from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError

from common.changes.dated import with_changes
from common.changes.operations import change_from, correct, revise, withdraw
from common.models import Change
from common.refusals import Refusal
from factors.carriers.models import Office
from factors.carriers.queries import codes_between, company_terms, offices_between
from factors.tariffs.models import Tariff
from tests.factories import make_account, make_company, make_office

MARCH, APRIL, MAY = (date(2026, month, 15) for month in (3, 4, 5))
EVE = date(2026, 3, 14)


@pytest.fixture
def office(db):
    return make_office(make_company())


def share(office, day):
    return office.on(day).billing_percentage


def test_each_field_has_its_own_timeline_in_whatever_order_it_is_keyed(office):
    change_from(office, MAY, {"billing_percentage": Decimal(20)}, None)
    change_from(office, APRIL, {"area": "Other", "tandem": None}, None)
    change_from(office, MARCH, {"billing_percentage": Decimal("40.5")}, None)
    seen = [(s.billing_percentage, s.area, bool(s.tandem)) for s in map(office.on, (EVE, MARCH, APRIL, MAY))]
    assert seen == [(100, "att", True), (40.5, "att", True), (40.5, "other", False), (20, "other", False)]
    assert Office.objects.get(pk=office.pk).billing_percentage == 100


def test_a_record_as_of_a_date_cannot_overwrite_its_starting_values(office):
    change_from(office, MARCH, {"affiliated": True}, None)
    with pytest.raises(TypeError):
        office.on(APRIL).save()


@pytest.mark.parametrize(
    "values",
    [{"billing_percentage": Decimal(101)}, {"area": "nowhere"}, {"v": None}, {"clli": "OTHER"}],
    ids=str,
)
def test_a_change_obeys_the_records_own_rules(office, values):
    with pytest.raises(ValidationError):
        change_from(office, MARCH, values, None)
    assert not Change.objects.exists()


def test_no_edit_may_leave_a_later_day_unsound(office):
    change_from(office, MAY, {"v": 8000}, None)
    with pytest.raises(ValidationError, match="From 2026-05-15: Give both"):
        change_from(office, MARCH, {"v": None, "h": None}, None)
    office.v = office.h = None
    with pytest.raises(ValidationError, match="From 2026-05-15: Give both"):
        office.store(None)


def test_a_change_is_revised_and_withdrawn_with_its_history(office):
    changes = change_from(office, MARCH, {"billing_percentage": Decimal(40)}, None, "Refiled")
    revise(changes, APRIL, {"billing_percentage": Decimal(45)}, None, "Misread")
    assert (share(office, MARCH), share(office, APRIL)) == (100, 45)
    withdraw(changes, None, "Never filed")
    assert share(office, MAY) == 100
    assert [row.history_change_reason for row in changes[0].history.order_by("history_id")] == [
        "Refiled",
        "Misread",
        "Never filed",
    ]
    with pytest.raises(Refusal, match="withdrawn"):
        revise(changes, MAY, {}, None, "Again")
    change_from(office, APRIL, {"billing_percentage": Decimal(50)}, None)
    assert share(office, MAY) == 50


def test_a_change_cannot_move_onto_another_of_its_field(office):
    first = change_from(office, MARCH, {"billing_percentage": Decimal(40)}, None)
    change_from(office, APRIL, {"billing_percentage": Decimal(30)}, None)
    with pytest.raises(Refusal, match="already"):
        revise(first, APRIL, {}, None, "Later")


def test_a_correction_goes_to_wherever_the_value_came_from(office):
    change_from(office, MARCH, {"billing_percentage": Decimal(40)}, None)
    correct(office, APRIL, {"billing_percentage": Decimal(44), "area": "other"}, None, "Mistyped")
    office.refresh_from_db()
    assert (share(office, EVE), share(office, MARCH), office.on(EVE).area) == (100, 44, "other")


def test_a_record_that_a_change_names_cannot_be_deleted(office):
    hub = Office(clli="HUBC").store(None)
    change_from(office, MARCH, {"tandem": hub}, None)
    with pytest.raises(Refusal, match="a change names it"):
        hub.delete()
    office.delete()
    hub.delete()
    assert not Change.objects.exists()


def test_reading_ahead_takes_the_same_queries_for_any_number(office, django_assert_num_queries):
    for number in range(5):
        change_from(make_office(office.company, f"END{number}"), MARCH, {"tandem": office}, None)
    with django_assert_num_queries(3):
        offices = with_changes(Office.objects.filter(clli__startswith="END"))
        assert {each.on(APRIL).tandem.clli for each in offices} == {office.clli}


def test_what_belongs_to_whom_between_dates(office):
    seller, buyer = office.company, make_company(ocn="0888")
    first, second = make_account(seller), make_account(seller, "BBB", cic=None)
    code = first.acna.codes.get()
    change_from(office, MARCH, {"company": buyer}, None)
    change_from(code, MARCH, {"acna": second.acna}, None)
    change_from(seller, MARCH, {"tariff": Tariff.objects.get(code="cbeyond-md")}, None)
    assert (offices_between(seller, MARCH), offices_between(buyer, last=EVE)) == ([], [])
    assert offices_between(seller, EVE, MAY) == offices_between(buyer, EVE, MAY) == [office]
    assert (codes_between(first.acna, MARCH), codes_between(second.acna, MARCH)) == ([], [code])
    assert [company_terms(seller).on(day).piu_lapses for day in (EVE, MARCH)] == [True, False]
