import django.core.validators
import django.db.models.deletion
import django.db.models.expressions
import simple_history.models
from django.conf import settings
from django.db import migrations, models

import common.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("carriers", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="AreaCode",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "code",
                    models.CharField(
                        max_length=3,
                        unique=True,
                        validators=[
                            django.core.validators.RegexValidator(
                                "\\A[2-9][0-9]{2}\\Z", "An area code is three digits, from 200 to 999."
                            )
                        ],
                    ),
                ),
                (
                    "place",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("AK", "AK"),
                            ("AL", "AL"),
                            ("AR", "AR"),
                            ("AS", "AS"),
                            ("AZ", "AZ"),
                            ("CA", "CA"),
                            ("CO", "CO"),
                            ("CT", "CT"),
                            ("DC", "DC"),
                            ("DE", "DE"),
                            ("FL", "FL"),
                            ("GA", "GA"),
                            ("GU", "GU"),
                            ("HI", "HI"),
                            ("IA", "IA"),
                            ("ID", "ID"),
                            ("IL", "IL"),
                            ("IN", "IN"),
                            ("KS", "KS"),
                            ("KY", "KY"),
                            ("LA", "LA"),
                            ("MA", "MA"),
                            ("MD", "MD"),
                            ("ME", "ME"),
                            ("MI", "MI"),
                            ("MN", "MN"),
                            ("MO", "MO"),
                            ("MP", "MP"),
                            ("MS", "MS"),
                            ("MT", "MT"),
                            ("NC", "NC"),
                            ("ND", "ND"),
                            ("NE", "NE"),
                            ("NH", "NH"),
                            ("NJ", "NJ"),
                            ("NM", "NM"),
                            ("NV", "NV"),
                            ("NY", "NY"),
                            ("OH", "OH"),
                            ("OK", "OK"),
                            ("OR", "OR"),
                            ("PA", "PA"),
                            ("PR", "PR"),
                            ("RI", "RI"),
                            ("SC", "SC"),
                            ("SD", "SD"),
                            ("TN", "TN"),
                            ("TX", "TX"),
                            ("UT", "UT"),
                            ("VA", "VA"),
                            ("VI", "VI"),
                            ("VT", "VT"),
                            ("WA", "WA"),
                            ("WI", "WI"),
                            ("WV", "WV"),
                            ("WY", "WY"),
                            ("abroad", "Abroad"),
                        ],
                        help_text="Blank for a code that tells no place, such as a toll-free one.",
                        max_length=6,
                    ),
                ),
            ],
            options={
                "ordering": ["code"],
            },
        ),
        migrations.CreateModel(
            name="Layout",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.SlugField(help_text="As typed after --layout, such as broadworks.", unique=True)),
                (
                    "shape",
                    models.CharField(
                        choices=[
                            ("positions", "Delimited, columns by number"),
                            ("header", "Delimited, columns by their headings"),
                            ("fixed", "Fixed width"),
                        ],
                        default="positions",
                        max_length=9,
                    ),
                ),
                (
                    "separator",
                    models.CharField(
                        blank=True,
                        choices=[
                            (",", "Comma"),
                            (";", "Semicolon"),
                            ("tab", "Tab"),
                            ("|", "Bar"),
                            ("~", "Tilde"),
                            ("^", "Caret"),
                        ],
                        help_text="Blank to take it from each file.",
                        max_length=3,
                    ),
                ),
                (
                    "backslash_escapes",
                    models.BooleanField(
                        default=False,
                        help_text="Cells are never quoted, and a separator inside one is written as in Smith\\, Jo.",
                    ),
                ),
                (
                    "ragged",
                    models.BooleanField(
                        default=False,
                        help_text="Otherwise a row with more or fewer columns is rejected.",
                        verbose_name="rows vary in length",
                    ),
                ),
                ("places", models.JSONField(blank=True, default=dict)),
                (
                    "time_format",
                    models.CharField(
                        blank=True,
                        help_text="Only for times that are not read without it, such as %d/%m/%Y %H:%M:%S.",
                        max_length=60,
                    ),
                ),
                ("utc", models.BooleanField(default=False, verbose_name="times are in UTC")),
                (
                    "unit",
                    models.CharField(
                        choices=[
                            ("seconds", "Seconds"),
                            ("tenths", "Tenths"),
                            ("milliseconds", "Milliseconds"),
                            ("minutes", "Minutes"),
                            ("MMMMSST", "MMMMSST"),
                        ],
                        default="seconds",
                        max_length=12,
                        verbose_name="durations are in",
                    ),
                ),
                (
                    "originating",
                    models.CharField(
                        blank=True,
                        help_text="Besides O and originating. Separate by commas.",
                        max_length=200,
                        verbose_name="words for originating",
                    ),
                ),
                (
                    "terminating",
                    models.CharField(
                        blank=True,
                        help_text="Besides T and terminating.",
                        max_length=200,
                        verbose_name="words for terminating",
                    ),
                ),
                (
                    "call_types",
                    models.CharField(
                        blank=True,
                        help_text="Such as Normal. Others are skipped.",
                        max_length=200,
                        verbose_name="record types that are calls",
                    ),
                ),
                (
                    "recognised",
                    models.BooleanField(
                        default=True,
                        help_text="Off to use this layout only when it is asked for.",
                        verbose_name="recognise from the content",
                    ),
                ),
            ],
            options={
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="StoreLock",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="HistoricalAreaCode",
            fields=[
                ("id", models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID")),
                (
                    "code",
                    models.CharField(
                        db_index=True,
                        max_length=3,
                        validators=[
                            django.core.validators.RegexValidator(
                                "\\A[2-9][0-9]{2}\\Z", "An area code is three digits, from 200 to 999."
                            )
                        ],
                    ),
                ),
                (
                    "place",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("AK", "AK"),
                            ("AL", "AL"),
                            ("AR", "AR"),
                            ("AS", "AS"),
                            ("AZ", "AZ"),
                            ("CA", "CA"),
                            ("CO", "CO"),
                            ("CT", "CT"),
                            ("DC", "DC"),
                            ("DE", "DE"),
                            ("FL", "FL"),
                            ("GA", "GA"),
                            ("GU", "GU"),
                            ("HI", "HI"),
                            ("IA", "IA"),
                            ("ID", "ID"),
                            ("IL", "IL"),
                            ("IN", "IN"),
                            ("KS", "KS"),
                            ("KY", "KY"),
                            ("LA", "LA"),
                            ("MA", "MA"),
                            ("MD", "MD"),
                            ("ME", "ME"),
                            ("MI", "MI"),
                            ("MN", "MN"),
                            ("MO", "MO"),
                            ("MP", "MP"),
                            ("MS", "MS"),
                            ("MT", "MT"),
                            ("NC", "NC"),
                            ("ND", "ND"),
                            ("NE", "NE"),
                            ("NH", "NH"),
                            ("NJ", "NJ"),
                            ("NM", "NM"),
                            ("NV", "NV"),
                            ("NY", "NY"),
                            ("OH", "OH"),
                            ("OK", "OK"),
                            ("OR", "OR"),
                            ("PA", "PA"),
                            ("PR", "PR"),
                            ("RI", "RI"),
                            ("SC", "SC"),
                            ("SD", "SD"),
                            ("TN", "TN"),
                            ("TX", "TX"),
                            ("UT", "UT"),
                            ("VA", "VA"),
                            ("VI", "VI"),
                            ("VT", "VT"),
                            ("WA", "WA"),
                            ("WI", "WI"),
                            ("WV", "WV"),
                            ("WY", "WY"),
                            ("abroad", "Abroad"),
                        ],
                        help_text="Blank for a code that tells no place, such as a toll-free one.",
                        max_length=6,
                    ),
                ),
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
                "verbose_name": "historical area code",
                "verbose_name_plural": "historical area codes",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalLayout",
            fields=[
                ("id", models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID")),
                ("name", models.SlugField(help_text="As typed after --layout, such as broadworks.")),
                (
                    "shape",
                    models.CharField(
                        choices=[
                            ("positions", "Delimited, columns by number"),
                            ("header", "Delimited, columns by their headings"),
                            ("fixed", "Fixed width"),
                        ],
                        default="positions",
                        max_length=9,
                    ),
                ),
                (
                    "separator",
                    models.CharField(
                        blank=True,
                        choices=[
                            (",", "Comma"),
                            (";", "Semicolon"),
                            ("tab", "Tab"),
                            ("|", "Bar"),
                            ("~", "Tilde"),
                            ("^", "Caret"),
                        ],
                        help_text="Blank to take it from each file.",
                        max_length=3,
                    ),
                ),
                (
                    "backslash_escapes",
                    models.BooleanField(
                        default=False,
                        help_text="Cells are never quoted, and a separator inside one is written as in Smith\\, Jo.",
                    ),
                ),
                (
                    "ragged",
                    models.BooleanField(
                        default=False,
                        help_text="Otherwise a row with more or fewer columns is rejected.",
                        verbose_name="rows vary in length",
                    ),
                ),
                ("places", models.JSONField(blank=True, default=dict)),
                (
                    "time_format",
                    models.CharField(
                        blank=True,
                        help_text="Only for times that are not read without it, such as %d/%m/%Y %H:%M:%S.",
                        max_length=60,
                    ),
                ),
                ("utc", models.BooleanField(default=False, verbose_name="times are in UTC")),
                (
                    "unit",
                    models.CharField(
                        choices=[
                            ("seconds", "Seconds"),
                            ("tenths", "Tenths"),
                            ("milliseconds", "Milliseconds"),
                            ("minutes", "Minutes"),
                            ("MMMMSST", "MMMMSST"),
                        ],
                        default="seconds",
                        max_length=12,
                        verbose_name="durations are in",
                    ),
                ),
                (
                    "originating",
                    models.CharField(
                        blank=True,
                        help_text="Besides O and originating. Separate by commas.",
                        max_length=200,
                        verbose_name="words for originating",
                    ),
                ),
                (
                    "terminating",
                    models.CharField(
                        blank=True,
                        help_text="Besides T and terminating.",
                        max_length=200,
                        verbose_name="words for terminating",
                    ),
                ),
                (
                    "call_types",
                    models.CharField(
                        blank=True,
                        help_text="Such as Normal. Others are skipped.",
                        max_length=200,
                        verbose_name="record types that are calls",
                    ),
                ),
                (
                    "recognised",
                    models.BooleanField(
                        default=True,
                        help_text="Off to use this layout only when it is asked for.",
                        verbose_name="recognise from the content",
                    ),
                ),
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
                "verbose_name": "historical layout",
                "verbose_name_plural": "historical layouts",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalTrunkMap",
            fields=[
                ("id", models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID")),
                (
                    "channel",
                    models.CharField(
                        blank=True,
                        help_text="The channel that a call came in on, without its suffix: SIP/tandem.",
                        max_length=100,
                    ),
                ),
                (
                    "destination_channel",
                    models.CharField(blank=True, help_text="The channel that it went out on.", max_length=100),
                ),
                ("trunk_group", models.CharField(blank=True, max_length=100)),
                ("account_code", models.CharField(blank=True, max_length=100)),
                ("context", models.CharField(blank=True, max_length=100)),
                ("recording_point", models.CharField(blank=True, max_length=100)),
                (
                    "start",
                    common.fields.DayField(
                        blank=True, help_text="When a trunk changes hands, add a map from that day.", null=True
                    ),
                ),
                (
                    "direction",
                    models.CharField(
                        blank=True,
                        choices=[("originating", "Originating"), ("terminating", "Terminating")],
                        max_length=11,
                    ),
                ),
                (
                    "cic",
                    models.CharField(
                        blank=True,
                        max_length=4,
                        validators=[
                            django.core.validators.RegexValidator(
                                "\\A[0-9]{4}\\Z", "A CIC is four digits, such as 0288."
                            )
                        ],
                        verbose_name="CIC",
                    ),
                ),
                (
                    "carrier_ocn",
                    models.CharField(
                        blank=True,
                        max_length=4,
                        validators=[
                            django.core.validators.RegexValidator(
                                "\\A[0-9A-Z]{4}\\Z", "An OCN is four digits or capital letters, such as 0999."
                            )
                        ],
                        verbose_name="carrier's OCN",
                    ),
                ),
                (
                    "route",
                    models.CharField(blank=True, choices=[("tandem", "Tandem"), ("direct", "Direct")], max_length=6),
                ),
                (
                    "service",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("access", "Access"),
                            ("local", "Local"),
                            ("wireless", "Wireless"),
                            ("directory", "Directory assistance"),
                            ("mobile_fgb", "Mobile Feature Group B"),
                            ("signaling", "Signaling"),
                        ],
                        max_length=12,
                    ),
                ),
                (
                    "ip",
                    models.BooleanField(
                        default=False,
                        help_text="The company's end of these calls is on IP.",
                        verbose_name="IP end users",
                    ),
                ),
                (
                    "billable",
                    models.BooleanField(
                        default=True,
                        help_text="Off for calls that no carrier pays for, such as internal ones. They are written off.",
                    ),
                ),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.TextField(null=True)),
                (
                    "history_type",
                    models.CharField(choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1),
                ),
                (
                    "end_office",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="carriers.office",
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
                "verbose_name": "historical trunk map",
                "verbose_name_plural": "historical trunk maps",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="UsageFile",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=255)),
                (
                    "receipt",
                    models.CharField(blank=True, db_index=True, help_text="The job that imported it.", max_length=50),
                ),
                ("layout", models.CharField(max_length=100)),
                ("imported_at", models.DateTimeField(auto_now_add=True, verbose_name="imported")),
                ("read", models.BigIntegerField()),
                ("accepted", models.BigIntegerField()),
                ("duplicate", models.BigIntegerField()),
                ("rejected", models.BigIntegerField()),
                (
                    "skipped",
                    models.BigIntegerField(
                        help_text="Lines that are not call records: titles, headers and empty rows."
                    ),
                ),
                ("faults", models.JSONField(default=list)),
                ("withdrawn_at", models.DateTimeField(null=True, verbose_name="withdrawn")),
                ("withdrawal_reason", models.TextField(blank=True)),
                ("uses_trunks", models.BooleanField(default=False)),
                ("zoned_offices", models.JSONField(default=list)),
                ("basis", models.CharField(max_length=64)),
                (
                    "imported_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "withdrawn_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "call file",
                "ordering": ["-pk"],
                "permissions": [
                    ("withdraw_usagefile", "Can withdraw a call file"),
                    ("download_calls", "Can download calls"),
                ],
                "default_permissions": ("add", "view"),
            },
        ),
        migrations.CreateModel(
            name="Tally",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("period", common.fields.PeriodField(db_index=True)),
                ("offices", models.JSONField()),
                ("digest", models.CharField(max_length=32)),
                ("totals", models.BinaryField()),
                (
                    "file",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="tallies", to="usage.usagefile"
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Part",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("path", models.CharField(max_length=200, unique=True)),
                ("sha256", models.CharField(max_length=64)),
                ("rejected", models.BooleanField(default=False)),
                ("first", models.BigIntegerField(default=0)),
                ("last", models.BigIntegerField(db_index=True, default=0)),
                ("days", models.JSONField(default=dict)),
                ("duplicates", models.BinaryField(null=True)),
                (
                    "file",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="parts", to="usage.usagefile"
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="WriteOff",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("period", common.fields.PeriodField()),
                ("records", models.BigIntegerField()),
                ("millis", models.BigIntegerField()),
                ("reason", models.TextField()),
                ("made_at", models.DateTimeField(auto_now_add=True, verbose_name="made")),
                ("undone_at", models.DateTimeField(null=True, verbose_name="undone")),
                ("undo_reason", models.TextField(blank=True)),
                (
                    "company",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="carriers.company"
                    ),
                ),
                (
                    "made_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "undone_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "write-off of calls",
                "verbose_name_plural": "write-offs of calls",
                "ordering": ["-pk"],
                "default_permissions": ("add", "change", "view"),
            },
        ),
        migrations.CreateModel(
            name="WrittenOffLines",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("lines", models.BinaryField()),
                (
                    "part",
                    models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name="+", to="usage.part"),
                ),
                (
                    "write_off",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="usage.writeoff"
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="TrunkMap",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "channel",
                    models.CharField(
                        blank=True,
                        help_text="The channel that a call came in on, without its suffix: SIP/tandem.",
                        max_length=100,
                    ),
                ),
                (
                    "destination_channel",
                    models.CharField(blank=True, help_text="The channel that it went out on.", max_length=100),
                ),
                ("trunk_group", models.CharField(blank=True, max_length=100)),
                ("account_code", models.CharField(blank=True, max_length=100)),
                ("context", models.CharField(blank=True, max_length=100)),
                ("recording_point", models.CharField(blank=True, max_length=100)),
                (
                    "start",
                    common.fields.DayField(
                        blank=True, help_text="When a trunk changes hands, add a map from that day.", null=True
                    ),
                ),
                (
                    "direction",
                    models.CharField(
                        blank=True,
                        choices=[("originating", "Originating"), ("terminating", "Terminating")],
                        max_length=11,
                    ),
                ),
                (
                    "cic",
                    models.CharField(
                        blank=True,
                        max_length=4,
                        validators=[
                            django.core.validators.RegexValidator(
                                "\\A[0-9]{4}\\Z", "A CIC is four digits, such as 0288."
                            )
                        ],
                        verbose_name="CIC",
                    ),
                ),
                (
                    "carrier_ocn",
                    models.CharField(
                        blank=True,
                        max_length=4,
                        validators=[
                            django.core.validators.RegexValidator(
                                "\\A[0-9A-Z]{4}\\Z", "An OCN is four digits or capital letters, such as 0999."
                            )
                        ],
                        verbose_name="carrier's OCN",
                    ),
                ),
                (
                    "route",
                    models.CharField(blank=True, choices=[("tandem", "Tandem"), ("direct", "Direct")], max_length=6),
                ),
                (
                    "service",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("access", "Access"),
                            ("local", "Local"),
                            ("wireless", "Wireless"),
                            ("directory", "Directory assistance"),
                            ("mobile_fgb", "Mobile Feature Group B"),
                            ("signaling", "Signaling"),
                        ],
                        max_length=12,
                    ),
                ),
                (
                    "ip",
                    models.BooleanField(
                        default=False,
                        help_text="The company's end of these calls is on IP.",
                        verbose_name="IP end users",
                    ),
                ),
                (
                    "billable",
                    models.BooleanField(
                        default=True,
                        help_text="Off for calls that no carrier pays for, such as internal ones. They are written off.",
                    ),
                ),
                (
                    "end_office",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="trunks",
                        to="carriers.office",
                    ),
                ),
            ],
            options={
                "verbose_name": "trunk map",
                "ordering": [
                    "channel",
                    "destination_channel",
                    "trunk_group",
                    "account_code",
                    "context",
                    "recording_point",
                    "start",
                ],
                "constraints": [
                    models.UniqueConstraint(
                        fields=(
                            "channel",
                            "destination_channel",
                            "trunk_group",
                            "account_code",
                            "context",
                            "recording_point",
                            "start",
                        ),
                        name="one_trunk_map_per_start",
                        violation_error_message="A map for this trunk starts on that day already.",
                    ),
                    models.UniqueConstraint(
                        condition=models.Q(("start", None)),
                        fields=(
                            "channel",
                            "destination_channel",
                            "trunk_group",
                            "account_code",
                            "context",
                            "recording_point",
                        ),
                        name="one_undated_trunk_map",
                        violation_error_message="This trunk has a map already. Revise it, or give this one a start.",
                    ),
                ],
            },
        ),
        migrations.AddConstraint(
            model_name="usagefile",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    (
                        "read",
                        django.db.models.expressions.CombinedExpression(
                            django.db.models.expressions.CombinedExpression(
                                models.F("accepted"), "+", models.F("duplicate")
                            ),
                            "+",
                            models.F("rejected"),
                        ),
                    )
                ),
                name="every_record_is_counted",
            ),
        ),
        migrations.AddConstraint(
            model_name="tally",
            constraint=models.UniqueConstraint(fields=("file", "period"), name="one_tally_per_file_and_period"),
        ),
    ]
