from datetime import date

import pytest
from django.core.exceptions import ValidationError

from factors.carriers.models import ClosedPeriod
from tests.factories import make_account, make_company, make_office

pytestmark = pytest.mark.django_db


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"time_zone": "Central"}, "not a time zone"),
        ({"ip_call_detail": True}, "does not offer"),
        ({"ocn": "99"}, "four digits"),
    ],
)
def test_company(fields, message):
    with pytest.raises(ValidationError, match=message):
        make_company(**fields)


@pytest.mark.parametrize(
    ("fields", "message"),
    [({"area": "AT&T"}, "att, other"), ({"h": None}, "both the V and H"), ({"billing_percentage": 101}, "100")],
)
def test_office(fields, message):
    with pytest.raises(ValidationError, match=message):
        make_office(make_company(), **fields)


def test_an_acna_has_one_account_with_a_company():
    company = make_company()
    make_account(company)
    with pytest.raises(ValidationError, match="has an account with this company already"):
        make_account(company, ban="SECOND")


def test_a_billed_account_keeps_its_company():
    account = make_account(make_company())
    ClosedPeriod.objects.create(account=account, period=date(2026, 6, 1), bill_date=date(2026, 7, 5))
    account.company = make_company(ocn="0998")
    with pytest.raises(ValidationError, match="cannot change once"):
        account.store(None)
