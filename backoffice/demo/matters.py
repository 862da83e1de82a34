"""What is waiting on the demo's desks."""

from datetime import date, timedelta

from audits.disputes.operations import open_dispute
from backoffice.demo.setup import STEADY
from backoffice.demo.verification import open_verification
from common.money import cents
from rating.bills.models import Invoice

SHOWCASE = "9901"


def open_matters(today: date) -> None:
    issued = Invoice.objects.filter(company__ocn=SHOWCASE, status=Invoice.Status.ISSUED, acna=STEADY.acna)
    paid = issued.order_by("-period")[1]
    open_dispute(
        paid,
        reference="CLAIM-1001",
        received=today - timedelta(6),
        amount=cents(paid.current_charges / 10),
        withheld=False,
        grounds="The customer's own records show fewer tandem-routed minutes.",
        actor=None,
    )
    open_verification(paid.account, today)
