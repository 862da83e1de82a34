"""The demo's carrier that stopped paying is reminded, and sends a check."""

from datetime import date, timedelta
from decimal import Decimal

from audits.disputes.short_payments import Shortfall, record_short_payment
from backoffice.demo.matters import SHOWCASE
from backoffice.demo.setup import LAPSED
from common.money import ZERO, cents
from factors.carriers.models import Account
from rating.receivables.models import Kind
from rating.receivables.proposals import payables
from rating.receivables.reminders import remind
from rating.receivables.remittances import Share


def collect(today: date) -> None:
    """One check pays three invoices, the last of them short, and opens a claim for the rest."""
    account = Account.objects.get(company__ocn=SHOWCASE, acna__code=LAPSED.acna)
    remind(account, day=today - timedelta(20), actor=None)
    bills = [item for item in payables([account]) if item.entry.kind == Kind.INVOICE]
    *whole, short = [*bills[:2], bills[-2]]
    withheld = cents(short.unpaid * Decimal("0.2"))
    shares = [Share(account, item.unpaid, item.entry) for item in whole]
    shares.append(Share(account, short.unpaid - withheld, short.entry))
    record_short_payment(
        received=today - timedelta(8),
        reference="CHECK-20417",
        total=sum((share.amount for share in shares), ZERO),
        shares=shares,
        shortfalls=[Shortfall(short.entry, withheld)],
        claim_reference="CLAIM-1002",
        grounds="The customer says that its PIU should not have lapsed.",
        actor=None,
    )
