import hashlib
import re
from collections.abc import Sequence
from datetime import date

from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.db import transaction

from common.jobs.models import Job
from common.jobs.operations import enqueue
from common.letters.models import Letter, LetterEmail
from common.mail import MailState, Message, send_once
from common.models import Actor
from common.refusals import Refusal


def addresses_in(text: str) -> list[str]:
    """Email addresses parted by commas, semicolons or spaces, each once."""
    addresses = list(dict.fromkeys(re.findall(r"[^\s,;]+", text)))
    for address in addresses:
        try:
            validate_email(address)
        except ValidationError:
            raise Refusal(f"{address} is not an email address.") from None
    return addresses


def keep(
    pdf: bytes,
    *,
    subject_ref: str,
    kind: str,
    title: str,
    addressee: str,
    day: date,
    permission: str,
    actor: Actor,
    to: Sequence[str] = (),
    reply_to: str = "",
    covering_note: str = "",
) -> Letter:
    """The title is the email's subject, and the covering note its text, so the carrier reads both."""
    return Letter.objects.create(
        subject_ref=subject_ref,
        kind=kind,
        title=title[:300],
        addressee=addressee[:200],
        date=day,
        pdf=pdf,
        sha256=hashlib.sha256(pdf).hexdigest(),
        to=", ".join(filter(None, to)),
        reply_to=reply_to,
        covering_note=covering_note or f"To {addressee}:\n\nOur letter of {day} is attached.\n",
        permission=permission,
        actor=actor,
    )


@transaction.atomic
def email(letter: Letter, to: str, actor: Actor) -> Job:
    """Start a job that sends the kept copy to each address in `to`."""
    addresses = addresses_in(to)
    if not addresses:
        raise Refusal("Give an address to send it to.")
    Letter.objects.select_for_update().filter(pk=letter.pk).exists()
    if waiting := letter.emails.filter(state=MailState.WAITING, to__in=addresses).first():
        raise Refusal(f"This letter is waiting to be sent to {waiting.to} already.")
    keys = [LetterEmail.objects.create(letter=letter, to=address, actor=actor).pk for address in addresses]
    return enqueue("email_letter", {"emails": keys}, actor, title=f"Email: {letter}")


def deliver(sending: LetterEmail) -> None:
    letter = sending.letter
    attachments = [(letter.file_name, bytes(letter.pdf))]
    message = Message([sending.to], letter.title, letter.covering_note, letter.reply_to, attachments)
    send_once(LetterEmail.objects.filter(pk=sending.pk), message)
    sending.refresh_from_db()
