from collections import Counter
from contextlib import contextmanager
from datetime import date, datetime
from decimal import Decimal

import pytest
from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from rating.bills.run.reconciliation import positions
from rating.usage.operations import withdraw_file
from tests.rating.bills.helpers import AUGUST, AUSTIN, JULY, JUNE, NEW_YORK, call, lines

pytestmark = pytest.mark.long
records = st.builds(
    call,
    start=st.datetimes(datetime(2026, 6, 1), datetime(2026, 6, 30, 23)).map(lambda t: f"{t:%Y-%m-%d %H:%M:%S}"),
    call_id=st.integers(1, 3),
    seconds=st.decimals(0, 9000, places=1),
    direction=st.sampled_from("OT"),
    called=st.sampled_from([AUSTIN, NEW_YORK, "8005550100", ""]),
    cic=st.sampled_from(["0100", "0100", "0100", "0999"]),
    route=st.sampled_from(["tandem", "direct"]),
)
months = st.lists(records, min_size=2, max_size=25).map(lambda rows: [*rows, call(7, call_id=9)])


def for_all(*strategies):
    """A few examples in every run, and many with the system tests."""

    def decorate(check):
        @pytest.mark.parametrize("examples", [8, pytest.param(50, marks=pytest.mark.exhaustive)])
        def test(world, examples):
            settings(max_examples=examples)(given(*strategies)(check))(world)

        return test

    return decorate


@contextmanager
def undone():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


def awkward(world):
    world.rate("intrastate", "0.0049447", effective=date(2026, 6, 16))
    world.rate("interstate", "0.00004", "transport", "minute_mile", route="tandem")
    world.file("PIU", 37, date(2026, 5, 20))
    world.file("COMPANY_PVU", 13, JUNE, effective=JUNE)


@for_all(months, st.randoms(use_true_random=False), st.integers(0, 25), st.integers(0, 25))
def test_splitting_reordering_and_repeating_files_changes_no_bill(world, rows, random, cut, overlap):
    with undone():
        awkward(world)
        world.calls(*rows)
        whole = lines(world.bill())
    with undone():
        awkward(world)
        shuffled = random.sample(rows, len(rows))
        for piece in (shuffled[cut:], shuffled[: cut + overlap]):
            if piece:
                world.calls(*piece)
        assert lines(world.bill()) == whole


@for_all(months)
def test_billing_again_adds_nothing(world, rows):
    with undone():
        awkward(world)
        world.calls(*rows)
        world.bill()
        world.calls(*rows)
        # A change that moves no money makes the run re-rate June.
        world.rate("voip", "1")
        assert (world.run().invoices, lines(world.bill(JULY))) == ([], [])


@for_all(months)
def test_a_full_reversal_equals_its_invoice_to_the_cent(world, rows):
    with undone():
        awkward(world)
        file = world.calls(*rows)
        june = world.bill()
        withdraw_file(file, None, "Imported by mistake")
        july = world.bill(JULY)
        assert july.current_charges == -june.current_charges
        assert sorted((q, Decimal(a)) for *_, q, a in lines(july)) == sorted(
            (-q, -Decimal(a)) for *_, q, a in lines(june)
        )


@for_all(months, st.integers(1, 2))
def test_late_files_end_at_the_same_total_and_every_call_is_accounted_for(world, rows, cut):
    with undone():
        awkward(world)
        world.calls(*rows)
        at_once = world.bill().current_charges
    with undone():
        awkward(world)
        charges = Counter()
        for period, piece in ((JUNE, rows[:cut]), (JULY, rows[cut:])):
            world.calls(*piece)
            assert all(position.balanced for position in positions(JUNE))
            charges[period] = world.run(period).total
        assert (charges.total(), world.run(AUGUST).total) == (at_once, 0)
        assert [(position.balanced, position.records.awaiting) for position in positions(JUNE)] == [(True, 0)]
