"""Which earlier bill each correction belongs to. Plain functions over an account's invoice lines."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from common.money import ZERO, cents
from rating.engine.adjustments import BASES
from rating.engine.results import Kind

# The cause of a charge for something that was never billed before, such as late calls.
NEW = "new"
# Calls that came or went with a file that had been billed, and those that an edit to a table moved or released.
FILES, TABLES = "files", "tables"
# Followed by its ref, a file that came late or was withdrawn.
FILE = "file "


class Billed(NamedTuple):
    """Lines of one invoice, added up."""

    invoice: str
    # The month that the lines belong to, which is earlier than the invoice's own for a correction.
    period: date
    correction: bool
    kind: str
    item: str
    amount: Decimal
    # A correction with several causes is taken in steps. The causes are not known of one from release 0.1.
    step: int = 0
    causes: frozenset[str] = frozenset()
    # For each claim that names lines, by its ref: how far the step lowers those lines.
    claimed: Mapping[str, Decimal] = {}


class Standing(NamedTuple):
    """What has not been taken back of a correction in the customer's favour."""

    # The number of the invoice that gave it.
    by: str
    amount: Decimal
    claimed: Mapping[str, Decimal]


@dataclass(frozen=True, slots=True)
class Correction:
    """What an invoice gives back of an earlier one's charges. Negative, it takes back an earlier correction."""

    bill: str
    amount: Decimal
    taxes: Decimal = ZERO
    # For each claim that names lines, by its ref: how far those lines have fallen.
    claimed: Mapping[str, Decimal] = field(default_factory=dict)
    # The number of the invoice whose correction it takes back.
    undoes: str = ""
    # If it takes one back: the bill's corrections that still stand, oldest first.
    standing: Sequence[Standing] = ()


@dataclass(slots=True)
class _Charge:
    """What one invoice added to one group of a month's charges, less what has been credited since."""

    invoice: str
    group: str
    left: Decimal
    # If it takes back a mistaken credit, the invoice that the credit was given on.
    restores: str = ""
    causes: frozenset[str] = frozenset()


@dataclass(slots=True)
class _Credit:
    """What one step gave back of one group of a month's charges."""

    source: Billed
    group: str
    amount: Decimal
    # By the bill credited: what it gave, and what has not been taken back.
    given: dict[str, Correction]
    left: dict[str, Correction]
    # The part of the month's calls that it repriced. Calls that came later were never credited.
    share: Decimal = Decimal(1)

    @property
    def total_left(self) -> Decimal:
        return sum((part.amount for part in self.left.values()), ZERO)

    def take_back(self, amount: Decimal) -> Iterator[Correction]:
        """From each bill in proportion."""
        rest = self.total_left
        for bill, part in self.left.items():
            if part.amount and (taken := cents(amount * part.amount / rest)):
                tax = cents(part.taxes * taken / part.amount)
                self.left[bill] = Correction(bill, part.amount - taken, part.taxes - tax)
                amount -= taken
                yield Correction(bill, -taken, -tax, undoes=self.source.invoice)
            rest -= part.amount

    def standing(self, bill: str) -> Standing:
        claimed = {ref: cents(fall * self.total_left / self.amount) for ref, fall in self.source.claimed.items()}
        # A credit goes first to what is claimed, so that is the last of it to be taken back.
        return Standing(self.source.invoice, min(self.given[bill].amount, self.total_left), claimed)


@dataclass(slots=True)
class Contested:
    """So much of an invoice has first call on a credit, where several invoices billed the month."""

    bill: str
    left: Decimal


def group_of(kind: str, item: str) -> str:
    """Usage, facilities, one-time or other charges. A discount or a tax goes with what it was worked out from."""
    if kind in (Kind.DISCOUNT, Kind.TAX):
        return next((base for base, words in BASES.items() if item.endswith(f"on {words}")), Kind.OTHER)
    return kind


def _net_by_group(rows: Iterable[Billed]) -> tuple[dict[str, Decimal], dict[str, Decimal]]:
    """Each group's net amount, and the taxes within it. A waiver cancels the change that it goes with."""
    nets: dict[str, Decimal] = defaultdict(Decimal)
    taxes: dict[str, Decimal] = defaultdict(Decimal)
    for row in rows:
        nets[group_of(row.kind, row.item)] += row.amount
        if row.kind == Kind.TAX:
            taxes[group_of(row.kind, row.item)] += row.amount
    waived = nets.pop(Kind.WAIVER, ZERO)
    for group, net in sorted(nets.items()):
        if net * waived < 0:
            part = min(abs(net), abs(waived)).copy_sign(waived)
            nets[group], waived = net + part, waived - part
    nets[Kind.OTHER] += waived
    return nets, taxes


def _share_a_cause(one: frozenset[str], other: frozenset[str]) -> bool:
    return bool(one & other - {NEW})


def _is_lowered_by(charge: _Charge, source: Billed, amount: Decimal) -> bool:
    """Whether a credit is surely for this increase. Where a cause is not known, only the sum can tell."""
    if not (charge.causes and source.causes):
        return charge.left == amount and not charge.restores
    late, withdrawn = ({name for name in each.causes if name.startswith(FILE)} for each in (charge, source))
    # If each has a file that the other has not, their common part is not known.
    return _share_a_cause(charge.causes, source.causes) and (late <= withdrawn or withdrawn <= late)


class _Month:
    """A credit goes back to the invoices that billed its group of charges, and then to any other."""

    def __init__(self) -> None:
        self.charges: list[_Charge] = []
        self.credits: list[_Credit] = []
        # For each group, its latest credit, until a charge follows it.
        self._last: dict[str, _Credit] = {}

    def bill(self, rows: Sequence[Billed], contested: Sequence[Contested]) -> Iterator[Correction]:
        """The rows are those of one step."""
        nets, taxes = _net_by_group(rows)
        for group, net in sorted(nets.items(), key=lambda pair: (pair[1] < 0, pair[0])):
            if net > 0:
                yield from self._charge(rows[0], group, net)
            elif net < 0:
                yield from self._credit(rows[0], group, -net, max(-taxes[group], ZERO), contested)

    def _mistaken(self, source: Billed, group: str, amount: Decimal) -> list[_Credit]:
        """The credits that a charge takes back, latest first: those that have its cause."""
        last = self._last.pop(group, None)
        earlier = [each for each in self.credits[::-1] if each.group == group and each.source.invoice != source.invoice]
        found = [each for each in earlier if _share_a_cause(each.source.causes, source.causes)]
        if NEW in source.causes:
            return found
        if found:
            # Mistakes that overlapped were valued on one another. The last to be put back brings the rest with it.
            return earlier if amount == sum(each.total_left for each in earlier) else found
        # Where a cause is not known, only the sum can tell.
        return [last] if last and not (last.source.causes and source.causes) and last.total_left == amount else []

    def _charge(self, source: Billed, group: str, amount: Decimal) -> Iterator[Correction]:
        mistaken = [credit for credit in self._mistaken(source, group, amount) if credit.total_left]
        whole, rise = amount == sum(credit.total_left for credit in mistaken), amount
        if group == Kind.USAGE and NEW in source.causes:
            self._add_calls(amount)
        for credit in mistaken:
            share = credit.share if credit.share and not whole else Decimal(1)
            part = min(cents(rise * share), credit.total_left, amount)
            rise, amount = max(rise - part / share, ZERO), amount - part
            for undone in credit.take_back(part):
                self.charges.append(_Charge(source.invoice, group, -undone.amount, restores=undone.bill))
                yield undone
        if amount:
            self.charges.append(_Charge(source.invoice, group, amount, causes=source.causes))

    def _add_calls(self, amount: Decimal) -> None:
        level = sum((charge.left for charge in self.charges if charge.group == Kind.USAGE), ZERO)
        for credit in self.credits:
            if credit.group == Kind.USAGE and credit.source.causes.isdisjoint((FILES, TABLES)):
                credit.share *= level / (level + amount)

    def _credit(
        self, source: Billed, group: str, amount: Decimal, taxes: Decimal, contested: Sequence[Contested]
    ) -> Iterable[Correction]:
        given: dict[str, Correction] = {}
        whole = amount
        for bill, part in self._parts(source, group, amount, contested):
            tax = min(cents(taxes * part / amount), part)
            amount, taxes = amount - part, taxes - tax
            if bill != source.invoice:
                before = given.get(bill, Correction(bill, ZERO))
                given[bill] = Correction(bill, before.amount + part, before.taxes + tax)
        self._last[group] = _Credit(source, group, whole, given, dict(given))
        self.credits.append(self._last[group])
        return given.values()

    def _parts(
        self, source: Billed, group: str, amount: Decimal, contested: Sequence[Contested]
    ) -> Iterator[tuple[str, Decimal]]:
        for share, charge in self._in_turn(source, group, amount, contested):
            if (part := min(amount, charge.left, share.left)) > 0:
                amount, charge.left, share.left = amount - part, charge.left - part, share.left - part
                yield share.bill, part

    def _in_turn(
        self, source: Billed, group: str, amount: Decimal, contested: Sequence[Contested]
    ) -> Iterator[tuple[Contested, _Charge]]:
        """The increase that it is for, as with a late file. Then what is contested. Then the latest."""
        latest_first = sorted(self.charges, key=lambda charge: charge.group == group)[::-1]
        own = [charge for charge in latest_first if charge.group == group]
        for charge in [charge for charge in own if _is_lowered_by(charge, source, amount)]:
            shares = [share for share in contested if share.bill == charge.invoice]
            yield from ((share, charge) for share in (*shares, Contested(charge.invoice, amount)))
        for share in contested:
            yield from ((share, charge) for charge in own if share.bill in (charge.invoice, charge.restores))
        yield from ((Contested(charge.invoice, amount), charge) for charge in latest_first)


def _standing(months: Iterable[_Month], bill: str, but_for: str) -> list[Standing]:
    credits = (credit for month in months for credit in month.credits)
    return [credit.standing(bill) for credit in credits if bill in credit.left and credit.source.invoice != but_for]


def attribute(
    rows: Iterable[Billed], contested: Mapping[str, Sequence[Contested]] | None = None
) -> dict[str, list[Correction]]:
    """The corrections that each invoice carries, by its number. The rows are in the order of issue.

    `contested` says where each invoice's credits go first, and is used up.
    """
    months: dict[date, _Month] = defaultdict(_Month)
    found = {}
    for invoice, lines in groupby(rows, lambda row: row.invoice):
        sums: dict[tuple[str, str], tuple[Decimal, Decimal]] = {}
        # Corrections come first, so that none is set against a new charge of the same invoice.
        ordered = sorted(lines, key=lambda row: (row.period, not row.correction, row.step))
        for (period, *_), group in groupby(ordered, lambda row: (row.period, row.correction, row.step)):
            for each in months[period].bill(list(group), contested.get(invoice, ()) if contested else ()):
                amount, taxes = sums.get((each.bill, each.undoes), (ZERO, ZERO))
                sums[each.bill, each.undoes] = (amount + each.amount, taxes + each.taxes)
        found[invoice] = [
            Correction(bill, *both, undoes=undoes, standing=_standing(months.values(), bill, invoice) if undoes else ())
            for (bill, undoes), both in sums.items()
        ]
    return found
