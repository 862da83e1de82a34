"""An invoice as a PDF: the face with its slip, a page of usage, then the detail."""

from collections.abc import Iterable, Sequence

from reportlab.lib.colors import white

from common.money import dollars
from common.pdf import HEIGHT, QUIET, Cell, Document, Flow
from common.typesetting import Style
from rating.bills.documents import balances, kept
from rating.bills.documents.pdf_tables import ACCENT, TINT, Setter
from rating.bills.documents.statement import Statement
from rating.bills.documents.tables import Section
from rating.bills.models import Invoice, Logo

_TEXT, _BOLD, _LABEL = Style(9), Style(9, bold=True), Style(7.5, True, ACCENT)
# Type sizes and row paddings for the summary of usage. The first that fits one page is used.
_DENSITIES = ((8, 2.5), (7.5, 1.5), (7, 0.7), (6.5, 0.3), (6, 0))


def _block(flow: Flow, label: str, text: str) -> None:
    if text:
        flow.write(label, _LABEL)
        flow.gap(1)
        flow.write(text, _TEXT)
        flow.gap(8)


def _pairs(flow: Flow, pairs: Iterable[tuple[str, str]], widths: tuple[int, int] = (2, 3)) -> None:
    for name, value in pairs:
        cells = Cell(name, widths[0], _TEXT._replace(color=QUIET)), Cell(value, widths[1], _TEXT._replace(right=True))
        flow.row(cells, padding=1.5)


def _letterhead(document: Document, statement: Statement) -> None:
    invoice = statement.invoice
    with document.beside(11, 9) as (left, right):
        if statement.kept.logo:
            left.picture(bytes(Logo.objects.get(pk=statement.kept.logo).image), 170, 36)
            left.gap(4)
        left.write(invoice.company_name, Style(13, bold=True))
        address = ", ".join(filter(None, map(str.strip, invoice.company_address.splitlines())))
        left.write(" · ".join(filter(None, (address, f"OCN {invoice.company_ocn}"))), _TEXT._replace(color=QUIET))
        right.write(document.title, Style(17, True, ACCENT, right=True))
        right.write("Carrier access charges", Style(9, color=QUIET, right=True))
    document.gap(6)
    document.rule(ACCENT, 1.2)
    document.gap(10)


def _face(document: Document, statement: Statement) -> None:
    invoice = statement.invoice
    with document.beside(11, 9, gap=24) as (left, right):
        with left.beside(1, 1, gap=12) as (first, second):
            _block(first, "Bill to", statement.bill_to())
            _block(second, "Remit to", statement.remit_to())
        _block(left, "Questions and disputes", statement.contacts())
        for name, tariff in statement.tariffs():
            _block(left, name, tariff)
        _pairs(right, statement.particulars())
        right.gap(8)
        _pairs(right, ((name, dollars(amount)) for name, amount in statement.face()), (1, 1))
        due = Style(11, True, white)
        cells = Cell(statement.total_label(), 1, due), Cell(dollars(invoice.total_due), 1, due._replace(right=True))
        right.row(cells, fill=ACCENT, rule=None, padding=4)
    document.gap(4)
    reprint = "This copy is in the present layout. Its amounts are as issued." if statement.kept.reprint else ""
    document.write(f"{statement.payment_terms()} {reprint}".strip(), Style(7.5, color=QUIET))


def _under_the_amounts(document: Document, sections: Sequence[Section]) -> list[Section]:
    """Returns the list of payments, for the detail, if it alone would take the face on to another page."""
    room = HEIGHT - document.slip.height
    for section in sections:
        Setter(flow := Flow()).section(section, heading=9.5)
        if section.title == balances.ENTRIES and 0 <= room - document.height < flow.height:
            return [section]
        document.bands += flow.bands
    return []


def _slip(slip: Flow, statement: Statement) -> None:
    invoice = statement.invoice
    slip.gap(10)
    slip.rule(QUIET, dash=3)
    slip.gap(6)
    with slip.beside(11, 9, gap=24) as (left, right):
        left.write("Remittance slip", Style(10, True, ACCENT))
        advice = "Return it with your check, or quote the invoice number on your transfer."
        if invoice.total_due <= 0 or not invoice.issued:
            advice = "There is nothing to pay." if invoice.issued else "This is a draft. Do not pay it."
        left.write(advice, Style(7.5, color=QUIET))
        left.gap(5)
        with left.beside(3, 2, gap=12) as (payee, payer):
            payee.write("Remit to", _LABEL)
            payee.write(statement.remit_to(), Style(8))
            payer.write("From", _LABEL)
            payer.write(f"{invoice.customer_name}\nACNA {invoice.acna}", Style(8))
        _pairs(right, [("Invoice", invoice.number), ("BAN", invoice.ban), ("Due date", str(invoice.due_date))])
        due = Cell(dollars(invoice.total_due), 1, _BOLD._replace(right=True))
        right.row([Cell(statement.total_label(), 2, _BOLD), due], fill=TINT, rule=None)
        right.gap(6)
        right.row([Cell("Amount enclosed", 1, _TEXT), Cell("$", 1, _TEXT)], rule=QUIET)


def _on_one_page(section: Section) -> Flow:
    """With too many end offices even for the smallest type, it runs on at an easier size."""
    trials = []
    for size, padding in _DENSITIES:
        trials.append(flow := Flow())
        Setter(flow, size, padding).section(section)
        if flow.height <= HEIGHT:
            return flow
    return trials[1]


def laid_out(statement: Statement) -> bytes:
    invoice = statement.invoice
    title = f"Invoice {invoice.number}" if invoice.issued else "Draft, not an invoice"
    document = Document(title, footer=f"{title} · BAN {invoice.ban} · {invoice.company_name}")
    _letterhead(document, statement)
    _face(document, statement)
    _slip(document.slip, statement)
    put_off = _under_the_amounts(document, statement.summary())
    for section in statement.usage():
        document.new_page()
        document.bands += _on_one_page(section).bands
    document.new_page()
    for section in (*statement.detail(), *put_off):
        Setter(document).section(section)
    return document.render()


def invoice_pdf(invoice: Invoice) -> bytes:
    """An issued invoice's is the copy that is kept."""
    return kept.document(invoice, "pdf")
