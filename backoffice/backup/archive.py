"""A backup is one zip file: a manifest, each table's rows, and every stored file."""

import hashlib
import os
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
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
from common.database import one_moment
from common.refusals import Refusal
from common.schema import create_tables

# Format 2 lists the files that were found damaged.
FORMAT = 2
MANIFEST = "manifest.json"
# Any row in these is someone's work, which a restore would destroy.
_IN_USE = ("auth_user", "carriers_company", "carriers_customer", "carriers_office", "usage_usagefile")
Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Manifest:
    format: int
    migrations: list[tuple[str, str]]
    tables: dict[str, int]
    files: dict[str, str]
    # What was wrong with each file that is not in `files`. As much of it as could be read is kept.
    damaged: dict[str, str] = field(default_factory=dict)

    def __str__(self) -> str:
        return f"{sum(self.tables.values()):,} rows and {len(self.files):,} stored files"

    def complaints(self) -> list[str]:
        advice = "This backup has no good copy of it. Get one from an earlier backup with `restore --only`."
        return [f"Stored file {name} {fault}. {advice}" for name, fault in sorted(self.damaged.items())]


class _Unreadable(Exception):
    """Trouble with a stored file, as against trouble with the disk that the backup goes to."""


def _blocks(path: Path) -> Iterator[bytes]:
    try:
        with path.open("rb") as file:
            while block := file.read(1 << 20):
                yield block
    except OSError as error:
        raise _Unreadable(error.strerror) from error


def _add_file(archive: ZipFile, name: str, checksum: str) -> str:
    """Returns what is wrong with the file, or blank."""
    seen = hashlib.sha256()
    try:
        with archive.open(f"files/{name}", "w", force_zip64=True) as out:
            for block in _blocks(Path(settings.MEDIA_ROOT) / name):
                seen.update(block)
                out.write(block)
    except _Unreadable as error:
        return f"cannot be read: {error}"
    return "" if seen.hexdigest() == checksum else "has changed: its checksum differs"


def _add_tables(archive: ZipFile) -> Manifest:
    counts, files = {}, integrity.stored_files()
    for table, model in rows.tables(apps).items():
        with archive.open(f"tables/{table}.jsonl", "w", force_zip64=True) as out:
            counts[table] = rows.dump(model, out)
    return Manifest(FORMAT, MigrationLoader(None).graph.leaf_nodes(), counts, files)


def _write(file: IO[bytes], progress: Progress) -> Manifest:
    with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        with one_moment():
            manifest = _add_tables(archive)
        listed = list(manifest.files.items())
        for done, (name, checksum) in enumerate(listed):
            progress(done, len(listed))
            if fault := _add_file(archive, name, checksum):
                manifest.damaged[name] = fault
                del manifest.files[name]
        archive.writestr(MANIFEST, msgspec.json.encode(manifest))
    return manifest


def back_up(path: Path, progress: Progress = lambda done, total: None) -> Manifest:
    """A damaged file does not stop it, and is named in the manifest."""
    if path.exists():
        raise Refusal(f"{path} exists already. Name a new file.")
    partial = path.with_name(f"{path.name}.partial")
    try:
        partial.touch(mode=0o600)
        while True:
            with partial.open("wb") as file:
                manifest = _write(file, progress)
                file.flush()
                os.fsync(file.fileno())
            # A file that someone removed meanwhile is not damaged, but the rows that name it are out of date.
            if not manifest.damaged or manifest.damaged.keys() <= integrity.stored_files().keys():
                break
        partial.rename(path)
    finally:
        partial.unlink(missing_ok=True)
    return manifest


@contextmanager
def opened(path: Path) -> Iterator[tuple[ZipFile, Manifest]]:
    """Damage that is met while reading it is a refusal."""
    try:
        with ZipFile(path) as archive:
            manifest = msgspec.json.decode(archive.read(MANIFEST), type=Manifest)
            if manifest.format > FORMAT:
                raise Refusal("This backup was made by a later Meetpoint. Upgrade, then restore it.")
            yield archive, manifest
    except (BadZipFile, KeyError, EOFError, zlib.error, msgspec.DecodeError) as error:
        raise Refusal(f"{path} is damaged, or is not a Meetpoint backup: {error}") from error


def manifest_of(path: Path) -> Manifest:
    with opened(path) as (_, manifest):
        return manifest


def _place_of(name: str) -> Path:
    root = Path(settings.MEDIA_ROOT).resolve()
    if not (target := (root / name).resolve()).is_relative_to(root):
        raise Refusal(f"The backup names a file outside the store: {name}.")
    return target


def extract(archive: ZipFile, name: str, checksum: str | None) -> Path:
    """Into the store. What is there is replaced only once the whole copy has matched its checksum."""
    target, seen = _place_of(name), hashlib.sha256()
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f"{target.name}.restoring")
    try:
        with archive.open(f"files/{name}") as source, partial.open("wb") as out:
            while block := source.read(1 << 20):
                seen.update(block)
                out.write(block)
            out.flush()
            os.fsync(out.fileno())
        if checksum and seen.hexdigest() != checksum:
            raise Refusal(f"The backup's copy of {name} has changed: its checksum differs. Try another backup.")
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
    return target


def _refuse_if_in_use() -> None:
    with connection.cursor() as cursor:
        for table in set(_IN_USE) & set(connection.introspection.table_names()):
            cursor.execute(f"SELECT 1 FROM {table} LIMIT 1")
            if cursor.fetchone():
                raise Refusal("This installation has records already. Restore into a new MEETPOINT_HOME or database.")


def _restore_files(archive: ZipFile, manifest: Manifest, written: list[Path]) -> None:
    for name, checksum in manifest.files.items():
        # A move to PostgreSQL can keep its MEETPOINT_HOME, and so has the files in place.
        if not _place_of(name).exists():
            written.append(extract(archive, name, checksum))
        elif fault := next(integrity.file_faults({name: checksum}), None):
            raise Refusal(f"{fault} Remove it, and restore again.")
    for name in manifest.damaged:
        if not _place_of(name).exists():
            written.append(extract(archive, name, None))


def _check_tables(archive: ZipFile, manifest: Manifest) -> None:
    """Reading a member to its end checks it, so damage is met before the database is touched."""
    for table in manifest.tables:
        with archive.open(f"tables/{table}.jsonl") as lines:
            while lines.read(1 << 20):
                continue


def _restore_rows(archive: ZipFile, manifest: Manifest) -> None:
    """Into the tables as they were when the backup was made, so that every later migration then runs over them."""
    executor = MigrationExecutor(connection)
    state = executor.loader.project_state(manifest.migrations)
    needed = {step for node in manifest.migrations for step in executor.loader.graph.forwards_plan(node)}
    if executor.loader.applied_migrations.keys() - needed:
        rows.drop_tables(apps)
        executor = MigrationExecutor(connection)
    if needed == set(executor.loader.graph.nodes) and not connection.introspection.table_names():
        create_tables(connection)
    else:
        executor.migrate(manifest.migrations)
    tables = rows.tables(state.apps)
    with transaction.atomic(), rows.replacing(tables.values()):
        for table, count in manifest.tables.items():
            with archive.open(f"tables/{table}.jsonl") as lines:
                if rows.load(tables[table], iter(lines)) != count:
                    raise BadZipFile(f"rows of {table} are missing")


def restore(path: Path) -> Manifest:
    written: list[Path] = []
    try:
        with opened(path) as (archive, manifest):
            known = MigrationLoader(None).graph
            if any(node not in known for node in manifest.migrations):
                raise Refusal("This backup was made by a later Meetpoint. Upgrade, then restore it.")
            _refuse_if_in_use()
            _restore_files(archive, manifest, written)
            _check_tables(archive, manifest)
            _restore_rows(archive, manifest)
        written.clear()
    finally:
        for file in written:
            file.unlink(missing_ok=True)
    call_command("migrate", verbosity=0)
    return manifest
