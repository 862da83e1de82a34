import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import common.fields
from common.triggers import freeze


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("evidence", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Worksheet",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("subject_ref", models.CharField(db_index=True, help_text="Its matter.", max_length=100)),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("subscriptions", "Subscription counts"),
                            ("study", "Traffic study"),
                            ("sample", "Call sample"),
                            ("own_calls", "The company's call detail"),
                        ],
                        max_length=15,
                    ),
                ),
                (
                    "factor",
                    models.CharField(
                        choices=[
                            ("PIU", "PIU"),
                            ("PVU", "PVU"),
                            ("COMPANY_PVU", "Company PVU"),
                            ("PLU", "PLU"),
                            ("SPIU", "SPIU"),
                            ("SPLU", "SPLU"),
                            ("INTRAMTA", "IntraMTA factor"),
                        ],
                        max_length=12,
                    ),
                ),
                ("start", common.fields.DayField()),
                ("through", common.fields.DayField()),
                (
                    "direction",
                    models.CharField(
                        blank=True,
                        choices=[("originating", "Originating"), ("terminating", "Terminating")],
                        max_length=12,
                    ),
                ),
                ("cic", models.CharField(blank=True, max_length=4, verbose_name="CIC")),
                ("source", models.CharField(blank=True, max_length=300)),
                ("part", common.fields.ExactField(blank=True, decimal_places=4, max_digits=18, null=True)),
                ("whole", common.fields.ExactField(blank=True, decimal_places=4, max_digits=18, null=True)),
                ("percent", common.fields.ExactField(blank=True, decimal_places=6, max_digits=9, null=True)),
                ("low", common.fields.ExactField(blank=True, decimal_places=6, max_digits=9, null=True)),
                ("high", common.fields.ExactField(blank=True, decimal_places=6, max_digits=9, null=True)),
                ("filed", common.fields.ExactField(blank=True, decimal_places=6, max_digits=9, null=True)),
                (
                    "whole_numbers",
                    models.BooleanField(help_text="Whether the tariff takes this factor only as a whole number."),
                ),
                ("layout", models.CharField(blank=True, max_length=100)),
                ("drift_seconds", models.PositiveIntegerField(default=0)),
                ("rounding_seconds", models.PositiveIntegerField(default=0)),
                (
                    "job_key",
                    models.BigIntegerField(blank=True, help_text="Of the job that matches the sample.", null=True),
                ),
                ("format", models.PositiveSmallIntegerField(default=1)),
                ("outcome_data", models.JSONField(blank=True, null=True)),
                ("made_at", models.DateTimeField(auto_now_add=True)),
                ("worked_at", models.DateTimeField(blank=True, null=True)),
                (
                    "differences",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="evidence.evidence",
                    ),
                ),
                (
                    "made_by",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "sample",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="evidence.evidence",
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
                "permissions": [
                    ("record_worksheet", "Can make a worksheet"),
                    ("prepare_worksheet", "Can make our answer"),
                ],
                "default_permissions": ["view"],
            },
        ),
        freeze("worksheets_worksheet", when="ROW.worked_at IS NOT NULL"),
    ]
