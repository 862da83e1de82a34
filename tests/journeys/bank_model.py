"""A simple model of one account's money, kept apart from the ledger. It uses none of Meetpoint's code."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal as D


@dataclass
class Bill:
    day: date
    # What it charged, and what it has since been corrected to.
    charged: D
    owed: D
    written_off: D = D(0)


@dataclass
class Claim:
    bill: Bill
    asked: D
    withheld: bool
    allowed: D = D(0)
    refunded: D = D(0)
    is_open: bool = True


@dataclass
class Payment:
    day: date
    amount: D
    bill: Bill | None


@dataclass
class Model:
    bills: dict[date, Bill] = field(default_factory=dict)
    # Those that the bank has, by the check's number. A returned or reversed one is taken out.
    payments: dict[str, Payment] = field(default_factory=dict)
    claims: dict[str, Claim] = field(default_factory=dict)
    refunds: list[tuple[date, D]] = field(default_factory=list)
    # For returned checks.
    fees: list[tuple[date, D]] = field(default_factory=list)
    corrections: list[tuple[date, D]] = field(default_factory=list)

    @property
    def received(self):
        return sum((payment.amount for payment in self.payments.values()), D(0))

    @property
    def refunded(self):
        return sum((amount for _, amount in self.refunds), D(0))

    @property
    def bank(self):
        return self.received - self.refunded

    def allowed_on(self, bill):
        return sum((claim.allowed for claim in self.claims.values() if claim.bill is bill), D(0))

    def least_won(self, bill):
        """If every claim had the same cause as the corrections."""
        return max(bill.charged - bill.owed, self.allowed_on(bill))

    def most_won(self, bill):
        """If none had. No bill gives back more than it charged."""
        return min(bill.charged - bill.owed + self.allowed_on(bill), bill.charged)

    def late_base(self, bill, day):
        """The most that a late charge may rest on: the bill's own charges, less what was won or paid by name."""
        named = (payment for payment in self.payments.values() if payment.bill is bill and payment.day <= day)
        return max(bill.charged - self.least_won(bill) - sum(payment.amount for payment in named), D(0))

    def open_charges(self, day, late_charges):
        """The most that can be unpaid on that day, late charges aside. They get only what the charges leave over."""
        change = Counter()
        for on, amount in (*self.fees, *self.refunds, *((bill.day, bill.charged) for bill in self.bills.values())):
            change[on] += amount
        for on, amount in self.corrections:
            change[on] -= amount
        for payment in self.payments.values():
            # One that names an invoice may go to the late charge on its face.
            change[payment.day] -= payment.amount - (late_charges[payment.bill.day] if payment.bill else 0)
        unpaid, late = D(0), D(0)
        for on in sorted(on for on in change if on <= day):
            unpaid, late = unpaid + change[on], late + late_charges[on]
            paid = min(max(-unpaid, 0), late)
            unpaid, late = unpaid + paid, late - paid
        return max(unpaid, D(0))


@dataclass
class Month:
    """A month of calls whose first bill had a claim allowed. Its rate is never above the one first billed."""

    first_rate: D
    allowed: D
    # The minutes of each file on the first bill, and of each that came late.
    files: dict[str, int]
    late: dict[str, int] = field(default_factory=dict)
    withdrawn: set[str] = field(default_factory=set)
    cut: D = D(0)

    def _minutes(self, files):
        return sum(minutes for name, minutes in files.items() if name not in self.withdrawn)

    @property
    def owed(self):
        return self._minutes(self.files | self.late) * (self.first_rate - self.cut)

    @property
    def credit(self):
        """What is left of the sum allowed, once the first bill's corrections have counted towards it."""
        fall = sum(self.files.values()) * self.first_rate - self._minutes(self.files) * (self.first_rate - self.cut)
        return max(self.allowed - fall, D(0))
