from datetime import date
from decimal import Decimal

import pytest
from django.contrib.auth.models import Group, User

from backoffice.roles import CLERK, READ_ONLY
from common.changes.operations import change_from
from common.links import url_of
from common.models import Change
from factors.carriers.models import CarrierCode, Office
from rating.charges.models import Facility
from tests.factories import make_account, make_company
from tests.rating.bills.helpers import World, call

START, SOLD, EVE = date(2020, 6, 1), date(2020, 6, 15), date(2020, 6, 14)


@pytest.fixture
def world(db, tmp_path):
    return World(tmp_path, start=START)


def form_data(client, url):
    """What a browser would post from the page as it opens."""
    context = client.get(url).context
    form = context["adminform"].form if "adminform" in context else context["form"]
    return {field.name: "" if field.value() is None else field.value() for field in form if field.value() is not False}


def edit(client, record, **typed):
    return client.post(url_of(record), form_data(client, url_of(record)) | typed, follow=True)


def shares(office):
    return [Office.objects.get(pk=office.pk).on(day).billing_percentage for day in (EVE, SOLD)]


def refile(office, percent=40):
    change_from(office, SOLD, {"billing_percentage": Decimal(percent)}, None, "Refiled")


def timeline_url(record, page):
    return url_of(record).replace("change/", f"timeline/{page}/")


def test_a_change_on_a_date_keeps_the_starting_value_and_saves_the_rest(admin_client, world):
    page = edit(admin_client, world.office, billing_percentage="40%", lata="552", meaning="changed", changed_on=SOLD)
    assert "changed successfully" in page.text
    assert (shares(world.office), Office.objects.get(pk=world.office.pk).lata) == ([100, 40], "552")
    assert Change.history.get().history_user.username == "admin"


def test_the_form_shows_today_and_a_correction_revises_the_change_in_force(admin_client, world):
    refile(world.office)
    assert form_data(admin_client, url_of(world.office))["billing_percentage"] == "40"
    edit(admin_client, world.office, lata="552")
    assert shares(world.office) == [100, 40]
    edit(admin_client, world.office, billing_percentage="45", meaning="wrong")
    assert shares(world.office) == [100, 45]


def test_once_a_bill_is_issued_an_edit_must_say_what_it_means_and_shows_its_effect(admin_client, world):
    buyer, code = make_account(world.company, "BBB", cic=None, start=START), CarrierCode.objects.get()
    world.calls(call(100, "2020-06-10 12:00:00"), call(200, "2020-06-20 12:00:00"))
    world.bill(START)
    sale = {"acna": buyer.acna_id, "change_reason": "Sold"}
    assert "Say whether it changed on a date" in edit(admin_client, code, **sale).text
    assert "Give the date" in edit(admin_client, code, meaning="changed", **sale).text
    page = edit(admin_client, code, meaning="changed", changed_on=SOLD, **sale)
    assert [(month.ban, month.amount) for month in page.context["effect"].months] == [("B-AAA", -2), ("B-BBB", 2)]
    assert not Change.objects.exists()
    admin_client.post(page.context["preview"].url, dict(page.context["fields"]))
    code.refresh_from_db()
    assert [code.on(day).acna.code for day in (EVE, SOLD)] == ["AAA", "BBB"]


def test_an_earlier_revision_is_shown_as_it_was_saved(admin_client, world):
    refile(world.office)
    url = url_of(world.office).replace("change/", f"history/{world.office.history.get().history_id}/")
    assert form_data(admin_client, url)["billing_percentage"] == "100"


def test_a_date_with_nothing_to_date_is_refused(admin_client, world):
    page = edit(admin_client, world.office, lata="552", meaning="changed", changed_on=SOLD)
    assert "Nothing that you edited has a timeline" in page.text


def test_a_form_opened_before_someone_elses_change_is_refused(admin_client, world):
    stale = form_data(admin_client, url_of(world.office))
    refile(world.office)
    assert "while you were editing" in admin_client.post(url_of(world.office), stale).text
    assert shares(world.office) == [100, 40]


def test_the_timeline_revises_withdraws_and_corrects_the_start(admin_client, world):
    refile(world.office)

    def send(page, **typed):
        url = timeline_url(world.office, page)
        return admin_client.post(url, form_data(admin_client, url) | {"reason": "<b>Checked</b>"} | typed, follow=True)

    send("start", billing_percentage="90")
    assert shares(world.office) == [90, 40]
    assert "less than or equal to 100" in send(f"{SOLD}/revise", billing_percentage="400").text
    send(f"{SOLD}/revise", billing_percentage="44", effective=EVE)
    assert shares(world.office) == [44, 44]
    page = send(f"{EVE}/withdraw")
    assert shares(world.office) == [90, 90]
    assert [event.action for event in page.context["timeline"]["events"]] == ["Withdrawn", "Revised", "Entered"]
    assert "&lt;b&gt;Checked" in page.text
    assert admin_client.get(timeline_url(world.office, f"{EVE}/revise")).status_code == 404


@pytest.mark.parametrize("role", [READ_ONLY, CLERK])
def test_those_who_cannot_change_a_record_see_its_timeline_and_cannot_alter_it(client, world, role):
    refile(world.office, 41)
    user = User.objects.create_user("viewer", is_staff=True)
    user.groups.add(Group.objects.get(name=role))
    client.force_login(user)
    page = client.get(url_of(world.office))
    form, _, timeline = page.text.partition('id="timeline"')
    assert ">41.0000<" in form.replace(" ", "").replace("\n", "")
    assert "2020-06-15" in timeline
    assert "/withdraw/" not in timeline
    for name in ("start", f"{SOLD}/revise", f"{SOLD}/withdraw"):
        assert client.post(timeline_url(world.office, name), {"reason": "No"}).status_code == 403


def test_lists_show_filter_search_and_export_by_todays_values(admin_client, world):
    sister, buyer = make_company(ocn="0888", name="Sister"), make_account(world.company, "BBB", cic=None)
    change_from(world.office, SOLD, {"company": sister}, None)
    change_from(CarrierCode.objects.get(), SOLD, {"acna": buyer.acna}, None)

    def listed(path):
        return admin_client.get(f"/admin/carriers/{path}").context["cl"].result_list

    assert [office.company for office in listed(f"office/?company__id__exact={sister.pk}")] == [sister]
    assert listed(f"office/?company__id__exact={world.company.pk}") == []
    assert [code.acna for code in listed("carriercode/?q=BBB")] == [buyer.acna]
    assert len(listed("account/?voip_rating__exact=1")) == 2
    assert "Sister" in admin_client.get("/admin/carriers/office/export.csv").getvalue().decode()


def test_a_cic_is_typed_without_its_zeros(admin_client, world):
    admin_client.post("/admin/carriers/carriercode/add/", {"acna": world.account.acna_id, "kind": "cic", "code": "288"})
    assert CarrierCode.objects.filter(code="0288").exists()


def test_a_circuits_element_is_chosen_from_the_monthly_rates(admin_client, world):
    world.rate("intrastate", "6", "ds1_mileage", "month_mile")
    url = "/admin/charges/facility/add/"
    data = {"account": world.account.pk, "circuit": "C-1", "usoc": "1l5xx", "quantity": 1, "start": START}
    assert "Select a valid choice" in admin_client.post(url, data | {"element": "local_switching"}).text
    page = admin_client.post(url, data | {"element": "ds1_mileage"}, follow=True)
    assert "held until it has miles" in page.text
    assert str(Facility.objects.get()) == "C-1 1L5XX"
    assert "a USOC of its own" in admin_client.post(url, data | {"element": "ds1_mileage"}).text
