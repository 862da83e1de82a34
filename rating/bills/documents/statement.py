"""What an invoice says, as sections that the page and the PDF both lay out."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import groupby

from django.db.models import F, Q

from common.money import ZERO, dollars, plain, price
from common.periods import add_months
from common.vocabulary import Jurisdiction, label
from common.wording import TariffNames, for_carriers
from factors.tariffs.queries import tariff_names
from rating.bills.documents import balances, corrections, detail, usage_summary
from rating.bills.documents.detail import Worked
from rating.bills.documents.figures import Workings
from rating.bills.documents.minutes import Calls, Used, minutes_of
from rating.bills.documents.particulars import Particulars, particulars_of
from rating.bills.documents.tables import Row, Section, Table, carrier, describe, total_of
from rating.bills.documents.usage_summary import FactorUse, Month, factors_used
from rating.bills.models import Invoice, InvoiceLine, Rating
from rating.engine.causes import Cause
from rating.engine.results import DOLLAR, Kind, Line

NO_JURISDICTION = "Other"


class Statement:
    def __init__(self, invoice: Invoice) -> None:
        self.invoice = invoice
        self.lines = list(invoice.lines.annotate(reversed_rating=F("reverses__rating")))
        self.ratings = {rating.period: rating for rating in invoice.ratings.order_by("period")}

    @cached_property
    def kept(self) -> Particulars:
        return particulars_of(self.invoice)

    @cached_property
    def tariff_names(self) -> TariffNames:
        return tariff_names() | self.kept.tariff_names

    @cached_property
    def worked(self) -> list[Worked]:
        owed = Workings(self.invoice.lines.all()).owed
        return [Worked(line, owed(line.reversed_rating or line.rating_id)[line.key]) for line in self.lines]

    @cached_property
    def explained(self) -> dict[date, list[Line]]:
        """The explanations of the lines that this invoice posts."""
        found = defaultdict(list)
        for line, owed in self.worked:
            if not line.reverses_id:
                found[line.period].append(owed)
        return dict(found)

    @cached_property
    def reasons(self) -> dict[tuple[date, str], str]:
        lines = ((period, line) for period, lines in self.explained.items() for line in lines)
        return {(period, line.key.item): line.note for period, line in lines if line.key.kind == Kind.OTHER}

    @cached_property
    def minutes(self) -> dict[Calls, dict[str, Used]]:
        """Of the invoice's own period."""
        rating = self.ratings.get(self.invoice.period)
        return minutes_of(rating) if rating else {}

    def parties(self) -> tuple[str, str]:
        invoice = self.invoice
        return f"From\n{invoice.company_name}\nOCN {invoice.company_ocn}\n{invoice.company_address}", (
            f"To\n{self.bill_to()}"
        )

    def bill_to(self) -> str:
        attention = self.kept.attention and f"Attention: {self.kept.attention}"
        return "\n".join(filter(None, (self.invoice.customer_name, attention, self.invoice.customer_address)))

    def remit_to(self) -> str:
        return self.kept.remit_to or f"{self.invoice.company_name}\n{self.invoice.company_address}".strip()

    def contacts(self) -> str:
        """For questions and disputes."""
        return "\n".join(filter(None, (self.kept.phone, self.kept.email)))

    def particulars(self) -> list[tuple[str, str]]:
        invoice = self.invoice
        return [
            ("BAN", invoice.ban),
            ("ACNA", invoice.acna),
            ("Usage period", f"{invoice.period:%B %Y}"),
            ("Usage dates", f"{self.kept.first_day} to {self.kept.last_day}"),
            ("Bill date", str(invoice.bill_date)),
            ("Due date", str(invoice.due_date)),
        ]

    def tariffs(self) -> list[tuple[str, str]]:
        if not self.kept.federal_tariff:
            return [("Tariff", self.invoice.tariff_name)]
        return [("Intrastate tariff", self.invoice.tariff_name), ("Interstate tariff", self.kept.federal_tariff)]

    def payment_terms(self) -> str:
        return for_carriers(self.invoice.payment_terms, self.tariff_names)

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
        months = sorted(self.explained.items())
        return [use for period, lines in months for use in factors_used(period, lines, self.tariff_names)]

    def corrections(self) -> list[corrections.Corrected]:
        changed = [each for each in self.worked if each.line.correction]
        return [
            row
            for period, group in groupby(changed, lambda each: each.line.period)
            for row in corrections.corrected(period, list(group), self.ratings[period].causes, self.tariff_names)
        ]

    def summary(self) -> list[Section]:
        """What stands on the face page, under the amounts."""
        columns, amounts = self.by_jurisdiction()
        *rows, total = (Row((name, *map(dollars, sums))) for name, sums in amounts)
        totals = Table(rows, columns=("Jurisdiction", *columns), widths=[1] * 6, figures=range(1, 6), total=total.cells)
        charges = Section("Current charges by jurisdiction", [totals] if rows else [])
        sections = (charges, *balances.sections(self.invoice, self.kept.disputed))
        return [section for section in sections if section.tables]

    def _last_month(self) -> Rating | None:
        """As it stood billed once this invoice had corrected it."""
        invoice = self.invoice
        billed = Q(invoice=invoice) | Q(invoice__status=Invoice.Status.ISSUED, invoice__period__lt=invoice.period)
        ratings = Rating.objects.filter(billed, account=invoice.account_id, period=add_months(invoice.period, -1))
        return ratings.order_by("invoice__period").last()

    def usage(self) -> list[Section]:
        """The summary of usage, which has a page of its own."""
        period, last = self.invoice.period, self._last_month()
        last_lines = last.explained_lines() if last else ()
        before = Month(minutes_of(last, last_lines)) if last and last.records else None
        earlier = factors_used(add_months(period, -1), last_lines, self.tariff_names)
        factors = usage_summary.factor_table([use for use in self.factors() if use.period >= period], earlier)
        title = f"Summary of usage, {period:%B %Y}"
        note = usage_summary.other_splits(self.explained.get(period, ()), self.tariff_names)
        section = usage_summary.summary_section(title, Month(self.minutes), before, factors, note)
        return [section] if section.tables else []

    def _month(self, line: InvoiceLine) -> str:
        return f"{line.period:%B %Y}" + (", in advance" if line.period > self.invoice.period else "")

    def detail(self) -> list[Section]:
        def of(*kinds: Kind) -> list[Worked]:
            return [each for each in self.worked if each.line.kind in kinds and not each.line.correction]

        sections = (
            detail.usage_section(of(Kind.USAGE), self.kept),
            detail.circuit_section(of(Kind.FACILITY), self._month),
            detail.other_section(
                "Other charges and credits", of(Kind.ONE_TIME, Kind.OTHER, Kind.DISCOUNT, Kind.WAIVER)
            ),
            detail.other_section("Local taxes", of(Kind.TAX)),
            corrections.correction_section(self.corrections()),
        )
        return [section for section in sections if section.tables]

    def _stored(self, lines: Sequence[InvoiceLine], title: str = "", causes: Sequence[Cause] = ()) -> Table:
        rows = []
        for line in lines:
            what = ", ".join(filter(None, (line.end_office, describe(line))))
            if line.kind == Kind.OTHER and not line.reverses_id:
                what = f"{what}: {self.reasons[line.period, line.item]}"
            in_dollars = line.unit == DOLLAR
            cells = (
                carrier(line),
                f"Reversed: {what}" if line.reverses_id else what,
                label(line.jurisdiction),
                label(line.element),
                f"{line.quantity:,.2f}" if in_dollars else f"{line.quantity:,.4f}",
                line.unit.replace("_", "-"),
                f"{plain(line.rate * 100)}%" if in_dollars else price(line.rate),
                dollars(line.amount),
            )
            rows.append(Row(cells, line.pk))
        return Table(rows, title, total=("Total", dollars(total_of(lines))), causes=causes)

    def unprinted(self) -> Iterator[Section]:
        """For staff: the lines that the invoice only sums up."""
        months = groupby((line for line in self.lines if line.correction), lambda line: line.period)
        if tables := [self._stored(list(g), f"{period:%B %Y}", self.ratings[period].causes) for period, g in months]:
            yield Section("Reversed and reposted lines", tables)
        if free := [line for line in self.lines if line.kind == Kind.USAGE and not (line.rate or line.correction)]:
            yield Section("Lines with a rate of zero", [self._stored(free)])
