from common.reports.writers import Column, Kind, Sheet, xlsx_bytes
from rating.bills.documents.statement import Statement
from rating.bills.models import Invoice
from rating.bills.reports import CHARGE_COLUMNS, charge_rows


def invoice_xlsx(invoice: Invoice) -> bytes:
    statement = Statement(invoice)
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
    causes = [(period, cause.text) for period, rating in statement.ratings.items() for cause in rating.causes]
    return xlsx_bytes(
        [
            Sheet("Face", [Column("Item"), Column("Value", Kind.MONEY)], face),
            Sheet(
                "By jurisdiction",
                [Column("Jurisdiction"), *(Column(name, Kind.MONEY) for name in names)],
                [(name, *sums) for name, sums in totals],
            ),
            Sheet("By end office", offices, statement.by_end_office()),
            Sheet("Lines", CHARGE_COLUMNS, charge_rows(Invoice.objects.filter(pk=invoice.pk))),
            Sheet("Factors used", factors, statement.factors()),
            Sheet("Corrections", [Column("Period", Kind.PERIOD), Column("Cause")], causes),
        ]
    )
