"""The ledger as debits and credits for the general ledger."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db import transaction

from common.discovery import declared
from common.models import Actor
from common.money import ZERO
from common.periods import last_day
from common.refusals import Refusal
from factors.carriers.locks import lock_accounts
from factors.carriers.models import Company
from rating.receivables.models import REVENUE_ACCOUNTS, Entry, GlAccount, GlCode, JournalClose, Kind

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
    # Where revenue is split, the part of it that this line is for, such as revenue_intrastate_usage.
    part: str = ""

    @property
    def name(self) -> str:
        return REVENUE_ACCOUNTS.get(self.part) or str(self.gl_account.label)


def _splitting(period: date) -> set[int]:
    """The companies that have a code for some part of revenue. A closed month stays as it was when it was closed."""
    closes = JournalClose.objects.filter(period__gte=period).order_by("-period")
    closed_at = dict(closes.values_list("company", "closed_at"))
    companies = set(GlCode.objects.filter(gl_account__in=REVENUE_ACCOUNTS).values_list("company", flat=True))
    for company, moment in closed_at.items():
        then = GlCode.history.as_of(moment).filter(company=company, gl_account__in=REVENUE_ACCOUNTS)
        companies = companies | {company} if then.exists() else companies - {company}
    return companies


def journal(period: date, company: Company | None = None, split: bool | None = None) -> Iterator[JournalLine]:
    """Each entry booked in that month, as lines that balance. Left out, `split` follows each company's GL codes."""
    codes = {(row.company_id, row.gl_account): row.code for row in GlCode.objects.all()}
    entries = Entry.objects.filter(booked__range=(period, last_day(period))).select_related("account__company")
    if company:
        entries = entries.filter(account__company=company)
    to_split = entries.filter(kind=Kind.INVOICE)
    if not split:
        to_split = to_split.filter(account__company__in=_splitting(period) if split is None else [])
    # A higher layer knows an invoice's lines.
    splitters = declared("revenue", "REVENUE_SPLITS")
    parts = {number: own for each in splitters for number, own in each(to_split.values("reference")).items()}
    for entry in entries.order_by("account__company__ocn", "booked", "id").iterator():
        debits = _debits(entry, parts.get(entry.reference, {}) if entry.kind == Kind.INVOICE else {})
        # Debits come before credits.
        for gl_account, part in sorted(debits, key=lambda name: debits[name] < 0):
            if debit := debits[gl_account, part]:
                owner = entry.account.company_id
                code = codes.get((owner, part)) or codes.get((owner, gl_account), "")
                yield JournalLine(entry, gl_account, code, max(debit, ZERO), max(-debit, ZERO), part)


def _debits(entry: Entry, revenue: Mapping[str, Decimal]) -> dict[tuple[GlAccount, str], Decimal]:
    taxes = entry.taxes if entry.kind == Kind.INVOICE else ZERO
    return {
        (GlAccount.RECEIVABLE, ""): entry.amount,
        (GlAccount.DEPOSITS, ""): -entry.deposit,
        **{(GlAccount.REVENUE, part): -amount for part, amount in revenue.items()},
        (_AGAINST[entry.kind], ""): entry.deposit - entry.amount + taxes + sum(revenue.values()),
        (GlAccount.TAXES, ""): -taxes,
    }


@transaction.atomic
def close_journal(company: Company, period: date, *, today: date, actor: Actor) -> JournalClose:
    """Make the journal final through that month. Anything keyed for it later is booked in the month after."""
    if today <= last_day(period):
        raise Refusal(f"{period:%Y-%m} has not ended yet.")
    lock_accounts(company=company)
    if closed := JournalClose.objects.filter(company=company, period__gte=period).first():
        raise Refusal(f"The journal of {company} is closed through {closed.period:%Y-%m} already.")
    return JournalClose.objects.create(company=company, period=period, actor=actor)
