from typing import Any

from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.urls import URLPattern, path, reverse
from django.views.generic import RedirectView

from common.admin import ReadOnlyAdmin, page
from common.effects.confirming import CONFIRMED
from common.effects.models import Preview

CHANGES_SHOWN = 50


def preview_page(request: HttpRequest, key: int) -> HttpResponse:
    """Only its own user sees a preview. Confirming posts the form again, and that checks the permissions."""
    preview = Preview.objects.filter(pk=key, user=request.user.pk).select_related("job").defer("rows").first()
    if preview is None:
        messages.warning(request, "That edit is no longer waiting for you to confirm it.")
        return HttpResponseRedirect(reverse("admin:index"))
    context = {
        "preview": preview,
        "effect": preview.effect,
        "changes": preview.changes[:CHANGES_SHOWN],
        "more_changes": max(len(preview.changes) - CHANGES_SHOWN, 0),
        "fields": [*preview.posted, (CONFIRMED, preview.pk)],
    }
    return page(request, "effects/preview.html", preview.title, **context)


@admin.register(Preview)
class PreviewAdmin(ReadOnlyAdmin):
    """Only gives the page its place in the admin."""

    def has_module_permission(self, request: HttpRequest) -> bool:
        return False

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def get_urls(self) -> list[URLPattern]:
        guarded = self.admin_site.admin_view
        return [
            path("", guarded(RedirectView.as_view(pattern_name="admin:index")), name="effects_preview_changelist"),
            path("<int:key>/", guarded(preview_page), name="effects_preview_change"),
        ]
