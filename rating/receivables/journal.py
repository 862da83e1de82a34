"""The ledger as debits and credits for the general ledger."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db import transaction

from common.models import Actor
from common.money import ZERO
from common.periods import last_day
from common.refusals import Refusal
from factors.carriers.locks import lock_accounts
from factors.carriers.models import Company
from rating.receivables.models import Entry, GlAccount, GlCode, JournalClose, Kind

# What stands against the entry's change to receivables and deposits.
_AGAINST: dict[str, GlAccount] = {
    Kind.INVOICE: GlAccount.REVENUE,
    Kind.OPENING: GlAccount.OPENING,
    Kind.PAYMENT: GlAccount.CASH,
    Kind.ADVANCE: GlAccount.CASH,
    Kind.RETURNED_CHECK: GlAccount.CASH,
    Kind.RETURNED_CHECK_CHARGE: GlAccount.FEES,
    Kind.LATE_CHARGE: GlAccount.LATE_CHARGES,
    Kind.CREDIT: GlAccount.CREDITS,
    Kind.INTEREST: GlAccount.INTEREST,
    Kind.REFUND: GlAccount.CASH,
    Kind.WRITE_OFF: GlAccount.BAD_DEBT,
    Kind.CREDIT_REPLACED: GlAccount.CREDITS,
    Kind.WRITE_OFF_REDUCED: GlAccount.BAD_DEBT,
    Kind.DEPOSIT: GlAccount.CASH,
    Kind.DEPOSIT_INTEREST: GlAccount.INTEREST,
    Kind.DEPOSIT_CREDITED: GlAccount.CASH,
    Kind.DEPOSIT_REFUNDED: GlAccount.CASH,
}


@dataclass(frozen=True, slots=True)
class JournalLine:
    entry: Entry
    gl_account: GlAccount
    code: str
    debit: Decimal
    credit: Decimal


def journal(period: date, company: Company | None = None) -> Iterator[JournalLine]:
    """Each entry booked in that month, as lines that balance."""
    codes = {(row.company_id, row.gl_account): row.code for row in GlCode.objects.all()}
    entries = Entry.objects.filter(booked__range=(period, last_day(period))).select_related("account__company")
    if company:
        entries = entries.filter(account__company=company)
    for entry in entries.order_by("account__company__ocn", "booked", "id").iterator():
        taxes = entry.taxes if entry.kind == Kind.INVOICE else ZERO
        debits = {
            GlAccount.RECEIVABLE: entry.amount,
            GlAccount.DEPOSITS: -entry.deposit,
            _AGAINST[entry.kind]: entry.deposit - entry.amount + taxes,
            GlAccount.TAXES: -taxes,
        }
        # Debits come before credits.
        for gl_account in sorted(debits, key=lambda name: debits[name] < 0):
            if debit := debits[gl_account]:
                code = codes.get((entry.account.company_id, gl_account), "")
                yield JournalLine(entry, gl_account, code, max(debit, ZERO), max(-debit, ZERO))


@transaction.atomic
def close_journal(company: Company, period: date, *, today: date, actor: Actor) -> JournalClose:
    """Make the journal final through that month. Anything keyed for it later is booked in the month after."""
    if today <= last_day(period):
        raise Refusal(f"{period:%Y-%m} has not ended yet.")
    lock_accounts(company=company)
    if closed := JournalClose.objects.filter(company=company, period__gte=period).first():
        raise Refusal(f"The journal of {company} is closed through {closed.period:%Y-%m} already.")
    return JournalClose.objects.create(company=company, period=period, actor=actor)
