from collections.abc import Sequence

from django.http import HttpResponse
from django.utils.http import content_disposition_header
from django.utils.text import get_valid_filename

from common.reports.writers import Sheet, csv_text, xlsx_bytes

CONTENT_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
# For `re_path`.
FORMAT = f"(?P<form>{'|'.join(CONTENT_TYPES)})"


def file_of(sheets: Sequence[Sheet], name: str, form: str) -> tuple[str, bytes, str]:
    """A file's name, content and type. CSV takes one sheet, and has the mark by which a spreadsheet knows UTF-8."""
    content = xlsx_bytes(sheets) if form == "xlsx" else csv_text(sheets[0]).encode("utf-8-sig")
    return get_valid_filename(f"{name}.{form}"), content, CONTENT_TYPES[form]


def download(sheets: Sequence[Sheet], name: str, form: str) -> HttpResponse:
    filename, content, content_type = file_of(sheets, name, form)
    headers = {"Content-Disposition": content_disposition_header(True, filename)}
    return HttpResponse(content, content_type=content_type, headers=headers)
