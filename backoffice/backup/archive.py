"""A backup is one zip file: a manifest, each table's rows, and every stored file."""

import hashlib
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

import msgspec
from django.apps import apps
from django.conf import settings
from django.core.management import call_command
from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader

from backoffice import integrity
from backoffice.backup import rows
from common.refusals import Refusal

FORMAT = 1
MANIFEST = "manifest.json"
# Any row in these is someone's work, which a restore would destroy.
_IN_USE = ("auth_user", "carriers_company", "carriers_customer", "carriers_office", "usage_usagefile")


@dataclass(frozen=True)
class Manifest:
    format: int
    migrations: list[tuple[str, str]]
    tables: dict[str, int]
    files: dict[str, str]

    def __str__(self) -> str:
        return f"{sum(self.tables.values()):,} rows and {len(self.files):,} stored files"


def _copy(name: str, source: IO[bytes], target: IO[bytes], checksum: str) -> None:
    seen = hashlib.sha256()
    while block := source.read(1 << 20):
        seen.update(block)
        target.write(block)
    if seen.hexdigest() != checksum:
        raise Refusal(f"Stored file {name} has changed: its checksum differs. Run `verify`.")


@contextmanager
def _one_moment() -> Iterator[None]:
    with transaction.atomic(), connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        yield


def _write(archive: ZipFile) -> Manifest:
    counts, files = {}, integrity.stored_files()
    for table, model in rows.tables(apps).items():
        with archive.open(f"tables/{table}.jsonl", "w", force_zip64=True) as out:
            counts[table] = rows.dump(model, out)
    for name, checksum in files.items():
        with (
            (Path(settings.MEDIA_ROOT) / name).open("rb") as source,
            archive.open(f"files/{name}", "w", force_zip64=True) as out,
        ):
            _copy(name, source, out, checksum)
    manifest = Manifest(FORMAT, MigrationLoader(None).graph.leaf_nodes(), counts, files)
    archive.writestr(MANIFEST, msgspec.json.encode(manifest))
    return manifest


def back_up(path: Path) -> Manifest:
    if path.exists():
        raise Refusal(f"{path} exists already. Name a new file.")
    partial = path.with_name(f"{path.name}.partial")
    try:
        partial.touch(mode=0o600)
        with partial.open("wb") as file:
            with _one_moment(), ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as archive:
                manifest = _write(archive)
            file.flush()
            os.fsync(file.fileno())
        partial.rename(path)
    finally:
        partial.unlink(missing_ok=True)
    return manifest


def _refuse_if_in_use() -> None:
    with connection.cursor() as cursor:
        for table in set(_IN_USE) & set(connection.introspection.table_names()):
            cursor.execute(f"SELECT 1 FROM {table} LIMIT 1")
            if cursor.fetchone():
                raise Refusal("This installation has records already. Restore into a new MEETPOINT_HOME or database.")


def _restore_files(archive: ZipFile, manifest: Manifest, written: list[Path]) -> None:
    root = Path(settings.MEDIA_ROOT).resolve()
    for name, checksum in manifest.files.items():
        target = (root / name).resolve()
        if not target.is_relative_to(root):
            raise Refusal(f"The backup names a file outside the store: {name}.")
        # A move to PostgreSQL can keep its MEETPOINT_HOME, and so has the files in place.
        if target.exists():
            if fault := next(integrity.file_faults({name: checksum}), None):
                raise Refusal(f"{fault} Remove it, and restore again.")
            continue
        target.parent.mkdir(parents=True, exist_ok=True)
        written.append(target)
        with archive.open(f"files/{name}") as source, target.open("wb") as out:
            _copy(name, source, out, checksum)


def _restore(archive: ZipFile, written: list[Path]) -> Manifest:
    manifest, executor = msgspec.json.decode(archive.read(MANIFEST), type=Manifest), MigrationExecutor(connection)
    if manifest.format > FORMAT or any(node not in executor.loader.graph for node in manifest.migrations):
        raise Refusal("This backup was made by a later Meetpoint. Upgrade, then restore it.")
    _refuse_if_in_use()
    _restore_files(archive, manifest, written)
    # The rows go into the tables as they were when the backup was made, and are then migrated.
    executor.migrate(manifest.migrations)
    tables = rows.tables(executor.loader.project_state(manifest.migrations).apps)
    with transaction.atomic(), rows.replacing(tables.values()):
        for table, count in manifest.tables.items():
            with archive.open(f"tables/{table}.jsonl") as lines:
                if rows.load(tables[table], iter(lines)) != count:
                    raise BadZipFile(f"rows of {table} are missing")
    written.clear()
    call_command("migrate", verbosity=0)
    return manifest


def restore(path: Path) -> Manifest:
    written: list[Path] = []
    try:
        with ZipFile(path) as archive:
            return _restore(archive, written)
    except (BadZipFile, KeyError, EOFError, zlib.error, msgspec.DecodeError) as error:
        raise Refusal(f"{path} is damaged, or is not a Meetpoint backup: {error}") from error
    finally:
        for file in written:
            file.unlink(missing_ok=True)
