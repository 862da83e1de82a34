"""Times the admin's pages on a large made-up installation."""

import csv
import statistics
import time
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from decimal import Decimal
from itertools import product
from pathlib import Path
from string import ascii_uppercase
from tempfile import TemporaryDirectory
from typing import NamedTuple

from django.contrib import admin
from django.contrib.auth.models import User
from django.db import connection, transaction
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from backoffice.demo import setup
from backoffice.demo.calls import HEADER
from common.links import url_of
from common.periods import add_months, next_period, period_of, periods
from common.refusals import Refusal
from common.reports.registry import reports
from factors.carriers.models import Account, Acna, CarrierCode, Company, Customer
from factors.filings.models import Filing
from rating.bills.models import Invoice, InvoiceLine
from rating.bills.run.runs import bill_company
from rating.receivables.payments import record_payment
from rating.usage.operations import import_files

OCN = "9901"


class Timing(NamedTuple):
    seconds: float
    queries: int
    url: str


@transaction.atomic
def _accounts(count: int, start: date, today: date) -> Company:
    company = setup.add_company(OCN, setup.PLACES[OCN], start)
    for number, letters in zip(range(count), product(ascii_uppercase, repeat=3), strict=False):
        code = "".join(letters)
        acna = Acna.objects.create(code=code, customer=Customer.objects.create(name=f"Made-up Carrier {code}"))
        CarrierCode.objects.create(acna=acna, code=f"{number:04}")
        Account.objects.create(ban=f"B-{code}", acna=acna, company=company, start=start)
        days = [start, *(month + timedelta(9) for month in periods(start, today) if month.month % 3 == 1)]
        for received, factor in product(days, ("PIU", "PVU")):
            Filing.objects.create(
                company=company, acna=acna, factor=factor, percent=Decimal(20 + number % 50), received=received
            )
    return company


def _calls(path: Path, period: date, accounts: int) -> Path:
    kinds = list(
        product(range(accounts), setup.office_names(setup.PLACES[OCN]), "OT", ("5125550101", "3125550101", ""))
    )
    with path.open("w", newline="") as out:
        csv.writer(out).writerows(
            [HEADER]
            + [
                (
                    n,
                    f"{period + timedelta(n % 28)} 12:00:00",
                    80_000,
                    way,
                    "2145550100",
                    far,
                    f"{cic:04}",
                    office,
                    "tandem",
                    "N",
                )
                for n, (cic, office, way, far) in enumerate(kinds)
            ]
        )
    return path


def build(accounts: int, months: int, today: date, tell: Callable[[str], None]) -> None:
    """Issued and mostly paid bills for each month, then last month's drafts. One account in ten never pays."""
    last = add_months(period_of(today), -1)
    start = add_months(last, -months)
    company = _accounts(accounts, start, today)
    with TemporaryDirectory() as folder:
        for period in periods(start, last):
            tell(f"Billing {period:%Y-%m}")
            import_files([_calls(Path(folder) / f"{period:%Y-%m}.csv", period, accounts)], None)
            with transaction.atomic():
                outcome = bill_company(company, period, today=next_period(period), actor=None, issue=period < last)
                for bill in outcome.invoices:
                    if bill.issued and bill.account_id % 10:
                        record_payment(
                            bill.account,
                            received=bill.bill_date,
                            amount=bill.total_due,
                            reference=bill.number,
                            actor=None,
                        )
    User.objects.create_superuser("benchmark")


def _addresses() -> Iterator[str]:
    invoice = Invoice.objects.filter(status=Invoice.Status.ISSUED)[0]
    account = invoice.account
    names = ("admin:index", "close", "setup", "admin:receivables_entry_balances", "admin:filings_filing_board")
    yield from map(reverse, names)
    yield from (url_of(invoice), url_of(InvoiceLine.objects.filter(invoice=invoice)[0]), f"{reverse('search')}?q=AB")
    yield reverse("admin:carriers_customer_overview", args=[account.acna.customer_id])
    yield reverse("admin:tariffs_tariff_overview", args=[account.company.tariff_id])
    yield from (
        reverse(f"admin:{name}", args=[account.pk]) for name in ("receivables_entry_account", "filings_filing_factors")
    )
    for name in reports():
        yield f"{reverse('admin:report', args=[name])}?period={invoice.period:%Y-%m}"
    for model in admin.site._registry:
        yield reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_changelist")


def timings() -> Iterator[Timing]:
    """The median of five, after one to warm up. The first is a page that reads no records."""
    client = Client(SERVER_NAME="localhost")
    client.force_login(User.objects.get(username="benchmark"))
    for url in (reverse("admin:password_change"), *_addresses()):
        with CaptureQueriesContext(connection) as queries:
            if (status := client.get(url, follow=True).status_code) != 200:
                raise Refusal(f"{url} answered {status}.")
        count, seconds = len(queries), []
        for _ in range(5):
            began = time.perf_counter()
            client.get(url, follow=True)
            seconds.append(time.perf_counter() - began)
        yield Timing(statistics.median(seconds), count, url)
