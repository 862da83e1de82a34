import django.db.models.deletion
from django.db import migrations, models

import common.fields


class Migration(migrations.Migration):
    dependencies = [
        ("verifications", "0001_initial"),
        ("worksheets", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="historicalverification",
            name="records_asked",
            field=models.TextField(blank=True, default="", help_text="Left blank, those that the tariff names."),
        ),
        migrations.AddField(
            model_name="historicalverification",
            name="records_from",
            field=common.fields.DayField(blank=True, null=True),
        ),
        migrations.AddField(
            model_name="historicalverification",
            name="records_through",
            field=common.fields.DayField(blank=True, null=True),
        ),
        migrations.AddField(
            model_name="historicalverification",
            name="worksheet",
            field=models.ForeignKey(
                blank=True,
                db_constraint=False,
                null=True,
                on_delete=django.db.models.deletion.DO_NOTHING,
                related_name="+",
                to="worksheets.worksheet",
            ),
        ),
        migrations.AddField(
            model_name="verification",
            name="records_asked",
            field=models.TextField(blank=True, default="", help_text="Left blank, those that the tariff names."),
        ),
        migrations.AddField(
            model_name="verification",
            name="records_from",
            field=common.fields.DayField(blank=True, null=True),
        ),
        migrations.AddField(
            model_name="verification",
            name="records_through",
            field=common.fields.DayField(blank=True, null=True),
        ),
        migrations.AddField(
            model_name="verification",
            name="worksheet",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="worksheets.worksheet",
            ),
        ),
    ]
