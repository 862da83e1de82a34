from datetime import date

import pytest
from django.core.exceptions import ValidationError
from django.core.management import CommandError, call_command

from common.links import url_of
from factors.tariffs.models import Tariff, Term
from factors.tariffs.queries import cite, terms_on
from tests.factors.tariffs.helpers import as_shown, confirm, make_tariff, page_of, submit
from tests.rating.bills.helpers import World, call, revise

pytestmark = pytest.mark.django_db
JUNE, JULY, AUGUST = (date(2026, month, 1) for month in (6, 7, 8))


def test_terms_come_down_a_chain_and_cite_the_tariff_that_states_them():
    make_tariff("group", "deltacom-tx", claim_days="90")
    own = make_tariff("own", "group", default_piu="50")
    terms = terms_on(own, JUNE)
    assert (terms.default_piu, terms.claim_days, terms.piu_lapses) == (50, 90, True)
    cited = [cite(own, name, JUNE) for name in ("default_piu", "claim_days", "piu_lapses")]
    assert cited == ["own 2.1", "group 2.1", "deltacom-tx 2.19.2 B"]


def test_an_exception_holds_from_its_date_whatever_the_adopted_tariff_does_later():
    group = make_tariff("group", claim_days="90")
    own = make_tariff("own", "group")
    Term(tariff=own, name="claim_days", value="60", effective=JULY).store(None)
    Term(tariff=group, name="claim_days", value="30", effective=AUGUST).store(None)
    assert [terms_on(own, day).claim_days for day in (JUNE, JULY, AUGUST)] == [90, 60, 60]


@pytest.mark.parametrize(("code", "circle"), [("a", "a → a"), ("c", "a → c → b → a")])
def test_a_circle_is_refused(code, circle):
    first = make_tariff("a")
    make_tariff("b", "a"), make_tariff("c", "b")
    first.concurs_in = Tariff.objects.get(code=code)
    with pytest.raises(ValidationError, match=circle):
        first.store(None)


def test_a_table_can_name_a_later_row_and_cannot_make_a_circle(tmp_path):
    table = tmp_path / "tariffs.csv"
    table.write_text("tariff,name,effective,concurs_in\nown,Own,1/1/2020,GROUP\ngroup,Group,1/1/2020,\n")
    call_command("load", table)
    assert Tariff.objects.get(code="own").concurs_in.code == "group"
    table.write_text("tariff,name,effective,concurs_in\ngroup,Group,1/1/2020,own\n")
    with pytest.raises(CommandError, match="row 2.*concurs_in.*circle"):
        call_command("load", table)


def test_a_new_concurring_tariff_states_only_its_exceptions_and_its_page_tells_them_apart(admin_client):
    url = f"/admin/tariffs/tariff/new/?concurs_in={Tariff.objects.get(code='deltacom-tx').pk}"
    submit(admin_client, url, {"name": "Own", "effective": "2020-01-01", "claim_days": "60"})
    own = Tariff.objects.get(code="own")
    assert list(own.terms.values_list("name", "value")) == [("claim_days", "60")]
    page = admin_client.get(page_of(own, "overview")).text
    assert page.count(">Exception<") == 1 and "Inherited from deltacom-tx" in page and "0.0049447" in page

    submit(admin_client, page_of(own, "terms"), {"claim_days": "120", "meaning": "wrong"})
    assert not own.terms.exists()


def test_concurring_after_a_bill_shows_its_dollars_first(admin_client, tmp_path):
    world = World(tmp_path)
    revise(world.company, tariff=(own := make_tariff("own", "tcg-2012")))
    world.calls(call(1000, called=""))
    world.bill()
    form = as_shown(admin_client.get(url_of(own)).context["adminform"].form)
    other = make_tariff("group", "tcg-2012", default_piu="100")
    response = admin_client.post(url_of(own), form | {"concurs_in": other.pk, "change_reason": "Refiled"})
    assert confirm(admin_client, response).total == -8
