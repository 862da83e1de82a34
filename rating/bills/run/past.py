"""What an account's month was billed before now: its ratings, its credits, and the increases that were waived."""

import zlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

import msgspec
from django.db.models import Q, Sum

from common.models import key_of
from common.money import ZERO
from factors.carriers.models import Account
from rating.bills.models import Invoice, Rating, WaivedIncrease
from rating.engine.back_billing import Credit
from rating.engine.inputs import Inputs, Waived
from rating.engine.waivers import Increase, all_usage


class Billed(NamedTuple):
    """A month as one bill left it."""

    rating: Rating
    # What that bill posted for the month, and what the month then stood at.
    posted: Decimal
    total: Decimal


def history(account: Account, period: date) -> list[Billed]:
    """Oldest first."""
    ratings = Rating.objects.filter(Q(invoice=None) | Q(invoice__status=Invoice.Status.ISSUED))
    ratings = ratings.filter(account=account, period=period).defer("packed_inputs", "packed_lines").order_by("pk")
    found, total = [], ZERO
    for rating in ratings.annotate(posted=Sum("lines__amount")):
        total += rating.posted or ZERO
        found.append(Billed(rating, rating.posted or ZERO, total))
    return found


def credits_given(account: Account, period: date, waivers: Iterable[Waived]) -> Iterator[tuple[Credit, Decimal]]:
    """Those that no waiver has made final, newest first, each with what the month had been billed before it."""
    increases = filter(None, (increase_of(waiver, account, period) for waiver in waivers))
    final = max((increase.last_final_rating for increase in increases), default=0)
    for before, after in reversed(list(pairwise(history(account, period)))):
        if after.posted < 0 and after.rating.pk > final:
            yield Credit(before.rating.inputs(), after.rating.inputs()), before.total


def emptied(inputs: Inputs) -> Inputs:
    """A month that has never been billed."""
    account = replace(inputs.account, circuits=(), orders=(), sums=())
    return replace(inputs, account=account, usage=(), files=(), standing=())


def pack_increase(increase: Increase) -> bytes:
    return zlib.compress(msgspec.json.encode(increase), 1)


def increase_of(waiver: Waived, account: Account, period: date) -> Increase | None:
    """None if all that is known of it is its amount."""
    if stored := WaivedIncrease.objects.filter(pk=key_of(waiver.ref)).first():
        return msgspec.json.decode(zlib.decompress(stored.packed), type=Increase)
    # Release 0.1 kept only the amount. If the bill that used the waiver changed nothing else, it shows the increase.
    before = None
    for billed in history(account, period):
        after = billed.rating.inputs()
        if any(used.ref == waiver.ref for used in after.account.waivers):
            credit = sum(line.amount for line in billed.rating.explained_lines() if waiver.ref in line.refs)
            if billed.posted or credit != -waiver.amount:
                return None
            before = before or emptied(after)
            late = set(after.files) - set(before.files)
            return Increase(before, after, tuple(all_usage(before if late else after)))
        before = after
    return None
