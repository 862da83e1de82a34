"""An edit's effect on bills, by account and month."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import groupby

from common.money import ZERO, dollars
from common.vocabulary import counted


def signed(amount: Decimal) -> str:
    return f"+{dollars(amount)}" if amount > 0 else dollars(amount)


@dataclass(frozen=True, slots=True)
class MonthEffect:
    """How one month of one account would differ. Corrections that were pending already are left out."""

    # The company's key and name.
    company: int
    company_name: str
    # Both are blank for calls that lead to no account.
    ban: str
    customer: str
    period: date
    # What the next bill would add for the month. A credit is negative.
    amount: Decimal = ZERO
    # How many more calls would be held, and how many more would stand as billed. Negative for fewer.
    held: int = 0
    standing: int = 0
    # Likewise for facilities and one-time charges.
    held_charges: int = 0
    # How much more the back-billing limit would keep off the bill.
    barred: Decimal = ZERO
    # Whether the bill would carry other lines, even at the same total.
    relined: bool = False
    # False for a month that has not been billed yet.
    issued: bool = True

    @property
    def remarks(self) -> list[str]:
        counts = (
            (self.held, "call", "would be held", "would no longer be held"),
            (self.standing, "call", "could no longer be rated, and would stand as billed", "could be rated again"),
            (self.held_charges, "fixed charge", "could no longer be rated", "could be rated again"),
        )
        found = [f"{counted(abs(n), noun)} {more if n > 0 else fewer}" for n, noun, more, fewer in counts if n]
        if self.barred:
            more = "more" if self.barred > 0 else "less"
            found.append(f"{dollars(abs(self.barred))} {more} would be past the back-billing limit")
        if self.relined and not self.amount:
            found.append("its lines change, but not their total")
        return found

    def __bool__(self) -> bool:
        return bool(self.amount or self.remarks)

    def __str__(self) -> str:
        remarks = f" ({'; '.join(self.remarks)})" if self.remarks else ""
        return f"{self.period:%Y-%m} {signed(self.amount)}{remarks}"


@dataclass(frozen=True, slots=True)
class Effect:
    """False when no month would differ."""

    # By company, account and month.
    months: tuple[MonthEffect, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.months)

    @property
    def total(self) -> Decimal:
        return sum((month.amount for month in self.months), ZERO)

    @property
    def companies(self) -> set[int]:
        return {month.company for month in self.months}

    def by_account(self) -> list["Effect"]:
        return [Effect(tuple(months)) for _, months in groupby(self.months, lambda month: (month.company, month.ban))]

    @property
    def summary(self) -> str:
        charged = sum((month.amount for month in self.months if month.amount > 0), ZERO)
        credited = charged - self.total
        accounts = counted(len({month.ban for month in self.months if month.ban}), "account")
        months = counted(len({month.period for month in self.months}), "month")
        return f"{dollars(charged)} would be charged and {dollars(credited)} credited, over {accounts} and {months}."

    def lines(self) -> list[str]:
        """One for each account."""
        found = []
        for account in self.by_account():
            first = account.months[0]
            who = f"{first.ban} ({first.customer})" if first.ban else f"Calls of {first.company_name} with no account"
            total = f"; in all {signed(account.total)}" if len(account.months) > 1 else ""
            found.append(f"{who}: {', '.join(map(str, account.months))}{total}.")
        return found
