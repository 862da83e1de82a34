"""Plain documents as PDF. All text is escaped here, so callers pass it as it is."""

from collections.abc import Collection, Sequence
from io import BytesIO
from typing import Any
from xml.sax.saxutils import escape

from reportlab.lib import colors
from reportlab.lib.enums import TA_LEFT, TA_RIGHT
from reportlab.lib.pagesizes import LETTER
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.platypus import CondPageBreak, Flowable, PageBreak, Paragraph, SimpleDocTemplate, Spacer, Table

MARGIN = 48
WIDTH = LETTER[0] - 2 * MARGIN - 12
INK, RULE, SHADE = colors.HexColor("#111827"), colors.HexColor("#d1d5db"), colors.HexColor("#f3f4f6")
_BODY = ParagraphStyle("body", fontName="Helvetica", fontSize=9.5, leading=13, textColor=INK, spaceAfter=6)
_BOLD = ParagraphStyle("bold", _BODY, fontName="Helvetica-Bold")
_STYLES = {
    "body": _BODY,
    "title": ParagraphStyle("title", _BOLD, fontSize=18, leading=22, spaceAfter=10),
    "heading": ParagraphStyle("heading", _BOLD, fontSize=12, leading=15, spaceBefore=12),
    "subheading": ParagraphStyle("subheading", _BOLD, spaceBefore=6, spaceAfter=3),
}
_PADDING = 4


def _paragraph(text: str, style: ParagraphStyle) -> Paragraph:
    return Paragraph("<br/>".join(map(escape, text.splitlines())), style)


class Document:
    def __init__(self, title: str, footer: str = "") -> None:
        self.title, self.footer = title, footer
        self._story: list[Flowable] = []

    def text(self, text: str, style: str = "body") -> None:
        """`style` is body, title, heading or subheading."""
        if style.endswith("heading"):
            self._story.append(CondPageBreak(90))
        self._story.append(_paragraph(text, _STYLES[style]))

    def columns(self, *texts: str) -> None:
        """Blocks side by side, such as two addresses."""
        cells = [_paragraph(text, _BODY) for text in texts]
        style = [("VALIGN", (0, 0), (-1, -1), "TOP"), ("LEFTPADDING", (0, 0), (-1, -1), 0)]
        self._story += [Table([cells], [WIDTH / len(texts)] * len(texts), style=style, splitInRow=1), Spacer(1, 8)]

    def table(
        self,
        header: Sequence[str],
        rows: Sequence[Sequence[str]],
        widths: Sequence[int],
        figures: Collection[int] = (),
        total: Sequence[str] = (),
        size: int = 8,
    ) -> None:
        """`widths` are proportions, and `figures` the columns to align on the right."""
        points = [WIDTH * width / sum(widths) for width in widths]
        body = [*([header] if header else []), *rows, *([total] if total else [])]
        bold = [row for row, present in ((0, header), (len(body) - 1, total)) if present]

        def cell(text: str, row: int, column: int) -> Any:
            font = "Helvetica-Bold" if row in bold else "Helvetica"
            # A paragraph wraps, but is far slower than a plain cell.
            if text.isprintable() and stringWidth(text, font, size) <= points[column] - 2 * _PADDING:
                return text
            alignment: Any = TA_RIGHT if column in figures else TA_LEFT
            return _paragraph(
                text, ParagraphStyle("cell", fontName=font, fontSize=size, leading=size + 2, alignment=alignment)
            )

        style: list[Any] = [
            ("FONT", (0, 0), (-1, -1), "Helvetica", size, size + 2),
            ("VALIGN", (0, 0), (-1, -1), "TOP"),
            ("LEFTPADDING", (0, 0), (-1, -1), _PADDING),
            ("RIGHTPADDING", (0, 0), (-1, -1), _PADDING),
            ("LINEBELOW", (0, 0), (-1, -1), 0.25, RULE),
            *(("ALIGN", (column, 0), (column, -1), "RIGHT") for column in figures),
            *(("FONT", (0, row), (-1, row), "Helvetica-Bold", size, size + 2) for row in bold),
            *(("BACKGROUND", (0, row), (-1, row), SHADE) for row in bold),
        ]
        cells = [[cell(text, r, c) for c, text in enumerate(row)] for r, row in enumerate(body)]
        if cells:
            self._story += [Table(cells, points, style=style, repeatRows=int(bool(header))), Spacer(1, 8)]

    def new_page(self) -> None:
        self._story.append(PageBreak())

    def render(self) -> bytes:
        """The same content always gives the same bytes."""

        def foot(canvas: Any, document: Any) -> None:
            canvas.setFont("Helvetica", 8)
            canvas.drawString(MARGIN + 6, 28, " ".join(self.footer.split())[:110])
            canvas.drawRightString(LETTER[0] - MARGIN - 6, 28, f"Page {document.page}")

        out = BytesIO()
        margins = dict.fromkeys(("leftMargin", "rightMargin", "topMargin", "bottomMargin"), MARGIN)
        template = SimpleDocTemplate(out, pagesize=LETTER, title=self.title, author="", invariant=1, **margins)  # type: ignore[arg-type]
        template.build(list(self._story), onFirstPage=foot, onLaterPages=foot)
        return out.getvalue()
