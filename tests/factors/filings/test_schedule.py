"""When a filing counts, and which is in force. The dates are worked from the tariffs' deadlines and a calendar."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest

from factors.filings import in_force
from factors.filings.in_step import in_step
from factors.filings.schedule import Filed, Scope, schedule, starts_late
from factors.tariffs.terms import TermHistory, Terms

day = date.fromisoformat
LAPSING = Terms(piu_lapses=True, voip_start=day("2012-09-19"), pvu_retroactive_deadline=day("2012-11-03"))


def filed(received, percent=50, factor="PIU", effective=None, not_before=None, **scope):
    dates = [text and day(text) for text in (received, effective, not_before)]
    return Filed(f"{factor} {received} {scope}", Scope(factor, "AAA", **scope), Decimal(percent), *dates)


def spans(*filings, terms=LAPSING, start="2025-06-15"):
    return schedule(filings, TermHistory(((date.min, terms),)), {"AAA": day(start)})


def percent(found, on, *call):
    applied = in_force.for_calls(found, "PIU", day(on), *call)
    return applied and applied.percent


@pytest.mark.parametrize(
    "received, start", [("2025-06-15", "2025-06-15"), ("2025-06-16", "2025-07-01"), ("2025-08-20", "2025-09-01")]
)
def test_a_first_filing_counts_from_the_accounts_start_or_the_next_period(received, start):
    assert spans(filed(received))[0].start == day(start)


@pytest.mark.parametrize(
    "factor, received, start, through",
    [
        ("PIU", "2026-01-30", "2026-02-01", "2026-04-30"),
        # A Saturday, so the day after the month's last business day.
        ("PIU", "2026-01-31", "2026-04-01", "2026-07-31"),
        ("PIU", "2026-03-31", "2026-04-01", "2026-07-31"),
        ("PIU", "2026-10-01", "2026-11-01", "2027-01-31"),
        ("PIU", "2026-12-01", "2027-01-01", "2027-04-30"),
        ("PVU", "2026-01-16", "2026-02-01", None),
        ("PVU", "2026-01-17", "2026-04-01", None),
    ],
)
def test_a_later_filing_is_on_time_or_waits_for_the_next_quarter(factor, received, start, through):
    span = spans(filed("2025-06-01", factor=factor), filed(received, factor=factor))[1]
    assert (span.start, span.through) == (day(start), through and day(through))


@pytest.mark.parametrize("received, start", [("2012-11-03", "2012-09-19"), ("2012-11-04", "2013-01-01")])
def test_only_a_first_pvu_by_its_deadline_reaches_billed_periods(received, start):
    [span] = spans(filed(received, factor="PVU", not_before="2013-01-01"), start="2012-01-01")
    assert (span.start, starts_late(span)) == (day(start), received == "2012-11-04")


def test_a_stated_date_stands():
    assert spans(filed("2026-03-10", effective="2025-12-15"))[0].start == day("2025-12-15")


def test_an_older_filing_keyed_in_late_does_not_move_one_that_was_billed():
    older, billed = spans(filed("2025-08-05", not_before="2025-11-01"), filed("2025-08-20"))
    assert (older.start, billed.start) == (day("2025-11-01"), day("2025-09-01"))
    assert spans(filed("2025-08-05"), filed("2025-08-20"))[1].start == day("2025-10-01")


def test_a_piu_lapses_only_where_the_tariff_says_so():
    filings = filed("2025-06-01", 10), filed("2026-01-30", 60)
    assert [percent(spans(*filings), on) for on in ("2025-07-31", "2025-08-01", "2026-04-30", "2026-05-01")] == [
        10,
        None,
        60,
        None,
    ]
    assert percent(spans(*filings, terms=Terms()), "2026-05-01") == 60


def test_of_those_begun_the_last_received_is_in_force():
    found = spans(filed("2025-06-01", 10), filed("2026-02-10", 20), filed("2026-03-10", 30), terms=Terms())
    assert [percent(found, on) for on in ("2026-03-31", "2026-04-01")] == [10, 30]


def test_a_code_outranks_a_direction_which_outranks_a_traffic_type():
    scopes = [{}, {"traffic": "8yy"}, {"direction": "originating"}, {"carrier": "CIC 0288"}]
    filings = [filed("2025-06-01", 10 * rank, **scope) for rank, scope in enumerate(scopes, 1)]
    call = ["CIC 0288"], "originating", "8yy"
    assert [percent(spans(*filings[:n]), "2025-07-01", *call) for n in (1, 2, 3, 4)] == [10, 20, 30, 40]
    assert percent(spans(*filings), "2025-07-01", ["CIC 0100"], "terminating", "non-8yy") == 10


def test_a_lapsed_scope_gives_way_to_the_next():
    found = spans(filed("2025-06-01", 40, carrier="CIC 0288"), filed("2025-07-10", 20))
    assert [percent(found, on, ["CIC 0288"]) for on in ("2025-07-31", "2025-08-01")] == [40, 20]


def test_an_imposed_factor_outranks_every_filing_over_its_dates():
    [filing] = spans(filed("2025-06-01", 70, carrier="CIC 0288"), terms=Terms())
    audit = replace(filing, scope=Scope("PIU", "AAA"), percent=Decimal(60), through=day("2025-09-30"), imposed=True)
    assert [percent([filing, audit], on, ["CIC 0288"]) for on in ("2025-09-30", "2025-10-01")] == [60, 70]


def test_facilities_take_a_general_filing_or_the_mean_of_the_directions():
    filings = (
        filed("2025-06-01", 30, direction="originating"),
        filed("2025-06-01", 45, direction="terminating"),
        filed("2025-06-01", 80),
    )
    found = [in_force.for_fixed_charges(spans(*filings[:n]), "PIU", day("2025-07-01")) for n in (1, 2, 3)]
    assert [each.percent for each in found] == [30, Decimal("37.5"), 80]


# A PVU of 40% on the intrastate half would take a PIU of 50% to 70%.
@pytest.mark.parametrize(
    "piu, pvu_received, warns",
    [
        (70, "2026-01-10", True),
        (60, "2026-01-10", True),
        (55, "2026-01-10", False),
        (30, "2026-01-10", False),
        (70, "2025-10-10", False),
    ],
)
def test_a_piu_that_moves_with_a_new_pvu_is_pointed_out(piu, pvu_received, warns):
    found = spans(filed("2025-06-01", 50), filed("2026-01-20", piu), filed(pvu_received, 40, "PVU"))
    assert [bool(in_step(found, span)) for span in found] == [False, warns, warns]
