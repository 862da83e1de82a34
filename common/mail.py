"""Sending mail, and knowing afterwards whether it went."""

import logging
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from smtplib import SMTP, SMTPException, SMTPRecipientsRefused, SMTPResponseException, SMTPServerDisconnected
from typing import Any, TypeVar

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.mail import EmailMessage, get_connection
from django.db import InterfaceError, OperationalError, models
from django.utils import timezone

from common.files.downloads import safe_name
from common.models import messages_of
from common.refusals import Refusal

logger = logging.getLogger(__name__)
Item = TypeVar("Item")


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


class MessageNotTaken(OSError):
    """The mail server hung up before this message's text, or asked for it later. Others may still go."""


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


def _texts_offered(smtp: Any) -> list[bytes] | None:
    """A list that fills as texts are offered to this server, since smtplib's errors do not say how far it had got."""
    if not isinstance(smtp, SMTP):
        return None
    texts: list[bytes] = []

    def data(text: bytes) -> tuple[int, bytes]:
        texts.append(text)
        return SMTP.data(smtp, text)

    smtp.data = data  # type: ignore[method-assign, assignment]
    return texts


def _is_temporary(error: SMTPException) -> bool:
    """A reply in the 400s asks the sender to try again (RFC 5321, 4.2.1)."""
    if isinstance(error, SMTPRecipientsRefused):
        return all(code // 100 == 4 for code, _ in error.recipients.values())
    return isinstance(error, SMTPResponseException) and error.smtp_code // 100 == 4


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
    texts = _texts_offered(getattr(server, "connection", None))
    try:
        message.send()
    except SMTPException as error:
        if _is_temporary(error) or isinstance(error, SMTPServerDisconnected) and texts == []:
            raise MessageNotTaken(f"The mail server did not take the message: {error}") from error
        raise
    finally:
        # A bad goodbye does not unsend the message.
        with suppress(OSError):
            server.close()
    return has_mail_server()


def send_once(row: models.QuerySet[Any], message: Message, send: Callable[..., bool] | None = None) -> None:
    """Send the message unless it may have gone already, and record what happened. Call it outside any transaction.

    `row` selects one record with `state`, `error` and `tried_at`. It is marked first, so a crash never sends twice.
    A refused message is only recorded. Trouble with the server also raises OSError, so that its job is tried again.
    `send` takes the place of `send_mail`.
    """
    if not row.filter(state__in=SENDABLE).update(state=MailState.UNCONFIRMED, tried_at=timezone.now(), error=""):
        return
    try:
        gone = (send or send_mail)(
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


def mail_each(items: Sequence[Item], send: Callable[[Item], object], progress: Callable[[int, int], None]) -> list[str]:
    """Send to every item, going on past a bad one. Returns what went wrong with each of those.

    If another attempt could help, OSError is raised once every item has had its turn, so that the job is tried again.
    """
    failures = []
    passing: OSError | None = None
    for done, item in enumerate(items):
        progress(done, len(items))
        try:
            send(item)
        except (MailServerUnreached, OperationalError, InterfaceError):
            # The rest would fare no better, and each would wait for its own timeout.
            raise
        except (SMTPServerDisconnected, MessageNotTaken) as error:
            passing = passing or error
        except (Refusal, ValidationError) as error:
            failures.append(f"{item} was not sent: {' '.join(messages_of(error))}")
        except SMTPException as error:
            failures.append(f"{item} was refused: {error}")
        except OSError as error:
            passing = passing or error
        except Exception as error:
            logger.exception("%s could not be emailed", item)
            failures.append(f"{item} was not sent: {error!r}")
    if passing:
        raise passing
    return failures
