"""Checks that nothing issued or stored has changed."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from django.conf import settings

from audits.evidence import queries as evidence
from backoffice import summaries
from common.database import one_moment
from common.letters.queries import altered_letters
from factors.carriers.models import Account
from rating.bills.documents import kept
from rating.bills.models import Invoice
from rating.bills.run import verify
from rating.receivables.models import BillCredit, Entry, Kind
from rating.seals.chain import breaks, with_credits
from rating.usage import integrity as call_totals
from rating.usage import queries as usage


@dataclass(frozen=True)
class Findings:
    summary: str
    # What has been altered or lost, and what to do about it.
    faults: list[str]
    # What an earlier release worked out differently.
    notices: list[str]
    # What does no harm to a bill.
    warnings: list[str]


def stored_files() -> dict[str, str]:
    """The SHA-256 of every stored file, by its path under MEDIA_ROOT.

    A backup holds these and no others, so an app that begins to keep files must be added here.
    """
    return usage.stored_files() | evidence.stored_files()


def file_faults(files: dict[str, str]) -> Iterator[str]:
    for name, checksum in sorted(files.items()):
        try:
            with (Path(settings.MEDIA_ROOT) / name).open("rb") as file:
                if hashlib.file_digest(file, "sha256").hexdigest() != checksum:
                    yield f"Stored file {name} has changed: its checksum differs."
        except OSError as error:
            yield f"Stored file {name} cannot be read: {error.strerror}."


def unlisted_files(files: dict[str, str]) -> list[str]:
    root = Path(settings.MEDIA_ROOT)
    return sorted({path.relative_to(root).as_posix() for path in root.rglob("*") if path.is_file()} - files.keys())


def ledger_faults() -> Iterator[str]:
    entries = Entry.objects.filter(kind=Kind.INVOICE).values_list("account", "reference", "amount")
    issued = Invoice.objects.filter(status=Invoice.Status.ISSUED).values_list("account", "number", "current_charges")
    for number in sorted({number for _, number, _ in set(entries) ^ set(issued)}):
        yield f"Invoice {number} and its ledger entry disagree."
    bans = dict(Account.objects.values_list("pk", "ban"))
    for account, fault in breaks(with_credits(Entry.objects.values().iterator(), BillCredit.objects.all())):
        yield f"The ledger of account {bans.get(account, account)}: {fault}."


def rebuild_totals() -> list[str]:
    return [*call_totals.rebuild_totals(), *summaries.rebuild()]


def _advised(faults: list[str], advice: str) -> list[str]:
    return [*faults, advice] if faults else []


def examine() -> Findings:
    """As of one moment, so that it can run while people work."""
    with one_moment():
        files = stored_files()
        totals = list(call_totals.total_faults())
        records = [*verify.faults(), *ledger_faults(), *altered_letters(), *kept.faults()]
        faults = [
            *_advised(records, "Restore what has changed from a backup."),
            *_advised(list(file_faults(files)), "Put these files back with `restore BACKUP --damaged`."),
            *_advised(totals, "Once the stored files are whole, rebuild the totals with `verify --repair`."),
        ]
        notices = [] if faults else list(verify.notices())
        warnings = [] if faults else list(summaries.stale())
        issued, entries = Invoice.objects.filter(status=Invoice.Status.ISSUED).count(), Entry.objects.count()
    found = "are as they were issued" if notices else "recompute to the cent"
    summary = (
        f"{issued} issued invoices {found}, and {len(files)} stored files are unchanged. "
        f"The ledger's {entries} entries are as they were posted, and the call totals agree with the stored calls."
    )
    for name in unlisted_files(files):
        warnings.append(f"{name} belongs to no record. It is an upload or import under way, or what one left behind.")
    return Findings(summary, faults, notices, warnings)
