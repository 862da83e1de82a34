from collections.abc import Iterable, Sequence

from django.conf import settings
from django.core.mail import EmailMessage

from common.files.downloads import safe_name


def send_mail(
    to: Sequence[str], subject: str, body: str, *, reply_to: str = "", attachments: Iterable[tuple[str, bytes]] = ()
) -> bool:
    """Plain text. False if there is no mail server, and the message went to the outbox folder. Raises OSError."""
    message = EmailMessage(" ".join(subject.split()), body, to=list(to), reply_to=[reply_to] if reply_to else None)
    for name, content in attachments:
        message.attach(safe_name(name), content)
    message.send()
    return "filebased" not in settings.EMAIL_BACKEND
