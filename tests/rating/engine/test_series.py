"""Which row of a series, and which of several tariffs, prices a call."""

from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from common.periods import DAY, last_day
from rating.engine.prices import Call, RateBook, bearing_on
from rating.engine.results import TIMED, Unratable
from tests.rating.engine.helpers import row

JANUARY, FEBRUARY, MARCH = (date(2026, month, 1) for month in (1, 2, 3))
END_OF_FEBRUARY = date(2026, 2, 28)


def switching(rate, effective=JANUARY, **fields):
    return row("intrastate", "local_switching", rate, effective=effective, **fields)


def priced(rows, day, direction="originating"):
    price = RateBook(rows).price("intrastate", "local_switching", Call(day, direction, "non-8yy", "direct"), TIMED)
    return price and str(price.rate)


def test_a_contract_resumes_after_its_free_month_and_the_tariff_after_the_contract():
    rows = [
        switching("0.005"),
        switching("0.003", contract=True, through=date(2026, 12, 31), resumes=True),
        switching("0", FEBRUARY, contract=True, through=END_OF_FEBRUARY, resumes=True),
    ]
    days = (JANUARY, END_OF_FEBRUARY, MARCH, date(2027, 1, 1))
    assert [priced(bearing_on(rows, day, day), day) for day in days] == ["0.003", "0", "0.003", "0.005"]


def test_a_withdrawn_element_stays_withdrawn_after_a_later_interruption():
    rows = [
        switching("0.005", date(2020, 1, 1)),
        switching("0.004", date(2021, 1, 1), through=date(2021, 12, 31)),
        switching("0.001", FEBRUARY, through=END_OF_FEBRUARY, resumes=True),
    ]
    assert [priced(rows, day) for day in (JANUARY, FEBRUARY, MARCH)] == [None, "0.001", None]


def test_an_exception_outranks_an_adopted_rate_that_is_later_and_more_specific():
    adopted = switching("0.009", MARCH, direction="originating", traffic="non-8yy", inherited=1)
    assert priced([switching("0.005", inherited=1), adopted, switching("0.004", FEBRUARY)], MARCH) == "0.004"


@pytest.mark.parametrize(("resumes", "after"), [(True, "0.005"), (False, None)])
def test_after_an_exception_the_adopted_rate_resumes_unless_it_was_withdrawn(resumes, after):
    exception = switching("0.004", FEBRUARY, through=END_OF_FEBRUARY, direction="originating", resumes=resumes)
    rows = [switching("0.005", inherited=1), exception]
    assert [priced(rows, day) for day in (JANUARY, FEBRUARY, MARCH)] == ["0.005", "0.004", after]
    assert priced(rows, MARCH, "terminating") == "0.005"


def outcome(rows, day):
    try:
        return priced(rows, day)
    except Unratable:
        return "held"


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.dictionaries(st.integers(0, 70), st.tuples(st.none() | st.integers(0, 50), st.booleans()), max_size=6))
def test_the_rows_kept_for_a_month_price_its_days_as_all_the_rows_do(starts):
    rows = [
        switching(
            str(Decimal(start)),
            JANUARY + start * DAY,
            through=None if days is None else JANUARY + (start + days) * DAY,
            resumes=resumes and days is not None,
        )
        for start, (days, resumes) in starts.items()
    ]
    kept = bearing_on(rows, FEBRUARY, last_day(FEBRUARY))
    days = [FEBRUARY + n * DAY for n in range(28)]
    assert [outcome(kept, day) for day in days] == [outcome(rows, day) for day in days]
