"""What a file shows as a whole, gathered from its blocks as they are read."""

from collections import Counter
from dataclasses import dataclass, field

import polars as pl

from common.refusals import Refusal
from common.vocabulary import counted
from rating.usage import sequences
from rating.usage.models import UsageFile
from rating.usage.reading.results import MOST_TYPES, Marker, Seen

_MOST_NOTES = 20
_MOST_RUNS = 1000


@dataclass
class Findings:
    types: Counter[str] = field(default_factory=Counter)
    runs: list[sequences.Run] = field(default_factory=list)
    # False once the sequence numbers are too scattered to be a sequence.
    in_sequence: bool = True
    file_numbers: dict[str, list[int]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    # How many records came before the first one that the next trailer counts.
    opened: int = 0
    doubted: int = 0
    decimal_marks: set[str] = field(default_factory=set)
    pointed: int = 0
    ids_rewritten: bool = False

    def add(self, seen: Seen, records_before: int) -> None:
        self.types = Counter(dict((self.types + seen.skipped_types).most_common(MOST_TYPES)))
        self.doubted += seen.doubted
        self.decimal_marks |= seen.decimal_marks
        self.pointed += seen.pointed
        self.ids_rewritten |= seen.ids_rewritten
        if seen.sequence is not None and self.in_sequence:
            self.runs = sequences.merged([*self.runs, *_runs(seen.sequence)])
            self.in_sequence = len(self.runs) <= _MOST_RUNS
        for marker in seen.markers:
            self._mark(marker, records_before + marker.after)

    def _mark(self, marker: Marker, records_before: int) -> None:
        if marker.opens and marker.file_number is not None and len(self.file_numbers) < MOST_TYPES:
            numbers = self.file_numbers.setdefault(marker.sensor, [])
            if marker.file_number not in numbers:
                numbers.append(marker.file_number)
        held = records_before - self.opened
        # A switch may count the header and trailer, or not.
        if marker.counts and not {held, held + 2} & set(marker.counts) and not marker.opens:
            text = f"The trailer at byte {marker.offset} counts {marker.counts[0]:,} records, but there are {held:,}."
            self.notes = [*self.notes, f"{text} Get the file again from the switch."][:_MOST_NOTES]
        self.opened = records_before + 1

    def close(self, file: UsageFile, separator: str) -> None:
        if self.pointed and self.decimal_marks == {","}:
            raise Refusal(
                f"{file} has lengths such as 3.000, and only far into the file a decimal comma that shows them to be "
                "in thousands. Save it with no thousands marks, or use a layout that has decimal commas."
            )
        if self.pointed and separator == ";" and not self.decimal_marks:
            self.notes.append(
                f"{counted(self.pointed, 'length')} such as 3.000 taken to have three decimals. If the point marks "
                "thousands, withdraw the file and import it with a layout that has decimal commas."
            )
        if self.ids_rewritten:
            self.notes.append(
                "A spreadsheet seems to have rewritten its call ids as numbers, such as 1.78033E+09. A call that is "
                "also in another file would be billed twice. Withdraw it, and import the file that the switch wrote."
            )
        if self.doubted:
            self.notes.append(f"The switch marked {counted(self.doubted, 'call')} as possibly in error.")
        if unread := sum(count for name, count in self.types.items() if "unknown structure" in name):
            self.notes.append(f"{counted(unread, 'access record')} in an unknown structure will not be billed.")
        if not self.in_sequence:
            self.notes.append(f"Its record sequence numbers have over {_MOST_RUNS:,} gaps.")
        file.notes, file.skipped_types = self.notes, dict(self.types.most_common())
        file.record_numbers = [list(run) for run in self.runs] if self.in_sequence else []
        file.file_numbers = self.file_numbers


def _runs(numbers: pl.Series) -> list[sequences.Run]:
    ordered = numbers.unique().sort()
    begins = (ordered.diff() != 1).fill_null(True)
    ends = begins.shift(-1, fill_value=True)
    firsts, lasts = (ordered.filter(edge).head(_MOST_RUNS + 1) for edge in (begins, ends))
    return list(zip(firsts, lasts, strict=True))
