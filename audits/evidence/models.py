from django.conf import settings
from django.db import models


class Evidence(models.Model):
    """A file that supports a filing, a matter or a claim. Its row outlives its removal."""

    subject_ref = models.CharField(max_length=100, db_index=True)
    name = models.CharField(max_length=200)
    description = models.CharField(max_length=300, blank=True)
    path = models.CharField(max_length=100, unique=True)
    size = models.BigIntegerField()
    sha256 = models.CharField("SHA-256", max_length=64)
    keep_through = models.DateField()
    added_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    added_at = models.DateTimeField("added", auto_now_add=True)
    removed_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    removed_at = models.DateTimeField("removed", null=True)
    removal_reason = models.CharField(max_length=300, blank=True)

    class Meta:
        ordering = ["id"]
        verbose_name = "evidence file"
        default_permissions = ("add", "delete", "view")
        permissions = [("download_evidence", "Can download evidence")]
        constraints = [
            models.UniqueConstraint(
                fields=["subject_ref", "sha256"], condition=models.Q(removed_at=None), name="a_file_is_attached_once"
            )
        ]

    def __str__(self) -> str:
        return self.name


class Note(models.Model):
    """For the company's own people. It is never changed, and never printed."""

    subject_ref = models.CharField(max_length=100, db_index=True)
    text = models.TextField()
    author = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    added_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["id"]
        default_permissions = ()
