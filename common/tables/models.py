from django.conf import settings
from django.db import models


class Load(models.Model):
    """Uploaded files, kept from their preview until their user confirms it."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    table = models.CharField(max_length=40, blank=True)
    files = models.BinaryField()
    digest = models.CharField(max_length=64, help_text="Of what the preview showed.")
    created_at = models.DateTimeField()

    class Meta:
        default_permissions = ()
        verbose_name_plural = "set-up tables"
