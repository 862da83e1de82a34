"""What one account owes for one period."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import ROUND_HALF_UP, localcontext

from common.money import QUANTITY, cents
from rating.engine import fixed
from rating.engine.adjustments import adjusted
from rating.engine.calls import CallRater, rounding_up
from rating.engine.inputs import Inputs, Usage
from rating.engine.prices import RateBook, rate_book
from rating.engine.quantities import quantity_of as quantity_of
from rating.engine.quantities import units as units
from rating.engine.results import Hold, Item, Key, Line, Part, Result, Unratable

# Enough that nothing is rounded before a line's quantity is.
PRECISION = 80


class _Tally:
    def __init__(self) -> None:
        self.parts: dict[Key, list[Part]] = defaultdict(list)
        self.held_usage: list[tuple[Usage, Hold]] = []
        self.held_items: list[tuple[Item, Hold]] = []
        self.warnings: set[str] = set()

    def add(self, parts: Iterable[tuple[Key, Part]]) -> None:
        for key, part in parts:
            if part.measure:
                self.parts[key].append(part)

    def add_calls(self, inputs: Inputs, book: RateBook) -> None:
        rater, rated = CallRater(inputs, book), []
        for usage in inputs.usage:
            try:
                self.add(rater.parts(usage))
                rated.append(usage)
            except Unratable as trouble:
                self.held_usage.append((usage, trouble.hold))
        for usage in rounding_up(inputs, rated):
            self.add(rater.parts(usage))
        self.warnings |= rater.warnings

    def add_fixed(self, inputs: Inputs, book: RateBook) -> None:
        for circuit in inputs.account.circuits:
            try:
                self.add(fixed.circuit_parts(inputs, book, circuit))
            except Unratable as trouble:
                item, _days = fixed.circuit_month(inputs, circuit)
                self.held_items.append((item, trouble.hold))
        for order in inputs.account.orders:
            try:
                self.add(fixed.order_parts(inputs, book, order))
            except Unratable as trouble:
                self.held_items.append((fixed.order_item(order), trouble.hold))

    def lines(self) -> list[Line]:
        lines = []
        for key in sorted(self.parts):
            parts = self.parts[key]
            if quantity := quantity_of(parts, key.unit).quantize(QUANTITY, ROUND_HALF_UP):
                lines.append(Line(key, quantity, cents(quantity * key.rate), tuple(parts)))
        return lines


def rate(inputs: Inputs) -> Result:
    tally = _Tally()
    with localcontext(prec=PRECISION):
        for layer in inputs.layers:
            book = rate_book(layer.rates)
            tally.add_calls(layer, book)
            tally.add_fixed(layer, book)
        lines = adjusted(inputs, tally.lines())
    return Result(tuple(lines), tuple(tally.held_usage), tuple(tally.held_items), tuple(sorted(tally.warnings)))
