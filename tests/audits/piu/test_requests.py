import pytest
from django.core.exceptions import ValidationError

from audits.piu import requests
from backoffice.roles import ADMINISTRATOR, AUDITOR
from common.refusals import Refusal
from tests.audits.helpers import page_url, take_step
from tests.rating.bills.helpers import JULY, JUNE, MAY
from tests.rating.receivables.books import day


def ask(world, **fields):
    fields = {"cause": "study", "study_percent": 40, "actor": None} | fields
    return requests.open_request(company=world.company, acna=world.account.acna, requested=day("05-20"), **fields)


def impose(request, on="06-20", start="06-01", through="12-31"):
    requests.impose(request, day=day(on), start=day(start), through=day(through), actor=None)


def test_after_thirty_days_the_studys_piu_outranks_filings_but_changes_no_billed_period(world, as_role):
    request = ask(world)
    world.bill(MAY)
    with pytest.raises(Refusal, match="has through 2026-06-19"):
        impose(request, "06-19")
    with pytest.raises(Refusal, match="have been billed"):
        impose(request, start="05-31")
    assert as_role(AUDITOR).post(page_url(request, "step", "impose")).status_code == 403
    take_step(as_role(ADMINISTRATOR), request, "impose", day="2026-06-20", start="2026-06-01", through="2026-12-31")
    # 4,000 minutes at a fifth of a cent and 6,000 at a cent.
    assert world.bill(JUNE).current_charges == 68

    with pytest.raises(Refusal, match="have been billed"):
        impose(request, through="06-29")
    impose(request, through="06-30")
    assert world.bill(JULY).current_charges == 44


def test_nothing_is_imposed_once_answered_or_without_a_study(world):
    answered = ask(world)
    requests.receive_answer(answered, day=day("06-25"), actor=None)
    with pytest.raises(Refusal, match="its status is 'Answered"):
        impose(answered, "07-01")
    with pytest.raises(Refusal, match="Only a traffic study"):
        impose(ask(world, cause="commission", study_percent=None))


def test_a_study_gives_its_piu_and_the_same_request_is_not_opened_twice(world):
    with pytest.raises(ValidationError, match="Give the PIU"):
        ask(world, study_percent=None)
    ask(world, study_percent=0)
    with pytest.raises(Refusal, match="still unanswered"):
        ask(world)
