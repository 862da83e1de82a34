from ipaddress import IPv4Address, IPv6Address, ip_address

from django.conf import settings
from django.http import HttpRequest, HttpResponseBase

from backoffice.web import Respond


def _address(text: str) -> IPv4Address | IPv6Address | None:
    try:
        address = ip_address(text.strip())
    except ValueError:
        return None
    return getattr(address, "ipv4_mapped", None) or address


def client_address(peer: str, forwarded_for: str) -> str:
    """Each proxy adds its own peer at the end, and a client can write anything before that, so read from the end."""
    found = peer
    for hop in reversed(forwarded_for.split(",")):
        sender, named = _address(found), _address(hop)
        if not (sender and named and any(sender in network for network in settings.TRUSTED_PROXIES)):
            break
        found = str(named)
    return found


def middleware(respond: Respond) -> Respond:
    """The lockout and the logs both read REMOTE_ADDR."""

    def with_address(request: HttpRequest) -> HttpResponseBase:
        forwarded_for = request.headers.get("X-Forwarded-For", "")
        request.META["REMOTE_ADDR"] = client_address(request.META.get("REMOTE_ADDR", ""), forwarded_for)
        return respond(request)

    return with_address
