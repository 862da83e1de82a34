from django.conf import settings
from django.db import models

from rating.bills.models import Invoice


class Delivery(models.Model):
    """One emailing of an invoice to one address. It is marked first, so that a crash never sends it twice."""

    class State(models.TextChoices):
        WAITING = "waiting"
        UNCONFIRMED = "unconfirmed", "May not have gone"
        SENT = "sent", "Accepted by the mail server"
        OUTBOX = "outbox", "Not sent: no mail server"
        FAILED = "failed"

    invoice = models.ForeignKey(Invoice, models.PROTECT, related_name="deliveries")
    resend = models.BooleanField(default=False)
    to = models.EmailField()
    state = models.CharField(max_length=12, choices=State, default=State.WAITING)
    error = models.TextField(blank=True)
    actor = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name="asked by"
    )
    tried_at = models.DateTimeField("tried", null=True)

    class Meta:
        ordering = ["-id"]
        verbose_name = "invoice email"
        default_permissions = ("add", "view")
        constraints = [
            models.UniqueConstraint(
                fields=["invoice", "to"], condition=models.Q(resend=False), name="an_invoice_goes_once_to_each"
            )
        ]

    def __str__(self) -> str:
        return f"Invoice {self.invoice} to {self.to}"
