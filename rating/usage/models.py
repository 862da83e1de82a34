import re
from collections.abc import Sequence
from decimal import Decimal

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.core.validators import RegexValidator
from django.db import models

from common.fields import DayField, PeriodField
from common.models import Record
from common.vocabulary import Direction, Route, Service, choices, counted
from factors.carriers.models import CIC, OCN, STATE_CHOICES, Company, Office
from rating.engine import jurisdiction
from rating.usage import layouts
from rating.usage.formats import BUILT_IN, NUMBERED_TRUNK, TRUNK_KEYS, Format, TimeUnit

ABROAD = jurisdiction.ABROAD


def trunk_key(text: str) -> str:
    """Letter case and leading zeros do not tell trunks apart: a spreadsheet makes 12 or 12.0 of 0012."""
    return re.sub(NUMBERED_TRUNK, r"\1", text.strip().lower())


class AreaCode(Record):
    code = models.CharField(
        max_length=3,
        unique=True,
        validators=[RegexValidator(r"\A[2-9][0-9]{2}\Z", "An area code is three digits, from 200 to 999.")],
    )
    place = models.CharField(
        max_length=6,
        blank=True,
        choices=[*STATE_CHOICES, (ABROAD, "Abroad")],
        help_text="Blank for a code that tells no place, such as a toll-free one.",
    )

    class Meta:
        ordering = ["code"]

    def __str__(self) -> str:
        return self.code


class TrunkMap(Record):
    """A trunk map: what a switch leaves out of the records that match it."""

    channel = models.CharField(
        max_length=100, blank=True, help_text="The channel that a call came in on, without its suffix: SIP/tandem."
    )
    destination_channel = models.CharField(max_length=100, blank=True, help_text="The channel that it went out on.")
    trunk_group = models.CharField(max_length=100, blank=True)
    account_code = models.CharField(max_length=100, blank=True)
    context = models.CharField(max_length=100, blank=True)
    recording_point = models.CharField(max_length=100, blank=True)
    start = DayField(null=True, blank=True, help_text="When a trunk changes hands, add a map from that day.")
    end_office = models.ForeignKey(Office, models.PROTECT, null=True, blank=True, related_name="trunks")
    direction = models.CharField(max_length=11, blank=True, choices=choices(Direction))
    cic = models.CharField("CIC", max_length=4, blank=True, validators=[CIC])
    carrier_ocn = models.CharField("carrier's OCN", max_length=4, blank=True, validators=[OCN])
    route = models.CharField(max_length=6, blank=True, choices=choices(Route))
    service = models.CharField(max_length=12, blank=True, choices=choices(Service))
    ip = models.BooleanField("IP end users", default=False, help_text="The company's end of these calls is on IP.")
    billable = models.BooleanField(
        default=True, help_text="Off for calls that no carrier pays for, such as internal ones. They are written off."
    )

    class Meta:
        ordering = [*TRUNK_KEYS, "start"]
        verbose_name = "trunk map"
        constraints = [
            models.UniqueConstraint(
                fields=[*TRUNK_KEYS, "start"],
                name="one_trunk_map_per_start",
                violation_error_message="A map for this trunk starts on that day already.",
            ),
            models.UniqueConstraint(
                fields=TRUNK_KEYS,
                condition=models.Q(start=None),
                name="one_undated_trunk_map",
                violation_error_message="This trunk has a map already. Revise it, or give this one a start.",
            ),
        ]

    def __str__(self) -> str:
        return ", ".join(f"{key}={getattr(self, key)}" for key in TRUNK_KEYS if getattr(self, key))

    def clean(self) -> None:
        for key in TRUNK_KEYS:
            setattr(self, key, trunk_key(getattr(self, key)))
        if not str(self):
            raise ValidationError(f"Name the trunk by at least one of: {', '.join(TRUNK_KEYS)}.")
        if self.cic and self.carrier_ocn:
            raise ValidationError({"carrier_ocn": "Give the carrier's CIC or its OCN, not both."})


class Layout(Record):
    """Where a switch that is not built in writes each field of a call."""

    Shape = layouts.Shape

    name = models.SlugField(unique=True, help_text="As typed after --layout, such as broadworks.")
    shape = models.CharField(max_length=9, choices=Shape, default=Shape.POSITIONS)
    separator = models.CharField(
        max_length=3,
        blank=True,
        choices=[(",", "Comma"), (";", "Semicolon"), ("tab", "Tab"), ("|", "Bar"), ("~", "Tilde"), ("^", "Caret")],
        help_text="Blank to take it from each file.",
    )
    backslash_escapes = models.BooleanField(
        default=False, help_text=r"Cells are never quoted, and a separator inside one is written as in Smith\, Jo."
    )
    ragged = models.BooleanField(
        "rows vary in length", default=False, help_text="Otherwise a row with more or fewer columns is rejected."
    )
    places = models.JSONField(default=dict, blank=True)
    time_format = models.CharField(
        max_length=60, blank=True, help_text="Only for times that are not read without it, such as %d/%m/%Y %H:%M:%S."
    )
    utc = models.BooleanField("times are in UTC", default=False)
    unit = models.CharField(
        "durations are in", max_length=12, choices=choices(TimeUnit), default=TimeUnit.SECONDS.value
    )
    originating = models.CharField(
        "words for originating", max_length=200, blank=True, help_text="Besides O and originating. Separate by commas."
    )
    terminating = models.CharField(
        "words for terminating", max_length=200, blank=True, help_text="Besides T and terminating."
    )
    call_types = models.CharField(
        "record types that are calls", max_length=200, blank=True, help_text="Such as Normal. Others are skipped."
    )
    recognised = models.BooleanField(
        "recognise from the content", default=True, help_text="Off to use this layout only when it is asked for."
    )

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    def clean(self) -> None:
        self.name = self.name.lower()
        if self.name in BUILT_IN:
            raise ValidationError({"name": "A built-in layout has this name."})
        self.as_format()

    def as_format(self) -> Format:
        return layouts.format_of(self)


class UsageFile(models.Model):
    """One import of one file. A call belongs to the earliest live file that brought it."""

    COUNTS = ("read", "accepted", "duplicate", "rejected")

    name = models.CharField(max_length=255)
    receipt = models.CharField(max_length=50, blank=True, db_index=True, help_text="The job that imported it.")
    layout = models.CharField(max_length=100)
    imported_at = models.DateTimeField("imported", auto_now_add=True)
    imported_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    read = models.BigIntegerField()
    accepted = models.BigIntegerField()
    duplicate = models.BigIntegerField()
    rejected = models.BigIntegerField()
    skipped = models.BigIntegerField(help_text="Lines that are not call records: titles, headers and empty rows.")
    # The causes of rejection, each with its count, first line and first message.
    faults = models.JSONField(default=list)
    withdrawn_at = models.DateTimeField("withdrawn", null=True)
    withdrawn_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    withdrawal_reason = models.TextField(blank=True)
    # What the tallies rest on, so that a change to a table is noticed without reading a call.
    uses_trunks = models.BooleanField(default=False)
    zoned_offices = models.JSONField(default=list)
    basis = models.CharField(max_length=64)

    class Meta:
        ordering = ["-pk"]
        verbose_name = "call file"
        default_permissions = ("add", "view")
        permissions = [("withdraw_usagefile", "Can withdraw a call file"), ("download_calls", "Can download calls")]
        constraints = [
            models.CheckConstraint(
                condition=models.Q(read=models.F("accepted") + models.F("duplicate") + models.F("rejected")),
                name="every_record_is_counted",
            )
        ]

    def __str__(self) -> str:
        return self.name

    def warnings(self) -> list[str]:
        return [
            f"{self}, line {fault['line']}: {fault['reason']}"
            + (f" ({fault['count'] - 1:,} more like it)" if fault["count"] > 1 else "")
            for fault in self.faults
        ]


def counts_of(files: Sequence[UsageFile]) -> str:
    return ", ".join(f"{name} {sum(getattr(file, name) for file in files)}" for name in UsageFile.COUNTS)


def in_minutes(millis: int) -> Decimal:
    return round(Decimal(millis) / 60_000, 1)


class Part(models.Model):
    """A Parquet file in the call store, which never changes. It holds calls, duplicates included, or rejected rows."""

    file = models.ForeignKey(UsageFile, models.PROTECT, related_name="parts")
    path = models.CharField(max_length=200, unique=True)
    sha256 = models.CharField(max_length=64)
    rejected = models.BooleanField(default=False)
    # Worked out from the calls: the first and last local start in milliseconds, the calls of each day
    # since 1970, and the lines that repeat an earlier call.
    first = models.BigIntegerField(default=0)
    last = models.BigIntegerField(default=0, db_index=True)
    days = models.JSONField(default=dict)
    duplicates = models.BinaryField(null=True)

    class Meta:
        ordering = ["pk"]
        default_permissions = ()


class Tally(models.Model):
    """The totals of a live file's accepted calls in one period, so that billing reads no call."""

    file = models.ForeignKey(UsageFile, models.PROTECT, related_name="tallies")
    period = PeriodField(db_index=True)
    offices = models.JSONField()
    digest = models.CharField(max_length=32)
    totals = models.BinaryField()

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["file", "period"], name="one_tally_per_file_and_period")]


class WriteOff(models.Model):
    """Held calls that will not be billed."""

    company = models.ForeignKey(Company, models.PROTECT, null=True, related_name="+")
    period = PeriodField()
    records = models.BigIntegerField()
    millis = models.BigIntegerField()
    reason = models.TextField()
    made_at = models.DateTimeField("made", auto_now_add=True)
    made_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    undone_at = models.DateTimeField("undone", null=True)
    undone_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    undo_reason = models.TextField(blank=True)

    class Meta:
        ordering = ["-pk"]
        verbose_name = "write-off of calls"
        verbose_name_plural = "write-offs of calls"
        default_permissions = ("add", "change", "view")

    def __str__(self) -> str:
        return f"{counted(self.records, 'call')} of {self.period:%Y-%m}"

    @property
    def minutes(self) -> Decimal:
        return in_minutes(self.millis)


class WrittenOffLines(models.Model):
    write_off = models.ForeignKey(WriteOff, models.PROTECT, related_name="+")
    part = models.ForeignKey(Part, models.PROTECT, related_name="+")
    lines = models.BinaryField()

    class Meta:
        default_permissions = ()


class StoreLock(models.Model):
    """One row, which every change to the call store holds until it commits."""

    class Meta:
        default_permissions = ()
