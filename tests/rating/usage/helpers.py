"""Imports made-up calls."""

import csv
import io
import tempfile
from pathlib import Path

from rating.usage.operations import import_files
from tests.factories import END_OFFICE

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
