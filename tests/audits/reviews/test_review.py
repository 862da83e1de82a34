"""A point of PVU moves 100 of 10,000 intrastate minutes from a cent to a fifth of one, which is $0.80."""

from decimal import Decimal as D

from django.urls import reverse

from audits.piu.requests import close_request, impose, open_request
from audits.reviews import admin as pages
from audits.reviews.kinds import dollars_of
from audits.reviews.models import Stake
from audits.reviews.ranking import candidates, ranked, store_prices
from audits.reviews.review import review_of
from audits.verifications import operations
from audits.verifications.models import Verification
from audits.worksheets.operations import from_study
from backoffice.roles import ADMINISTRATOR, AUDITOR
from common.links import url_of
from factors.filings.models import VoipStatistic
from tests.audits.helpers import report
from tests.audits.samples import file_pvu, under_review
from tests.factories import make_account
from tests.rating.bills.helpers import AUGUST, JULY, JUNE, NEW_YORK, call
from tests.rating.receivables.books import day

RANKING = "admin:reviews_stake_ranking"


def month(world, number, **fields):
    world.calls(*(call(1000, f"2026-0{number}-10 12:00:00", **fields) for _ in range(10)))


def other_carrier(world, acna, cic, percent, **fields):
    account = make_account(world.company, acna, cic)
    return file_pvu(world, percent, acna=account.acna, code=account.acna.codes.get(), **fields)


def changes(matter):
    return [(f"{m.period:%m}", m.before, m.after) for effect in dollars_of(matter) for m in effect.months]


def test_a_matter_opens_with_what_is_at_stake(world, as_role):
    file_pvu(world, 60, basis="form_477")
    world.file("COMPANY_PVU", 50, day("05-01"), effective=JUNE)
    other_carrier(world, "BBB", "0200", 10)
    other_carrier(world, "CCC", "0300", 20)
    VoipStatistic(state="TX", effective=JUNE, voip_subscriptions=35, switched_lines=65).store(None)
    month(world, 6)
    month(world, 7)
    world.calls(call(5000, called=NEW_YORK))
    world.bill(JUNE)
    world.bill(JULY)
    matter = under_review(world)
    review = review_of(matter)
    (filed,) = review.reviewed
    # The company's own 50% has taken half of each point already.
    assert (filed.minutes, filed.months, filed.one_point, filed.worth) == (20_000, 2, D("0.40"), 24)
    assert (review.peer_median, review.state_default.default_percent) == (15, 35)
    assert review.study.interstate == [("originating", 20)]
    page = as_role(AUDITOR).get(url_of(matter)).text
    assert all(text in page for text in ("FCC Form 477", "20,000", "$0.40", "$24.00", "Carrier BBB (BBB)"))


def test_a_piu_splits_only_calls_of_unknown_jurisdiction(world):
    world.file("PIU", 70, day("05-01"))
    month(world, 6, called="")
    month(world, 6)
    world.bill(JUNE)
    parties = {"company": world.company, "acna": world.account.acna, "requested": day("07-06"), "actor": None}
    request = open_request(**parties, cause="commission")
    (filed,) = review_of(request).reviewed
    assert (filed.minutes, filed.one_point) == (10_000, D("0.80"))
    sheet = from_study(request, part=D(60), whole=D(100), start=JUNE, through=day("06-30"), actor=None)
    close_request(request, finding="Overstated", worksheet=sheet, actor=None)
    assert changes(request) == [("06", 144, 152)]

    unanswered = open_request(**parties, cause="study", study_percent=50)
    impose(unanswered, day=day("08-10"), start=JULY, through=day("12-31"), actor=None)
    assert changes(unanswered) == [("06", 144, 160)]
    month(world, 7, called="")
    world.bill(JULY)
    assert changes(unanswered) == [("07", 44, 60)]


def test_a_finding_shows_its_dollars_before_and_after_it_is_applied(world):
    filing = file_pvu(world, 60)
    month(world, 6)
    world.bill(JUNE)
    matter = under_review(world)
    operations.record_finding(matter, day=day("07-20"), finding="Seen", percent=D(20), filing=filing, actor=None)
    assert changes(matter) == [("06", 52, 84)]
    operations.apply_finding(matter, day=day("07-21"), effective=JULY, actor=None)
    assert changes(matter) == [("06", 52, 84)]
    world.calls(call(1000, "2026-07-10 12:00:00"), call(500, "2026-08-10 12:00:00"))
    assert [world.bill(period).current_charges for period in (JULY, AUGUST)] == [D("8.40"), D("4.20")]
    assert changes(matter) == [("07", D("5.20"), D("8.40")), ("08", D("2.60"), D("4.20"))]


def test_a_missing_rate_is_never_priced_as_zero(world):
    file_pvu(world, 0)
    world.interstate.delete()
    month(world, 6)
    world.bill(JUNE)
    assert review_of(under_review(world)).reviewed[0].one_point is None


def test_the_ranking_is_by_dollars_with_flags_and_the_requests_left(world):
    file_pvu(world, 15, basis="form_477")
    other_carrier(world, "BBB", "0200", 20, basis="call_detail")
    other_carrier(world, "CCC", "0300", 100, basis="form_477")
    month(world, 6)
    world.calls(*(call(1000, cic="0200") for _ in range(20)), call(100, cic="0300"))
    world.run(JUNE)
    # It is ranked from the day it is filed, though no bill has used it.
    file_pvu(world, 45, "07-10")
    under_review(world)
    assert store_prices(world.company, lambda done, total: None) == 3
    rows = ranked(candidates(world.company, day("07-20")))
    assert [(row.account.ban, row.at_stake, row.flags, row.requests_left) for row in rows] == [
        ("B-AAA", 36, ["Jumped from 15%", "No basis stated"], 1),
        ("B-BBB", 32, ["Far below the others' median of 72.5%"], 2),
        ("B-CCC", D("0.80"), ["Far above the others' median of 32.5%"], 2),
    ]
    assert [row["at_stake"] for row in report("pvu-ranking", "2026-06")] == ["36.00", "32.00", "0.80"]
    world.file("COMPANY_PVU", 50, day("07-01"), effective=JULY)
    assert all(row.waits_for_price for row in candidates(world.company, day("07-20")))
    store_prices(world.company, lambda done, total: None)
    assert (ranked(candidates(world.company, day("07-20")))[0].at_stake, Stake.objects.count()) == (18, 3)


def test_one_action_opens_the_request_and_a_long_ranking_is_left_to_a_job(world, as_role, monkeypatch):
    filing, administrator = file_pvu(world, 60), as_role(ADMINISTRATOR)
    month(world, 6)
    world.bill(JUNE)
    verify = reverse("admin:reviews_stake_verify", args=[filing.pk])
    page = administrator.get(reverse(RANKING)).text
    assert verify in page and "$48.00" in page
    assert (as_role(AUDITOR).post(verify).status_code, administrator.get(verify).status_code) == (403, 302)
    assert administrator.post(verify).url == url_of(Verification.objects.get(filing=filing))
    assert "has been entered already" in administrator.post(verify, follow=True).text
    monkeypatch.setattr(pages, "MOST_PRICED_AT_ONCE", 0)
    page = administrator.get(reverse(RANKING)).text
    assert "Not priced yet" in page and "1 of 2" in page and verify not in page
