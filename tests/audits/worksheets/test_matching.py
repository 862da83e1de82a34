import csv
import io
import random
from decimal import Decimal as D

import polars as pl
import pytest
from django.db import IntegrityError, transaction

from audits.evidence.operations import open_checked
from audits.piu.requests import open_request
from audits.worksheets import matching
from audits.worksheets.models import Worksheet
from audits.worksheets.pairing import Allowance, pairs
from audits.worksheets.wording import result_sentence
from common.refusals import Refusal
from rating.usage.models import UsageFile
from tests.audits.samples import COLUMNS, as_sampled, file_pvu, matched, numbered_calls, under_review
from tests.factories import make_account, make_office
from tests.rating.bills.helpers import NEW_YORK, call
from tests.rating.receivables.books import day, set_term


def counts(sheet):
    found = sheet.outcome
    parts = (found.matched, found.only_sample, found.repeated, found.outside, found.only_ours)
    return [part.calls for part in parts]


def test_every_record_is_accounted_for_and_the_sample_is_never_billed(world, monkeypatch):
    monkeypatch.setattr(matching, "_CALLS_IN_A_SHARD", 400)
    file_pvu(world, 60)
    make_account(world.company, "BBB", "0200")
    ours, anothers = numbered_calls(200), call(10, called="5125559998", cic="0200")
    world.calls(*ours, anothers)
    # An hour and 40 seconds ahead, with lengths a little longer. One call in five is IP.
    sample = [as_sampled(row, 3640, 5, ip="NY"[n % 5 == 0]) for n, row in enumerate(ours[::2])]
    sample += [
        sample[0],
        as_sampled(anothers, 3640, ip="Y"),
        as_sampled(ours[1], 3640, longer=61),
        as_sampled(ours[3], 3640 + 121),
        as_sampled(call(10, "2026-08-01 12:00:00")),
        as_sampled(ours[5], start="yesterday"),
    ]
    sheet = matched(under_review(world), sample)

    assert (counts(sheet), sheet.outcome.rejected, sheet.outcome.read) == ([100, 3, 1, 1, 100], 1, 106)
    assert (sheet.outcome.least_ahead_seconds, sheet.outcome.most_ahead_seconds) == (3640, 3640)
    assert (sheet.part, sheet.whole, sheet.percent, sheet.filed, sheet.filed_inside) == (200, 1000, 20, 60, False)
    # Wilson's interval for 20% of 100 ÷ (1 − ½) calls.
    assert "interval of 15.05% to 26.09%. The filed 60% lies outside" in result_sentence(sheet)
    assert [mix.resembles for mix in sheet.outcome.mixes] == [True] * 3
    with open_checked(sheet.differences) as file:
        listed = [(row["difference"][:8], row["line"]) for row in csv.DictReader(io.TextIOWrapper(file))]
    assert sorted(row for row in listed if row[1]) == [
        *(("Only in ", line) for line in ("103", "104", "105")),
        ("Rejected", "107"),
        ("Repeated", "102"),
    ]
    assert UsageFile.objects.count() == 1
    # 2,000 minutes: 40% at a cent, and 60% at a fifth of one.
    assert world.bill().current_charges == D("10.40")
    with pytest.raises(IntegrityError), transaction.atomic():
        Worksheet.objects.update(percent=D(60))


def test_the_factor_is_by_minutes_and_of_the_minutes_that_the_tariff_names(world):
    ours = [call(90, called="5125550001"), call(10, called="5125550002"), call(100, called=NEW_YORK)]
    world.calls(*ours)
    sample, matter = [as_sampled(row, ip=mark) for row, mark in zip(ours, "NYY", strict=True)], under_review(world)
    assert matched(matter, sample).percent == 10
    set_term(world.account, "pvu_of_all_minutes", "yes")
    assert matched(matter, sample).percent == 55


def test_a_sample_picked_from_some_days_and_one_office_is_called_out(world):
    other = make_office(world.company, "BETATXXADS0").clli
    ours = [row | {"end_office": other} if n % 2 else row for n, row in enumerate(numbered_calls(400))]
    world.calls(*ours)
    sheet = matched(under_review(world), [as_sampled(row) for row in ours[:200:2]])
    assert {mix.by: mix.resembles for mix in sheet.outcome.mixes} == {
        "Days": False,
        "End offices": False,
        "Jurisdictions": True,
    }


def test_a_clock_that_drifts_or_jumps_in_mid_month_is_followed(world):
    ours = numbered_calls(300)
    world.calls(*ours)
    sample = [as_sampled(row, n + (3600 if n >= 150 else 0)) for n, row in enumerate(ours)]
    assert counts(matched(under_review(world), sample, drift_seconds=30)) == [300, 0, 0, 0, 0]


def test_a_pius_sample_places_the_calls_whose_caller_we_never_got(world):
    world.file("PIU", 70, day("05-01"))
    ours = numbered_calls(40, direction="T", calling="")
    world.calls(*ours, *numbered_calls(10, called="5125559999"))
    parties = {"company": world.company, "acna": world.account.acna}
    request = open_request(**parties, requested=day("07-06"), cause="commission", actor=None)
    sample = [as_sampled(row, calling=NEW_YORK if n < 10 else "2145550100") for n, row in enumerate(ours)]
    sheet = matched(request, sample, COLUMNS[:-1], direction="terminating")
    assert (counts(sheet), sheet.outcome.on_unplaced.percent) == ([40, 0, 0, 0, 0], 25)
    assert (sheet.low, sheet.percent, sheet.high, sheet.filed) == (25, 25, 25, 70)


def test_with_no_stored_calls_the_sample_stands_alone_and_says_so(world):
    sheet = matched(under_review(world), [as_sampled(row, ip="Y") for row in numbered_calls(4)])
    assert sheet.percent == 100
    assert "We have no calls of these dates" in sheet.outcome.warnings[0]


def test_a_sample_that_cannot_show_a_pvu_is_refused(world, monkeypatch):
    matter, rows = under_review(world), [as_sampled(row) for row in numbered_calls(4)]
    with pytest.raises(Refusal, match="sample.csv has no IP column"):
        matched(matter, rows, COLUMNS[:-1])
    monkeypatch.setattr(matching, "MOST_RECORDS", 3)
    with pytest.raises(Refusal, match="over 3 records"):
        matched(matter, rows)


def side(calls):
    schema = dict.fromkeys(("row", "called", "calling", "at", "millis"), pl.Int64)
    return pl.DataFrame([(row, 1, 2, *call) for row, call in enumerate(calls)], schema, orient="row")


def test_redials_pair_by_length_and_no_call_pairs_twice():
    ours, sample = side([(0, 5000), (20_000, 600_000)]), side([(0, 600_000), (1000, 600_000)])
    assert pairs(sample, ours, Allowance(60_000, 6000)).rows() == [(1, 1)]


def test_thousands_of_calls_between_the_same_numbers_all_pair():
    dice = random.Random(3)
    calls = [(0, 60_000)] * 2000 + [(1000 * dice.randrange(86_400), 1000 * dice.randrange(900)) for _ in range(3000)]
    found = pairs(side(dice.sample(calls, 2500)), side(calls), Allowance(120_000, 0))
    assert (found.height, found["row"].n_unique(), found["our_row"].n_unique()) == (2500, 2500, 2500)


def test_a_blank_ip_column_is_not_taken_for_no_voip_in_silence(world):
    sheet = matched(under_review(world), [as_sampled(row, ip="") for row in numbered_calls(4)])
    assert "No call measured is marked IP" in sheet.outcome.warnings[-1]
