from datetime import date

from django.db.models import Exists, OuterRef, Q, QuerySet

from rating.bills.models import Invoice
from rating.deliveries.models import Delivery

State = Delivery.State


def _outstanding(*states: str) -> QuerySet[Delivery]:
    """Emails in these states whose invoice has not since gone to that address, or to a new one in its place."""
    first_time = Delivery.objects.filter(invoice=OuterRef("invoice"), to=OuterRef("to"), resend=False)
    elsewhere = Q(resend=True, id__gt=OuterRef("id")) & ~Exists(first_time)
    sent = Delivery.objects.filter(Q(to=OuterRef("to")) | elsewhere, invoice=OuterRef("invoice"), state=State.SENT)
    return Delivery.objects.filter(~Exists(sent), state__in=states)


def unsent(period: date | None = None, company_id: int | None = None) -> QuerySet[Invoice]:
    """Issued invoices that no mail server has had or may have had, and those that some recipient still lacks."""
    gone = Delivery.objects.filter(state__in=(State.SENT, State.UNCONFIRMED)).values("invoice")
    lacking = _outstanding(State.WAITING, State.FAILED, State.OUTBOX).filter(resend=False).values("invoice")
    chosen = {name: value for name, value in {"period": period, "company": company_id}.items() if value}
    return Invoice.objects.filter(~Q(pk__in=gone) | Q(pk__in=lacking), status=Invoice.Status.ISSUED, **chosen)


def troubled() -> QuerySet[Delivery]:
    """Emails that failed or may not have gone, and have not been made good since."""
    return _outstanding(State.FAILED, State.UNCONFIRMED)


def undelivered() -> QuerySet[Delivery]:
    """Emails that went only to the outbox folder, as no mail server was set."""
    return _outstanding(State.OUTBOX)
