from django.conf import settings
from django.db import models

from common.fields import DayField


class Token(models.Model):
    """Lets a script act as a user. Only its hash is kept, so it is shown once."""

    name = models.CharField(max_length=100, help_text="What will use it, such as: the switch's nightly upload.")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    prefix = models.CharField("begins with", max_length=12)
    digest = models.CharField(max_length=64, unique=True)
    scopes = models.JSONField("limited to", default=list, blank=True)
    expires = DayField(null=True, blank=True, help_text="The last day that it works. Blank for no end.")
    created_at = models.DateTimeField("created")
    created_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    last_used = models.DateField(null=True)
    revoked_at = models.DateTimeField("revoked", null=True)

    class Meta:
        ordering = ["-id"]
        verbose_name = "API token"
        default_permissions = ["add", "change", "view"]

    def __str__(self) -> str:
        return self.name
