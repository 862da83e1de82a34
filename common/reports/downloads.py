from collections.abc import Sequence

from django.http import FileResponse, HttpRequest

from common.files.downloads import send
from common.reports.writers import Sheet, csv_text, xlsx_bytes

FORMS = ("csv", "xlsx")
# For `re_path`.
FORMAT = f"(?P<form>{'|'.join(FORMS)})"


def download(request: HttpRequest, sheets: Sequence[Sheet], name: str, form: str) -> FileResponse:
    """CSV takes one sheet, and has the mark by which a spreadsheet knows UTF-8."""
    content = xlsx_bytes(sheets) if form == "xlsx" else csv_text(sheets[0]).encode("utf-8-sig")
    return send(request, f"{name}.{form}", content, f"Export of {', '.join(sheet.title for sheet in sheets)}")
