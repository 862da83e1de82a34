from typing import Any

from django.db import migrations, models

import common.fields
import rating.rates.models


def keep_withdrawals(apps: Any, schema_editor: Any) -> None:
    """A last day used to end the whole series."""
    for name in ("Rate", "HistoricalRate"):
        apps.get_model("rates", name).objects.filter(through__isnull=False).update(withdraws=True)


class Migration(migrations.Migration):
    dependencies = [
        ("rates", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="historicalrate",
            name="withdraws",
            field=models.BooleanField(
                default=False,
                help_text="No earlier rate resumes, so the element is no longer charged.",
                verbose_name="withdrawn after its last day",
            ),
        ),
        migrations.AddField(
            model_name="rate",
            name="withdraws",
            field=models.BooleanField(
                default=False,
                help_text="No earlier rate resumes, so the element is no longer charged.",
                verbose_name="withdrawn after its last day",
            ),
        ),
        migrations.AlterField(
            model_name="historicalrate",
            name="through",
            field=common.fields.DayField(
                blank=True, help_text="Its last day, if any. The rate before it then resumes.", null=True
            ),
        ),
        migrations.AlterField(
            model_name="historicalrate",
            name="unit",
            field=models.CharField(choices=rating.rates.models.unit_choices, max_length=12),
        ),
        migrations.AlterField(
            model_name="rate",
            name="through",
            field=common.fields.DayField(
                blank=True, help_text="Its last day, if any. The rate before it then resumes.", null=True
            ),
        ),
        migrations.AlterField(
            model_name="rate",
            name="unit",
            field=models.CharField(choices=rating.rates.models.unit_choices, max_length=12),
        ),
        migrations.RunPython(keep_withdrawals, migrations.RunPython.noop),
    ]
