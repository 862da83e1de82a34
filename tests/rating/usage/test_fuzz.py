"""No input gives a traceback or loses a row."""

import gzip
import io
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from common.refusals import Refusal
from rating.usage.formats import ASTERISK, RECOGNISED
from rating.usage.models import Layout
from rating.usage.reading.checking import check
from rating.usage.reading.recognition import recognise
from rating.usage.reading.sources import sources
from rating.usage.reading.splitting import Delimited
from rating.usage.starting_points import STARTING_POINTS
from tests.rating.usage import ama
from tests.rating.usage.helpers import BROADWORKS, asterisk_row, broadworks_row, emi_record
from tests.rating.usage.test_saved_files import CLEAN, FIRST, workbook, zipped
from tests.rating.usage.test_switches import METASWITCH, sansay

pytestmark = pytest.mark.long
TEXTS = {"meetpoint": CLEAN + FIRST * 3, "emi": f"{emi_record()}\n" * 5, "asterisk": asterisk_row() * 5}
TEXTS["broadworks"] = broadworks_row({}) * 5
TEXTS["sansay"] = sansay({}) * 5
TEXTS["json"] = '{"at": 1780326000, "s": 5, "from": {"n": "2145550100"}, "to": "91", "tg": [4]}\n' * 5
PATHS = {"start": "at", "seconds": "s", "calling": "from.n", "called": "to", "trunk_group": "tg[0]"}
LAYOUTS = [BROADWORKS, {"name": "json", "shape": "json", "places": PATHS}]
LAYOUTS += [{"name": name} | STARTING_POINTS[name] for name in ("sansay", "metaswitch")]
KNOWN = [*RECOGNISED, *(Layout(**values).as_format() for values in LAYOUTS)]
AMA = ama.header() + ama.blocked(ama.call(), ama.call("0360", "141", ama.lrn(2, "7135550000"))) + ama.trailer("0000002")
PACKED = {"gzip": gzip.compress(CLEAN.encode(), mtime=0), "zip": zipped(calls=CLEAN), "xlsx": workbook()}
AWKWARD = [b'"', b",", b"\n", b"\r", b"\0", b"\xff", b"\\", b" ", b"-", b"9" * 30, b"e9", b":", b"\xd9\xa3", b"x^", b""]
edits = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 12), st.sampled_from(AWKWARD) | st.binary(max_size=6)), max_size=6
)


def edited(data, changes):
    for share, removed, added in changes:
        place = int(share * len(data))
        data = data[:place] + added + data[place + removed :]
    return data


def lines_accounted_for(data):
    """The lines of each call and rejected row, and how many were skipped."""
    lines, skipped = [], 0
    for source in sources(io.BytesIO(data), "calls", len(data)):
        reader, blocks = recognise(source, KNOWN, None)
        skipped += len(reader.preamble)
        for checked in (check(block, reader) for block in blocks if block.lines):
            assert not any(checked.calls[name].has_nulls() for name in ("start", "millis", "answered"))
            lines += [*checked.calls["line"], *checked.rejected["line"]]
            skipped += checked.skipped
    return lines, skipped


@pytest.mark.parametrize("layout", TEXTS)
@settings(max_examples=25)
@given(changes=edits)
def test_every_line_of_a_damaged_file_is_accounted_for(layout, changes):
    data = edited(TEXTS[layout].encode(), changes)
    try:
        lines, skipped = lines_accounted_for(data)
    except Refusal as refusal:
        assert "calls" in str(refusal)
        return
    written = data.splitlines()
    assert len(set(lines)) + skipped == len(lines) + skipped == len(written)
    # A line that the damage did not touch is never among those skipped.
    whole = {line for line in TEXTS[layout].encode().splitlines() if re.search(rb"[0-9]", line)}
    assert {number for number, line in enumerate(written, 1) if line in whole} <= set(lines)


@pytest.mark.parametrize("data", [METASWITCH.encode(), AMA], ids=["xml", "ama"])
@settings(max_examples=25)
@given(changes=edits)
def test_damaged_records_are_refused_or_each_counted_once(data, changes):
    try:
        places, _ = lines_accounted_for(edited(data, changes))
    except Refusal as refusal:
        assert "calls" in str(refusal)
    else:
        assert len(set(places)) == len(places)


@settings(max_examples=40)
@given(
    changes=st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 2), st.sampled_from([b'"', b",", b" ", b""])), max_size=3
    )
)
def test_a_quick_split_that_finds_no_fault_agrees_with_the_careful_one(changes):
    lines = (asterisk_row() * 2).encode() + edited((asterisk_row() * 2).encode()[:-1], changes) + b"\n"
    reader, (block,) = recognise(next(sources(io.BytesIO(lines), "calls", len(lines))), [], ASTERISK)
    quick = check(block, reader)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Delimited, "split_quickly", lambda *args: None)
        careful = check(block, reader)
    # The quick one may also read a row whose stray quote is in a column that is not used.
    assert quick.calls.filter(quick.calls["line"].is_in(careful.calls["line"].implode())).equals(careful.calls)


@pytest.mark.parametrize("packing", PACKED)
@settings(max_examples=25)
@given(changes=edits)
def test_a_damaged_archive_is_refused_or_whole(packing, changes):
    try:
        lines, _ = lines_accounted_for(edited(PACKED[packing], changes))
    except Refusal as refusal:
        assert "calls" in str(refusal)
    else:
        assert len(lines) == 2
