from django.db import models

from common.fields import ExactField, PeriodField
from factors.carriers.models import Company


class Stake(models.Model):
    """What a PVU is worth in one rated month. A cache for the ranking: `key` covers all that decides it."""

    key = models.CharField(primary_key=True, max_length=32)
    company = models.ForeignKey(Company, models.CASCADE, related_name="+")
    period = PeriodField()
    # None if a rate that it needs is missing.
    one_point = ExactField(decimal_places=4, null=True)

    class Meta:
        verbose_name = "PVU ranking"
        verbose_name_plural = "PVU ranking"
        default_permissions = ()
