import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

from common.triggers import freeze


class Migration(migrations.Migration):
    dependencies = [
        ("bills", "0003_engine_version"),
        ("carriers", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="WaivedIncrease",
            fields=[
                (
                    "waiver",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="increase",
                        serialize=False,
                        to="bills.waiver",
                    ),
                ),
                ("packed", models.BinaryField()),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.AlterField(
            model_name="held",
            name="reason",
            field=models.CharField(
                choices=[
                    ("unknown_office", "Unknown office"),
                    ("no_carrier", "No carrier"),
                    ("unknown_carrier", "Unknown carrier"),
                    ("no_account", "No account"),
                    ("before_account_start", "Before account start"),
                    ("after_account_end", "After account end"),
                    ("credited_and_not_billed", "Credited and not billed"),
                    ("missing_rate", "Missing rate"),
                    ("rate_tie", "Rate tie"),
                    ("missing_office_data", "Missing office data"),
                    ("missing_circuit_miles", "Missing circuit miles"),
                    ("missing_statistics", "Missing statistics"),
                    ("stands_as_billed", "Stands as billed"),
                    ("past_back_billing_limit", "Past back billing limit"),
                ],
                max_length=30,
            ),
        ),
        migrations.CreateModel(
            name="Logo",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("image", models.BinaryField()),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                (
                    "actor",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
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
                "ordering": ["id"],
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Document",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "form",
                    models.CharField(
                        choices=[("json", "particulars"), ("pdf", "PDF"), ("xlsx", "spreadsheet"), ("csv", "CSV file")],
                        max_length=4,
                    ),
                ),
                ("format", models.PositiveSmallIntegerField(default=1)),
                ("sha256", models.CharField(max_length=64)),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                ("packed", models.BinaryField()),
                (
                    "invoice",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="documents",
                        to="bills.invoice",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
                "constraints": [models.UniqueConstraint(fields=("invoice", "form"), name="one_document_of_each_form")],
            },
        ),
        freeze("bills_document"),
        freeze("bills_logo"),
    ]
