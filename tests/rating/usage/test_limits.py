"""Small files that would be huge in memory, and readers that die."""

import gzip
import io
import os
import signal
import zipfile

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from common.refusals import Refusal
from common.tables.workbooks import read_workbook
from rating.usage import apart, limits, uploads
from rating.usage.models import UsageFile
from tests.common.jobs.helpers import drain
from tests.factories import END_OFFICE
from tests.rating.usage import ama
from tests.rating.usage.helpers import as_csv, asterisk_row, import_calls, import_content
from tests.rating.usage.test_jobs import upload
from tests.rating.usage.test_saved_files import CLEAN, FIRST, HEADER, workbook

MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"


def with_sheet(rows, shared="x"):
    parts = {
        "xl/worksheets/sheet2.xml": f'<worksheet xmlns="{MAIN}"><sheetData>{rows}</sheetData></worksheet>',
        "xl/sharedStrings.xml": f'<sst xmlns="{MAIN}"><si><t>{shared}</t></si></sst>',
    }
    with zipfile.ZipFile(io.BytesIO(workbook())) as old, zipfile.ZipFile(out := io.BytesIO(), "w", 8) as new:
        for name in old.namelist():
            new.writestr(name, parts.get(name) or old.read(name))
    return out.getvalue()


ONE, SHARED = "<c><v>1</v></c>", '<c t="s"><v>0</v></c>'
FAR_ROW = with_sheet(f'<row>{ONE}</row><row r="1000000">{ONE * 900}</row>')
REPEATED_TEXT = with_sheet(f"<row>{SHARED * 10}</row>" * 1000, "x" * 30_000)


@pytest.mark.parametrize(
    ("content", "cause"),
    [(FAR_ROW, "900 columns and 1,000,000 rows"), (REPEATED_TEXT, "100 MB of text")],
    ids=["far", "text"],
)
def test_a_workbook_is_bounded_by_what_it_expands_to(db, content, cause):
    with pytest.raises(Refusal, match=f"calls.xlsx: .*{cause}"):
        import_content(content, "calls.xlsx")


def test_so_is_a_workbook_of_tables():
    with pytest.raises(Refusal, match="100 MB of text"):
        read_workbook(REPEATED_TEXT)
    with pytest.raises(Refusal, match="more than 16,384 cells"):
        read_workbook(with_sheet(f"<row>{'<c/>' * 20_000}</row>"))


def test_a_column_of_junk_taken_for_the_end_office_is_refused(db, monkeypatch):
    monkeypatch.setattr(limits, "END_OFFICES", 2)
    with pytest.raises(Refusal, match="names over 2 end offices"):
        import_calls({"end_office": f"X{number}"} for number in range(3))


def test_a_reader_that_dies_fails_its_own_job_alone(company, monkeypatch):
    def kill_first(process, progress, answer=apart._Process.answer):
        if not killed:
            killed.append(os.kill(process.child.pid, signal.SIGKILL))
        return answer(process, progress)

    killed = []
    monkeypatch.setattr(apart._Process, "answer", kill_first)
    for _ in range(2):
        upload(as_csv([{}]))
    died, sound = drain()
    assert died.error == "june.csv stopped its reader (exit status -9). Is it damaged? Nothing was imported."
    assert (died.attempts, sound.state, UsageFile.objects.count()) == (1, "done", 1)


def test_a_reader_that_takes_too_much_memory_is_stopped(company, monkeypatch):
    monkeypatch.setattr(limits, "READER_MEMORY_BYTES", 2**20)
    upload(as_csv([{}]))
    assert "needs over 1 MB of memory" in drain()[0].error


def channels():
    return "".join(asterisk_row(channel=f"Local/{2140000000 + n}@lines-{n:08};1") for n in range(400_000)).encode()


def stray_quotes():
    """In a long file of quoted rows, every so often."""
    row = '2026-06-01 10:00:00,60,O,2145550100,{},0100,"' + END_OFFICE + '"\n'
    rows = (row.format(5120000000 + n if n % 100_000 else '"512') for n in range(1, 3_000_001))
    return ("start,seconds,direction,calling,called,cic,end_office\n" + "".join(rows)).encode()


HEAVY = {
    "stray quotes": (stray_quotes, "rejected 30"),
    "blank lines": (lambda: CLEAN.encode() + b"\n" * 8 * 2**20, "Read 2,"),
    "short bad lines": (lambda: CLEAN.encode() + b'x"\n' * 2**20, "rejected 1048576"),
    "wide bad lines": (lambda: CLEAN.encode() + (b' "a"' + b"," * 60_000 + b"\n") * 600, "rejected 600"),
    "one row over and over": (lambda: (HEADER + FIRST * 1_500_000).encode(), "accepted 1,"),
    "channels that all differ": (channels, "accepted 400000,"),
    "marks of records": (
        lambda: gzip.compress(ama.call() + b"\xaa\xaa" + b"\0\0\xaa\0\0\x0c" * 500_000),
        "accepted 1,",
    ),
}


@pytest.mark.services
@pytest.mark.parametrize("name", HEAVY)
def test_heavy_input_is_read_under_the_memory_cap(company, name):

    content, said = HEAVY[name]
    uploads.queue_import(SimpleUploadedFile("heavy", content()), None)
    (job,) = drain()
    assert said in job.summary, job.error
