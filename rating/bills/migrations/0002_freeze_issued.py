from django.db import migrations

from common.triggers import freeze

ON_AN_INVOICE = "EXISTS (SELECT 1 FROM bills_invoice WHERE id = ROW.invoice_id AND status = '{}')"


class Migration(migrations.Migration):
    dependencies = [("bills", "0001_initial")]

    operations = [
        freeze("bills_invoice", "ROW.status = 'issued'"),
        # A draft is redone by replacing these rows, so none is ever updated.
        *(
            step
            for table in ("bills_invoiceline", "bills_rating")
            for step in (
                freeze(table, events=("UPDATE",)),
                freeze(table, ON_AN_INVOICE.format("issued"), ("INSERT",)),
                freeze(table, "NOT " + ON_AN_INVOICE.format("draft"), ("DELETE",)),
            )
        ),
    ]
