import hashlib
import secrets
from collections.abc import Sequence
from datetime import date, datetime

from django.contrib.auth.models import User

from backoffice.api.models import Token
from backoffice.api.scopes import SCOPES
from common.models import Actor
from common.refusals import Refusal


def _digest(secret: str) -> str:
    # The secret is 256 random bits, so a slow hash would add nothing.
    return hashlib.sha256(secret.encode()).hexdigest()


def create_token(
    name: str, user: User, expires: date | None, actor: Actor, now: datetime, scopes: Sequence[str] = ()
) -> str:
    """Returns the secret, which is not kept."""
    if actor and actor != user and not actor.is_superuser:
        raise Refusal("Only a superuser can make a token for another user.")
    if expires and expires < now.date():
        raise Refusal(f"{expires} has passed, so the token would never work.")
    if unknown := sorted(set(scopes) - SCOPES.keys()):
        raise Refusal(f"A token cannot be limited to {unknown[0]}. Choose from {', '.join(SCOPES)}.")
    secret = f"mp_{secrets.token_urlsafe(32)}"
    fields = {"name": name, "user": user, "expires": expires, "created_at": now, "created_by": actor}
    Token.objects.create(prefix=secret[:9], digest=_digest(secret), scopes=list(scopes), **fields)
    return secret


def revoke_token(token: Token, now: datetime) -> None:
    if not Token.objects.filter(pk=token.pk, revoked_at=None).update(revoked_at=now):
        raise Refusal("This token has been revoked already.")


def token_of(secret: str, today: date) -> Token | None:
    """None unless it still works."""
    live = Token.objects.filter(revoked_at=None, user__is_active=True).exclude(expires__lt=today)
    token = live.filter(digest=_digest(secret)).select_related("user").first()
    # Once a day, so that a read seldom waits for a writer.
    if token and token.last_used != today:
        Token.objects.filter(pk=token.pk).update(last_used=today)
    return token


def sign_in(secret: str, today: date) -> User | None:
    """The user of a token that is not limited."""
    token = token_of(secret, today)
    return token.user if token and not token.scopes else None
