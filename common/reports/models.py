from django.conf import settings
from django.db import models


class Run(models.Model):
    """A long report that a user asked for, with its rows once its job has worked them out."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    report = models.CharField(max_length=40)
    filters = models.JSONField()
    rows = models.BinaryField(null=True)
    created_at = models.DateTimeField()

    class Meta:
        default_permissions = ()
        verbose_name_plural = "reports"
