"""A customer's calls, and samples of them as the customer would send them."""

import csv
import io
from datetime import datetime, timedelta

from django.core.files.base import ContentFile

from audits.evidence.operations import attach_once
from audits.verifications import operations
from audits.worksheets.operations import begin_sample, work_out
from tests.rating.bills.helpers import JUNE, call
from tests.rating.receivables.books import day

COLUMNS = ["start", "seconds", "direction", "calling", "called", "ip"]


def numbered_calls(count, minutes=10, **fields):
    """Spread evenly over June, each to its own number."""
    step, opening = timedelta(days=30) // count, datetime(2026, 6, 1, 0, 10)
    starts = [(opening + n * step).replace(microsecond=0) for n in range(count)]
    return [call(minutes, str(start), **{"called": f"512555{n:04}"} | fields) for n, start in enumerate(starts)]


def as_sampled(row, ahead=0, longer=0, **fields):
    start = datetime.fromisoformat(row["start"]) + timedelta(seconds=ahead)
    return row | {"start": str(start), "seconds": row["seconds"] + longer, "ip": "N"} | fields


def sample_file(rows, columns=COLUMNS, name="sample.csv"):
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, extrasaction="ignore")
    writer.writeheader()
    writer.writerows(rows)
    return ContentFile(text.getvalue().encode(), name)


def under_review(world, asked_by="company"):
    parties = {"company": world.company, "acna": world.account.acna}
    matter = operations.ask(**parties, asked_by=asked_by, requested=day("07-06"), actor=None)
    operations.receive_records(matter, day=day("07-10"), actor=None)
    operations.begin_review(matter, actor=None)
    return matter


def matched(matter, rows, columns=COLUMNS, **options):
    file = attach_once(matter, sample_file(rows, columns), today=day("07-10"), actor=None)
    sheet = begin_sample(matter, sample=file, actor=None, **{"start": JUNE, "through": day("06-30")} | options)
    work_out(sheet, lambda done, total: None)
    return type(sheet).objects.get(pk=sheet.pk)


def file_pvu(world, percent, received="05-01", **fields):
    return world.file("PVU", percent, day(received), **{"code": world.account.acna.codes.first()} | fields)
