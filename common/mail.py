"""Sending mail, and knowing afterwards whether it went."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from smtplib import SMTPException, SMTPServerDisconnected
from typing import Any

from django.conf import settings
from django.core.mail import EmailMessage, get_connection
from django.db import models
from django.utils import timezone

from common.files.downloads import safe_name


class MailState(models.TextChoices):
    WAITING = "waiting"
    UNCONFIRMED = "unconfirmed", "May not have gone"
    SENT = "sent", "Accepted by the mail server"
    OUTBOX = "outbox", "Not sent: no mail server"
    FAILED = "failed"


# A message in one of these states has certainly not gone, so it is safe to try again.
SENDABLE = (MailState.WAITING, MailState.FAILED)


class MailServerUnreached(OSError):
    """The mail server was never handed the message."""


@dataclass(frozen=True)
class Message:
    to: Sequence[str]
    subject: str
    body: str
    reply_to: str = ""
    # Each file's name and content.
    attachments: Sequence[tuple[str, bytes]] = ()


def has_mail_server() -> bool:
    return "filebased" not in settings.EMAIL_BACKEND


def send_mail(
    to: Sequence[str], subject: str, body: str, *, reply_to: str = "", attachments: Iterable[tuple[str, bytes]] = ()
) -> bool:
    """Plain text. False if there is no mail server, and the message went to the outbox folder. Raises OSError."""
    message = EmailMessage(" ".join(subject.split()), body, to=list(to), reply_to=[reply_to] if reply_to else None)
    for name, content in attachments:
        message.attach(safe_name(name), content)
    # Connecting is a step of its own, because a failure there shows that nothing was sent.
    try:
        server = message.connection = get_connection()
        server.open()
    except OSError as error:
        raise MailServerUnreached(f"The mail server could not be reached: {error}") from error
    try:
        message.send()
    finally:
        # A bad goodbye does not unsend the message.
        with suppress(OSError):
            server.close()
    return has_mail_server()


def send_once(row: models.QuerySet[Any], message: Message) -> None:
    """Send the message unless it may have gone already, and record what happened. Call it outside any transaction.

    `row` selects one record with `state`, `error` and `tried_at`. It is marked first, so a crash never sends twice.
    A refused message is only recorded. Trouble with the server also raises OSError, so that its job is tried again.
    """
    if not row.filter(state__in=SENDABLE).update(state=MailState.UNCONFIRMED, tried_at=timezone.now(), error=""):
        return
    try:
        gone = send_mail(
            message.to, message.subject, message.body, reply_to=message.reply_to, attachments=message.attachments
        )
    except SMTPServerDisconnected as error:
        # The server may have taken the message before it hung up.
        row.update(error=str(error))
        raise
    except (SMTPException, ValueError) as error:
        row.update(state=MailState.FAILED, error=str(error))
    except OSError as error:
        row.update(state=MailState.FAILED, error=str(error))
        raise
    else:
        row.update(state=MailState.SENT if gone else MailState.OUTBOX)
