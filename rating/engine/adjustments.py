"""Lines that are worked out from amounts: other charges, discounts, local taxes and waivers."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import ROUND_HALF_UP, Decimal

from common.money import QUANTITY, ZERO, cents, dollars, plain
from common.vocabulary import Unit
from rating.engine.exemption import taxable
from rating.engine.inputs import Inputs, Percentage, Waived
from rating.engine.pvu import HUNDRED
from rating.engine.results import DOLLAR, Key, Kind, Line, item_key

# Discounts and taxes are cut by these, so that a month's usage does not disturb its facilities billed in advance.
BASES = {Kind.USAGE: "usage", Kind.FACILITY: "facilities", Kind.ONE_TIME: "one-time charges"}


def _covers(rule: Percentage, key: Key) -> bool:
    return (not rule.jurisdictions or key.jurisdiction in rule.jurisdictions) and rule.element in ("", key.element)


def _percentage_line(
    kind: Kind, rule: Percentage, quantity: Decimal, base: str, note: str, jurisdiction: str = ""
) -> Line:
    item, rate = f"{rule.name}, on {base}", rule.percent / 100
    key = item_key(kind, item, jurisdiction=jurisdiction, element=kind.value, unit=DOLLAR, rate=rate)
    return Line(key, quantity, cents(quantity * rate), note=note, refs=(rule.ref,))


def _note(rule: Percentage, total: Decimal, base: str) -> str:
    return f"{rule.name}: {plain(rule.percent)}% of {dollars(total)} of {base}."


def _tax_lines(taxes: Iterable[Percentage], lines: Sequence[Line], base: str) -> Iterator[Line]:
    for tax in taxes:
        if total := sum((line.amount for line in lines if _covers(tax, line.key)), ZERO):
            yield _percentage_line(Kind.TAX, tax, total, base, _note(tax, total, base))


def _discounts_in(jurisdiction: str, rules: Iterable[Percentage], lines: Sequence[Line], base: str) -> Iterator[Line]:
    """Each is a percentage of the undiscounted charges, and together they never take off more than those."""
    charged = sum((line.amount for line in lines), ZERO)
    percent_left = dict.fromkeys((line.key.element for line in lines), HUNDRED)
    exact = given = ZERO
    for rule in rules:
        covered = [line for line in lines if _covers(rule, line.key)]
        if not (total := sum((line.amount for line in covered), ZERO)):
            continue
        taken = {line.key.element: min(rule.percent, percent_left[line.key.element]) for line in covered}
        worth = sum(line.amount * taken[line.key.element] for line in covered) / HUNDRED
        percent_left |= {element: percent_left[element] - percent for element, percent in taken.items()}
        exact += worth
        # The discount that leaves nothing to pay takes up the rounding of those before it.
        amount = cents(worth) if any(percent_left[element] for element in taken) else cents(exact) - given
        amount = max(min(amount, charged - given), ZERO)
        given += amount
        note = _note(rule, total, base)
        if amount == cents(total * rule.percent / HUNDRED):
            yield _percentage_line(Kind.DISCOUNT, rule, -total, base, note, jurisdiction)
        elif amount:
            part = (amount * HUNDRED / rule.percent).quantize(QUANTITY, ROUND_HALF_UP)
            note += f" Other discounts leave {dollars(amount)} of it to take off."
            yield _percentage_line(Kind.DISCOUNT, rule, -part, base, note, jurisdiction)


def _discount_lines(rules: Sequence[Percentage], lines: Sequence[Line], base: str) -> list[Line]:
    # A discount keeps its jurisdiction, which decides whether it lowers a tax.
    by_jurisdiction = defaultdict(list)
    for line in lines if rules else ():
        by_jurisdiction[line.key.jurisdiction].append(line)
    found = [line for name, own in sorted(by_jurisdiction.items()) for line in _discounts_in(name, rules, own, base)]
    order = [rule.ref for rule in rules]
    return sorted(found, key=lambda line: order.index(line.refs[0]))


def _waiver_lines(waivers: Iterable[Waived], total: Decimal) -> Iterator[Line]:
    for number, waiver in enumerate(waivers, 1):
        # Where only its amount is known, the floor makes the credit shrink if the increase is undone.
        if (credit := min(waiver.amount, total - waiver.floor)) > 0:
            total -= credit
            key = item_key(Kind.WAIVER, f"Waiver {number}", element="correction_waived", unit=Unit.EACH, rate=credit)
            yield Line(key, Decimal(-1), -credit, note="The company waived this increase.", refs=(waiver.ref,))


def adjusted(inputs: Inputs, rated: list[Line]) -> list[Line]:
    account, lines = inputs.account, list(rated)
    for kind, base in BASES.items():
        charged = [line for line in rated if line.key.kind == kind]
        lines += _discount_lines(account.discounts, charged, base)
        if inputs.company.taxes:
            taxed = taxable(inputs, charged)
            lines += _tax_lines(inputs.company.taxes, taxed + _discount_lines(account.discounts, taxed, base), base)
    for charge in account.sums:
        key = item_key(Kind.OTHER, charge.reference, element=charge.kind, unit=Unit.EACH, rate=abs(charge.amount))
        refs = tuple(ref for ref in (charge.ref, charge.source_ref) if ref)
        lines.append(Line(key, Decimal(1).copy_sign(charge.amount), charge.amount, note=charge.reason, refs=refs))
    return [*lines, *_waiver_lines(account.waivers, sum((line.amount for line in lines), ZERO))]
