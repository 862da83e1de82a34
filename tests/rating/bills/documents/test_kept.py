import zlib
from decimal import Decimal
from io import BytesIO, StringIO

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command
from django.db import DatabaseError, transaction
from PIL import Image
from pypdf import PdfReader

from common.jobs.operations import enqueue
from common.refusals import Refusal
from rating.bills.documents import kept, pdf
from rating.bills.models import Document, Invoice
from rating.bills.run import drafting
from tests.common.jobs.helpers import drain
from tests.rating.bills.documents.helpers import pages, words
from tests.rating.bills.helpers import JULY, call, revise


@pytest.fixture
def june(world):
    revise(world.company, remit_to="Old Bank")
    revise(world.office, lata="552")
    world.calls(call(100))
    return world.bill()


def test_what_changes_between_issuing_and_the_first_print_is_not_shown(june, world):
    assert [row.form for row in june.documents.all()] == ["json"]
    revise(world.company, remit_to="New Bank")
    revise(world.office, lata="560")
    text = words(" ".join(pages(june)))
    assert ("Old Bank" in text, "LATA 552" in text, "New Bank" in text) == (True, True, False)


def test_a_later_design_changes_a_draft_but_not_what_was_sent(june, world, monkeypatch):
    sent = kept.documents(june)
    monkeypatch.setattr(pdf, "laid_out", lambda statement: b"A later design")
    draft = world.bill(JULY, issue=False)
    assert (kept.documents(june), kept.document(draft, "pdf")) == (sent, b"A later design")
    assert not draft.documents.exists()


def test_the_daily_job_keeps_what_nobody_has_opened(june, world, monkeypatch):
    world.bill(JULY, issue=False)
    said = []
    for _ in range(2):
        enqueue("keep_new_documents", {"day": "2026-07-06"}, None)
        said += [job.summary for job in drain()]
    assert said == ["The documents of 1 invoice are ready.", "The documents of 0 invoices are ready."]
    monkeypatch.setattr(pdf, "laid_out", lambda statement: b"A later design")
    assert kept.document(june, "pdf").startswith(b"%PDF")


def test_the_database_refuses_to_change_one(june):
    for change in (lambda: Document.objects.update(packed=b""), Document.objects.all().delete):
        with pytest.raises(DatabaseError, match="append-only"), transaction.atomic():
            change()


def test_a_damaged_one_is_reported_and_never_sent(june, admin_client):
    assert list(kept.faults()) == []
    Document.objects.create(invoice=june, form="pdf", packed=zlib.compress(b"altered"), sha256="0" * 64)
    message = "The kept PDF of invoice 0999-000001 no longer matches its checksum"
    with pytest.raises(CommandError, match=message):
        call_command("verify", stdout=StringIO(), stderr=StringIO())
    assert message in admin_client.get(f"/admin/bills/invoice/{june.pk}/pdf/", follow=True).text


def test_an_altered_invoice_is_not_printed(world):
    world.calls(call(100))
    draft = world.bill(issue=False)
    Invoice.objects.update(status="issued", sequence=1, total_due=Decimal(5))
    with pytest.raises(Refusal, match="checksum"):
        kept.documents(draft)


def test_one_issued_before_particulars_were_kept_still_prints(world, monkeypatch):
    monkeypatch.setattr(drafting, "keep_particulars", lambda *_: None)
    revise(world.company, address="1 Old Road")
    world.calls(call(100))
    june = world.bill()
    revise(world.company, address="2 New Road", remit_to="New Bank")
    text = words(" ".join(pages(june)))
    assert "Remit to Sample Telephone 1 Old Road" in text and "Tandem HUBBTXXA01T" in text and "New" not in text


def test_the_command_writes_three_files_for_each_bill(june, world, tmp_path):
    world.bill(JULY, issue=False)
    folder, errors = tmp_path / "new" / "folder", StringIO()
    for period in ("2026-06", "2026-07"):
        call_command("documents", period, folder, stdout=StringIO(), stderr=errors)
    names = [f"{name}.{form}" for name in ("0999-000001", "DRAFT-0999-AAA-2026-07") for form in ("csv", "pdf", "xlsx")]
    assert sorted(path.name for path in folder.iterdir()) == names
    assert (folder / "0999-000001.pdf").read_bytes() == pdf.invoice_pdf(june)
    assert errors.getvalue().count("1 draft") == 1
    with pytest.raises(CommandError, match="no bills for 2026-01"):
        call_command("documents", "2026-01", tmp_path / "none")
    assert not (tmp_path / "none").exists()


def picture(size=(300, 100), form="JPEG"):
    out = BytesIO()
    Image.new("L", size).save(out, form)
    return out.getvalue()


def upload(client, company, content):
    return client.post(
        "/admin/bills/invoice/logo/", {"company": company.pk, "file": SimpleUploadedFile("a.png", content)}
    )


def test_an_invoice_keeps_the_logo_that_it_was_issued_with(world, admin_client):
    assert upload(admin_client, world.company, picture()).status_code == 302
    world.calls(call(100))
    june = world.bill()
    admin_client.post("/admin/bills/invoice/logo/", {"company": world.company.pk, "remove": "on"})
    faces = [PdfReader(BytesIO(pdf.invoice_pdf(invoice))).pages[0] for invoice in (june, world.bill(JULY))]
    assert [len(face.images) for face in faces] == [1, 0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: b"<svg/>", "not a PNG or JPEG"),
        (lambda: picture(form="PNG")[:50], "damaged"),
        (lambda: picture((5000, 5000), "PNG"), "pixels"),
        (lambda: bytes(5_000_001), "over 5 MB"),
    ],
)
def test_a_bad_logo_is_refused(world, admin_client, content, message):
    assert message in upload(admin_client, world.company, content()).text
