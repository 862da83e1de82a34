from datetime import date
from decimal import Decimal

from django.urls import reverse

from common.links import url_of
from factors.tariffs.models import Tariff, Term
from factors.tariffs.queries import cite, terms_on
from factors.tariffs.terms import LABELS
from tests.factors.tariffs.helpers import as_shown, confirm, make_tariff, page_of, submit
from tests.rating.bills.helpers import JULY, JUNE, World, call

NEW = "/admin/tariffs/tariff/new/"
ACME = {"name": "Acme Access Tariff", "effective": "1/1/2020"}


def test_one_submission_adds_a_tariff_with_its_terms_and_voip_rating_on(admin_client):
    answers = {"default_piu": "40%", "default_piu_section": "2.3.1", "pvu_retroactive_deadline": "4/15/2012"}
    response = submit(admin_client, f"{NEW}?next=/admin/start/%3Fstep%3D2", ACME | answers)
    tariff = Tariff.objects.get(code="acme-access-tariff")
    terms = terms_on(tariff, JUNE)
    assert response.url == f"/admin/start/?step=2&tariff={tariff.pk}"
    assert (terms.voip_start, terms.default_piu, terms.late_charge_percent) == (date(2011, 12, 29), 40, None)
    assert terms.pvu_retroactive_deadline == date(2012, 4, 15)
    assert cite(tariff, "default_piu", JUNE) == "acme-access-tariff 2.3.1"


def test_the_page_asks_a_dozen_and_folds_every_other_term_away(admin_client):
    form = admin_client.get(reverse("admin:tariffs_tariff_add")).context["form"]
    folded = [question.answer.name for _, questions, _ in form.folded for question in questions]
    assert len(form.dozen) == 12
    assert sorted(folded + [question.answer.name for question in form.dozen]) == sorted(LABELS)


def test_a_bad_answer_is_shown_with_its_fold_open_and_nothing_is_saved(admin_client):
    response = submit(admin_client, NEW, ACME | {"code": "a/b", "late_charge_daily_factor": "0.0407"})
    assert '<details class="mp-card" open>' in response.text and "such as 0.000407" in response.text
    assert "slug" not in response.text.lower() and Tariff.objects.count() == 5


def test_voip_rating_stays_off_once_the_user_says_no(admin_client):
    submit(admin_client, NEW, ACME | {"code": "Acme TX", "voip_rating": "no"})
    tariff = Tariff.objects.get(code="acme-tx")
    submit(admin_client, page_of(tariff, "terms"), {"claim_days": "90", "meaning": "wrong"})
    assert (terms_on(tariff, JUNE).voip_start, terms_on(tariff, JUNE).claim_days) == (None, 90)


def test_saving_an_untouched_page_changes_no_term(admin_client):
    revisions = Term.history.count()
    for tariff in Tariff.objects.all():
        assert submit(admin_client, page_of(tariff, "terms")).status_code == 302
    assert Term.history.count() == revisions


def test_an_edit_must_say_whether_it_is_a_change_or_a_correction(admin_client):
    tariff = make_tariff(voip_start="2012-01-01", claim_days="120")
    url, edit = page_of(tariff, "terms"), {"claim_days": "90"}
    assert "Say whether it changed" in submit(admin_client, url, edit).text
    assert "Give the date" in submit(admin_client, url, edit | {"meaning": "changed"}).text
    submit(admin_client, url, edit | {"meaning": "changed", "changed_on": "7/1/2021"})
    submit(admin_client, f"{url}?day=2021-06-30", {"claim_days": "60", "meaning": "wrong"})
    assert [terms_on(tariff, day).claim_days for day in (date(2021, 6, 30), date(2021, 7, 1))] == [60, 90]


def test_a_stale_page_is_refused(admin_client):
    url = page_of(tariff := make_tariff(voip_start="2012-01-01"), "terms")
    stale = as_shown(admin_client.get(url).context["form"])
    submit(admin_client, url, {"claim_days": "90", "meaning": "wrong"})
    assert "changed while you were editing" in admin_client.post(url, stale | {"meaning": "wrong"}).text
    assert terms_on(tariff, JUNE).claim_days == 90


def test_a_correction_shows_its_dollars_first_and_a_later_change_has_none(admin_client, tmp_path):
    world = World(tmp_path)
    world.calls(call(1000, called=""))
    world.bill()
    url, tariff = page_of(world.company.tariff, "terms"), world.company.tariff
    response = submit(admin_client, f"{url}?day=2026-06-01", {"default_piu": "50", "meaning": "wrong"})
    assert terms_on(tariff, JUNE).default_piu == 0
    # 500 minutes fall from a cent to a fifth of a cent.
    assert confirm(admin_client, response).total == Decimal("-4.00")
    response = submit(admin_client, url, {"default_piu": "70", "meaning": "changed", "changed_on": JULY})
    assert response.url.startswith(page_of(tariff, "overview"))
    assert [terms_on(tariff, day).default_piu for day in (JUNE, JULY)] == [50, 70]


def test_a_terms_own_form_adds_a_row_for_a_change(admin_client):
    tariff = make_tariff(claim_days="120")
    url = url_of(tariff.terms.get())
    form = as_shown(admin_client.get(url).context["adminform"].form) | {"value": "90"}
    assert "Say whether it changed" in admin_client.post(url, form).text
    admin_client.post(url, form | {"meaning": "changed", "changed_on": "7/1/2026"})
    assert list(tariff.terms.values_list("value", "effective")) == [("120", None), ("90", JULY)]
