"""Text as lines, lines as bands, and bands as pages. Lengths are in points, measured down from a band's top."""

import unicodedata
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from io import BytesIO
from typing import NamedTuple

from font_roboto import font_files
from reportlab.lib.colors import Color, HexColor
from reportlab.lib.utils import ImageReader
from reportlab.pdfbase.pdfmetrics import registerFont
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas

INK = HexColor("#111827")
# Roboto has every Latin letter and accent, and Greek and Cyrillic too.
REGULAR, BOLD = TTFont("Roboto", font_files["Roboto"]), TTFont("Roboto-Bold", font_files["RobotoBold"])
registerFont(REGULAR)
registerFont(BOLD)
# A band up to this tall moves whole to the next page. A taller one is cut between two lines.
UNBROKEN = 130


class Style(NamedTuple):
    size: float = 9.5
    bold: bool = False
    color: Color = INK
    right: bool = False

    @property
    def font(self) -> TTFont:
        return BOLD if self.bold else REGULAR

    @property
    def leading(self) -> float:
        return self.size * 1.3


class Words(NamedTuple):
    """One line of text. `x` is its right end if its style is aligned on the right."""

    x: float
    top: float
    height: float
    text: str
    style: Style

    def draw(self, canvas: Canvas, y: float) -> None:
        style = self.style
        canvas.setFont(style.font.fontName, style.size)
        canvas.setFillColor(style.color)
        x = self.x - width_of(self.text, style) if style.right else self.x
        canvas.drawString(x, y - self.top - self.height * 0.76, self.text)


class Box(NamedTuple):
    """A shaded area or, if it is thin, a rule."""

    x: float
    top: float
    height: float
    width: float
    color: Color

    def draw(self, canvas: Canvas, y: float) -> None:
        canvas.setFillColor(self.color)
        canvas.rect(self.x, y - self.top - self.height, self.width, self.height, stroke=0, fill=1)


class Picture(NamedTuple):
    x: float
    top: float
    height: float
    width: float
    image: bytes

    def draw(self, canvas: Canvas, y: float) -> None:
        image = ImageReader(BytesIO(self.image))
        canvas.drawImage(image, self.x, y - self.top - self.height, self.width, self.height, mask="auto")


Mark = Words | Box | Picture


def lowered(marks: Iterable[Mark], by: float) -> list[Mark]:
    return [mark._replace(top=mark.top + by) for mark in marks]


@dataclass(frozen=True, slots=True)
class Band:
    """A strip across the page, such as a paragraph or a table's row. With no marks, it is a gap."""

    height: float
    marks: Sequence[Mark] = ()
    # A heading stays on the page of whatever follows it.
    keep_with_next: bool = False
    # What is set above it when it opens a page, such as its table's header.
    resumed_by: Sequence["Band"] = ()
    new_page: bool = False

    def cut(self, room: float) -> tuple["Band", "Band"]:
        """The lines that fit in `room`, and the rest."""
        over = [mark for mark in self.marks if mark.top + mark.height > room]
        fitting = [mark for mark in self.marks if mark.top + mark.height <= room]
        # A shaded area is parted where the text is.
        at = min((mark.top for mark in over if not isinstance(mark, Box)), default=room)
        tops = [box._replace(height=room - box.top) for box in over if isinstance(box, Box) and box.top < at]
        rest = [mark._replace(top=max(mark.top - at, 0), height=mark.height - max(at - mark.top, 0)) for mark in over]
        return Band(room, [*tops, *fitting]), replace(self, height=self.height - at, marks=rest)


@lru_cache(maxsize=4096)
def _em_width(text: str, bold: bool) -> float:
    return (BOLD if bold else REGULAR).stringWidth(text, 1)


def width_of(text: str, style: Style) -> float:
    return _em_width(text, style.bold) * style.size


def printable(line: str) -> str:
    """With accents joined to their letters, and the replacement sign for a character that the font lacks."""
    if line.isascii() and line.isprintable():
        return line
    shown = []
    for character in unicodedata.normalize("NFC", line):
        category = unicodedata.category(character)
        if category in ("Cc", "Zs"):
            shown.append(" ")
        elif category != "Cf":
            shown.append(character if ord(character) in REGULAR.face.charToGlyph else "\N{REPLACEMENT CHARACTER}")
    return "".join(shown)


def _pieces(word: str, style: Style, width: float) -> Iterator[str]:
    """A word, cut wherever it is wider than the line."""
    start, used = 0, 0.0
    if width_of(word, style) > width:
        for position, character in enumerate(word):
            used += width_of(character, style)
            if used > width and position > start:
                yield word[start:position]
                start, used = position, width_of(character, style)
    yield word[start:]


def wrapped(text: str, style: Style, width: float) -> Iterator[str]:
    space = width_of(" ", style)
    for paragraph in text.splitlines():
        line: list[str] = []
        used = 0.0
        for piece in (piece for word in printable(paragraph).split() for piece in _pieces(word, style, width)):
            if line and used + width_of(piece, style) > width:
                yield " ".join(line)
                line, used = [], 0
            line.append(piece)
            used += width_of(piece, style) + space
        yield " ".join(line)


def _needed(waiting: Iterable[Band]) -> float:
    """The room that the next band needs, with whatever it has to stay with."""
    height = 0.0
    for band in waiting:
        height += band.height if band.height <= UNBROKEN else UNBROKEN / 2
        if not band.keep_with_next or band.height > UNBROKEN:
            break
    return height


def paginated(bands: Iterable[Band], first_height: float, height: float) -> list[list[Band]]:
    waiting, room, fresh = deque(bands), first_height, True
    pages: list[list[Band]] = [[]]
    while waiting:
        band = waiting[0]
        if not band.marks and (fresh or not band.new_page):
            # A gap never opens a page.
            waiting.popleft()
            if not fresh:
                pages[-1].append(band)
                room -= band.height
            continue
        if not band.new_page and (fresh or _needed(waiting) <= room):
            waiting.popleft()
            if band.height <= room:
                pages[-1].append(band)
                room, fresh = room - band.height, False
                continue
            head, rest = band.cut(room)
            pages[-1].append(head)
            waiting.appendleft(rest)
        resumed = list(band.resumed_by) if sum(above.height for above in band.resumed_by) < height / 3 else []
        pages.append(resumed)
        room, fresh = height - sum(above.height for above in resumed), True
    return pages[:-1] if fresh and len(pages) > 1 else pages
