from decimal import Decimal
from typing import Any

import django.db.models.deletion
from django.db import migrations, models

import common.fields


def fill_in(apps: Any, editor: Any) -> None:
    Entry, Protest, InvoiceState = (
        apps.get_model("receivables", name) for name in ("Entry", "Protest", "InvoiceState")
    )
    for claim in apps.get_model("disputes", "Dispute").objects.select_related("invoice"):
        claim.account_id = claim.invoice.account_id
        if claim.corrected_by_id:
            claim.corrected = claim.allowed
        claim.save()
        if claim.status == "open" and not claim.withheld:
            bill = Entry.objects.get(account=claim.account_id, kind="invoice", reference=claim.invoice.number)
            ref = f"disputes.dispute:{claim.pk}"
            Protest.objects.create(account_id=claim.account_id, invoice=bill, amount=claim.amount, source_ref=ref)
            InvoiceState.objects.filter(entry=bill).update(state="disputed")
    # PostgreSQL alters no table that has checks of foreign keys waiting.
    editor.connection.check_constraints(table_names=["disputes_dispute"])


class Migration(migrations.Migration):
    dependencies = [
        ("disputes", "0001_initial"),
        ("receivables", "0004_from_the_ledger"),
    ]

    operations = [
        migrations.AddField(
            model_name="dispute",
            name="account",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="carriers.account",
            ),
        ),
        migrations.AddField(
            model_name="dispute",
            name="corrected",
            field=common.fields.MoneyField(
                decimal_places=2,
                default=Decimal("0.00"),
                help_text="The part of the sum allowed that corrections had given already.",
                max_digits=15,
            ),
        ),
        migrations.AddField(
            model_name="dispute",
            name="item",
            field=models.ForeignKey(
                blank=True,
                help_text="An opening balance or a late charge.",
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="receivables.entry",
            ),
        ),
        migrations.AddField(
            model_name="historicaldispute",
            name="account",
            field=models.ForeignKey(
                blank=True,
                db_constraint=False,
                null=True,
                on_delete=django.db.models.deletion.DO_NOTHING,
                related_name="+",
                to="carriers.account",
            ),
        ),
        migrations.AddField(
            model_name="historicaldispute",
            name="corrected",
            field=common.fields.MoneyField(
                decimal_places=2,
                default=Decimal("0.00"),
                help_text="The part of the sum allowed that corrections had given already.",
                max_digits=15,
            ),
        ),
        migrations.AddField(
            model_name="historicaldispute",
            name="item",
            field=models.ForeignKey(
                blank=True,
                db_constraint=False,
                help_text="An opening balance or a late charge.",
                null=True,
                on_delete=django.db.models.deletion.DO_NOTHING,
                related_name="+",
                to="receivables.entry",
            ),
        ),
        migrations.RunPython(fill_in, migrations.RunPython.noop),
        migrations.AlterField(
            model_name="dispute",
            name="account",
            field=models.ForeignKey(
                blank=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="carriers.account"
            ),
        ),
        migrations.AlterField(
            model_name="dispute",
            name="invoice",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="disputes",
                to="bills.invoice",
            ),
        ),
        migrations.AddConstraint(
            model_name="dispute",
            constraint=models.UniqueConstraint(
                fields=("item", "reference"),
                name="a_claim_on_an_item_counts_once",
                violation_error_message="This charge has a claim with that number already.",
            ),
        ),
    ]
