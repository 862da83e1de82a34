import django.db.models.deletion
import simple_history.models
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("carriers", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Approval",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "act",
                    models.CharField(
                        choices=[
                            ("issue", "Issuing bills"),
                            ("refund", "Refund"),
                            ("write_off", "Write-off, credit or waiver"),
                            ("rerate", "Edit that re-rates issued months"),
                        ],
                        max_length=10,
                        verbose_name="kind",
                    ),
                ),
                ("summary", models.CharField(max_length=300, verbose_name="request")),
                ("details", models.JSONField(default=list)),
                ("digest", models.CharField(db_index=True, max_length=64)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("waiting", "Waiting"),
                            ("approved", "Approved, not yet carried out"),
                            ("done", "Approved and carried out"),
                            ("declined", "Declined"),
                            ("withdrawn", "Withdrawn"),
                        ],
                        default="waiting",
                        max_length=10,
                    ),
                ),
                ("asked_at", models.DateTimeField(auto_now_add=True, verbose_name="asked")),
                ("answered_at", models.DateTimeField(null=True, verbose_name="answered")),
                ("answer", models.CharField(blank=True, max_length=300)),
                ("done_at", models.DateTimeField(null=True, verbose_name="carried out")),
                ("job_kind", models.CharField(blank=True, max_length=40)),
                ("job_arguments", models.JSONField(default=dict)),
                ("form_url", models.TextField(blank=True)),
                ("form_fields", models.JSONField(default=list)),
                (
                    "answered_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "asked_by",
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
                "ordering": ["-id"],
                "permissions": [
                    ("approve_issue", "Can approve issuing bills"),
                    ("approve_refund", "Can approve refunds"),
                    ("approve_write_off", "Can approve write-offs, credits and waivers"),
                    ("approve_rerate", "Can approve edits that re-rate issued months"),
                ],
                "default_permissions": ["view"],
            },
        ),
        migrations.CreateModel(
            name="HistoricalPolicy",
            fields=[
                ("id", models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID")),
                (
                    "issue",
                    models.BooleanField(
                        default=False, help_text="The monthly run then leaves drafts too.", verbose_name="issuing bills"
                    ),
                ),
                ("refund", models.BooleanField(default=False, verbose_name="refunds")),
                ("write_off", models.BooleanField(default=False, verbose_name="write-offs, credits and waivers")),
                ("rerate", models.BooleanField(default=False, verbose_name="edits that re-rate issued months")),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.TextField(null=True)),
                (
                    "history_type",
                    models.CharField(choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1),
                ),
                (
                    "company",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="carriers.company",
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
                "verbose_name": "historical approval policy",
                "verbose_name_plural": "historical approval policies",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="Policy",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "issue",
                    models.BooleanField(
                        default=False, help_text="The monthly run then leaves drafts too.", verbose_name="issuing bills"
                    ),
                ),
                ("refund", models.BooleanField(default=False, verbose_name="refunds")),
                ("write_off", models.BooleanField(default=False, verbose_name="write-offs, credits and waivers")),
                ("rerate", models.BooleanField(default=False, verbose_name="edits that re-rate issued months")),
                (
                    "company",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to="carriers.company"
                    ),
                ),
            ],
            options={
                "verbose_name": "approval policy",
                "verbose_name_plural": "approval policies",
                "ordering": ["company_id"],
            },
        ),
    ]
