"""Seven months in the life of the demo's companies, ending with last month's drafts."""

import random
from collections.abc import Callable
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory

from backoffice.demo import cash, changes, matters
from backoffice.demo.calls import write_calls
from backoffice.demo.letterheads import add_letterheads
from backoffice.demo.setup import CARRIERS, LAPSED, LATE, MADE_UP, OVERSTATING, PLACES, STEADY, Carrier, set_up
from common.money import cents
from common.periods import add_months, next_period, next_quarter, period_of, periods, quarter_of
from common.refusals import Refusal
from factors.carriers.models import Account, Company
from factors.filings.models import Filing
from factors.filings.operations import save_filing
from factors.tariffs.queries import terms_on
from factors.tariffs.terms import PvuScope
from rating.bills.models import Invoice
from rating.bills.run.runs import bill_company
from rating.charges.models import OneTimeCharge, OtherCharge
from rating.deliveries.models import Delivery
from rating.receivables.payments import record_payment
from rating.usage.operations import import_files

MONTHS, CALLS = 7, 4000
OVERSTATED_PIU = 70
BILL_DAY = 5


def _file(account: Account, factor: str, percent: int, received: date) -> None:
    by_code = factor == "PVU" and terms_on(account.company.tariff, received).pvu_scope == PvuScope.CARRIER
    code = account.acna.codes.first() if by_code else None
    scope = {"company": account.company, "acna": account.acna, "code": code}
    save_filing(Filing(factor=factor, percent=Decimal(percent), received=received, **scope), None, MADE_UP)


def _filings(account: Account, carrier: Carrier, today: date) -> None:
    dice, opening = random.Random(account.ban), account.start - timedelta(10)
    piu = OVERSTATED_PIU if carrier is OVERSTATING else carrier.interstate
    _file(account, "PIU", piu, opening)
    if carrier in (STEADY, LATE):
        _file(account, "PVU", 40 if carrier is STEADY else 15, opening)
    quarter = quarter_of(account.start)
    while carrier is not LAPSED and quarter < today:
        # The late filer's latest update missed its deadline, or has not come.
        late = carrier is LATE and next_quarter(quarter + timedelta(45)) > today - timedelta(45)
        received = quarter + timedelta(44 if late else 11)
        if account.start <= received <= today:
            _file(account, "PIU", piu + (0 if carrier is OVERSTATING else dice.randint(-2, 2)), received)
        quarter = next_quarter(quarter)


def _pay(invoice: Invoice, today: date) -> None:
    """Three carriers pay, one of them late. The fourth pays a part, then stops."""
    amount, received = invoice.total_due, invoice.due_date - timedelta(6)
    if invoice.acna == LATE.acna:
        amount, received = invoice.current_charges + invoice.late_charge, invoice.due_date + timedelta(9)
    if invoice.acna == LAPSED.acna:
        amount = (
            cents(invoice.current_charges / 2) if invoice.period < add_months(invoice.account.start, 3) else Decimal(0)
        )
    if amount > 0 and received <= today:
        record_payment(invoice.account, received=received, amount=amount, reference=f"ACH-{invoice.number}", actor=None)


def _bill(company: Company, period: date, bill_date: date, issue: bool) -> list[Invoice]:
    outcome = bill_company(company, period, today=bill_date, actor=None, issue=issue)
    if outcome.failures:
        raise Refusal(outcome.failures[0])
    return outcome.invoices


def _month(company: Company, period: date, today: date, folder: Path) -> None:
    place, last = PLACES[company.ocn], period == add_months(period_of(today), -1)
    name = f"{company.ocn}-{period:%Y-%m}"
    files = [write_calls(folder / f"{name}.csv", place, period, CALLS + 60 * period.month)]
    if last and company.ocn == matters.SHOWCASE:
        earlier = add_months(period, -1)
        files.append(write_calls(folder / f"{company.ocn}-{earlier:%Y-%m}-late.csv", place, earlier, 120, STEADY.cic))
        files.append(write_calls(folder / f"{name}-new-carrier.csv", place, period, 90, "9177"))
        account = company.accounts.get(acna__code=STEADY.acna)
        order = {"element": "local_channel_ds1_installation", "quantity": 3}
        OneTimeCharge(account=account, reference="ASR-1001", date=period + timedelta(8), **order).store(None, MADE_UP)
        credit = {
            "kind": OtherCharge.Kind.INTERRUPTION,
            "amount": Decimal("-16.77"),
            "reason": "One day out of service",
        }
        OtherCharge(account=account, reference="CR-1001", date=period + timedelta(15), **credit).store(None, MADE_UP)
    files += changes.before_billing(company, period, today, folder)
    import_files(files, None)
    if not last:
        for invoice in _bill(company, period, next_period(period).replace(day=BILL_DAY), issue=True):
            _pay(invoice, today)


def play(today: date, tell: Callable[[str], None]) -> None:
    start = add_months(period_of(today), -MONTHS)
    set_up(start)
    add_letterheads()
    carriers = {carrier.acna: carrier for carrier in CARRIERS}
    with TemporaryDirectory() as folder:
        for company in Company.objects.all():
            tell(f"Billing {MONTHS} months for {company}, under {company.tariff}")
            own = Filing(company=company, factor="COMPANY_PVU", percent=Decimal(10), received=start, effective=start)
            save_filing(own, None, MADE_UP)
            for account in company.accounts.all():
                _filings(account, carriers[account.acna.code], today)
            for period in periods(start, add_months(today, -1)):
                _month(company, period, today, Path(folder))
    matters.open_matters(today)
    cash.collect(today)
    # Drafted last, as any later entry would put the drafts out of date.
    for company in Company.objects.all():
        _bill(company, add_months(period_of(today), -1), today, issue=False)


def record_emails() -> None:
    """Each issued invoice went out on its bill date. Nothing is sent, as the addresses are made up."""
    Delivery.objects.bulk_create(
        Delivery(
            invoice=invoice,
            to=invoice.account.contact_email,
            state=Delivery.State.SENT,
            tried_at=datetime.combine(invoice.bill_date, time(15), UTC),
        )
        for invoice in Invoice.objects.filter(status=Invoice.Status.ISSUED).select_related("account")
    )
