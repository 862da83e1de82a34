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


class Billed(NamedTuple):
    """Lines of one invoice, added up."""

    invoice: str
    # The month that the lines belong to, which is earlier than the invoice's own for a correction.
    period: date
    correction: bool
    kind: str
    item: str
    amount: Decimal
    # What a lower rate took off calls billed before.
    cut: Decimal = ZERO


@dataclass(frozen=True, slots=True)
class Correction:
    """What an invoice gives back of an earlier one's charges. Negative, it takes back an earlier correction whole."""

    bill: str
    amount: Decimal
    taxes: Decimal = ZERO
    # For each claim that names lines, by its ref: how far those lines have fallen.
    claimed: Mapping[str, Decimal] = field(default_factory=dict)
    # The number of the invoice whose correction it takes back.
    undoes: str = ""


@dataclass(slots=True)
class _Charge:
    """What one invoice added to one group of a month's charges, less what has been credited since."""

    invoice: str
    group: str
    left: Decimal
    # If it takes back a mistaken credit, the invoice that the credit was given on.
    restores: str = ""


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


def _hidden_cut(rows: Sequence[Billed]) -> Decimal:
    """What lower rates gave back, if late calls make the month's usage fall by less. A waiver forgives only the net."""
    cut = sum((row.cut for row in rows), ZERO)
    fall = -sum(row.amount for row in rows if row.kind == Kind.USAGE)
    return cut if cut > fall and all(row.kind != Kind.WAIVER for row in rows) else ZERO


class _Month:
    """A credit goes back to the invoices that billed its group of charges, and then to any other."""

    def __init__(self) -> None:
        self.charges: list[_Charge] = []
        # For each group, its latest credit: the invoice that gave it, and its parts.
        self._last: dict[str, tuple[str, list[Correction]]] = {}

    def bill(self, invoice: str, rows: Sequence[Billed], contested: Sequence[Contested]) -> Iterator[Correction]:
        nets, taxes = _net_by_group(rows)
        cut = _hidden_cut(rows)
        for group, net in sorted(nets.items(), key=lambda pair: (pair[1] < 0, pair[0])):
            if group == Kind.USAGE and cut > max(-net, ZERO):
                yield from self._credit(invoice, group, cut, ZERO, contested)
                self.charges.append(_Charge(invoice, group, net + cut))
            elif net > 0:
                yield from self._charge(invoice, group, net)
            elif net < 0:
                yield from self._credit(invoice, group, -net, max(-taxes[group], ZERO), contested)

    def _charge(self, invoice: str, group: str, amount: Decimal) -> Iterator[Correction]:
        by, given = self._last.pop(group, ("", []))
        if amount == sum(correction.amount for correction in given):
            yield from (Correction(each.bill, -each.amount, -each.taxes, undoes=by) for each in given)
            self.charges += [_Charge(invoice, group, each.amount, restores=each.bill) for each in given]
        else:
            self.charges.append(_Charge(invoice, group, amount))

    def _credit(
        self, invoice: str, group: str, amount: Decimal, taxes: Decimal, contested: Sequence[Contested]
    ) -> list[Correction]:
        given = []
        for bill, part in self._parts(group, amount, contested):
            tax = min(cents(taxes * part / amount), part)
            amount, taxes = amount - part, taxes - tax
            if bill != invoice:
                given.append(Correction(bill, part, tax))
        self._last[group] = (invoice, given)
        return given

    def _parts(self, group: str, amount: Decimal, contested: Sequence[Contested]) -> Iterator[tuple[str, Decimal]]:
        for share, charge in self._in_turn(group, amount, contested):
            if (part := min(amount, charge.left, share.left)) > 0:
                amount, charge.left, share.left = amount - part, charge.left - part, share.left - part
                yield share.bill, part

    def _in_turn(
        self, group: str, amount: Decimal, contested: Sequence[Contested]
    ) -> Iterator[tuple[Contested, _Charge]]:
        """An invoice that added just this amount, as with a withdrawn file. Then what is contested. Then the latest."""
        latest_first = sorted(self.charges, key=lambda charge: charge.group == group)[::-1]
        own = [charge for charge in latest_first if charge.group == group]
        for charge in own:
            if charge.left == amount and not charge.restores:
                shares = [share for share in contested if share.bill == charge.invoice]
                yield from ((share, charge) for share in (*shares, Contested(charge.invoice, amount)))
        for share in contested:
            yield from ((share, charge) for charge in own if share.bill in (charge.invoice, charge.restores))
        yield from ((Contested(charge.invoice, amount), charge) for charge in latest_first)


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
        ordered = sorted(lines, key=lambda row: (row.period, not row.correction))
        for (period, _), group in groupby(ordered, lambda row: (row.period, row.correction)):
            for each in months[period].bill(invoice, list(group), contested.get(invoice, ()) if contested else ()):
                amount, taxes = sums.get((each.bill, each.undoes), (ZERO, ZERO))
                sums[each.bill, each.undoes] = (amount + each.amount, taxes + each.taxes)
        found[invoice] = [Correction(bill, *both, undoes=undoes) for (bill, undoes), both in sums.items()]
    return found
