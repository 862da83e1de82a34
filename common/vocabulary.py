"""The industry's words, as they are stored, loaded and reported."""

from enum import StrEnum


class Direction(StrEnum):
    ORIGINATING = "originating"
    TERMINATING = "terminating"


class Traffic(StrEnum):
    TOLL_FREE = "8yy"
    OTHER = "non-8yy"


class Route(StrEnum):
    TANDEM = "tandem"
    DIRECT = "direct"


class Service(StrEnum):
    ACCESS = "access"
    LOCAL = "local"
    WIRELESS = "wireless"
    DIRECTORY = "directory"
    MOBILE_FGB = "mobile_fgb"
    SIGNALING = "signaling"


class Placement(StrEnum):
    """What a call's own numbers say of its jurisdiction."""

    INTERSTATE = "interstate"
    INTRASTATE = "intrastate"
    UNKNOWN = "unknown"


class Jurisdiction(StrEnum):
    INTERSTATE = "interstate"
    INTRASTATE = "intrastate"
    VOIP = "voip"
    LOCAL = "local"
    INTRAMTA = "intramta"


class Factor(StrEnum):
    PIU = "PIU"
    PVU = "PVU"
    COMPANY_PVU = "COMPANY_PVU"
    PLU = "PLU"
    SPIU = "SPIU"
    SPLU = "SPLU"
    INTRAMTA = "INTRAMTA"


class Unit(StrEnum):
    MINUTE = "minute"
    MINUTE_MILE = "minute_mile"
    CALL = "call"
    CALL_MILE = "call_mile"
    QUERY = "query"
    MESSAGE = "message"
    MONTH = "month"
    MONTH_MILE = "month_mile"
    EACH = "each"


# The units of a facility's rates.
MONTHLY_UNITS = (Unit.MONTH, Unit.MONTH_MILE)


_LABELS = {
    "8yy": "8YY",
    "non-8yy": "Non-8YY",
    "voip": "VoIP",
    "intramta": "IntraMTA",
    "mobile_fgb": "Mobile Feature Group B",
    "directory": "Directory assistance",
    "COMPANY_PVU": "Company PVU",
    "EFFECTIVE_PVU": "Effective PVU",
    "INTRAMTA": "IntraMTA factor",
}
_ACRONYMS = {
    "ds1",
    "ds3",
    "pic",
    "fgd",
    "ccc",
    "ftp",
    "bdt",
    "cd",
    "piu",
    "pvu",
    "cic",
    "ocn",
    "acna",
    "ban",
    "clli",
    "usoc",
    "lata",
    "gl",
}


def label(word: str) -> str:
    """A stored word or element name as people read it: `local_channel_ds1` is "Local channel DS1"."""
    text = _LABELS.get(word) or " ".join(w.upper() if w in _ACRONYMS else w for w in word.split("_"))
    return text[:1].upper() + text[1:]


def choices(words: type[StrEnum]) -> list[tuple[str, str]]:
    return [(word.value, label(word.value)) for word in words]


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
