"""A whole matter in one ZIP file, for an outside auditor or a commission.

Staff's notes and other carriers' factors are left out.
"""

import hashlib
from collections.abc import Iterable, Sequence
from datetime import date
from io import BytesIO
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

import msgspec

from audits.evidence.models import Evidence
from audits.evidence.operations import open_checked
from audits.matters.models import Matter
from audits.reviews.review import Review, review_of
from audits.worksheets.models import Worksheet
from audits.worksheets.queries import worksheets_of
from common.files.downloads import safe_name
from common.letters.models import Letter
from common.refusals import Refusal
from common.reports.writers import Column, Kind, Sheet, csv_text
from factors.filings.models import Filing
from rating.bills.models import Invoice, Rating
from rating.charges.models import OtherCharge
from rating.engine.results import Result

PERMISSIONS = ("evidence.download_evidence", "filings.view_filing", "bills.view_invoice", "letters.view_letter")
_FILING_COLUMNS = [
    Column("filing", Kind.INTEGER),
    *map(Column, ("recorded_at", "recorded_by", "reason", "factor", "acna", "code", "direction", "traffic")),
    Column("percent", Kind.DECIMAL),
    *(Column(name, Kind.DATE) for name in ("received", "effective")),
    *map(Column, ("basis", "quarter", "withdrawn")),
]


class _Archive:
    def __init__(self, zipped: ZipFile, day: date) -> None:
        self.zipped, self.day = zipped, day
        self.checksums: dict[str, str] = {}

    def add(self, name: str, content: bytes | IO[bytes]) -> None:
        source, digest = BytesIO(content) if isinstance(content, bytes) else content, hashlib.sha256()
        member = ZipInfo(name, (self.day.year, self.day.month, self.day.day, 0, 0, 0))
        member.compress_type, member.external_attr = ZIP_DEFLATED, 0o644 << 16
        with source, self.zipped.open(member, "w") as out:
            while chunk := source.read(2**20):
                digest.update(chunk)
                out.write(chunk)
        self.checksums[name] = digest.hexdigest()


def write_archive(matter: Matter, file: IO[bytes], today: date) -> None:
    """Refuses if a kept file no longer matches its checksum."""
    from audits.reviews.summary import summary_pdf, worksheet_pdf
    from rating.bills.documents.pdf import invoice_pdf

    review, filings = review_of(matter), _filings(matter)
    files = Evidence.objects.filter(subject_ref__in=[matter.ref, *(filing.ref for filing in filings)])
    letters = Letter.objects.filter(subject_ref=matter.ref).prefetch_related("emails").order_by("pk")
    invoices = invoices_affected(matter, review)
    with ZipFile(file, "w") as zipped:
        archive = _Archive(zipped, today)
        archive.add("summary.pdf", summary_pdf(matter, review, list(letters), list(files), invoices, today))
        archive.add("filings.csv", csv_text(Sheet("filings", _FILING_COLUMNS, _history(filings))).encode())
        for letter in letters:
            if hashlib.sha256(letter.pdf).hexdigest() != letter.sha256:
                raise Refusal(f"The letter of {letter.date} no longer matches its checksum.")
            archive.add(f"letters/{letter.file_name}", bytes(letter.pdf))
        for evidence in (each for each in files if not each.removed_at):
            archive.add(evidence_name(evidence), open_checked(evidence))
        for sheet in worksheets_of(matter).exclude(worked_at=None):
            archive.add(f"worksheets/{sheet.pk}-{sheet.kind}.pdf", worksheet_pdf(matter, sheet))
            archive.add(f"worksheets/{sheet.pk}-{sheet.kind}.json", _json(sheet))
        for invoice in invoices:
            archive.add(f"invoices/{safe_name(invoice.number)}.pdf", invoice_pdf(invoice))
        archive.add("SHA256SUMS", "".join(f"{digest}  {name}\n" for name, digest in archive.checksums.items()).encode())


def evidence_name(evidence: Evidence) -> str:
    return f"evidence/{evidence.pk}-{safe_name(evidence.name)}"


def _filings(matter: Matter) -> list[Filing]:
    """Of its factor and customer, the withdrawn ones too."""
    filings = Filing.objects.filter(company=matter.company_id, factor=matter.factor)
    return list(filings.filter(acna=matter.acna_id) | filings.filter(acna=None))


def _history(filings: Sequence[Filing]) -> Iterable[tuple[Any, ...]]:
    revisions = Filing.history.filter(id__in=[filing.pk for filing in filings])
    for r in revisions.select_related("history_user", "acna", "code").order_by("id", "history_id"):
        recorded = r.history_date.isoformat(timespec="seconds"), str(r.history_user or ""), r.history_change_reason
        scope = r.factor, str(r.acna or ""), str(r.code or ""), r.direction, r.traffic
        yield r.id, *recorded, *scope, r.percent, r.received, r.effective, r.basis, r.quarter, "yes" * r.withdrawn


def _json(sheet: Worksheet) -> bytes:
    names = (
        "kind",
        "factor",
        "start",
        "through",
        "direction",
        "cic",
        "part",
        "whole",
        "percent",
        "low",
        "high",
        "filed",
    )
    data = {name: getattr(sheet, name) for name in names}
    if sheet.sample:
        allowed = {"drift_seconds": sheet.drift_seconds, "rounding_seconds": sheet.rounding_seconds}
        data |= {"sample": evidence_name(sheet.sample), **allowed, "matching": sheet.outcome_data}
    return msgspec.json.format(msgspec.json.encode(data))


def invoices_affected(matter: Matter, review: Review | None) -> list[Invoice]:
    """The issued bills with a line that rests on a filing in question, or on what came of the matter."""
    if review is None:
        return []
    refs = {matter.ref, *(each.span.ref for each in review.reviewed)}
    refs |= {charge.ref for charge in OtherCharge.objects.filter(source_ref=matter.ref)}
    if revision := getattr(matter, "revision", None):
        refs.add(revision.ref)
    ratings = Rating.objects.filter(account=review.account, invoice__status=Invoice.Status.ISSUED)
    keys = {
        rating.invoice_id
        for rating in ratings.iterator(20)
        if refs & (Result(rating.explained_lines()).refs() | {cause.ref for cause in rating.causes if cause.ref})
    }
    return list(Invoice.objects.filter(pk__in=list(filter(None, keys))).order_by("period"))
