"""Lines that are worked out from amounts: other charges, discounts, local taxes and waivers."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

from common.money import ZERO, cents, dollars, plain
from common.vocabulary import Unit
from rating.engine.inputs import Inputs, Percentage, Waived
from rating.engine.results import DOLLAR, Key, Kind, Line, item_key

# Discounts and taxes are cut by these, so that a month's usage does not disturb its facilities billed in advance.
BASES = {Kind.USAGE: "usage", Kind.FACILITY: "facilities", Kind.ONE_TIME: "one-time charges"}


def _covers(rule: Percentage, key: Key) -> bool:
    return (not rule.jurisdictions or key.jurisdiction in rule.jurisdictions) and rule.element in ("", key.element)


def _percentage_lines(kind: Kind, rules: Iterable[Percentage], lines: Sequence[Line], base: str) -> Iterator[Line]:
    for rule in rules:
        sums: dict[str, Decimal] = defaultdict(Decimal)
        for line in lines:
            if _covers(rule, line.key):
                # A discount keeps its jurisdiction, which decides whether it lowers a tax.
                sums[line.key.jurisdiction if kind == Kind.DISCOUNT else ""] += line.amount
        for jurisdiction, total in sorted(sums.items()):
            if total:
                quantity = -total if kind == Kind.DISCOUNT else total
                item, rate = f"{rule.name}, on {base}", rule.percent / 100
                key = item_key(kind, item, jurisdiction=jurisdiction, element=kind.value, unit=DOLLAR, rate=rate)
                note = f"{rule.name}: {plain(rule.percent)}% of {dollars(total)} of {base}."
                yield Line(key, quantity, cents(quantity * rate), note=note, refs=(rule.ref,))


def _waiver_lines(waivers: Iterable[Waived], total: Decimal) -> Iterator[Line]:
    for number, waiver in enumerate(waivers, 1):
        # If the increase is later undone, the credit shrinks with it.
        if (credit := min(waiver.amount, total - waiver.floor)) > 0:
            total -= credit
            key = item_key(Kind.WAIVER, f"Waiver {number}", element="correction_waived", unit=Unit.EACH, rate=credit)
            yield Line(key, Decimal(-1), -credit, note="The company waived this increase.", refs=(waiver.ref,))


def adjusted(inputs: Inputs, rated: list[Line]) -> list[Line]:
    account, lines = inputs.account, list(rated)
    taxes = () if account.tax_exempt else inputs.company.taxes
    for kind, base in BASES.items():
        charged = [line for line in rated if line.key.kind == kind]
        discounts = list(_percentage_lines(Kind.DISCOUNT, account.discounts, charged, base))
        lines += [*discounts, *_percentage_lines(Kind.TAX, taxes, charged + discounts, base)]
    for charge in account.sums:
        key = item_key(Kind.OTHER, charge.reference, element=charge.kind, unit=Unit.EACH, rate=abs(charge.amount))
        refs = tuple(ref for ref in (charge.ref, charge.source_ref) if ref)
        lines.append(Line(key, Decimal(1).copy_sign(charge.amount), charge.amount, note=charge.reason, refs=refs))
    return [*lines, *_waiver_lines(account.waivers, sum((line.amount for line in lines), ZERO))]
