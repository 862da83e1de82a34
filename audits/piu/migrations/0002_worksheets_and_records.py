import django.db.models.deletion
from django.db import migrations, models

import common.fields


class Migration(migrations.Migration):
    dependencies = [
        ("piu", "0001_initial"),
        ("worksheets", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="audit",
            name="effect_rows",
            field=models.JSONField(blank=True, help_text="Each month's change, as it was when applied.", null=True),
        ),
        migrations.AddField(
            model_name="audit",
            name="records_asked",
            field=models.TextField(blank=True, default="", help_text="Left blank, those that the tariff names."),
        ),
        migrations.AddField(
            model_name="audit",
            name="result_rows",
            field=models.JSONField(blank=True, default=list),
        ),
        migrations.AddField(
            model_name="audit",
            name="worksheet",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="worksheets.worksheet",
            ),
        ),
        migrations.AddField(
            model_name="datarequest",
            name="records_asked",
            field=models.TextField(blank=True, default="", help_text="Left blank, those that the tariff names."),
        ),
        migrations.AddField(
            model_name="datarequest",
            name="records_from",
            field=common.fields.DayField(blank=True, null=True),
        ),
        migrations.AddField(
            model_name="datarequest",
            name="records_through",
            field=common.fields.DayField(blank=True, null=True),
        ),
        migrations.AddField(
            model_name="datarequest",
            name="worksheet",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="worksheets.worksheet",
            ),
        ),
        migrations.AddField(
            model_name="historicalaudit",
            name="effect_rows",
            field=models.JSONField(blank=True, help_text="Each month's change, as it was when applied.", null=True),
        ),
        migrations.AddField(
            model_name="historicalaudit",
            name="records_asked",
            field=models.TextField(blank=True, default="", help_text="Left blank, those that the tariff names."),
        ),
        migrations.AddField(
            model_name="historicalaudit",
            name="result_rows",
            field=models.JSONField(blank=True, default=list),
        ),
        migrations.AddField(
            model_name="historicalaudit",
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
            model_name="historicaldatarequest",
            name="records_asked",
            field=models.TextField(blank=True, default="", help_text="Left blank, those that the tariff names."),
        ),
        migrations.AddField(
            model_name="historicaldatarequest",
            name="records_from",
            field=common.fields.DayField(blank=True, null=True),
        ),
        migrations.AddField(
            model_name="historicaldatarequest",
            name="records_through",
            field=common.fields.DayField(blank=True, null=True),
        ),
        migrations.AddField(
            model_name="historicaldatarequest",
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
    ]
