"""What a backup can do for an installation that is in use: put back its files, and vouch for its past."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import msgspec

from backoffice import integrity
from backoffice.backup.archive import extract, opened
from common.refusals import Refusal
from rating.bills.models import Invoice
from rating.seals.models import Seal


def damaged_files() -> list[str]:
    return [name for name, checksum in integrity.stored_files().items() if any(integrity.file_faults({name: checksum}))]


def restore_files(path: Path, names: Sequence[str]) -> None:
    """Each must have the checksum that this installation's records expect. No record changes."""
    expected = integrity.stored_files()
    with opened(path) as (archive, manifest):
        for name in names:
            if name not in expected:
                raise Refusal(f"{name} is not a stored file. Give its name as `verify` prints it.")
            if manifest.files.get(name) != expected[name]:
                raise Refusal(f"{path} has no good copy of {name}. Try another backup.")
        for name in names:
            extract(archive, name, expected[name])


def changes_since(path: Path) -> Iterator[str]:
    """Someone who controls the database can work every checksum out again, but not those in a backup kept elsewhere."""
    with opened(path) as (archive, manifest):

        def rows_of(table: str) -> Iterator[dict]:
            with archive.open(f"tables/{table}.jsonl") as lines:
                columns = msgspec.json.decode(next(lines))
                yield from (dict(zip(columns, msgspec.json.decode(line), strict=True)) for line in lines)

        if Seal._meta.db_table not in manifest.tables:
            raise Refusal(f"{path} is from a release that did not seal the ledger. Name a later backup.")
        seals, broken = dict(Seal.objects.values_list("entry", "checksum")), set()
        for row in rows_of(Seal._meta.db_table):
            # Every later seal of the account differs too.
            if seals.get(row["entry"]) != row["checksum"] and row["account"] not in broken:
                broken.add(row["account"])
                yield f"Ledger entry {row['entry']} is not as it was in {path}."
        digests = dict(Invoice.objects.filter(status=Invoice.Status.ISSUED).values_list("number", "digest"))
        for row in rows_of(Invoice._meta.db_table):
            if row["status"] == Invoice.Status.ISSUED and digests.get(row["number"]) != row["digest"]:
                yield f"Invoice {row['number']} is not as it was in {path}."
