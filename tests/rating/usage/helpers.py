"""Imports made-up calls."""

import csv
import io
import tempfile
from datetime import date
from pathlib import Path

from rating.usage import totals as usage_totals
from rating.usage.exports import rejected_rows
from rating.usage.operations import import_files
from tests.factories import END_OFFICE

JUNE = date(2026, 6, 1)
# A minute from Dallas to Austin.
CALL = {
    "start": "2026-06-01 10:00:00",
    "seconds": 60,
    "direction": "O",
    "calling": "2145550100",
    "called": "5125550101",
    "cic": "0100",
    "end_office": END_OFFICE,
}


def as_csv(rows):
    """Each row is CALL with the given fields changed or added."""
    rows = [CALL | row for row in rows]
    text = io.StringIO()
    writer = csv.DictWriter(text, list({name: None for row in (CALL, *rows) for name in row}), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def import_content(content, name="calls.csv", layout=None):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        (file,) = import_files([path], None, layout)
    return file


def import_calls(rows, name="calls.csv"):
    """Import rows as one file and return it. Equal rows are duplicates, so give them a `call_id` or `start`."""
    return import_content(as_csv(rows), name)


def counts(file):
    file.refresh_from_db()
    return file.read, file.accepted, file.duplicate, file.rejected


def stored(company, *columns, period=JUNE):
    """The accepted calls in the order of their lines: tuples, or values if one column is named."""
    calls = usage_totals.calls(company, period).select(columns).collect()
    return calls.rows() if len(columns) > 1 else calls.to_series().to_list()


def rejections(file):
    return [(row["line"], row["reason"]) for rows in rejected_rows(file) for row in rows.to_dicts()]


def emi_record(fields=None):
    """A record of Category 11. Fields are given by their first position."""
    usual = {1: "110101", 7: "260601", 15: "2145550100", 30: "5125550101", 40: "1", 41: "0012", 46: "0100"}
    usual |= {55: "100000", 61: "0012305", 104: "000777", 150: "0012000"}
    line = [" "] * 210
    for first, text in (usual | (fields or {})).items():
        line[first - 1 : first - 1 + len(text)] = text
    return "".join(line)


def asterisk_row(channel="SIP/100-0000002a", to="SIP/tandem-0000002b", start="2026-06-01 10:00:00", billsec=60):
    """Rang for ten seconds. It has the two optional columns uniqueid and userfield."""
    outcome = "ANSWERED" if billsec else "NO ANSWER"
    return (
        f'"","2145550100","5125550101","office","""Ruiz, Ana"" <2145550100>","{channel}","{to}","Dial","SIP/x,30",'
        f'"{start}","{start}","{start}",{billsec + 10},{billsec},"{outcome}","DOCUMENTATION","1780326000.42",""\n'
    )


def broadworks_row(changes):
    row = {1: "0001", 2: r"Ruiz\, Ana \\", 3: "Normal", 6: "Originating", 7: "+12145550100", 9: "5125550101"}
    row |= {10: "20260601100000.250", 11: "1-050000", 12: "Yes", 13: "20260601100010.000", 14: "20260601100110.000"}
    row |= {17: "288", 24: r"tandem\,1", 30: '5" disk'} | changes
    return ",".join(row.get(column, "") for column in range(1, max(row) + 1)) + "\n"


BROADWORKS = {"name": "broadworks", "backslash_escapes": True, "ragged": True, "call_types": "Normal"}
BROADWORKS["places"] = {"call_id": 1, "record_type": 3, "direction": 6, "calling": 7, "called": 9, "start": 10}
BROADWORKS["places"] |= {"utc_offset": 11, "answered": 12, "answer": 13, "end": 14, "cic": 17, "trunk_group": 24}
