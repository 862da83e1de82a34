from datetime import date
from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError

from factors.tariffs.models import Tariff
from rating.rates.models import Rate

pytestmark = pytest.mark.django_db


def store(**fields):
    plain = {"jurisdiction": "interstate", "element": "port", "unit": "minute", "rate": Decimal("0.001")}
    return Rate(tariff=Tariff.objects.get(code="tcg-2012"), effective=date(2026, 6, 1), **plain | fields).store(None)


def test_no_interstate_rate_ships_and_every_shipped_rate_is_cited():
    assert set(Rate.objects.values_list("tariff__code", flat=True)) == {"deltacom-tx", "cbeyond-md"}
    assert not Rate.objects.filter(jurisdiction="interstate") | Rate.objects.filter(citation="")


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"rate": None}, "A blank rate is not zero"),
        ({"rate": Decimal(-1)}, "greater than or equal to 0"),
        ({"rate": None, "mirrors_interstate": True}, "cannot mirror itself"),
        ({"unit": "month", "direction": "originating"}, "would never match"),
        ({"additional_rate": Decimal(1)}, "Only a one-time charge"),
    ],
)
def test_refusals(fields, message):
    with pytest.raises(ValidationError, match=message):
        store(**fields)


def test_a_series_has_one_row_a_day_however_it_is_spelled():
    store(element="local_switching")
    store(element="local_switching", affiliated=False)
    with pytest.raises(ValidationError, match="has a row for that date"):
        store(element="Local Switching", service="access")


def test_only_a_rate_by_the_mile_is_a_meet_point_one_by_default():
    assert (store().meet_point, store(element="mileage", unit="minute_mile").meet_point) == (False, True)
