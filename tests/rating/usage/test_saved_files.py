"""Files as people save them give the clean file's calls, or a message that names the cause."""

import gzip
import io
import zipfile
from datetime import datetime, timedelta

import pytest
import xlsxwriter

from common.refusals import Refusal
from rating.usage import limits
from rating.usage.models import UsageFile
from rating.usage.operations import import_files
from rating.usage.reading import sources
from tests.rating.usage.helpers import as_csv, counts, import_calls, import_content, rejections, stored

pytestmark = pytest.mark.long
HEADER = "call_id,start,seconds,direction,calling,called,cic,end_office,note\n"
FIRST = "é1,2026-06-01 14:05:00,193,O,2145550100,5125550101,0288,ALFATXXADS0,\n"
SECOND = "2,2026-06-25 00:00:00,60.5,T,,2145550100,0288,ALFATXXADS0,x\n"
CLEAN = HEADER + FIRST + SECOND
COLUMNS = ("call_id", "start", "millis", "direction", "calling", "called", "cic", "end_office", "route")
CALLS = [
    (
        "é1",
        datetime(2026, 6, 1, 14, 5),
        193000,
        "originating",
        "2145550100",
        "5125550101",
        "0288",
        "ALFATXXADS0",
        "tandem",
    ),
    ("2", datetime(2026, 6, 25), 60500, "terminating", "", "2145550100", "0288", "ALFATXXADS0", "tandem"),
]


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(stray_cell=None):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"default_date_format": "m/d/yy h:mm"}) as book:
        book.add_worksheet("Cover").write(0, 0, "June")
        sheet = book.add_worksheet("Calls")
        sheet.write_row(2, 1, HEADER.strip().split(","))
        sheet.write_row(3, 1, ["é1", CALLS[0][1], None, "O", 2145550100, 5125550101, 288, "ALFATXXADS0", "a\nb"])
        sheet.write_datetime(3, 3, timedelta(seconds=193), book.add_format({"num_format": "[h]:mm:ss"}))
        sheet.write_row(4, 1, [2, CALLS[1][1], 60.5, "T", None, 2145550100, 288, "ALFATXXADS0"])
        if stray_cell:
            sheet.write(*stray_cell, "x")
    return buffer.getvalue()


def each_line(change):
    return "".join(change(line) + "\n" for line in CLEAN.splitlines())


SAVED = {
    **{codec: CLEAN.encode(codec) for codec in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "mixed endings": HEADER.replace("\n", "\r") + FIRST.replace("\n", "\r\n") + SECOND.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace("60.5", "60,5"),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "zip": zipped(**{"june/calls.csv": CLEAN, "__MACOSX/june/._calls.csv": "x"}),
    "xlsx": workbook(),
    "title": 'Calls, with "start" and seconds\n\n' + CLEAN,
    "empty rows": HEADER + "\n" + FIRST + ",,,,,,,,\n  \n" + SECOND + "\n\x1a",
    "joined files": (HEADER + FIRST).encode("utf-8-sig") + (HEADER + SECOND).encode("utf-8-sig"),
    "reordered": each_line(lambda line: ",".join(reversed(line.split(",")))),
    "case and spaces": CLEAN.replace("end_office", "End Office").replace("ALFA", "alfa").replace(",", " , "),
    "quoted": each_line(lambda line: ",".join(f'"{cell}"' for cell in line.split(","))),
    "spaces around quotes": each_line(lambda line: " , ".join(f'"{cell}"' for cell in line.split(","))),
    "quote inside a cell": CLEAN.replace(",x\n", ',a 5" disk\n'),
    "line break inside quotes": CLEAN.replace("DS0,\n", 'DS0,"one,\n\ntwo"\n'),
    "separator after each row": HEADER + (FIRST + SECOND).replace("\n", ",\n"),
    "codes as numbers": HEADER + FIRST.replace("0288", "288") + SECOND.replace("0288", "288.0"),
    "padded with NULs": CLEAN.replace("DS0", "DS0\0\0"),
    "very wide": each_line(lambda line: line + ',"z"' * 900),
}


@pytest.mark.parametrize("form", SAVED)
def test_gives_the_clean_files_calls(company, form):
    assert counts(import_content(SAVED[form])) == (2, 2, 0, 0)
    assert stored(company, *COLUMNS) == CALLS


def test_lines_are_numbered_across_blocks(company, monkeypatch):
    content = (HEADER + "\n".join([FIRST, "bad\n", SECOND])).replace("\n", "\r\n")
    monkeypatch.setattr(sources, "BLOCK_BYTES", content.encode().index(b"bad\r") + 4)
    assert [line for line, _ in rejections(import_content(content))] == [4]
    assert stored(company, "line") == [2, 6]


def test_a_workbooks_lines_are_its_rows(company):
    import_content(workbook())
    assert stored(company, "line") == [4, 5]


BAD_ROWS = {
    "3,2026-06-01 10:00:00,60,O,2145550100,5125550101,0288,ALFATXXADS0": "has 8 columns in place of 9",
    "3,2026-06-01 10:00:00,60,O,2145550100,5125550101,0288,ALFATXXADS0,,": "has 10 columns in place of 9",
    '3,"2026-06-01 10:00:00,60,O,2145550100,5125550101,0288,ALFATXXADS0,': "quote is not closed",
    "3,2026-06-01 10:00:00,60,O,2.14556E+09,5125550101,0288,ALFATXXADS0,": "calling '2.14556E+09' is in scientific",
    "3,2026-06-01 10:00:00,,O,2145550100,5125550101,0288,ALFATXXADS0,": "seconds is blank",
    "3,2026-06-01 10:00:00,-1,O,2145550100,5125550101,0288,ALFATXXADS0,": "seconds '-1' is negative",
    "3,2026-06-01 10:00:00,2145550100,O,60,5125550101,0288,ALFATXXADS0,": "is over 366 days",
    "3,2026-06-01 10:00:00,60,X,2145550100,5125550101,0288,ALFATXXADS0,": "direction 'X' is not originating",
    "3,2026-06-01 10:00:00,60,O,2145550100,5125550101,0288,,": "end_office is blank",
    "3,1970-01-01 00:00:00,60,O,2145550100,5125550101,0288,ALFATXXADS0,": "is not between 1984 and 2199",
    "3,25/06/2026 10:00,60,O,2145550100,5125550101,0288,ALFATXXADS0,": "has the day first",
    "x^\0": "has 1 columns",
}


@pytest.mark.parametrize("row", BAD_ROWS)
def test_a_bad_row_is_rejected_alone(company, row):
    file = import_content(f"{HEADER}{FIRST}{row}\n{SECOND}")
    ((line, reason),) = rejections(file)
    assert (line, counts(file)) == (3, (3, 2, 0, 1))
    assert BAD_ROWS[row] in reason
    assert stored(company, *COLUMNS) == CALLS


def test_a_short_row_and_a_long_row_do_not_cancel_out(company):
    short, long, *_ = BAD_ROWS
    assert counts(import_content(f"{CLEAN}{short}\n{long}\n")) == (4, 2, 0, 2)


def test_two_unclosed_quotes_do_not_swallow_the_rows_between(company):
    content = HEADER + FIRST.replace(",\n", ',"open\n') + SECOND + FIRST.replace(",\n", ',shut"\n')
    assert counts(import_content(content)) == (3, 2, 0, 1)


REFUSED = {
    "is empty": "\n\n",
    "missing the column seconds": CLEAN.replace("seconds", "length"),
    "missing the column cic or carrier_ocn": CLEAN.replace("cic", "carrier"),
    "has the column cic twice": CLEAN.replace("note", "CIC"),
    "line 4: a second header differs": CLEAN + CLEAN.replace("calling,called", "called,calling"),
    "dates day first": as_csv([{"start": "01/06/2026 10:00"}, {"start": "25/06/2026 10:00"}]),
    "no known layout": "name,amount\nAna,1\n",
    "damaged or incomplete": gzip.compress(CLEAN.encode())[:-9],
    "old or password-protected Excel": b"\xd0\xcf\x11\xe0\xa1\xb1",
    "line 4: the line is over the limit": CLEAN + "x" * (limits.LINE_BYTES + 1) + "\n",
    "has 1,009 columns": CLEAN.replace("note", "note" + ",more" * 1000),
    "packed too many times": gzip.compress(gzip.compress(gzip.compress(gzip.compress(CLEAN.encode())))),
    "Clear stray cells": workbook(stray_cell=(1_000_000, 900)),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refused_file_stops_the_whole_command(company, tmp_path, stored_files, cause):
    content = REFUSED[cause]
    (tmp_path / "good.csv").write_text(CLEAN)
    (tmp_path / "bad.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    with pytest.raises(Refusal, match=f"bad.csv.*{cause}"):
        import_files([tmp_path / "good.csv", tmp_path / "bad.csv"], None)
    assert not UsageFile.objects.exists()
    assert not list((stored_files / "calls").iterdir())


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped(calls=data)])
def test_a_file_that_unpacks_beyond_reason_is_refused(company, monkeypatch, pack):
    monkeypatch.setattr(limits, "SMALL_UNPACKED_BYTES", 2**20)
    with pytest.raises(Refusal, match="unpacks to more than"):
        import_content(pack((CLEAN + SECOND * 40_000).encode()))


def test_each_member_of_an_archive_is_a_file(company, tmp_path):
    (tmp_path / "june.zip").write_bytes(zipped(a=HEADER + FIRST, b=gzip.compress(CLEAN.encode())))
    files = import_files([tmp_path / "june.zip"], None)
    assert {file.name: counts(file) for file in files} == {"june.zip/a": (1, 1, 0, 0), "june.zip/b": (2, 1, 1, 0)}


def test_a_header_alone_is_a_file_of_no_calls(company):
    assert counts(import_calls([], name="[quiet]*.csv")) == (0, 0, 0, 0)


def test_an_archives_empty_members_and_notes_are_skipped_with_a_warning(company):
    notes = {"README.txt": "Calls for June 2026.\nRing 214-555-0100 with questions.\n", "cover.pdf": "%PDF-1.4"}
    file = import_content(zipped(quiet="", calls=CLEAN, **notes), "june.zip")
    assert (counts(file), len(file.notes)) == ((2, 2, 0, 0), 3)
    assert file.notes[:2] == [
        "june.zip/quiet is empty. It was skipped.",
        "june.zip/README.txt holds no call records. It was skipped.",
    ]
    with pytest.raises(Refusal, match="june.zip/other is in no known layout"):
        import_content(zipped(calls=CLEAN, other=FIRST), "june.zip")
    with pytest.raises(Refusal, match="june.zip/quiet is empty"):
        import_content(zipped(quiet=""), "june.zip")


def test_floods_of_blank_lines_are_counted_in_small_blocks(company, monkeypatch):
    monkeypatch.setattr(sources, "BLOCK_LINES", 1000)
    file = import_content("\n" * 5000 + HEADER + FIRST + "\n" * 5000 + SECOND)
    assert (file.skipped, stored(company, "line")) == (10_001, [5002, 10_003])
