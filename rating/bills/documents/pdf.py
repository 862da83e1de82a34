from collections.abc import Iterable

from common.money import dollars
from common.pdf import Document
from rating.bills.documents.statement import Section, Statement
from rating.bills.models import Invoice


def _sections(document: Document, sections: Iterable[Section]) -> None:
    for section in sections:
        document.text(section.title, "heading")
        for table in section.tables:
            if table.title:
                document.text(table.title, "subheading")
            if table.causes:
                document.text("\n".join(f"• {cause.text}" for cause in table.causes))
            rows = [row.cells for row in table.rows]
            document.table(table.columns, rows, table.widths, table.figures, table.total, size=7)


def invoice_pdf(invoice: Invoice) -> bytes:
    statement = Statement(invoice)
    title = f"Invoice {invoice.number}" if invoice.issued else "Draft, not an invoice"
    document = Document(title, footer=f"{title} · BAN {invoice.ban} · {invoice.company_name}")
    document.text(title, "title")
    document.columns(*statement.parties())
    document.table([name for name, _ in statement.particulars()], [[v for _, v in statement.particulars()]], [1] * 5)
    document.text(f"Carrier access charges under the {invoice.tariff_name}.")
    face = [(name, dollars(amount)) for name, amount in statement.face()]
    document.table((), face, (3, 1), (1,), (statement.total_label(), dollars(invoice.total_due)), size=10)
    if invoice.payment_terms:
        document.text(invoice.payment_terms)
    _sections(document, statement.summary())
    if detail := statement.detail():
        document.new_page()
        _sections(document, detail)
    return document.render()
