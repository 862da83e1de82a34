"""What the theme's own templates need to know about signing in."""

from django.conf import settings
from django.http import HttpRequest
from django.urls import reverse


def context(request: HttpRequest) -> dict[str, object]:
    return {"has_provider": settings.OIDC is not None}


def account_links(request: HttpRequest) -> list[dict[str, str]]:
    links = [{"title": "Second factor", "link": reverse("second_factor")}]
    if request.user.is_authenticated and request.user.has_usable_password():
        links.insert(0, {"title": "Change password", "link": reverse("admin:password_change")})
    return links
