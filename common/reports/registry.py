"""Reports. An app lists its own as `REPORTS` in its `reports.py`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from common.discovery import declared
from common.periods import last_day, parse_period
from common.refusals import Refusal
from common.reports.writers import Column, Sheet, written
from common.tables import cells


@dataclass(frozen=True)
class Filter:
    """An option of the command, the page and the API. `parse` raises Refusal or ValueError."""

    name: str
    label: str
    parse: Callable[[str], Any]
    required: bool = False
    choices: Callable[[], Iterable[tuple[str, str]]] | None = None
    hint: str = ""


PERIOD = Filter("period", "Period", parse_period, required=True, hint="YYYY-MM")
# Left out, it is the last day of the period if one was given, and else today.
AS_OF = Filter("as_of", "As of", cells.day, hint="YYYY-MM-DD")


@dataclass(frozen=True)
class Action:
    """A link beside each row on the page. `url` is handed the row by column, and gives a blank for no link."""

    text: str
    permission: str
    url: Callable[[dict[str, Any]], str]


@dataclass(frozen=True)
class Report:
    """`rows` is called with each filter by name, None where it was left out, and gives a tuple for each row."""

    name: str
    title: str
    description: str
    permission: str
    columns: Sequence[Column]
    rows: Callable[..., Iterable[Sequence[Any]]]
    filters: Sequence[Filter] = (PERIOD,)
    # The columns that the page adds up.
    totals: Sequence[str] = ()
    # It reads call records, so the page runs it as a job.
    long: bool = False
    action: Action | None = None
    # For one too wide for a page: the tables to show, each with its columns. A row is in those whose first it fills.
    screens: Sequence[Sequence[str]] = ()

    def arguments(self, given: Mapping[str, str | None], today: date) -> dict[str, Any]:
        """Every report accepts a period, so that one script can run them all."""
        texts = {name: text.strip() for name, text in given.items() if text and text.strip()}
        if strangers := texts.keys() - {"period", *(option.name for option in self.filters)}:
            raise Refusal(f"The {self.name} report cannot be filtered by {' or '.join(sorted(strangers))}.")
        period = parse_period(texts["period"]) if "period" in texts else None
        texts.setdefault("as_of", written(last_day(period) if period else today))
        return {option.name: self._argument(option, texts.get(option.name)) for option in self.filters}

    def _argument(self, option: Filter, text: str | None) -> Any:
        if text is None and option.required:
            raise Refusal(f"The {self.name} report needs a {option.label.lower()} ({option.hint or option.name}).")
        try:
            cells.check(text or "")
            return None if text is None else option.parse(text)
        except ValueError as error:
            raise Refusal(f"{option.label}: {error}") from None

    def sheet(self, given: Mapping[str, str | None], today: date) -> Sheet:
        return Sheet(self.name, self.columns, self.rows(**self.arguments(given, today)))


def reports() -> dict[str, Report]:
    return {report.name: report for report in declared("reports", "REPORTS")}


def report_named(name: str) -> Report:
    known = reports()
    try:
        return known[name.lower().replace("_", "-")]
    except KeyError:
        raise Refusal(f"There is no report named '{name}'. There are: {', '.join(sorted(known))}.") from None
