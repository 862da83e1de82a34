"""An authenticator app as the second factor, with recovery codes."""

import hashlib
import re
import secrets

from django.contrib.auth.models import User
from django.db import transaction
from django_otp.plugins.otp_totp.models import TOTPDevice

from backoffice.signin.models import RecoveryCode
from common.refusals import Refusal

RECOVERY_CODES = 10


def device_of(user: User) -> TOTPDevice | None:
    return TOTPDevice.objects.filter(user=user).first()


def _digest(code: str) -> str:
    # A code is 80 random bits, so a slow hash would add little.
    return hashlib.sha256(_bare(code).encode()).hexdigest()


def _bare(code: str) -> str:
    return re.sub(r"[\s-]", "", code).lower()


@transaction.atomic
def new_recovery_codes(user: User) -> list[str]:
    """In place of any earlier ones. They are not kept, so they can be shown only now."""
    codes = ["-".join(re.findall(".{5}", secrets.token_hex(10))) for _ in range(RECOVERY_CODES)]
    RecoveryCode.objects.filter(user=user).delete()
    RecoveryCode.objects.bulk_create(RecoveryCode(user=user, digest=_digest(code)) for code in codes)
    return codes


@transaction.atomic
def enrol(user: User, key: str, code: str) -> tuple[TOTPDevice, list[str]]:
    """The code shows that the app has the key. Returns the recovery codes too."""
    User.objects.select_for_update().filter(pk=user.pk).exists()
    if device_of(user):
        raise Refusal("You have a second factor already.")
    device = TOTPDevice.objects.create(user=user, name="Authenticator app", key=key)
    if not device.verify_token(_bare(code)):
        raise Refusal("That is not the app's present code. Check the phone's clock, and try again.")
    return device, new_recovery_codes(user)


def check(user: User, code: str) -> None:
    """An app's code or a recovery code, each good once. Each wrong one doubles the wait before the next try."""
    with transaction.atomic():
        device = TOTPDevice.objects.select_for_update().get(user=user)
        allowed, wait = device.verify_is_allowed()
        if not allowed:
            seconds = 2 ** (wait["failure_count"] - 1)
            raise Refusal(f"After that many wrong codes, wait {seconds:,} s from the last one before you try again.")
        if RecoveryCode.objects.filter(user=user, digest=_digest(code)).delete()[0]:
            device.throttle_reset()
            return
        if device.verify_token(_bare(code)):
            return
    # Outside the transaction, so that the failure stays counted.
    raise Refusal("That code is wrong, or has been used already.")


@transaction.atomic
def remove(user: User) -> None:
    if not TOTPDevice.objects.filter(user=user).delete()[0]:
        raise Refusal(f"{user} has no second factor.")
    RecoveryCode.objects.filter(user=user).delete()
