"""Takes a run's accounts one at a time, each in its own transaction. One account's failure does not stop the others."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from datetime import date
from typing import NamedTuple

from django.core.exceptions import ValidationError
from django.db import InterfaceError, OperationalError, transaction
from django.db.models import QuerySet

from common.models import Actor, messages_of
from common.prepared import Slot, prepared
from common.refusals import Refusal
from factors.carriers.locks import lock_account
from factors.carriers.models import Account, ClosedPeriod, Company
from rating.bills.models import Invoice
from rating.bills.run.drafting import Bill
from rating.bills.run.partner import Partner
from rating.bills.run.planning import Planner
from rating.engine import limits
from rating.usage import totals as store

logger = logging.getLogger(__name__)
Progress = Callable[[int, int], None]
# These are no one account's trouble. The whole run is safe to repeat.
_MACHINE_TROUBLE = (OperationalError, InterfaceError, OSError)


class Instruction(NamedTuple):
    """What a run is to do for each account."""

    period: date
    bill_date: date
    actor: Actor
    issue: bool


@dataclass(slots=True)
class Handled:
    """What came of one account."""

    ban: str
    invoice: Invoice | None = None
    already_issued: bool = False
    failure: str = ""
    warnings: list[str] = field(default_factory=list)
    interstate_millis: limits.Minutes = field(default_factory=Counter)


def quiet(done: int, total: int) -> None:
    pass


@prepared
def _closed_from(account: Slot, period: Slot) -> QuerySet[ClosedPeriod]:
    return ClosedPeriod.objects.filter(account=account, period__gte=period).only("pk")[:1]


def is_closed(account: Account, period: date) -> bool:
    """A later invoice carries every earlier period, so it closes them too."""
    return bool(_closed_from(account.pk, period))


def counted_off(accounts: Sequence[Account], progress: Progress) -> Iterator[Account]:
    for done, account in enumerate(accounts):
        progress(done, len(accounts))
        yield account
    progress(len(accounts), len(accounts))


@contextmanager
def _failure_noted(account: Account, handled: Handled) -> Iterator[None]:
    try:
        yield
    except _MACHINE_TROUBLE:
        raise
    except (Refusal, ValidationError) as error:
        handled.invoice, handled.failure = None, f"{account}: {' '.join(messages_of(error))}"
    except Exception as error:
        logger.exception("Billing %s failed", account)
        handled.invoice, handled.failure = None, f"{account} was not billed: {error!r}. Fix the cause and run again."


def under_lock(account: Account, period: date, work: Callable[[Account, Handled], None]) -> Handled:
    handled = Handled(account.ban)
    with _failure_noted(account, handled), transaction.atomic():
        lock_account(account)
        handled.already_issued = is_closed(account, period)
        if not handled.already_issued:
            work(account, handled)
    return handled


def _worked_ahead(planner: Planner, account: Account, instruction: Instruction) -> Bill | None:
    try:
        return Bill(planner, account, instruction.period, instruction.bill_date).worked_ahead(instruction.issue)
    except _MACHINE_TROUBLE:
        raise
    except Exception:
        # With no lock held, it may have read half of another run's work. A real fault is met again under the lock.
        return None


def _bill_one(
    planner: Planner, account: Account, instruction: Instruction, is_open: bool, partner: Partner | None
) -> Handled:
    bill = _worked_ahead(planner, account, instruction) if is_open else None

    def write(account: Account, handled: Handled) -> None:
        nonlocal bill
        if not (bill and bill.is_current()):
            bill = Bill(planner, account, instruction.period, instruction.bill_date)
        handled.invoice = bill.issue(instruction.actor) if instruction.issue else bill.draft()
        handled.warnings = bill.warnings

    with partner.turn() if partner else nullcontext():
        handled = under_lock(account, instruction.period, write)
    if bill and not (handled.failure or handled.already_issued):
        lines = (line for plan in bill.plans if plan.period == instruction.period for line in plan.result.lines)
        handled.interstate_millis = limits.interstate_millis(lines)
    return handled


def _bill_each(
    planner: Planner, accounts: Sequence[Account], instruction: Instruction, progress: Progress, partner: Partner | None
) -> list[Handled]:
    later = ClosedPeriod.objects.filter(account__company=planner.company, period__gte=instruction.period)
    closed = set(later.values_list("account", flat=True))
    return [
        _bill_one(planner, each, instruction, each.pk not in closed, partner)
        for each in counted_off(accounts, progress)
    ]


def bill_accounts(
    planner: Planner, accounts: Sequence[Account], instruction: Instruction, progress: Progress, partner: Partner | None
) -> list[Handled]:
    """In the accounts' order. A partner takes every other one."""
    if partner is None or len(accounts) < 2:
        return _bill_each(planner, accounts, instruction, progress, None)
    partner.begin(_partners_half, planner.company.pk, [account.pk for account in accounts[1::2]], instruction)
    handled = _bill_each(planner, accounts[::2], instruction, progress, partner)
    theirs = partner.result()
    invoices = Invoice.objects.in_bulk([key for _, key in theirs if key])
    handled += [replace(each, invoice=invoices.get(key)) for each, key in theirs]
    places = {account.ban: place for place, account in enumerate(accounts)}
    return sorted(handled, key=lambda each: places[each.ban])


@store.steady()
def _partners_half(
    company: int, keys: list[int], instruction: Instruction, parent: Partner
) -> list[tuple[Handled, int | None]]:
    """Each invoice goes back as its key, as it holds on to all of the company's records."""
    planner = Planner(Company.objects.get(pk=company))
    handled = _bill_each(planner, [planner.account(key) for key in keys], instruction, quiet, parent)
    return [(replace(each, invoice=None), each.invoice.pk if each.invoice else None) for each in handled]
