"""What a workbook expands to once it is read, found without holding any of it.

A small workbook can be huge in memory: a reader sets aside room for every cell up to the farthest, and copies a shared
text into each cell that uses it.
"""

import zipfile
from array import array
from dataclasses import dataclass
from functools import lru_cache

from common.refusals import Refusal
from common.tables import safe_xml

_BYTES_AT_ONCE = 2**18
_MOST_MEMBERS = 10_000
# As many as a spreadsheet has.
_WIDEST_ROW = 16_384
# Styles, merged ranges and the like, which a reader keeps as objects.
_MOST_OTHER_ELEMENTS = 500_000
_STREAMED = frozenset({"row", "c", "v", "f", "is", "t", "si"})
# The order of calculation lists every formula's cell again.
_NEVER_READ = ("calcchain.xml",)


@dataclass(frozen=True)
class Most:
    cells: int
    text_bytes: int
    # Counting the empty ones between those that hold something. None for a reader that keeps no room for them.
    columns: int | None = None


class _Measure:
    def __init__(self, most: Most) -> None:
        self.most = most
        self.shared_lengths = array("L")
        self.unknown_shared = self.text = self.cells = self.others = self.room = 0
        self.new_part()

    def new_part(self) -> None:
        self.row = self.column = self.in_row = self.rows = self.columns = 0
        self.is_shared = self.in_value = False
        self.value, self.length = "", 0

    def start(self, name: str, attributes: dict[str, str]) -> None:
        name = name.rpartition(":")[2]
        if name == "c":
            self.column, self.in_row = self.column + 1, self.in_row + 1
            if place := attributes.get("r"):
                self._go_to(place)
            self.is_shared = attributes.get("t") == "s"
        elif name in ("v", "is", "f"):
            self.in_value, self.value = name == "v", ""
            self.cells += name != "f"
            self.rows, self.columns = max(self.rows, self.row), max(self.columns, self.column)
        elif name == "row":
            self.row, self.column, self.in_row = self.row + 1, 0, 0
            self._go_to(attributes.get("r", ""))
        elif name == "si":
            self.length = 0
        elif name not in _STREAMED:
            self.others += 1

    def _go_to(self, place: str) -> None:
        letters = place.rstrip("0123456789")
        if digits := place[len(letters) :].lstrip("0"):
            self.row = int(digits[:18])
        if letters:
            self.column = _column_number(letters)

    def characters(self, text: str) -> None:
        size = len(text) if text.isascii() else 4 * len(text)
        self.length += size
        self.text += size
        if self.in_value and self.is_shared:
            self.value = (self.value + text).strip()[-18:]

    def end(self, name: str) -> None:
        if self.in_value:
            self.in_value = False
            if self.is_shared:
                index = int(self.value) if self.value.isdecimal() else 0
                if index < len(self.shared_lengths):
                    self.text += self.shared_lengths[index]
                else:
                    self.unknown_shared += 1
        elif name.endswith("si"):
            self.shared_lengths.append(self.length)
        elif self.in_row > _WIDEST_ROW:
            raise Refusal(f"Row {self.row} has more than {_WIDEST_ROW:,} cells.")

    def check(self) -> None:
        most = self.most
        if most.columns and (self.columns > most.columns or self.room + self.columns * self.rows > most.cells):
            raise Refusal(
                f"It has a sheet of {self.columns:,} columns and {self.rows:,} rows. The limits are "
                f"{most.columns:,} columns and {most.cells:,} cells in all. Clear stray cells, or use CSV."
            )
        if max(self.cells, len(self.shared_lengths)) > most.cells:
            raise Refusal(f"A workbook may have {most.cells:,} cells. Split this one, or use CSV.")
        if self.text > most.text_bytes:
            raise Refusal(f"A workbook's cells may hold {most.text_bytes // 2**20} MB of text. Split it, or use CSV.")
        if self.others > _MOST_OTHER_ELEMENTS:
            raise Refusal("This workbook has too much formatting to read. Save it as CSV.")


@lru_cache(maxsize=2000)
def _column_number(letters: str) -> int:
    digits = reversed(letters.upper().replace("$", "")[:9])
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(digits))


def check_size(archive: zipfile.ZipFile, most: Most) -> None:
    """Raises Refusal as soon as a limit is passed."""
    if len(archive.infolist()) > _MOST_MEMBERS:
        raise Refusal(f"A workbook may have {_MOST_MEMBERS:,} parts. Save this one as CSV.")
    measure = _Measure(most)
    for member in sorted(archive.infolist(), key=lambda member: "sharedstrings" not in member.filename.lower()):
        if member.filename.lower().endswith(_NEVER_READ):
            continue
        parser = safe_xml.Parser(measure.start, measure.end, measure.characters)
        try:
            with archive.open(member) as part:
                while data := part.read(_BYTES_AT_ONCE):
                    parser.feed(data)
                    measure.check()
            parser.close()
        except safe_xml.Unreadable as error:
            if member.filename.lower().endswith((".xml", ".rels")) or measure.rows:
                raise Refusal(f"This workbook is damaged ({error}) Save it again as XLSX or CSV.") from None
        measure.check()
        measure.room += measure.columns * measure.rows
        measure.new_part()
    measure.text += measure.unknown_shared * max(measure.shared_lengths, default=0)
    measure.check()
