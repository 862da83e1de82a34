"""An invoice as a workbook, and its lines as CSV. Carriers get both."""

from common.reports.writers import Column, Kind, Sheet, csv_text, xlsx_bytes
from rating.bills.documents import kept
from rating.bills.documents.statement import Statement
from rating.bills.models import Invoice
from rating.bills.reports import CHARGE_COLUMNS, MINUTE_COLUMNS, charge_rows_with_workings, minute_rows


def _lines(invoice: Invoice) -> Sheet:
    return Sheet(
        "Lines", CHARGE_COLUMNS, charge_rows_with_workings(Invoice.objects.filter(pk=invoice.pk), for_carrier=True)
    )


def lines_csv(statement: Statement) -> bytes:
    return csv_text(_lines(statement.invoice)).encode()


def invoice_xlsx(invoice: Invoice) -> bytes:
    """An issued invoice's is the copy that is kept."""
    return kept.document(invoice, "xlsx")


def workbook(statement: Statement) -> bytes:
    invoice = statement.invoice
    face = [
        ("Invoice", invoice.number),
        ("Status", invoice.status),
        ("From", invoice.company_name),
        ("OCN", invoice.company_ocn),
        ("To", invoice.customer_name),
        ("BAN", invoice.ban),
        ("ACNA", invoice.acna),
        ("Tariff", invoice.tariff_name),
        ("Usage period", f"{invoice.period:%Y-%m}"),
        ("Bill date", invoice.bill_date),
        ("Due date", invoice.due_date),
        *statement.face(),
        ("Total due", invoice.total_due),
        ("Usage from", statement.kept.first_day),
        ("Usage through", statement.kept.last_day),
        ("Interstate tariff", statement.kept.federal_tariff),
        ("Remit to", statement.remit_to()),
        ("Phone", statement.kept.phone),
        ("Email", statement.kept.email),
    ]
    names, totals = statement.by_jurisdiction()
    offices = [Column("End office"), Column("Jurisdiction"), Column("Amount", Kind.MONEY)]
    factors = [
        Column("Period", Kind.PERIOD),
        Column("Factor"),
        Column("Percent", Kind.DECIMAL),
        Column("From", Kind.DATE),
        Column("Through", Kind.DATE),
        Column("Applied to"),
        Column("Basis"),
    ]
    amounts = [Column(name, Kind.MONEY) for name in ("Was", "Now", "Difference")]
    corrected = [(*row, row.now - row.was) for row in statement.corrections()]
    return xlsx_bytes(
        [
            Sheet("Face", [Column("Item"), Column("Value", Kind.MONEY)], face),
            Sheet(
                "By jurisdiction",
                [Column("Jurisdiction"), *(Column(name, Kind.MONEY) for name in names)],
                [(name, *sums) for name, sums in totals],
            ),
            Sheet("By end office", offices, statement.by_end_office()),
            _lines(invoice),
            Sheet("Factors used", factors, statement.factors()),
            Sheet("Corrections", [Column("Period", Kind.PERIOD), Column("Cause"), *amounts], corrected),
            Sheet("Minutes", MINUTE_COLUMNS, minute_rows(invoice.ban, invoice.period, statement.minutes)),
        ]
    )
