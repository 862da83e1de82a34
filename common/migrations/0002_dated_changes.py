import django.db.models.deletion
import simple_history.models
from django.conf import settings
from django.db import migrations, models

import common.fields


class Migration(migrations.Migration):
    dependencies = [
        ("common", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Change",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("subject", models.CharField(editable=False, help_text="The record's ref.", max_length=100)),
                ("field", models.CharField(editable=False, max_length=40)),
                ("effective", common.fields.DayField(verbose_name="from")),
                (
                    "value",
                    models.CharField(
                        blank=True, help_text="As text, or a ref. Blank clears the field.", max_length=200
                    ),
                ),
                ("withdrawn", models.BooleanField(default=False, editable=False)),
            ],
            options={
                "verbose_name": "dated change",
                "ordering": ["effective", "id"],
                "default_permissions": ("view",),
                "indexes": [models.Index(fields=["subject"], name="changes_by_subject")],
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("withdrawn", False)),
                        fields=("subject", "field", "effective"),
                        name="one_change_per_field_and_day",
                        violation_error_message="This field has a change on that date already. Revise that one.",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="HistoricalChange",
            fields=[
                ("id", models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID")),
                ("subject", models.CharField(editable=False, help_text="The record's ref.", max_length=100)),
                ("field", models.CharField(editable=False, max_length=40)),
                ("effective", common.fields.DayField(verbose_name="from")),
                (
                    "value",
                    models.CharField(
                        blank=True, help_text="As text, or a ref. Blank clears the field.", max_length=200
                    ),
                ),
                ("withdrawn", models.BooleanField(default=False, editable=False)),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.TextField(null=True)),
                (
                    "history_type",
                    models.CharField(choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1),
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
                "verbose_name": "historical dated change",
                "verbose_name_plural": "historical dated changes",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
    ]
