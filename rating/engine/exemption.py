"""What a local tax falls on, where the account is exempt for all or part of the period."""

from collections.abc import Sequence

from common.money import cents
from rating.engine.inputs import Inputs, Usage
from rating.engine.quantities import quantity_of
from rating.engine.results import Line, Part


def taxable(inputs: Inputs, charged: Sequence[Line]) -> list[Line]:
    """The lines, each with only the amount that arose while the account was not exempt."""
    account = inputs.account
    if all(change.tax_exempt == account.tax_exempt for change in account.changes):
        return [] if account.tax_exempt else list(charged)

    def taxed(part: Part) -> bool:
        return not account.on(part.basis.first_day if isinstance(part.basis, Usage) else part.basis.day).tax_exempt

    def taxed_part(line: Line) -> Line:
        share = quantity_of(filter(taxed, line.parts), line.key.unit) / quantity_of(line.parts, line.key.unit)
        return line._replace(amount=cents(line.amount * share))

    return [taxed_part(line) for line in charged]
