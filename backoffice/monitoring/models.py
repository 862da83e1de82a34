from django.db import models

from common.mail import MailState


class Trouble(models.Model):
    """Something that the operator has been told of, so that it is told once."""

    key = models.CharField(primary_key=True, max_length=200)
    noticed_at = models.DateTimeField()

    class Meta:
        default_permissions = ()


class Alert(models.Model):
    """An email to one operator, about all the trouble that was noticed at one time."""

    to = models.CharField(max_length=254)
    subject = models.CharField(max_length=300)
    body = models.TextField()
    created_at = models.DateTimeField()
    state = models.CharField(max_length=12, choices=MailState, default=MailState.WAITING)
    error = models.TextField(blank=True)
    tried_at = models.DateTimeField(null=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"The alert to {self.to}"
