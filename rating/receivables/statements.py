"""A statement of account: the ledger between two dates, with a running balance."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import accumulate

from common.refusals import Refusal
from factors.carriers.models import Account
from rating.receivables.aging import Aging, age
from rating.receivables.faces import paid_item, total
from rating.receivables.models import Entry


@dataclass(frozen=True, slots=True)
class Statement:
    account: Account
    first: date
    last: date
    brought_forward: Decimal
    lines: list[tuple[Entry, Decimal]]
    aging: Aging
    # The charge that each payment names, by the payment's key.
    paid: dict[int, Entry] = field(default_factory=dict)

    @property
    def itemized(self) -> list[tuple[Entry, Entry | None, Decimal]]:
        """Each line, with the charge that it paid before its balance."""
        return [(entry, self.paid.get(entry.pk), balance) for entry, balance in self.lines]


def statement(account: Account, entries: Sequence[Entry], first: date, last: date) -> Statement:
    if last < first:
        raise Refusal("The statement's last day is before its first.")
    booked = sorted((entry for entry in entries if entry.booked <= last), key=lambda entry: entry.booked)
    shown = [entry for entry in booked if entry.booked >= first]
    forward = total(booked) - total(shown)
    balances = list(accumulate((entry.amount for entry in shown), initial=forward))[1:]
    ledger = {entry.pk: entry for entry in entries}
    paid = {entry.pk: item for entry in shown if (item := paid_item(entry, ledger))}
    lines = list(zip(shown, balances, strict=True))
    return Statement(account, first, last, forward, lines, age(account, booked, last), paid)
