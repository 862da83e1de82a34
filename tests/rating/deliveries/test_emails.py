from datetime import timedelta
from smtplib import SMTPRecipientsRefused, SMTPServerDisconnected

import pytest
from django.core.mail.backends.locmem import EmailBackend
from django.urls import reverse
from django.utils import timezone

from common.jobs.operations import enqueue
from common.mail import send_mail
from common.refusals import Refusal
from rating.bills.models import Document
from rating.deliveries import jobs, operations
from rating.deliveries.models import Delivery
from rating.deliveries.queries import troubled, unsent
from tests.common.jobs.helpers import drain
from tests.factories import make_account
from tests.rating.bills.helpers import JUNE, World, call, revise


@pytest.fixture
def world(db, tmp_path):
    world = World(tmp_path, contact_email="ap@carrier.example", name='<b>AT&T\nPeñasco "Valley"')
    revise(world.company, name="Sample\nBcc: x@y.example", email="billing@sample.example")
    world.calls(call(1000))
    world.invoice = world.bill()
    return world


def finished(job):
    drain()
    job.refresh_from_db()
    return job


def send_june():
    return finished(operations.send_period(JUNE, None))


def failing(monkeypatch, error):
    def send_mail(*args, **kwargs):
        raise error

    monkeypatch.setattr(operations, "send_mail", send_mail)


def test_an_invoice_goes_once_with_both_files_and_names_stay_text(world, mailoutbox):
    assert [send_june().summary for _ in range(2)] == ["Emailed 1 invoice.", "Emailed 0 invoices."]
    (mail,) = mailoutbox
    assert (mail.recipients(), mail.reply_to) == (["ap@carrier.example"], ["billing@sample.example"])
    assert mail.message()["Bcc"] is None
    assert "<b>AT&T" in mail.body and "$10.00, payable by 2026-08-05" in mail.body
    assert [content[:2] for _, content, _ in mail.attachments] == [b"%P", b"PK"]
    assert Delivery.objects.get().state == "sent"


def test_a_resend_is_a_record_of_its_own(world, mailoutbox, admin_client):
    send_june()
    url = reverse("admin:deliveries_delivery_of_invoice", args=[world.invoice.pk])
    assert admin_client.post(url, {"to": "new@carrier.example"}).status_code == 302
    assert "waiting to be sent" in admin_client.post(url, {"to": "new@carrier.example"}).text
    drain()
    assert [mail.to for mail in mailoutbox] == [["ap@carrier.example"], ["new@carrier.example"]]
    assert admin_client.get(url).text.count("Accepted by the mail server") == 2


def test_a_refused_address_fails_the_job_and_is_tried_again_once_fixed(world, mailoutbox, monkeypatch):
    failing(monkeypatch, SMTPRecipientsRefused({"ap@carrier.example": (550, b"No such user")}))
    job = send_june()
    assert (job.state, "No such user" in job.error, troubled().count()) == ("failed", True, 1)
    monkeypatch.undo()
    revise(world.account, contact_email="right@carrier.example")
    send_june()
    assert ([mail.to for mail in mailoutbox], troubled().count()) == ([["right@carrier.example"]], 0)


def test_one_that_may_have_gone_is_never_sent_again_unasked(world, mailoutbox, monkeypatch):
    failing(monkeypatch, SMTPServerDisconnected("timed out"))
    job = send_june()
    monkeypatch.undo()
    assert "may not have gone" in finished(job).warnings[0]
    send_june()
    assert (mailoutbox, troubled().get().state) == ([], "unconfirmed")


def test_the_outbox_folder_is_not_delivery(world, settings, tmp_path, mailoutbox):
    backend = settings.EMAIL_BACKEND
    settings.EMAIL_BACKEND, settings.EMAIL_FILE_PATH = (
        "django.core.mail.backends.filebased.EmailBackend",
        tmp_path / "out",
    )
    assert "No mail server" in send_june().warnings[0]
    assert unsent(JUNE).count() == 1
    settings.EMAIL_BACKEND = backend
    send_june()
    assert len(mailoutbox) == 1


def test_the_schedule_sends_recent_invoices_and_names_accounts_with_no_address(world, mailoutbox, monkeypatch):
    def nightly():
        return finished(enqueue("email_invoices", {"day": "2026-07-06", "company": world.company.pk}, None))

    revise(world.account, contact_email="")
    assert "has no contact email" in nightly().warnings[0]
    revise(world.account, contact_email="ap@carrier.example")
    later = timezone.now() + jobs.RECENT + timedelta(days=1)
    monkeypatch.setattr(timezone, "now", lambda: later)
    assert nightly().summary == "Emailed 0 invoices."
    monkeypatch.undo()
    assert nightly().summary == "Emailed 1 invoice."


def test_a_draft_is_not_sent(db, tmp_path):
    world = World(tmp_path, contact_email="ap@carrier.example")
    world.calls(call(1000))
    with pytest.raises(Refusal, match="draft"):
        operations.send_one(world.bill(issue=False), "ap@carrier.example", None)
    assert not unsent().exists()


def refusing(monkeypatch, address):
    def send(to, *args, **kwargs):
        if to == [address]:
            raise SMTPRecipientsRefused({address: (550, b"No such user")})
        return send_mail(to, *args, **kwargs)

    monkeypatch.setattr(operations, "send_mail", send)


def test_each_recipient_gets_it_once_and_a_refused_one_stops_nobody(world, mailoutbox, monkeypatch):
    revise(world.account, copy_to="typo@carrier.example, audit@carrier.example")
    refusing(monkeypatch, "typo@carrier.example")
    assert (send_june().state, troubled().get().to, unsent().count()) == ("failed", "typo@carrier.example", 1)
    revise(world.account, copy_to="right@carrier.example, audit@carrier.example")
    send_june()
    send_june()
    assert [mail.to[0].partition("@")[0] for mail in mailoutbox] == ["ap", "audit", "right"]
    assert (troubled().count(), unsent().count()) == (0, 0)


def test_a_refused_recipient_that_is_removed_is_no_longer_waited_for(world, monkeypatch):
    revise(world.account, copy_to="left@carrier.example")
    refusing(monkeypatch, "left@carrier.example")
    send_june()
    revise(world.account, copy_to="")
    assert (send_june().state, troubled().count(), unsent().count()) == ("done", 0, 0)


def test_a_server_that_hangs_up_before_its_greeting_has_had_nothing(world, mailoutbox, monkeypatch):
    def hang_up(self):
        raise SMTPServerDisconnected("Connection unexpectedly closed")

    monkeypatch.setattr(EmailBackend, "open", hang_up)
    send_june()
    assert Delivery.objects.get().state == "failed"
    monkeypatch.undo()
    assert (send_june().summary, len(mailoutbox)) == ("Emailed 1 invoice.", 1)


def test_an_invoice_that_cannot_be_printed_stops_no_other(db, tmp_path, mailoutbox):
    world = World(tmp_path, contact_email="a@carrier.example")
    make_account(world.company, "BBB", "0200", contact_email="b@carrier.example")
    world.calls(call(1000), call(1000, cic="0200"))
    Document.objects.create(invoice=world.bill(), form="pdf", packed=b"damaged", sha256="")
    job = send_june()
    assert (job.state, job.error.count("checksum"), troubled().get().to) == ("failed", 1, "a@carrier.example")
    assert [mail.to for mail in mailoutbox] == [["b@carrier.example"]]
