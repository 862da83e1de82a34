from django.conf import settings
from django.db import models


class Download(models.Model):
    """Who took a private file, and when."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    name = models.CharField("file", max_length=200)
    subject = models.CharField(max_length=300)
    downloaded_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-id"]
        default_permissions = ["view"]

    def __str__(self) -> str:
        return self.name
