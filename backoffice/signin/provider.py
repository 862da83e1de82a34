"""Single sign-on by OpenID Connect: the authorization code flow, with PKCE."""

import logging
from typing import Any

from django.conf import settings
from django.contrib import messages
from django.contrib.auth import login
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseRedirect
from django.urls import reverse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_GET

from backoffice.signin import events, guard
from backoffice.signin.factor_pages import onward
from backoffice.signin.identities import user_for
from common.refusals import Refusal

logger = logging.getLogger(__name__)
TIMEOUT_SECONDS = 10
_ONWARD = "after_provider"


def _client() -> Any:
    if not (oidc := settings.OIDC):
        raise Http404
    # Slow to import, and most installations have no provider.
    from authlib.integrations.django_client import OAuth

    return OAuth().register(
        "provider",
        client_id=oidc.client_id,
        client_secret=oidc.client_secret,
        server_metadata_url=f"{oidc.issuer.rstrip('/')}/.well-known/openid-configuration",
        client_kwargs={"scope": oidc.scopes, "code_challenge_method": "S256", "default_timeout": TIMEOUT_SECONDS},
    )


def _claims(client: Any, request: HttpRequest) -> dict[str, Any]:
    """Authlib checks the state, the signature, the nonce and the times."""
    oidc: Any = settings.OIDC
    expected = {"iss": {"essential": True, "value": oidc.issuer}, "aud": {"essential": True, "value": oidc.client_id}}
    token = client.authorize_access_token(request, claims_options=expected)
    claims = dict(token["userinfo"])
    # Some providers give the groups only when asked.
    if oidc.groups_claim not in claims and "userinfo_endpoint" in client.server_metadata:
        further = client.userinfo(token=token)
        if further.get("sub") == claims["sub"]:
            claims = {**further, **claims}
    return claims


def _turned_back(request: HttpRequest, cause: str) -> HttpResponse:
    messages.error(request, cause)
    return HttpResponseRedirect(reverse("admin:login"))


def _failed(request: HttpRequest, error: Exception) -> HttpResponse:
    logger.warning("Single sign-on failed: %r", error)
    return _turned_back(request, "Single sign-on did not work. Try again. The server's log has the cause.")


@require_GET
@never_cache
def start(request: HttpRequest) -> HttpResponse:
    client, path = _client(), reverse("provider_return")
    request.session[_ONWARD] = onward(request)
    try:
        back = f"{settings.SITE_URL}{path}" if settings.SITE_URL else request.build_absolute_uri(path)
        return client.authorize_redirect(request, back)
    except Exception as error:
        return _failed(request, error)


@require_GET
@never_cache
def finish(request: HttpRequest) -> HttpResponse:
    client = _client()
    try:
        claims = _claims(client, request)
    except Exception as error:
        # Whatever the provider or the network got wrong, nobody is signed in.
        return _failed(request, error)
    try:
        user = user_for(claims, settings.OIDC)
    except Refusal as refusal:
        events.note("Single sign-on refused", request, claims["sub"], cause=str(refusal))
        return _turned_back(request, str(refusal))
    url = request.session.pop(_ONWARD, reverse("admin:index"))
    login(request, user, "django.contrib.auth.backends.ModelBackend")
    request.session[guard.BY_PROVIDER] = True
    return HttpResponseRedirect(url)
