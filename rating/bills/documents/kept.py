"""An issued invoice's documents are made once and kept, so a later design never changes what a carrier was sent."""

from collections.abc import Iterable, Iterator
from typing import IO
from zipfile import ZIP_DEFLATED, ZipFile

from common.files.downloads import safe_name
from common.refusals import Refusal
from rating.bills import lines
from rating.bills.documents.statement import Statement
from rating.bills.models import Document, Invoice

Form = Document.Form
FORMS = (Form.PDF.value, Form.XLSX.value, Form.CSV.value)


def _made(statement: Statement, form: str) -> bytes:
    if form == Form.PDF:
        from rating.bills.documents.pdf import laid_out

        return laid_out(statement)
    from rating.bills.documents import spreadsheet

    return spreadsheet.workbook(statement) if form == Form.XLSX else spreadsheet.lines_csv(statement)


def _check(invoice: Invoice) -> None:
    """A copy made from altered rows would keep the damage for good."""
    if lines.digest(invoice, lines.stored_rows(invoice), invoice.ratings.order_by("period")) != invoice.digest:
        raise Refusal(f"Invoice {invoice} no longer matches the checksum taken when it was issued. Run `verify`.")


def documents(invoice: Invoice, forms: Iterable[str] = FORMS) -> dict[str, bytes]:
    """By form. A draft's are made afresh each time."""
    forms = list(forms)
    found = {row.form: row.content() for row in invoice.documents.filter(form__in=forms)}
    if missing := [form for form in forms if form not in found]:
        # The caller's copy may hold unsaved edits, or be of a draft that has been issued since.
        stored = Invoice.objects.select_related("account").get(pk=invoice.pk)
        if stored.issued:
            _check(stored)
        statement = Statement(stored)
        for form in missing:
            found[form] = _made(statement, form)
            if stored.issued:
                # Of two made at once, the first is kept and both callers get it.
                fields = Document.holding(found[form])
                found[form] = Document.objects.get_or_create(invoice=stored, form=form, defaults=fields)[0].content()
    return {form: found[form] for form in forms}


def document(invoice: Invoice, form: str) -> bytes:
    return documents(invoice, [form])[form]


def files(invoice: Invoice) -> dict[str, bytes]:
    """By file name."""
    return {safe_name(f"{invoice.number}.{form}"): content for form, content in documents(invoice).items()}


def write_archive(invoices: Iterable[Invoice], out: IO[bytes]) -> None:
    with ZipFile(out, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        for invoice in invoices:
            for name, content in files(invoice).items():
                archive.writestr(name, content)


def faults() -> Iterator[str]:
    """Kept documents that have been altered."""
    for row in Document.objects.order_by("id").iterator(50):
        try:
            row.content()
        except Refusal as refusal:
            yield str(refusal)
