"""How a layout says where each field of a call is, and the layouts that are built in."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum

FIELDS = {
    "call_id": "The switch's id for the call",
    "start": "When the call began: date and time, or the time alone if the date stands apart",
    "date": "The date, where it stands apart from the time",
    "utc_offset": "The offset of the times from UTC, such as -0500",
    "minutes_west": "The same offset as minutes west of GMT, such as 300",
    "answer": "When it was answered; blank, 0 or NA if it was not",
    "answer_date": "The date of the answer, where it has a column of its own",
    "end": "When it ended; used where there is no duration",
    "end_date": "The date of the end, where it has a column of its own",
    "seconds": "Access time, or the whole duration if the time from answer is given too",
    "talk_seconds": "The time from answer, which is a terminating call's access time",
    "direction": "Originating or terminating",
    "calling": "The calling number",
    "called": "The called number",
    "cic": "The carrier's CIC",
    "carrier_ocn": "The carrier's OCN",
    "end_office": "The end office's CLLI",
    "route": "Tandem or direct",
    "service": "Access, local, wireless, directory, mobile_fgb or signaling",
    "ip": "Whether the company's end user is on IP",
    "answered": "Whether it was answered",
    "jip": "The caller's JIP or LRN",
    "lrn": "The called number's LRN",
    "record_type": "Tells calls from other records",
    "linked_id": "The id of the call's other leg, or one that all its legs share",
    "sequence": "The switch's running number for its records, which shows any that are missing",
    "channel": "For trunk maps: the channel that the call came in on",
    "destination_channel": "For trunk maps: the channel that it went out on",
    "trunk_group": "For trunk maps",
    "account_code": "For trunk maps",
    "context": "For trunk maps",
    "recording_point": "For trunk maps",
}
# What a trunk map matches on. Between maps that name equally many, the one with the earliest of these wins.
TRUNK_KEYS = ("channel", "destination_channel", "trunk_group", "account_code", "context", "recording_point")
CHANNELS = ("channel", "destination_channel")
# Stands in a held trunk's name for values that differ from call to call, such as extensions.
VARIOUS = "(various)"
NUMBERED_TRUNK = r"^0*([0-9]+)(?:\.0)?$"


class TimeUnit(StrEnum):
    SECONDS = "seconds"
    TENTHS = "tenths"
    MILLISECONDS = "milliseconds"
    MINUTES = "minutes"
    MMMMSST = "MMMMSST"
    HUNDREDTHS = "hundredths"
    MICROSECONDS = "microseconds"
    MINUTES_AND_SECONDS = "MM:SS"
    HHMMSS = "HHMMSS"


class Medium(StrEnum):
    """What a file is made of, which its first bytes tell."""

    TEXT = "text"
    XML = "XML"
    BAF = "AMA"


@dataclass(frozen=True)
class Format:
    """A field is found by `spans` in a fixed-width line, by `names` under a header, by `positions`, or by `paths`.

    Positions and spans count from 1, and a span includes both its ends.
    """

    name: str
    names: Mapping[str, str] = field(default_factory=dict)
    positions: Mapping[str, int] = field(default_factory=dict)
    spans: Mapping[str, tuple[int, int]] = field(default_factory=dict)
    # Fields whose column may be absent.
    optional: frozenset[str] = frozenset()
    # Blank to take it from the file.
    separator: str = ""
    backslash_escapes: bool = False
    # The fewest and most columns of a row, where there is no header. None to take the file's usual number.
    widths: tuple[int, int] | None = None
    time_format: str = ""
    utc: bool = False
    unit: TimeUnit = TimeUnit.SECONDS
    originating: tuple[str, ...] = ()
    terminating: tuple[str, ...] = ()
    # Values of `record_type` that are calls. Records of any other type are skipped.
    call_types: tuple[str, ...] = ()
    # The switch whose quirks apply, if any.
    dialect: str = ""
    # For another carrier's own records, which need name no end office or carrier.
    theirs: bool = False
    # Within each `record` element of XML, or with no `record`, within each line of JSON.
    paths: Mapping[str, str] = field(default_factory=dict)
    record: str = ""
    # Fields that the file lacks, with the value that all its calls have.
    fixed: Mapping[str, str] = field(default_factory=dict)
    not_answered: tuple[str, ...] = ()
    decimal_comma: bool = False

    @property
    def medium(self) -> Medium:
        return Medium.BAF if self.dialect == "baf" else Medium.XML if self.record else Medium.TEXT


_OWN_REQUIRED = ("start", "seconds", "direction", "calling", "called", "end_office")
_OWN_OPTIONAL = ("call_id", "cic", "carrier_ocn", "route", "ip", "answered", "jip", "lrn", "service", "sequence")
OWN = Format(
    "meetpoint",
    names={name: name for name in _OWN_REQUIRED + _OWN_OPTIONAL},
    optional=frozenset(_OWN_OPTIONAL),
)

EMI = Format(
    "emi",
    spans={
        "record_type": (1, 6),
        "date": (7, 12),
        "calling": (15, 24),
        "called": (30, 39),
        "direction": (40, 40),
        "trunk_group": (41, 44),
        "cic": (46, 49),
        "start": (55, 60),
        "seconds": (61, 67),
        "ip": (91, 91),
        "recording_point": (104, 109),
        "answered": (150, 156),
        "jip": (157, 166),
        # From the originating OCN to the terminating one. Cutting a field out costs more than its length.
        "ocns": (167, 185),
        "lrn": (172, 181),
    },
    time_format="%y%m%d %H%M%S",
    unit=TimeUnit.MMMMSST,
    originating=("1",),
    terminating=("2",),
    dialect="emi",
)


def _switch(name: str, widths: tuple[int, int], **columns: tuple[int, str]) -> Format:
    """A switch writes no header. Where someone has added one, its names decide."""
    return Format(
        name,
        names={field: heading for field, (_, heading) in columns.items()},
        positions={field: position for field, (position, _) in columns.items()},
        optional=frozenset({"call_id", "account_code", "linked_id", "sequence"}),
        widths=widths,
        dialect=name,
    )


ASTERISK = _switch(
    "asterisk",
    (16, 21),
    account_code=(1, "accountcode"),
    calling=(2, "src"),
    called=(3, "dst"),
    context=(4, "dcontext"),
    channel=(6, "channel"),
    destination_channel=(7, "dstchannel"),
    start=(10, "start"),
    seconds=(13, "duration"),
    talk_seconds=(14, "billsec"),
    answered=(15, "disposition"),
    call_id=(17, "uniqueid"),
    linked_id=(20, "linkedid"),
    sequence=(21, "sequence"),
)
FREESWITCH = _switch(
    "freeswitch",
    (13, 15),
    calling=(2, "caller_id_number"),
    called=(3, "destination_number"),
    context=(4, "context"),
    start=(5, "start_stamp"),
    answer=(6, "answer_stamp"),
    seconds=(8, "duration"),
    talk_seconds=(9, "billsec"),
    call_id=(11, "uuid"),
    linked_id=(12, "bleg_uuid"),
    account_code=(13, "accountcode"),
)
BAF = Format("baf", dialect="baf")
RECOGNISED = (OWN, EMI, ASTERISK, FREESWITCH, BAF)
# Nothing in a file says that the switch's clock is on GMT, so that layout must be asked for.
BUILT_IN = {format.name: format for format in (*RECOGNISED, replace(ASTERISK, name="asterisk-gmt", utc=True))}
