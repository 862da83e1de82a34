from datetime import date

from django.db.models import QuerySet

from rating.bills.models import Invoice
from rating.deliveries.models import Delivery

State = Delivery.State


def unsent(period: date | None = None, company_id: int | None = None) -> QuerySet[Invoice]:
    """Issued invoices that no mail server has had, or may have had."""
    gone = Delivery.objects.filter(state__in=(State.SENT, State.UNCONFIRMED)).values("invoice")
    chosen = {name: value for name, value in {"period": period, "company": company_id}.items() if value}
    return Invoice.objects.filter(status=Invoice.Status.ISSUED, **chosen).exclude(pk__in=gone)


def troubled() -> QuerySet[Delivery]:
    """Emails that failed or may not have gone, of invoices that have not been sent since."""
    sent = Delivery.objects.filter(state=State.SENT).values("invoice")
    return Delivery.objects.filter(state__in=(State.FAILED, State.UNCONFIRMED)).exclude(invoice__in=sent)
