from datetime import date
from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError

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
