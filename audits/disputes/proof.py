"""One archive with all that a customer needs to check the disputed charges."""

from collections.abc import Sequence
from dataclasses import replace
from typing import IO
from zipfile import ZIP_DEFLATED, ZipFile

from audits.disputes.models import Dispute
from audits.disputes.queries import line_title, lines_of
from common.files.downloads import safe_name
from common.money import dollars
from common.pdf import Document
from common.refusals import Refusal
from common.reports.writers import Column, Kind, Sheet, xlsx_bytes
from common.vocabulary import counted
from common.wording import for_carriers
from factors.tariffs.queries import tariff_names
from rating.bills.documents.explain import Explanation, calls_behind, explain, write_calls
from rating.bills.documents.pdf import invoice_pdf
from rating.bills.models import Invoice, InvoiceLine, Rating
from rating.engine.inputs import Inputs
from rating.rates.models import MIRROR

_LINE_FIELDS = ("end_office", "cic", "carrier_ocn", "direction", "traffic", "item", "jurisdiction", "element", "unit")
_RATE_FIELDS = ("jurisdiction", "element", "unit", "direction", "traffic", "route", "affiliated", "area", "service")


def write_proof(dispute: Dispute, out: IO[bytes]) -> None:
    """Filings and rates are as the invoice used them, whatever has been revised since."""
    invoice, lines = dispute.invoice, lines_of(dispute)
    if invoice is None or dispute.item:
        raise Refusal("Only a claim against an invoice's lines has a proof.")
    explanations = list(explain(lines, for_carrier=True))
    ratings = Rating.objects.filter(pk__in={why.line.rating_id for why in explanations}).order_by("period", "pk")
    kept = [layer for rating in ratings for layer in rating.inputs().layers]
    stages = [
        stage for why in explanations for rows in (*(rows for _, rows in why.parts), why.closing) for stage in rows
    ]
    used = {ref for stage in stages for ref in stage.refs}
    # A reversal and the line that replaces it rest on the same calls.
    calls, billed = calls_behind(line for line in lines if not line.reverses_id)
    with ZipFile(out, "w", ZIP_DEFLATED, compresslevel=3) as archive:
        found = 0
        if calls is not None:
            with archive.open("calls.csv", "w", force_zip64=True) as member:
                found = write_calls(calls, member, for_carrier=True)
        sheets = [_lines(lines, explanations), _filings(kept, used), _rates(kept, used)]
        archive.writestr("lines-filings-rates.xlsx", xlsx_bytes(sheets))
        archive.writestr("working.pdf", _working(dispute, invoice, lines, explanations, found, billed))
        archive.writestr(safe_name(f"invoice-{invoice}.pdf"), invoice_pdf(invoice))


def _lines(lines: Sequence[InvoiceLine], explanations: Sequence[Explanation]) -> Sheet:
    columns = [
        Column("line", Kind.INTEGER),
        Column("period", Kind.PERIOD),
        *map(Column, _LINE_FIELDS),
        *(Column(name, Kind.DECIMAL) for name in ("quantity", "rate")),
        Column("amount", Kind.MONEY),
        Column("calls", Kind.INTEGER),
    ]
    fields = ("period", *_LINE_FIELDS, "quantity", "rate", "amount")
    rows = [
        (number, *(getattr(line, name) for name in fields), why.records)
        for number, (line, why) in enumerate(zip(lines, explanations, strict=True), 1)
    ]
    return Sheet("Lines", columns, rows)


def _filings(kept: Sequence[Inputs], used: set[str]) -> Sheet:
    columns = [
        *map(Column, ("factor", "acna", "carrier", "direction", "traffic")),
        Column("percent", Kind.DECIMAL),
        *(Column(name, Kind.DATE) for name in ("received", "from", "through")),
        Column("why"),
    ]
    spans = dict.fromkeys(span for inputs in kept for span in inputs.account.spans if span.ref in used)
    tariffs = tariff_names()
    rows = [
        (s.scope.factor, s.scope.acna, s.scope.carrier, s.scope.direction, s.scope.traffic)
        + (s.percent, s.received, s.start, s.through, for_carriers(s.why, tariffs))
        for s in spans
    ]
    return Sheet("Filings", columns, rows)


def _rates(kept: Sequence[Inputs], used: set[str]) -> Sheet:
    columns = [
        *map(Column, (*_RATE_FIELDS, "contract", "meet_point", "citation")),
        Column("effective", Kind.DATE),
        *(Column(name, Kind.DECIMAL) for name in ("additional_rate", "rate")),
    ]
    rates = dict.fromkeys(rate for inputs in kept for rate in inputs.rates if rate.ref in used)
    tariffs = tariff_names()
    printed = [replace(rate, citation=for_carriers(rate.citation, tariffs)) for rate in rates]
    rows = [
        (*(getattr(rate, column.name) for column in columns[:-1]), MIRROR if rate.rate is None else rate.rate)
        for rate in printed
    ]
    return Sheet("Rates", columns, rows)


def _working(
    dispute: Dispute,
    invoice: Invoice,
    lines: Sequence[InvoiceLine],
    explanations: Sequence[Explanation],
    found: int,
    billed: int,
) -> bytes:
    document = Document(str(dispute), str(dispute))
    document.text(str(dispute), "title")
    document.columns(f"From\n{invoice.company_name}", f"To\n{invoice.customer_name}\nBAN {invoice.ban}")
    document.text(
        f"Your claim of {dispute.received} disputes {dollars(dispute.amount)} of the bill for {invoice.period:%B %Y}, "
        f"under {invoice.tariff_name}. Each line is worked out below. The workbook has the same lines, with the "
        "filings and rates as the invoice used them."
    )
    if found != billed:
        document.text(
            f"These lines were rated from {billed:,} calls, and calls.csv has {found:,}. Since the invoice, a call "
            "file has been withdrawn or some calls have been classed otherwise, which a later bill corrects."
        )
    elif billed:
        document.text(f"calls.csv has all {counted(billed, 'call')} that these lines were rated from.")
    for number, (line, why) in enumerate(zip(lines, explanations, strict=True), 1):
        document.text(f"Line {number}: {line_title(line)}", "heading")
        if line.reverses_id:
            document.text(f"This reverses a line of invoice {why.line.invoice}, which was worked out as follows.")
        for cause in why.causes:
            document.text(f"Cause of the correction: {cause.text}")
        for title, stages in (*why.parts, ("The line", why.closing)):
            document.text(title, "subheading")
            rows = [(stage.name, stage.working, stage.result, stage.text) for stage in stages]
            document.table((), rows, (10, 24, 18, 48), (2,))
    return document.render()
