from decimal import Decimal

import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import common.fields
import rating.receivables.models


class Migration(migrations.Migration):
    dependencies = [
        ("carriers", "0001_initial"),
        ("receivables", "0002_append_only"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AlterField(
            model_name="entry",
            name="kind",
            field=models.CharField(
                choices=[
                    ("invoice", "Invoice"),
                    ("opening_balance", "Opening balance"),
                    ("payment", "Payment"),
                    ("advance_payment", "Advance payment"),
                    ("returned_check", "Returned check"),
                    ("returned_check_charge", "Returned check charge"),
                    ("late_charge", "Late charge"),
                    ("credit", "Credit"),
                    ("interest", "Interest on a disputed sum"),
                    ("refund", "Refund"),
                    ("write_off", "Write-off"),
                    ("deposit", "Deposit"),
                    ("deposit_interest", "Interest on a deposit"),
                    ("deposit_credited", "Deposit credited"),
                    ("deposit_refunded", "Deposit refunded"),
                    ("credit_replaced", "Correction in place of credit"),
                    ("write_off_reduced", "Write-off reduced"),
                ],
                max_length=30,
            ),
        ),
        migrations.AlterField(
            model_name="entry",
            name="fell",
            field=common.fields.DayField(
                blank=True, help_text="The due date or anniversary on which a late charge was incurred.", null=True
            ),
        ),
        migrations.AlterField(
            model_name="entry",
            name="taxes",
            field=common.fields.MoneyField(
                decimal_places=2,
                default=Decimal("0.00"),
                help_text="The part of a bill that incurs no late charge.",
                max_digits=15,
            ),
        ),
        migrations.AlterField(
            model_name="glcode",
            name="gl_account",
            field=models.CharField(
                choices=rating.receivables.models.gl_choices, max_length=40, verbose_name="GL account"
            ),
        ),
        migrations.AlterField(
            model_name="historicalglcode",
            name="gl_account",
            field=models.CharField(
                choices=rating.receivables.models.gl_choices, max_length=40, verbose_name="GL account"
            ),
        ),
        migrations.CreateModel(
            name="BillCredit",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("amount", common.fields.MoneyField(decimal_places=2, max_digits=15)),
                (
                    "taxes",
                    common.fields.MoneyField(
                        decimal_places=2,
                        default=Decimal("0.00"),
                        help_text="The local taxes within the amount.",
                        max_digits=15,
                    ),
                ),
                (
                    "bill",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="receivables.entry"
                    ),
                ),
                (
                    "entry",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="receivables.entry"
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="InvoiceState",
            fields=[
                (
                    "entry",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="+",
                        serialize=False,
                        to="receivables.entry",
                    ),
                ),
                ("number", models.CharField(db_index=True, max_length=60)),
                (
                    "unpaid",
                    common.fields.MoneyField(
                        decimal_places=2, help_text="With the late charges that the invoice carried.", max_digits=15
                    ),
                ),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("unpaid", "Unpaid"),
                            ("part_paid", "Part paid"),
                            ("paid", "Paid"),
                            ("disputed", "Disputed"),
                            ("written_off", "Written off"),
                        ],
                        db_index=True,
                        max_length=12,
                    ),
                ),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="carriers.account"
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Protest",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("amount", common.fields.MoneyField(decimal_places=2, max_digits=15)),
                ("source_ref", models.CharField(max_length=100, unique=True)),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="protests", to="carriers.account"
                    ),
                ),
                (
                    "invoice",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="receivables.entry"
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Remittance",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "reference",
                    models.CharField(db_index=True, help_text="The check or transfer number.", max_length=60),
                ),
                ("received", common.fields.DayField(db_index=True)),
                (
                    "advice",
                    models.JSONField(
                        help_text="The parts as the payer gave them: each one's account, item and amount."
                    ),
                ),
                (
                    "company",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="carriers.company"
                    ),
                ),
            ],
            options={
                "ordering": ["-received", "-id"],
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="Part",
            fields=[
                (
                    "entry",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        primary_key=True,
                        related_name="part",
                        serialize=False,
                        to="receivables.entry",
                    ),
                ),
                (
                    "remittance",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="parts", to="receivables.remittance"
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Reminder",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("date", common.fields.DayField()),
                (
                    "stage",
                    models.PositiveSmallIntegerField(
                        choices=[(1, "Payment reminder"), (2, "Second reminder"), (3, "Final reminder")]
                    ),
                ),
                ("amount", common.fields.MoneyField(decimal_places=2, max_digits=15, verbose_name="past due")),
                ("items", models.JSONField(help_text="The ledger entries of the charges that it lists.")),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="past_due_reminders",
                        to="carriers.account",
                    ),
                ),
                (
                    "actor",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "past-due reminder",
                "ordering": ["-date", "-id"],
                "default_permissions": ("add", "view"),
                "constraints": [
                    models.UniqueConstraint(fields=("account", "date"), name="one_past_due_reminder_a_day")
                ],
            },
        ),
    ]
