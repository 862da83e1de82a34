"""Where a command's sheets go: standard output or a file."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path

from django.core.management.base import OutputWrapper

from common.refusals import Refusal
from common.reports.writers import Sheet, csv_text, terminal_text, xlsx_bytes


def deliver(sheets: Sequence[Sheet], form: str, output: Path | None, stdout: OutputWrapper) -> None:
    if form == "xlsx":
        if not output and (stdout.isatty() or not hasattr(stdout, "buffer")):
            raise Refusal("A workbook cannot be shown here. Add --output FILE.xlsx, or redirect it to a file.")
        data = xlsx_bytes(sheets)
    else:
        text = "".join(map(csv_text if form == "csv" else terminal_text, sheets))
        if not output and not hasattr(stdout, "buffer"):
            stdout.write(text, ending="")
            return
        data = text.encode()
    if output:
        output.write_bytes(data)
        return
    try:
        stdout.buffer.write(data)
        stdout.flush()
    except BrokenPipeError:
        # The reader, such as `head`, has all that it wants. Python would complain again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
