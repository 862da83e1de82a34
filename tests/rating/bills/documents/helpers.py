import csv
from io import BytesIO, StringIO

from django.core.management import call_command
from pypdf import PdfReader

from rating.bills.documents.pdf import invoice_pdf


def pages(invoice):
    return [page.extract_text() for page in PdfReader(BytesIO(invoice_pdf(invoice))).pages]


def words(text):
    return " ".join(text.split())


def report(name, *options):
    out = StringIO()
    call_command("report", name, *options, "--format", "csv", stdout=out)
    return list(csv.DictReader(StringIO(out.getvalue())))
