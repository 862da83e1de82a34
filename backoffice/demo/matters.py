"""What is waiting on the demo's desks."""

from datetime import date, timedelta

from django.core.files.base import ContentFile

from audits.disputes.operations import open_dispute
from audits.evidence.operations import attach
from audits.verifications.operations import ask, receive_records
from backoffice.demo.setup import STEADY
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
    verification = ask(
        company=paid.company, acna=paid.account.acna, asked_by="company", requested=today - timedelta(24), actor=None
    )
    receive_records(verification, day=today - timedelta(4), actor=None)
    records = ContentFile(b"state,voip_subscriptions,switched_lines\nTX,4100,9900\n", "made-up-subscriptions.csv")
    attach(verification, records, today=today, actor=None, description="The customer's Form 477 figures")
