"""Documents as PDF. Text is only ever text, and any amount of it can be laid out."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from io import BytesIO
from threading import Lock
from typing import NamedTuple

from reportlab.lib.colors import Color, HexColor
from reportlab.lib.pagesizes import LETTER
from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import Canvas

from common.typesetting import (
    INK,
    REGULAR,
    Band,
    Box,
    Mark,
    Picture,
    Style,
    Words,
    lowered,
    paginated,
    width_of,
    wrapped,
)

MARGIN = 48
WIDTH, HEIGHT = LETTER[0] - 2 * MARGIN, LETTER[1] - 2 * MARGIN
RULE, SHADE, QUIET = HexColor("#d1d5db"), HexColor("#f3f4f6"), HexColor("#4b5563")
_PADDING = 3
# ReportLab reads a font through one shared cursor, and workers are threads.
_FONT_LOCK = Lock()


class _Paragraph(NamedTuple):
    style: Style
    before: float = 0
    after: float = 6
    heading: bool = False


_PARAGRAPHS = {
    "body": _Paragraph(Style()),
    "note": _Paragraph(Style(7.5, color=QUIET), after=4),
    "title": _Paragraph(Style(18, bold=True), after=8, heading=True),
    "heading": _Paragraph(Style(12, bold=True), before=10, after=4, heading=True),
    "subheading": _Paragraph(Style(bold=True), before=6, after=3, heading=True),
}


class Cell(NamedTuple):
    text: str
    # Its share of the row's width.
    width: float
    style: Style = Style(8)


def _set(text: str, style: Style, x: float, top: float, width: float) -> list[Words]:
    leading = style.leading
    if len(text.split()) == 1 and width < (wanted := width_of(text.strip(), style)) < 2 * width:
        # A figure or a code broken over two lines would be misread, so it shrinks.
        style = style._replace(size=style.size * width / wanted * 0.99)
    lines = enumerate(wrapped(text, style, width))
    return [Words(x + width if style.right else x, top + n * leading, leading, line, style) for n, line in lines]


class Flow:
    """What is set down a page, or down one column of it."""

    def __init__(self, x: float = MARGIN, width: float = WIDTH) -> None:
        self.x, self.width = x, width
        self.bands: list[Band] = []
        # What heads a new page that the following rows run on to.
        self.resumed_by: Sequence[Band] = ()

    @property
    def height(self) -> float:
        return sum(band.height for band in self.bands)

    def _add(self, height: float, marks: Sequence[Mark], keep_with_next: bool = False) -> None:
        self.bands.append(Band(height, marks, keep_with_next, self.resumed_by))

    def gap(self, height: float) -> None:
        self._add(height, (), keep_with_next=bool(self.bands) and self.bands[-1].keep_with_next)

    def keep_with_next(self) -> None:
        """What was set last stays on the page of whatever is set next."""
        self.bands[-1] = replace(self.bands[-1], keep_with_next=True)

    def write(self, text: str, style: Style, keep_with_next: bool = False) -> None:
        if lines := _set(text, style, self.x, 0, self.width):
            self._add(len(lines) * style.leading, lines, keep_with_next)

    def text(self, text: str, style: str = "body") -> None:
        """`style` is body, note, title, heading or subheading."""
        paragraph = _PARAGRAPHS[style]
        self.gap(paragraph.before)
        self.write(text, paragraph.style, paragraph.heading)
        self.gap(paragraph.after)

    def rule(self, color: Color = RULE, thickness: float = 0.5, dash: float = 0) -> None:
        starts = [self.x + 2 * dash * n for n in range(int(self.width / dash + 1) // 2)] if dash else [self.x]
        self._add(thickness, [Box(x, 0, thickness, dash or self.width, color) for x in starts])

    def picture(self, image: bytes, width: float, height: float) -> None:
        """As large as fits in that box."""
        across, down = ImageReader(BytesIO(image)).getSize()
        scale = min(width / across, height / down)
        self._add(down * scale, [Picture(self.x, 0, down * scale, across * scale, image)])

    def row(
        self, cells: Sequence[Cell], *, fill: Color | None = None, rule: Color | None = RULE, padding: float = 2.5
    ) -> None:
        x, whole = self.x, sum(cell.width for cell in cells)
        words: list[Words] = []
        for cell in cells:
            width = self.width * cell.width / whole
            words += _set(cell.text, cell.style, x + _PADDING, padding, width - 2 * _PADDING)
            x += width
        height = max((line.top + line.height for line in words), default=padding + cells[0].style.leading) + padding
        shade = [Box(self.x, 0, height, self.width, fill)] if fill else []
        under = [Box(self.x, height - 0.3, 0.3, self.width, rule)] if rule else []
        self._add(height, [*shade, *words, *under])

    @contextmanager
    def beside(self, *widths: float, gap: float = 16) -> Iterator[list["Flow"]]:
        """Columns of these proportions to fill, which are then set side by side."""
        x, usable, columns = self.x, self.width - gap * (len(widths) - 1), []
        for width in widths:
            columns.append(Flow(x, usable * width / sum(widths)))
            x += columns[-1].width + gap
        yield columns
        marks: list[Mark] = []
        for column in columns:
            top = 0.0
            for band in column.bands:
                marks += lowered(band.marks, top)
                top += band.height
        self._add(max(column.height for column in columns), marks)

    def columns(self, *texts: str) -> None:
        """Blocks side by side, such as two addresses."""
        with self.beside(*[1] * len(texts)) as columns:
            for column, text in zip(columns, texts, strict=True):
                column.write(text, Style())
        self.gap(12)

    def table(
        self,
        header: Sequence[str],
        rows: Sequence[Sequence[str]],
        widths: Sequence[int],
        figures: Collection[int] = (),
        total: Sequence[str] = (),
        size: float = 8,
    ) -> None:
        """`widths` are proportions, and `figures` the columns to align on the right."""

        def cells(texts: Sequence[str], bold: bool = False) -> list[Cell]:
            columns = enumerate(zip(texts, widths, strict=False))
            return [Cell(text, width, Style(size, bold, INK, n in figures)) for n, (text, width) in columns]

        if header:
            self.row(cells(header, bold=True), fill=SHADE)
            self.resumed_by = self.bands[-1:]
            if rows:
                self.keep_with_next()
        for row in rows:
            self.row(cells([*row, *[""] * (len(widths) - len(row))]))
        if total:
            if header or rows:
                self.keep_with_next()
            self.row(cells(total, bold=True), fill=SHADE)
        self.resumed_by = ()
        self.gap(8)


class Document(Flow):
    def __init__(self, title: str, footer: str = "") -> None:
        super().__init__()
        self.title, self.footer = title, footer
        # Set at the foot of the first page, to be torn off.
        self.slip = Flow()

    def new_page(self) -> None:
        self.bands.append(Band(0, new_page=True))

    def _foot(self, page: int, pages: int) -> Band:
        style = Style(7.5, color=QUIET)
        left = _set(" ".join(self.footer.split()), style, MARGIN, 0, WIDTH - 70)[:1]
        return Band(0, [*left, *_set(f"Page {page} of {pages}", style._replace(right=True), MARGIN, 0, WIDTH)])

    def render(self) -> bytes:
        """The same content always gives the same bytes."""
        bands, slip = self.bands, self.slip
        if slip.height > HEIGHT / 2:
            bands, slip = [*bands, Band(0, new_page=True), *slip.bands], Flow()
        pages = paginated(bands, HEIGHT - slip.height, HEIGHT)
        out = BytesIO()
        # The stubs give the font's name the wrong type.
        canvas = Canvas(out, LETTER, invariant=1, initialFontName=REGULAR.fontName, lang="en-US")  # type: ignore[arg-type]
        canvas.setTitle(self.title)
        canvas.setAuthor("")
        for number, page in enumerate(pages, 1):
            _draw(canvas, page, MARGIN + HEIGHT)
            if number == 1:
                _draw(canvas, slip.bands, MARGIN + slip.height)
            _draw(canvas, [self._foot(number, len(pages))], MARGIN - 10)
            canvas.showPage()
        with _FONT_LOCK:
            canvas.save()
        return out.getvalue()


def _draw(canvas: Canvas, bands: Sequence[Band], y: float) -> None:
    for band in bands:
        for mark in band.marks:
            mark.draw(canvas, y)
        y -= band.height
