"""Which user a single sign-on is, and which roles the provider's groups give."""

from collections.abc import Mapping
from typing import Any

from django.contrib.auth.models import Group, User
from django.core.exceptions import ValidationError
from django.db import transaction

from backoffice.signin.models import Identity
from common.refusals import Refusal


def _roles(claims: Mapping[str, Any], oidc: Any) -> list[Group]:
    claim = claims.get(oidc.groups_claim)
    groups = claim if isinstance(claim, list) else [claim]
    return list(Group.objects.filter(name__in=[role for group, role in oidc.roles if group in groups]))


def _user_with_same_email(claims: Mapping[str, Any], issuer: str) -> User | None:
    """Only an address that the provider has checked, and never a superuser's, who manages everyone else."""
    if claims.get("email_verified") is not True or not claims.get("email"):
        return None
    linked = Identity.objects.filter(issuer=issuer).values("user")
    found = User.objects.filter(email__iexact=claims["email"], is_staff=True, is_superuser=False).exclude(pk__in=linked)
    return found.first() if found.count() == 1 else None


def _new_user(claims: Mapping[str, Any]) -> User:
    name = User.normalize_username(str(claims.get("preferred_username") or claims.get("email") or claims["sub"]))
    if User.objects.filter(username__iexact=name).exists():
        raise Refusal(
            f"Meetpoint has a user named {name} already. If that is you, and not a superuser, ask for its email "
            "address to be set to the one that your provider has checked."
        )
    user = User(username=name, email=str(claims.get("email") or ""), is_staff=True)
    user.first_name, user.last_name = (str(claims.get(key) or "")[:150] for key in ("given_name", "family_name"))
    user.set_unusable_password()
    try:
        user.full_clean()
    except ValidationError as error:
        raise Refusal(f"Your provider's name or address for you cannot be used: {' '.join(error.messages)}") from None
    user.save()
    return user


def user_for(claims: Mapping[str, Any], oidc: Any) -> User:
    """The provider decides the roles afresh at each sign-in. Someone with none is refused, and loses those they had."""
    roles, key = _roles(claims, oidc), {"issuer": oidc.issuer, "subject": str(claims["sub"])}
    with transaction.atomic():
        identity = Identity.objects.filter(**key).first()
        if identity is None and roles:
            identity = Identity.objects.create(
                user=_user_with_same_email(claims, oidc.issuer) or _new_user(claims), **key
            )
        if identity:
            identity.user.groups.set(roles)
    if not (identity and roles):
        raise Refusal("You are in none of the groups that may use Meetpoint. Ask whoever manages your sign-on.")
    if not (identity.user.is_active and identity.user.is_staff):
        raise Refusal(f"The user {identity.user} may not sign in to Meetpoint.")
    return identity.user
