from datetime import date
from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError

from factors.carriers.models import ClosedPeriod
from rating.charges.models import Discount, OneTimeCharge, OtherCharge
from tests.factories import make_account, make_company

pytestmark = pytest.mark.django_db
JUNE, JULY = date(2026, 6, 1), date(2026, 7, 1)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"kind": "legal_costs"}, r"not collected \(cbeyond-md 2.5.4\)"),
        ({"kind": "promotion_credit"}, "A credit is negative"),
        ({"date": date(2026, 5, 31)}, "would never be billed"),
        ({"reason": ""}, "cannot be blank"),
    ],
)
def test_other_charge(fields, message):
    plain = {"reference": "X-1", "date": JUNE, "amount": Decimal(10), "reason": "Cut cable"}
    with pytest.raises(ValidationError, match=message):
        OtherCharge(account=make_account(make_company("cbeyond-md")), **plain | fields).store(None)


def test_a_one_time_charge_comes_from_the_price_list():
    with pytest.raises(ValidationError, match="has no pic_chnage. It has: .*pic_change"):
        OneTimeCharge(account=make_account(make_company()), reference="X-1", date=JUNE, element="pic_chnage").store(
            None
        )


def test_one_discount_cannot_be_given_twice_in_a_period():
    same = {"account": make_account(make_company()), "name": "Contract", "percent": Decimal(5)}
    first = Discount(first_period=JUNE, **same).store(None)
    with pytest.raises(ValidationError, match="overlaps"):
        Discount(first_period=JULY, **same).store(None)
    first.last_period = JUNE
    first.store(None)
    assert Discount(first_period=JULY, **same).store(None).pk


def test_a_service_can_be_dropped_free_for_20_days_after_the_first_bill():
    account = make_account(make_company("cbeyond-md"))
    ClosedPeriod.objects.create(account=account, period=JUNE, bill_date=date(2026, 7, 5))
    credit = {"account": account, "kind": "dropped_service_credit", "amount": Decimal(-5), "reason": "Not wanted"}
    assert OtherCharge(reference="X-1", date=date(2026, 7, 25), **credit).store(None).pk
    with pytest.raises(ValidationError, match="within 20 days of the first bill"):
        OtherCharge(reference="X-2", date=date(2026, 7, 26), **credit).store(None)
