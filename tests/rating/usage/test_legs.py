"""One call counts once, however many records the switch wrote for it."""

from datetime import datetime, timedelta

import pytest

from factors.carriers.models import Office
from rating.usage import integrity
from rating.usage.models import TrunkMap
from rating.usage.operations import withdraw_file
from rating.usage.reading import sources
from tests.factories import END_OFFICE
from tests.rating.usage.helpers import counts, import_content, stored

START = datetime(2026, 6, 1, 23, 59, 50)


@pytest.fixture(autouse=True)
def trunks(company):
    ours = {"end_office": Office.objects.get(clli=END_OFFICE)}
    TrunkMap(context="in", direction="terminating", cic="0100", **ours).store(None)
    TrunkMap(context="out", direction="originating", cic="0200", **ours).store(None)


def asterisk(phone, seconds, outcome="ANSWERED", after=0, context="in", to="2145550100", id=1, rest=""):
    start = START + timedelta(seconds=after)
    return (
        f'"","3125550101","{to}","{context}","","SIP/ixc-0000000{id}","SIP/{phone}-0000{phone}f","Dial","","{start}","",'
        f'"",{seconds},{seconds},"{outcome}","DOCUMENTATION","1780326000.{id}",""{rest}\n'
    )


def freeswitch(uuid, other, seconds=600, context="in", after=0, to="2145550100"):
    start = START + timedelta(seconds=after)
    return (
        f'"","3125550101","{to}","{context}","{start}","{start}","","{seconds}","{seconds}","X","{uuid}","{other}",""\n'
    )


RINGING, TALKED = asterisk(202, 30, "NO ANSWER"), asterisk(201, 600)
LINKED = ',"","1780326000.1",'
CASES = {
    "three phones ring": (RINGING + TALKED + asterisk(203, 30, "NO ANSWER"), [600]),
    "nobody answers": (RINGING + asterisk(203, 30, "NO ANSWER"), [30]),
    "phones ring in turn": (asterisk(202, 0, "NO ANSWER") + asterisk(201, 600, after=1), [600]),
    "a transfer keeps both stretches": (asterisk(201, 300) + asterisk(202, 200, after=300), [300, 200]),
    "two calls at once": (TALKED + asterisk(202, 600, id=2), [600, 600]),
    "two numbers dialed out": (
        asterisk(201, 9, context="out") + asterisk(202, 8, context="out", to="5125550100"),
        [9, 8],
    ),
    "legs share a linked id": (
        asterisk(201, 600, rest=f"{LINKED}1") + asterisk(202, 590, id=2, rest=f"{LINKED}2"),
        [600],
    ),
    "legs name each other": (freeswitch("a", "b") + freeswitch("b", "a"), [600]),
    "one leg names the other, past midnight": (
        freeswitch("b", "", 585, after=15, to="201") + freeswitch("a", "b"),
        [600],
    ),
    "in from one carrier and out to another": (freeswitch("a", "b") + freeswitch("b", "a", context="out"), [600, 600]),
}


@pytest.mark.parametrize("case", CASES)
def test_what_counts(company, case):
    content, seconds = CASES[case]
    file = import_content(content)
    assert [millis // 1000 for millis in stored(company, "millis")] == seconds
    assert file.duplicate == file.read - len(seconds)


def test_legs_are_found_across_the_blocks_of_a_long_file(company, monkeypatch):
    monkeypatch.setattr(sources, "BLOCK_BYTES", 400)
    # A call every two hours, each logged for two phones. Some blocks end between the two.
    phones = (("1001", 0, "NO ANSWER"), ("1002", 60, "ANSWERED"))
    file = import_content("".join(asterisk(*phone, after=n * 7200, id=n) for n in range(10) for phone in phones))
    assert (counts(file), stored(company, "millis")) == ((20, 10, 10, 0), [60_000] * 10)
    assert file.parts.count() > 2


def test_the_answered_record_counts_though_it_comes_in_a_later_file(company):
    first, second = import_content(RINGING), import_content(TALKED)
    assert (stored(company, "millis"), counts(first), counts(second)) == ([600_000], (1, 0, 1, 0), (1, 1, 0, 0))
    assert first.other_legs == 1
    assert counts(import_content(TALKED + RINGING)) == (2, 0, 2, 0)
    assert list(integrity.total_faults()) == []


def test_withdrawing_the_file_that_counted_brings_back_the_other_leg(company):
    import_content(RINGING)
    withdraw_file(import_content(TALKED), None, "Mistake")
    assert stored(company, "millis") == [30_000]


def test_legs_are_found_once_their_trunk_is_mapped(company):
    import_content((RINGING + TALKED).replace('"in"', '"new"'))
    TrunkMap(
        channel="SIP/ixc", direction="terminating", cic="0100", end_office=Office.objects.get(clli=END_OFFICE)
    ).store(None)
    assert stored(company, "millis") == [600_000]
