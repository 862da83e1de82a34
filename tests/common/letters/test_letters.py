import socket
import threading
from datetime import date
from smtplib import SMTPRecipientsRefused

import pytest
from django.contrib.auth.models import Permission, User
from django.core.mail import EmailMessage
from django.db import IntegrityError, transaction

from common.letters import operations
from common.letters.models import Letter
from common.letters.queries import altered_letters
from common.mail import MailServerUnreached
from common.refusals import Refusal
from tests.common.jobs.helpers import drain


@pytest.fixture
def letter(db):
    return operations.keep(
        b"%PDF made up",
        subject_ref="carriers.account:1",
        kind="reminder",
        title="Past due\nBcc: other@carrier.example",
        addressee="<b>AT&T",
        day=date(2026, 7, 1),
        permission="carriers.change_account",
        actor=None,
        to=["ap@carrier.example"],
    )


def states(letter):
    return [(sending.to, sending.state) for sending in letter.emails.all()]


def test_each_address_gets_the_kept_copy_once(letter, mailoutbox):
    operations.email(letter, "a@carrier.example; b@carrier.example, a@carrier.example", None)
    with pytest.raises(Refusal, match="waiting"):
        operations.email(letter, "b@carrier.example", None)
    drain()
    operations.deliver(letter.emails.first())
    assert [mail.recipients() for mail in mailoutbox] == [["a@carrier.example"], ["b@carrier.example"]]
    assert mailoutbox[0].attachments[0][1] == b"%PDF made up"


def test_a_refused_address_does_not_stop_the_next(letter, monkeypatch):
    def send(message):
        if message.to == ["a@carrier.example"]:
            raise SMTPRecipientsRefused({"a@carrier.example": (550, b"No such user")})

    monkeypatch.setattr(EmailMessage, "send", send)
    operations.email(letter, "a@carrier.example b@carrier.example", None)
    assert "No such user" in drain()[0].error
    assert states(letter) == [("a@carrier.example", "failed"), ("b@carrier.example", "sent")]


def test_a_server_that_hangs_up_before_its_greeting_is_tried_again(letter, settings, mailoutbox):
    operations.email(letter, letter.to, None)
    working = settings.EMAIL_BACKEND
    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=lambda: server.accept()[0].close(), daemon=True).start()
        settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
        settings.EMAIL_HOST, settings.EMAIL_PORT = server.getsockname()
        with pytest.raises(MailServerUnreached):
            operations.deliver(letter.emails.get())
    assert states(letter) == [("ap@carrier.example", "failed")]
    settings.EMAIL_BACKEND = working
    drain()
    assert (states(letter), len(mailoutbox)) == ([("ap@carrier.example", "sent")], 1)


def test_a_letter_cannot_be_changed_and_a_wrong_checksum_is_found(letter):
    with pytest.raises(IntegrityError), transaction.atomic():
        Letter.objects.update(pdf=b"other")
    assert list(altered_letters()) == []
    letter.pk, letter.pdf = None, b"other"
    letter.save()
    assert len(list(altered_letters())) == 1


def test_emailing_needs_the_letters_own_permission(letter, client):
    user = User.objects.create_user("pat", is_staff=True)
    user.user_permissions.add(Permission.objects.get(codename="view_letter"))
    client.force_login(user)
    root = f"/admin/letters/letter/{letter.pk}"
    assert "&lt;b&gt;AT&amp;T" in client.get(f"{root}/change/").text
    assert client.get(f"{root}/pdf/").getvalue() == b"%PDF made up"
    assert client.post(f"{root}/email/", {"to": "ap@carrier.example"}).status_code == 403
    user.user_permissions.add(Permission.objects.get(codename="change_account"))
    assert "is not an email address" in client.post(f"{root}/email/", {"to": "nobody"}).text
    assert client.post(f"{root}/email/", {"to": "ap@carrier.example"}).status_code == 302
