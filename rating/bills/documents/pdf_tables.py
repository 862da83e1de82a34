"""An invoice's sections, set in a PDF."""

from collections.abc import Sequence

from reportlab.lib.colors import HexColor

from common.pdf import QUIET, RULE, SHADE, Cell, Flow
from common.typesetting import INK, Band, Style
from rating.bills.documents.tables import Role, Section, Table

ACCENT, TINT = HexColor("#1e3a5f"), HexColor("#e8eef6")
# A page never ends before this many of a group's lines.
_KEPT_TOGETHER = 4


class Setter:
    """`padding` is the room above and below each row."""

    def __init__(self, flow: Flow, size: float = 7.5, padding: float = 1.3) -> None:
        self.flow, self.size, self.padding = flow, size, padding
        self._section = ""

    def _cells(self, table: Table, texts: Sequence[str], style: Style) -> list[Cell]:
        if len(texts) < len(table.widths):
            label, amount = texts
            # A total can be wider than the amounts above it.
            return [Cell(label, 5, style), Cell(amount, 1, style._replace(right=True))]
        columns = enumerate(zip(texts, table.widths, strict=True))
        return [Cell(text, width, style._replace(right=n in table.figures)) for n, (text, width) in columns]

    def _small_print(self, text: str, keep_with_next: bool = False) -> None:
        self.flow.write(text, Style(self.size - 0.5, color=QUIET), keep_with_next)
        self.flow.gap(3)

    def _head(self, flow: Flow, table: Table, title: str) -> None:
        if title:
            flow.gap(4)
            flow.write(title, Style(self.size + 1.5, bold=True), keep_with_next=True)
            flow.write("\n".join(table.facts), Style(self.size), keep_with_next=True)
            flow.gap(2)
        if table.rows:
            header = self._cells(table, table.columns, Style(self.size - 0.5, True, ACCENT))
            flow.row(header, fill=TINT, rule=None, padding=self.padding + 0.7)
            flow.keep_with_next()

    def _group(self, flow: Flow, name: str) -> None:
        flow.row([Cell(name, 1, Style(self.size, True, ACCENT))], rule=None, padding=self.padding)
        flow.keep_with_next()

    def _resumed(self, table: Table, group: str = "") -> list[Band]:
        above = Flow(self.flow.x, self.flow.width)
        self._head(above, table, f"{table.title or self._section}, continued")
        if group:
            self._group(above, f"{group}, continued")
        return above.bands

    def table(self, table: Table) -> None:
        flow, plain, head = self.flow, Style(self.size), self._resumed(table)
        self._head(flow, table, table.title)
        flow.resumed_by = head
        to_keep = 0
        for cells, _, role in table.rows:
            if role == Role.GROUP:
                to_keep = _KEPT_TOGETHER
                flow.resumed_by = head
                self._group(flow, cells[0])
                flow.resumed_by = self._resumed(table, cells[0])
            elif role == Role.SUBTOTAL:
                flow.keep_with_next()
                label, amount = cells
                style = Style(self.size, right=True)
                flow.row(
                    [Cell(label, 9, style._replace(color=QUIET)), Cell(amount, 1, style._replace(bold=True))],
                    padding=self.padding,
                )
            elif role == Role.PART:
                flow.row(self._cells(table, cells, plain._replace(color=QUIET)), rule=None, padding=self.padding)
                flow.keep_with_next()
            else:
                flow.row(self._cells(table, cells, plain), rule=RULE, padding=self.padding)
                if (to_keep := to_keep - 1) > 0:
                    flow.keep_with_next()
        if table.total:
            flow.keep_with_next()
            total = self._cells(table, table.total, Style(self.size, bold=True))
            flow.row(total, fill=SHADE, rule=None, padding=self.padding + 0.7)
        if table.note:
            flow.keep_with_next()
            flow.gap(2)
            self._small_print(table.note)
        flow.resumed_by = ()
        flow.gap(4)

    def section(self, section: Section, heading: float = 12) -> None:
        flow, self._section = self.flow, section.title
        flow.gap(heading - 4)
        flow.write(section.title, Style(heading, True, ACCENT), keep_with_next=True)
        flow.gap(2)
        if section.intro:
            self._small_print(section.intro, keep_with_next=True)
        for table in section.tables:
            self.table(table)
        if section.total:
            label, amount = section.total
            style = Style(self.size + 1, True, INK)
            flow.row([Cell(label, 5, style), Cell(amount, 1, style._replace(right=True))], fill=TINT, rule=None)
            flow.gap(4)
        if section.note:
            self._small_print(section.note)
