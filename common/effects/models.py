import msgspec
from django.conf import settings
from django.db import models
from django.urls import reverse

from common.effects.results import Effect
from common.jobs.models import Job


class Preview(models.Model):
    """A form that reaches issued bills, kept with its effect until its user confirms it."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    title = models.TextField()
    # Where the form was posted, and its fields as pairs of name and value.
    url = models.TextField()
    posted = models.JSONField(default=list)
    # What it does to each record, in words.
    changes = models.JSONField(default=list)
    # Null until the job has worked it out.
    stored_effect = models.JSONField(null=True)
    state = models.CharField(max_length=64, help_text="Of the set-up, calls and bills that gave this effect.")
    # For a large effect: the job, and the rows that it writes to try the edit.
    job = models.ForeignKey(Job, models.SET_NULL, null=True, related_name="+")
    rows = models.JSONField(default=list)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return reverse("admin:effects_preview_change", args=[self.pk])

    @property
    def effect(self) -> Effect | None:
        return None if self.stored_effect is None else msgspec.convert(self.stored_effect, Effect)

    @effect.setter
    def effect(self, effect: Effect) -> None:
        self.stored_effect = msgspec.to_builtins(effect)
