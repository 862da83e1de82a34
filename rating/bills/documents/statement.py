"""What an invoice says, as sections that the page and the PDF both lay out."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from common.money import ZERO, dollars, plain, price
from common.vocabulary import Jurisdiction, Service, label
from rating.bills.models import Invoice, InvoiceLine
from rating.engine.causes import Cause
from rating.engine.inputs import Usage
from rating.engine.results import DOLLAR, Kind, Line
from rating.receivables.queries import face_entries

LINE_COLUMNS = ("Carrier", "Calls or item", "Jurisdiction", "Element", "Quantity", "Unit", "Rate", "Amount")
LINE_WIDTHS = (8, 25, 12, 22, 12, 11, 10, 12)
LINE_FIGURES = (4, 6, 7)
NO_JURISDICTION = "Other"


class Row(NamedTuple):
    cells: tuple[str, ...]
    line_id: int | None = None


@dataclass(frozen=True, slots=True)
class Table:
    rows: list[Row]
    title: str = ""
    columns: Sequence[str] = LINE_COLUMNS
    widths: Sequence[int] = LINE_WIDTHS
    figures: Sequence[int] = LINE_FIGURES
    total: Sequence[str] = ()
    causes: Sequence[Cause] = ()


@dataclass(frozen=True, slots=True)
class Section:
    title: str
    tables: list[Table] = field(default_factory=list)


class FactorUse(NamedTuple):
    period: date
    name: str
    percent: Decimal
    first_day: date
    last_day: date
    applied_to: str
    basis: str


def _sum(lines: Iterable[InvoiceLine]) -> Decimal:
    return sum((line.amount for line in lines), ZERO)


def describe(line: InvoiceLine) -> str:
    service = "" if line.service == Service.ACCESS else line.service
    calls = " ".join(label(word) for word in (line.direction, line.traffic, service) if word)
    return line.item or calls.replace("Non-8YY", "non-8YY")


class Statement:
    def __init__(self, invoice: Invoice) -> None:
        self.invoice = invoice
        self.lines = list(invoice.lines.all())
        self.ratings = {rating.period: rating for rating in invoice.ratings.order_by("period")}

    @cached_property
    def explained(self) -> dict[date, list[Line]]:
        """The explanations of the lines that this invoice posts."""
        posted = {(line.period, line.key) for line in self.lines if not line.reverses_id}
        periods = {period for period, _ in posted}
        return {
            period: [line for line in rating.explained_lines() if (period, line.key) in posted]
            for period, rating in self.ratings.items()
            if period in periods
        }

    @cached_property
    def reasons(self) -> dict[tuple[date, str], str]:
        lines = ((period, line) for period, lines in self.explained.items() for line in lines)
        return {(period, line.key.item): line.note for period, line in lines if line.key.kind == Kind.OTHER}

    def parties(self) -> tuple[str, str]:
        invoice = self.invoice
        return (
            f"From\n{invoice.company_name}\nOCN {invoice.company_ocn}\n{invoice.company_address}",
            f"To\n{invoice.customer_name}\n{invoice.customer_address}",
        )

    def particulars(self) -> list[tuple[str, str]]:
        invoice = self.invoice
        return [
            ("BAN", invoice.ban),
            ("ACNA", invoice.acna),
            ("Usage period", f"{invoice.period:%B %Y}"),
            ("Bill date", str(invoice.bill_date)),
            ("Due date", str(invoice.due_date)),
        ]

    def total_label(self) -> str:
        return "Credit balance, nothing to pay" if self.invoice.total_due < 0 else "Total due"

    def face(self) -> list[tuple[str, Decimal]]:
        """It adds up to the total due."""
        invoice = self.invoice
        return [
            ("Previous balance", invoice.previous_balance),
            ("Payments", ZERO - invoice.payments),
            ("Adjustments", invoice.adjustments),
            ("Late charge", invoice.late_charge),
            ("Current charges", invoice.current_charges),
        ]

    def _table(self, lines: Sequence[InvoiceLine], title: str = "", causes: Sequence[Cause] = ()) -> Table:
        rows = []
        for line in lines:
            what = describe(line)
            if line.kind == Kind.OTHER and not line.reverses_id:
                what = f"{what}: {self.reasons[line.period, line.item]}"
            in_dollars = line.unit == DOLLAR
            cells = (
                line.cic or (line.carrier_ocn and f"OCN {line.carrier_ocn}"),
                f"Reversed: {what}" if line.reverses_id else what,
                label(line.jurisdiction),
                label(line.element),
                f"{line.quantity:,.2f}" if in_dollars else f"{line.quantity:,.4f}",
                line.unit.replace("_", "-"),
                f"{plain(line.rate * 100)}%" if in_dollars else price(line.rate),
                dollars(line.amount),
            )
            rows.append(Row(cells, line.pk))
        return Table(rows, title, total=("Total", *[""] * 6, dollars(_sum(lines))), causes=causes)

    def by_jurisdiction(self) -> tuple[list[str], list[tuple[str, list[Decimal]]]]:
        """The column names, then a row for each jurisdiction and one of totals."""
        columns = ["Usage", "Facilities", "Other and taxes", "Corrections", "Total"]
        own_columns: dict[str, str] = {Kind.USAGE: "Usage", Kind.FACILITY: "Facilities"}
        sums: dict[str, dict[str, Decimal]] = defaultdict(lambda: dict.fromkeys(columns, ZERO))
        for line in self.lines:
            column = "Corrections" if line.correction else own_columns.get(line.kind, "Other and taxes")
            for name in (label(line.jurisdiction) or NO_JURISDICTION, "Total"):
                sums[name][column] += line.amount
                sums[name]["Total"] += line.amount
        order = [*map(label, Jurisdiction), NO_JURISDICTION]
        names = [*(name for name in order if name in sums), "Total"]
        return columns, [(name, list(sums[name].values())) for name in names]

    def by_end_office(self) -> list[tuple[str, str, Decimal]]:
        sums: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
        for line in self.lines:
            if line.kind == Kind.USAGE and not line.correction:
                sums[line.end_office, label(line.jurisdiction)] += line.amount
        return [(*key, sums[key]) for key in sorted(sums)]

    def factors(self) -> list[FactorUse]:
        uses: dict[tuple[date, str, Decimal, str], tuple[set[date], set[str]]] = defaultdict(lambda: (set(), set()))
        for period, lines in self.explained.items():
            for key, part in ((line.key, part) for line in lines for part in line.parts):
                basis = part.basis
                for step in part.share.steps:
                    if step.percent is not None:
                        days, targets = uses[period, step.name, step.percent, step.text]
                        days.update((basis.first_day, basis.last_day) if isinstance(basis, Usage) else (basis.day,))
                        targets.add(f"{key.direction} {key.traffic.replace('yy', 'YY')}".strip() or "fixed charges")
        return sorted(
            FactorUse(period, name, percent, min(days), max(days), ", ".join(sorted(targets)), text)
            for (period, name, percent, text), (days, targets) in uses.items()
        )

    def summary(self) -> list[Section]:
        """What stands on the face page, under the amounts."""
        invoice = self.invoice
        columns, amounts = self.by_jurisdiction()
        *rows, total = (Row((name, *map(dollars, sums))) for name, sums in amounts)
        totals = Table(rows, columns=("Jurisdiction", *columns), widths=[1] * 6, figures=range(1, 6), total=total.cells)
        sections = [Section("Current charges by jurisdiction", [totals])] if rows else []
        entries = face_entries(invoice.account, invoice.number if invoice.issued else None, invoice.bill_date)
        if listed := [Row((str(entry.date), entry.description, dollars(entry.amount))) for entry in entries]:
            table = Table(listed, columns=("Date", "Entry", "Amount"), widths=(2, 9, 2), figures=(2,))
            sections.append(Section("Payments, adjustments and late charges", [table]))
        return sections

    def _corrections(self) -> Iterator[Table]:
        for period, lines in groupby((line for line in self.lines if line.correction), lambda line: line.period):
            causes = self.ratings[period].causes
            for office, group in groupby(sorted(lines, key=lambda line: line.end_office), lambda line: line.end_office):
                yield self._table(list(group), f"{period:%B %Y}, {office or 'fixed and other charges'}", causes)
                causes = []

    def _detail(self) -> Iterator[Section]:
        current = [line for line in self.lines if not line.correction]

        def of(*kinds: Kind) -> list[InvoiceLine]:
            return [line for line in current if line.kind in kinds]

        def titled(period: date) -> str:
            return f"{period:%B %Y}" + (", in advance" if period > self.invoice.period else "")

        def by_period(lines: list[InvoiceLine]) -> list[Table]:
            return [self._table(list(group), titled(p)) for p, group in groupby(lines, lambda line: line.period)]

        usage = groupby(sorted(of(Kind.USAGE), key=lambda line: line.end_office), lambda line: line.end_office)
        yield Section("Usage by end office", [self._table(list(group), office) for office, group in usage])
        yield Section("Facilities", by_period(of(Kind.FACILITY)))
        yield Section("Other charges and credits", by_period(of(Kind.ONE_TIME, Kind.OTHER, Kind.DISCOUNT, Kind.WAIVER)))
        yield Section("Local taxes", by_period(of(Kind.TAX)))
        yield Section("Corrections", list(self._corrections()))
        rows = [
            Row((use.name, f"{plain(use.percent)}%", _dates(use), use.applied_to, use.basis)) for use in self.factors()
        ]
        columns = ("Factor", "Percent", "Dates", "Applied to", "Basis")
        table = Table(rows, columns=columns, widths=(7, 7, 10, 18, 50), figures=(1,))
        yield Section("Factors used", [table] if rows else [])

    def detail(self) -> list[Section]:
        return [section for section in self._detail() if section.tables]


def _dates(use: FactorUse) -> str:
    return str(use.first_day) if use.first_day == use.last_day else f"{use.first_day} to {use.last_day}"
