from django.conf import settings
from django.db import models
from django.urls import reverse

from common.mail import MailState


class Letter(models.Model):
    """A letter to a carrier, kept exactly as it was sent. The database refuses to change it."""

    subject_ref = models.CharField(max_length=100, db_index=True, help_text="The record that it is about.")
    kind = models.CharField(max_length=40)
    title = models.CharField(max_length=300)
    addressee = models.CharField(max_length=200)
    date = models.DateField()
    pdf = models.BinaryField()
    sha256 = models.CharField(max_length=64)
    # What an email of it starts with.
    to = models.TextField(blank=True)
    reply_to = models.EmailField(blank=True)
    covering_note = models.TextField()
    permission = models.CharField(max_length=100, help_text="Needed to email it.")
    actor = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-id"]
        default_permissions = ["view"]
        permissions = [("email_letter", "Can retry or cancel the emailing of a letter")]

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return reverse("admin:letters_letter_change", args=[self.pk])

    @property
    def file_name(self) -> str:
        return f"{self.kind}-{self.date}-{self.pk}.pdf"


class LetterEmail(models.Model):
    """One emailing of a letter to one address."""

    letter = models.ForeignKey(Letter, models.PROTECT, related_name="emails")
    to = models.EmailField()
    state = models.CharField(max_length=12, choices=MailState, default=MailState.WAITING)
    error = models.TextField(blank=True)
    actor = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    tried_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["id"]
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.letter} to {self.to}"
