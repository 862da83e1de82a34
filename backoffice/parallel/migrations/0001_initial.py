import django.db.models.deletion
import simple_history.models
from django.conf import settings
from django.db import migrations, models

import common.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("carriers", "0002_federal_tariff_and_account_end"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="HistoricalOtherBillLine",
            fields=[
                ("id", models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID")),
                ("period", common.fields.PeriodField(help_text="The usage month of the bill that the line is on.")),
                ("end_office", models.CharField(blank=True, max_length=11)),
                (
                    "direction",
                    models.CharField(
                        blank=True,
                        choices=[("originating", "Originating"), ("terminating", "Terminating")],
                        max_length=12,
                    ),
                ),
                (
                    "jurisdiction",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("interstate", "Interstate"),
                            ("intrastate", "Intrastate"),
                            ("voip", "VoIP"),
                            ("local", "Local"),
                            ("intramta", "IntraMTA"),
                        ],
                        max_length=12,
                    ),
                ),
                ("element", models.CharField(blank=True, max_length=60)),
                (
                    "quantity",
                    common.fields.ExactField(
                        blank=True,
                        decimal_places=4,
                        help_text="In the element's unit. With no element, minutes of use.",
                        max_digits=18,
                        null=True,
                    ),
                ),
                ("amount", common.fields.MoneyField(decimal_places=2, max_digits=15)),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.TextField(null=True)),
                (
                    "history_type",
                    models.CharField(choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1),
                ),
                (
                    "account",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="carriers.account",
                    ),
                ),
                (
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "historical other system's bill line",
                "verbose_name_plural": "historical other system's bill lines",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="OtherBillLine",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("period", common.fields.PeriodField(help_text="The usage month of the bill that the line is on.")),
                ("end_office", models.CharField(blank=True, max_length=11)),
                (
                    "direction",
                    models.CharField(
                        blank=True,
                        choices=[("originating", "Originating"), ("terminating", "Terminating")],
                        max_length=12,
                    ),
                ),
                (
                    "jurisdiction",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("interstate", "Interstate"),
                            ("intrastate", "Intrastate"),
                            ("voip", "VoIP"),
                            ("local", "Local"),
                            ("intramta", "IntraMTA"),
                        ],
                        max_length=12,
                    ),
                ),
                ("element", models.CharField(blank=True, max_length=60)),
                (
                    "quantity",
                    common.fields.ExactField(
                        blank=True,
                        decimal_places=4,
                        help_text="In the element's unit. With no element, minutes of use.",
                        max_digits=18,
                        null=True,
                    ),
                ),
                ("amount", common.fields.MoneyField(decimal_places=2, max_digits=15)),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to="carriers.account"
                    ),
                ),
            ],
            options={
                "verbose_name": "other system's bill line",
                "ordering": ["-period", "account__ban", "id"],
                "constraints": [
                    models.UniqueConstraint(
                        fields=("period", "account", "end_office", "direction", "jurisdiction", "element"),
                        name="one_other_line_for_each_detail",
                    )
                ],
            },
        ),
    ]
