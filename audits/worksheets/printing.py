"""A worksheet on paper."""

from typing import TYPE_CHECKING

from audits.worksheets import wording
from audits.worksheets.models import Worksheet

if TYPE_CHECKING:
    from common.pdf import Document


def print_worksheet(document: "Document", sheet: Worksheet) -> None:
    """For a carrier or a commission to read."""
    document.text(f"{sheet.get_kind_display()}, {sheet.covers}", "heading")
    if sheet.source:
        document.text(f"Source: {sheet.source}")
    document.text(wording.result_sentence(sheet))
    outcome = sheet.outcome
    document.table((), [*wording.arithmetic(sheet), *(wording.other_figures(outcome) if outcome else ())], (3, 2), (1,))
    if not outcome:
        return
    document.text(f"{wording.method_sentence(sheet)} {wording.clock_sentence(sheet, outcome)}".strip())
    document.table(("Matching", "Calls", "Minutes"), wording.matching_rows(outcome), (4, 1, 1), (1, 2))
    for mix in outcome.mixes:
        document.text(f"The mix of {mix.by.lower()}: {mix.verdict}.")
