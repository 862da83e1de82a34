"""What a cell's text means. Each parser takes text that is not blank, and raises ValueError with the cause."""

import calendar
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from common.periods import FIRST_YEAR, LAST_YEAR
from common.tables import limits
from common.tables.decoding import column_name
from common.vocabulary import Unit

Parser = Callable[[str], Any]
UNCALCULATED = "#UNCALCULATED!"
_SPREADSHEET_ERRORS = {"#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!"}


def check(cell: str) -> None:
    """What no column accepts."""
    if len(cell) > limits.CELL_CHARACTERS:
        raise ValueError(f"A cell may hold up to {limits.CELL_CHARACTERS:,} characters.")
    if cell == UNCALCULATED:
        raise ValueError("This formula has no saved result. Open the workbook in a spreadsheet and save it again.")
    if cell in _SPREADSHEET_ERRORS:
        raise ValueError(f"The spreadsheet saved the error {cell} in place of a value.")
    if re.search(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\ud800-\udfff]", cell):
        raise ValueError("This holds a control character. Type it again.")


def quoted(cell: str) -> str:
    """A cell in a message, on one short line."""
    line = " ".join(cell.split())
    return f"'{line[:60]}…'" if len(line) > 60 else f"'{line}'"


def text(cell: str) -> str:
    return cell


def identifier(cell: str) -> str:
    """A BAN, circuit or reference, which a spreadsheet may have taken for a number."""
    if re.fullmatch(r"\d(?:[.,]\d+)?E\+\d\d", cell, re.IGNORECASE):
        raise ValueError(f"A spreadsheet turned this into {quoted(cell)} and its digits are gone. Format it as text.")
    return cell.removesuffix(".0") if re.fullmatch(r"[0-9]+\.0", cell) else cell


def upper(cell: str) -> str:
    return identifier(cell).upper()


def lower(cell: str) -> str:
    return cell.lower()


def code(cell: str) -> str:
    """A CIC or OCN, with the leading zeros that a spreadsheet drops."""
    found = re.fullmatch(r"'?([0-9]{1,4})(?:[.,]0{1,2})?", cell)
    return found[1].zfill(4) if found else upper(cell)


def yes_no(cell: str) -> bool:
    if cell.lower() in ("yes", "y", "true", "t", "1", "1.0"):
        return True
    if cell.lower() in ("no", "n", "false", "f", "0", "0.0"):
        return False
    raise ValueError(f"{quoted(cell)} is not yes or no.")


def _letters(word: str) -> str:
    return column_name(word).replace("_", "")


class OneOf:
    def __init__(self, words: list[str], others: dict[str, str]) -> None:
        self.words = words
        self.spellings = {_letters(word): word for word in words} | others

    def __call__(self, cell: str) -> str:
        try:
            return self.spellings[_letters(cell)]
        except KeyError:
            raise ValueError(f"{quoted(cell)} is not one of: {', '.join(self.words)}.") from None


def one_of(words: Iterable[str], **others: str) -> OneOf:
    """A word from a list, in any letter case. `others` are further spellings, such as `o="originating"`."""
    return OneOf([str(word) for word in words], {key: str(word) for key, word in others.items()})


_UNIT_SPELLINGS = {
    Unit.MINUTE: "mou mous min minutes accessminute minuteofuse minutesofuse",
    Unit.MINUTE_MILE: "moumile moupermile minutepermile minutemiles accessminutepermile",
    Unit.CALL: "calls",
    Unit.CALL_MILE: "callpermile",
    Unit.QUERY: "queries",
    Unit.MESSAGE: "messages",
    Unit.MONTH: "monthly mrc",
    Unit.MONTH_MILE: "monthpermile milepermonth milemonth",
    Unit.EACH: "onetime nonrecurring nrc",
}
unit = one_of(
    Unit,
    **{
        per + spelling: word
        for word, others in _UNIT_SPELLINGS.items()
        for spelling in (_letters(word), *others.split())
        for per in ("", "per")
    },
)

_GAPS = " \u00a0\u202f'"
_NUMBER_FORMS = (
    (re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,2})?"), "", "."),
    (re.compile(r"[1-9][0-9]{0,2}(?:,[0-9]{3})+(?:\.[0-9]*)?"), ",", "."),
    (re.compile(r"[0-9]*,[0-9]+(?:[eE][-+]?[0-9]{1,2})?"), "", ","),
    (re.compile(r"[1-9][0-9]{0,2}(?:\.[0-9]{3})+(?:,[0-9]+)?"), ".", ","),
    (re.compile(rf"[1-9][0-9]{{0,2}}(?:[{_GAPS}][0-9]{{3}})+(?:[.,][0-9]+)?"), _GAPS, ","),
)
_SIGNED = re.compile(r"(?P<before>[-+]?) ?\$? ?(?P<inside>-?)(?P<digits>[0-9.,].*?) ?\$?(?P<after>-?)")


def number(cell: str) -> Decimal:
    """`1234.5`, `$1,234.50`, `1.234,50`, or `(12.00)` for a negative. `1,234` is in thousands."""
    bare = cell.replace("\u2212", "-")
    bracketed = re.fullmatch(r"\$? ?\((.*)\)", bare)
    found = _SIGNED.fullmatch(bracketed[1].strip() if bracketed else bare) if len(cell) <= 40 else None
    if found:
        minuses = [bool(bracketed), found["before"] == "-", bool(found["inside"]), bool(found["after"])].count(True)
        for form, grouping, point in _NUMBER_FORMS:
            if minuses <= 1 and form.fullmatch(found["digits"]):
                value = Decimal("".join(c for c in found["digits"] if c not in grouping).replace(point, "."))
                if value >= 10**15:
                    raise ValueError(f"{quoted(cell)} is too large.")
                return _trimmed(-value if minuses else value)
    raise ValueError(f"{quoted(cell)} is not a number.")


def _trimmed(value: Decimal) -> Decimal:
    """Trailing zeros do not count against a field's decimal places."""
    digits = f"{value:f}"
    return Decimal(digits.rstrip("0") if "." in digits and value else digits if value else "0")


@dataclass(frozen=True)
class NumberOr:
    """A number, or the one word that may stand in its place."""

    word: str

    def __call__(self, cell: str) -> Decimal | str:
        return self.word if cell.lower() == self.word else number(cell)


def percent(cell: str) -> Decimal:
    """`40` or `40%`."""
    if "$" in cell:
        raise ValueError(f"{quoted(cell)} is not a percentage.")
    return number(cell.removesuffix("%").rstrip() or cell)


def whole(cell: str) -> int:
    value = number(cell)
    if value != value.to_integral_value():
        raise ValueError(f"{quoted(cell)} is not a whole number.")
    return int(value)


def whole_percent(cell: str) -> int:
    return whole(f"{percent(cell):f}")


_MONTHS = {
    name.lower(): month
    for names in (calendar.month_name, calendar.month_abbr)
    for month, name in enumerate(names)
    if name
}
_MONTHS["sept"] = 9
_ZONE = r"(?:Z|UTC|[-+][0-9]{2}(?::?[0-9]{2})?)?"
_TIME = r"(?:(?:T|,? +)[0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:[.,][0-9]+)?)? ?(?:[AP]M)? ?" + _ZONE + ")?"
_YEAR = r"(?P<year>[0-9]{4}|[0-9]{2})"
_DAY_FORMS = [
    re.compile(form + _TIME, re.IGNORECASE)
    for form in (
        r"(?P<year>[0-9]{4})[-/.](?P<month>[0-9]{1,2})[-/.](?P<day>[0-9]{1,2})",
        r"(?P<year>[0-9]{4})(?P<month>[0-9]{2})(?P<day>[0-9]{2})",
        rf"(?P<month>[0-9]{{1,2}})(?P<mark>[-/.])(?P<day>[0-9]{{1,2}})(?P=mark){_YEAR}",
        rf"(?P<day>[0-9]{{1,2}})[- /]?(?P<month>[a-z]{{3,9}})\.?[- /]?{_YEAR}",
        rf"(?:[a-z]{{3,6}}day, )?(?P<month>[a-z]{{3,9}})\.? (?P<day>[0-9]{{1,2}}),? {_YEAR}",
    )
]
_PERIOD_FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        r"(?P<year>[0-9]{4})[-/](?P<month>[0-9]{1,2})",
        r"(?P<year>[0-9]{4})(?P<month>[0-9]{2})",
        r"(?P<month>[0-9]{1,2})[-/](?P<year>[0-9]{4})",
        rf"(?P<month>[a-z]{{3,9}})[- ]{_YEAR}",
    )
]
_SPREADSHEET_EPOCH = date(1899, 12, 30)


def _date(cell: str, parts: dict[str, str]) -> date:
    year, day_of_month = int(parts["year"]), int(parts.get("day", 1))
    month = int(parts["month"]) if parts["month"].isdigit() else _MONTHS.get(parts["month"].lower(), 0)
    if len(parts["year"]) == 2:
        year += 1900 if year >= FIRST_YEAR % 100 else 2000
    # Those who write dates with dots put the day first.
    if "mark" in parts and (12 < month <= 31 and day_of_month <= 12 or parts["mark"] == "."):
        raise ValueError(f"{quoted(cell)} has the day first. Write dates month first, or as 2026-06-01.")
    try:
        return date(year, month, day_of_month)
    except ValueError:
        raise ValueError(f"{quoted(cell)} is not on the calendar.") from None


def _in_range(cell: str, value: date) -> date:
    if not FIRST_YEAR <= value.year <= LAST_YEAR:
        raise ValueError(f"{quoted(cell)} is not between {FIRST_YEAR} and {LAST_YEAR}. Check the year.")
    return value


def day(cell: str) -> date:
    """The date as written. A time after it is dropped."""
    spaced = " ".join(cell.split())
    if serial := re.fullmatch(r"([0-9]{5})(?:[.,][0-9]+)?", spaced):
        return _in_range(cell, _SPREADSHEET_EPOCH + timedelta(days=int(serial[1])))
    for form in _DAY_FORMS:
        if found := form.fullmatch(spaced):
            return _in_range(cell, _date(cell, found.groupdict()))
    raise ValueError(f"{quoted(cell)} is not a date. Write it as 2026-06-01 or 6/1/2026.")


def period(cell: str) -> date:
    """`2026-06`, or the date that a spreadsheet makes of it."""
    for form in _PERIOD_FORMS:
        if found := form.fullmatch(cell):
            return _in_range(cell, _date(cell, found.groupdict()))
    try:
        value = day(cell)
    except ValueError:
        raise ValueError(f"{quoted(cell)} is not a period. Write the year and month, such as 2026-06.") from None
    if value.day not in (1, calendar.monthrange(value.year, value.month)[1]):
        raise ValueError(f"{quoted(cell)} is in mid-month. Write the year and month, such as 2026-06.")
    return value.replace(day=1)
