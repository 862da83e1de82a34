"""A PVU verification under review, with the call sample that the customer sent."""

import csv
import io
import random
from datetime import date, datetime, timedelta

import polars as pl
from django.core.files.base import ContentFile

from audits.evidence.operations import attach
from audits.matters.letters import ask_for, send_letter
from audits.reviews.ranking import store_prices
from audits.verifications.letters import wording_of
from audits.verifications.models import Verification
from audits.verifications.operations import ask, begin_review, receive_records
from audits.worksheets.operations import begin_sample, from_subscriptions, work_out
from audits.worksheets.queries import account_for
from audits.worksheets.sides import StoredCalls
from common.periods import add_months, last_day, period_of
from factors.carriers.models import Account, Company

# The customer filed 40. Its sample has half of its calls, on a clock that runs fast, and a few that are not ours.
IP_SHARE, SAMPLED, CLOCK_AHEAD, ROUNDED_UP_TO, STRANGERS = 0.22, 0.5, timedelta(seconds=47), 6, 9


def _sample(matter: Verification, first: date, last: date) -> bytes:
    dice, out = random.Random("sample"), io.StringIO()
    writer = csv.writer(out)
    writer.writerow(("start", "seconds", "direction", "calling", "called", "ip"))
    calls = pl.concat(StoredCalls(account_for(matter)).batches(first, last)).filter(
        pl.col("day").is_between(first, last)
    )
    for call in calls.sort("start", "called").iter_rows(named=True):
        if dice.random() < SAMPLED:
            seconds = -(-call["millis"] // (1000 * ROUNDED_UP_TO)) * ROUNDED_UP_TO
            numbers, mark = (call["calling"], call["called"]), "Y" if dice.random() < IP_SHARE else "N"
            writer.writerow((call["start"] + CLOCK_AHEAD, seconds, call["direction"], *numbers, mark))
    for n in range(STRANGERS):
        start = datetime(first.year, first.month, 3 + n, 9)
        writer.writerow((start, 600, "terminating", "2145550100", f"91555501{n:02}", "Y"))
    return out.getvalue().encode()


def open_verification(account: Account, today: date) -> None:
    requested = today - timedelta(24)
    matter = ask(company=account.company, acna=account.acna, asked_by="company", requested=requested, actor=None)
    last = last_day(add_months(period_of(matter.requested), -1))
    first = add_months(period_of(last), -2)
    ask_for(matter, records_from=first, records_through=last, actor=None)
    send_letter(matter, wording_of(matter), day=matter.requested, actor=None)
    receive_records(matter, day=today - timedelta(4), actor=None)
    begin_review(matter, actor=None)
    records = ContentFile(b"state,voip_subscriptions,switched_lines\nTX,4100,9900\n", "made-up-subscriptions.csv")
    attach(matter, records, today=today, actor=None, description="The customer's Form 477 figures")
    source = "Made-up Form 477 figures"
    from_subscriptions(matter, voip_subscriptions=4100, switched_lines=9900, as_of=last, source=source, actor=None)
    file = ContentFile(_sample(matter, first, last), "made-up-call-sample.csv")
    sample = attach(matter, file, today=today, actor=None, description="The customer's call sample")
    work_out(begin_sample(matter, sample=sample, start=first, through=last, actor=None), _quietly)
    for company in Company.objects.all():
        store_prices(company, _quietly)


def _quietly(done: int, total: int) -> None:
    pass
