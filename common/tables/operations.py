"""Loading set-up tables: all or nothing, with every fault listed."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from datetime import date
from itertools import chain, product
from typing import Any

from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.db import IntegrityError, transaction

from common.effects.gauge import TooLarge
from common.effects.trials import effect_of, keep
from common.fields import validate_happened
from common.models import Actor
from common.refusals import Refusal
from common.reports.writers import written
from common.tables import cells
from common.tables.findings import Findings, Remark
from common.tables.rows import Parsed, parse_sheet
from common.tables.sheets import Source
from common.tables.sources import sheets_of
from common.tables.table import Row, Table, tables


def load(
    sources: Iterable[Source],
    actor: Actor,
    findings: Findings | None = None,
    *,
    chosen: type[Table] | None = None,
    dry_run: bool = False,
    reason: str = "",
    most_rows: int | None = None,
) -> Findings:
    """Nothing is kept if there is any fault. A user needs the permissions of every table touched."""
    findings = findings or Findings()
    parsed = _read(sources, actor, chosen, findings)
    if most_rows and sum(map(len, parsed.values())) > most_rows:
        raise Refusal(f"This page takes up to {most_rows:,} rows at once. Split the file, or use the load command.")
    if not parsed and not findings.faults:
        raise Refusal("\n".join(["No table was found to load.", *map(str, findings.warnings)]))
    faults, warnings = findings.faults, findings.warnings

    @transaction.atomic
    def load_all() -> None:
        # It is done twice if it reaches issued bills, so each time starts from what reading the files found.
        findings.faults, findings.warnings, findings.results = list(faults), list(warnings), {}
        spoiled: set[Any] = set()
        for name, table in tables().items():
            if name in parsed:
                loading = table(actor, reason)
                loading.previewing = dry_run
                _load_table(loading, parsed[name], spoiled, findings)
        transaction.set_rollback(bool(findings.faults))

    try:
        if dry_run:
            findings.effect = effect_of(load_all, quick=most_rows is not None)
        else:
            _, findings.effect = keep(load_all, title_of(parsed), actor)
    except TooLarge:
        findings.effect = None
    # A row's note tells of its effect, and a load with a fault has none.
    for row, result in chain.from_iterable(() if findings.faults else findings.results.values()):
        if result.note and result.note.warning:
            findings.warn(row.place, f"{result.label}: {result.note.text}", row.number)
    places = {place: index for index, place in enumerate(dict.fromkeys(fault.place for fault in findings.faults))}
    findings.faults = sorted(dict.fromkeys(findings.faults), key=lambda fault: (places[fault.place], fault.row))
    return findings


def title_of(names: Iterable[str]) -> str:
    return f"Load {', '.join(sorted(names))}"


def _read(
    sources: Iterable[Source], actor: Actor, chosen: type[Table] | None, findings: Findings
) -> dict[str, list[Parsed]]:
    parsed: dict[str, list[Parsed]] = defaultdict(list)
    for source in sources:
        for table, sheet in sheets_of(source, chosen, findings):
            if actor and not actor.has_perms(table.permissions()):
                findings.fault(sheet.place, f"You do not have permission to load the {table.name} table.")
            else:
                parsed[table.name] += parse_sheet(sheet, table, findings)
    return parsed


def _load_table(table: Table, parsed: list[Parsed], spoiled: set[Any], findings: Findings) -> None:
    """`spoiled` gathers the keys of faulty rows. To name such a key is no further fault."""
    rows = _agreeing(table, [each.row for each in parsed if each.sound], findings)
    _warn_of_future(table, rows, findings)
    failed = _save_rows(table, table.arrange(rows), findings)
    failed += [(each.row, error) for each in parsed if not each.sound for error in _other_faults(table, each.row)]
    faulty = [row for row, _ in failed] + [each.row for each in parsed if not each.sound]
    spoiled |= {key for row in faulty for key in table.defines(row)}
    for row, error in failed:
        findings.faults += _remarks(table, row, error, spoiled)


def _warn_of_future(table: Table, rows: list[Row], findings: Findings) -> None:
    """A form refuses these. A file may be a trial of months to come."""
    for row, column in product(rows, [column for column in table.columns if column.happened]):
        try:
            validate_happened(row.values.get(column.name) or date.min)
        except ValidationError as error:
            findings.warn(row.place, f"{column.name}: {error.message}", row.number)


def _agreeing(table: Table, rows: list[Row], findings: Findings) -> list[Row]:
    said: dict[tuple[Hashable, str], tuple[Any, Row]] = {}
    kept = []
    for row in rows:
        table.tidy(row)
        faults = len(findings.faults)
        for key, values in table.claims(row).items():
            for name, value in values.items():
                first, other = said.setdefault((key, name), (value, row))
                if first != value:
                    here, there = (cells.quoted(written(v)) if v is not None else "blank" for v in (value, first))
                    where = f"row {other.number}" if other.place == row.place else str(other)
                    text = f"This is {here}, but {where} has {there} for the same record."
                    findings.fault(row.place, text, row.number, name)
        if len(findings.faults) == faults:
            kept.append(row)
    return kept


def _save_rows(table: Table, rows: list[Row], findings: Findings) -> list[tuple[Row, Exception]]:
    """A row may depend on a later one, so those that fail are tried again while that helps."""
    results = findings.results.setdefault(table.name, [])
    while True:
        failed: list[tuple[Row, Exception]] = []
        for row in rows:
            try:
                with transaction.atomic():
                    result = table.load(row)
            except (Refusal, ValidationError, IntegrityError) as error:
                failed.append((row, error))
                continue
            results.append((row, result))
        if len(failed) in (0, len(rows)):
            return failed + [
                (row, e) for row, error in failed if _stopped_early(error) for e in _other_faults(table, row)
            ]
        rows = [row for row, _ in failed]


def _stopped_early(error: Exception) -> bool:
    """An unknown record stops a row before its model has looked at the other cells."""
    return any(part.code == "unknown" for parts in getattr(error, "error_dict", {}).values() for part in parts)


def _other_faults(table: Table, row: Row) -> Iterator[ValidationError]:
    """What can be said of each cell alone, in a row that cannot be saved."""
    for column in table.columns:
        field, value = table.model_field(column), row.values.get(column.name)
        if field is None or value is None or isinstance(column.parse, cells.NumberOr) and isinstance(value, str):
            continue
        try:
            if field.related_model:
                table.refer(field.related_model, column.path[1], value)
            else:
                field.clean(value, None)
        except ValidationError as error:
            yield ValidationError({column.name: error})


def _remarks(table: Table, row: Row, error: Exception, spoiled: set[Any]) -> Iterator[Remark]:
    if not isinstance(error, ValidationError):
        text = str(error) if isinstance(error, Refusal) else "This clashes with a stored record. Load it again."
        yield Remark(row.place, text, row.number)
        return
    names = {column.path[0]: column.name for column in table.columns} | table.blame
    names |= {column.name: column.name for column in table.columns}
    for name, parts in error.update_error_dict({}).items():
        column = "" if name == NON_FIELD_ERRORS else names.get(name, name)
        for part in parts:
            if part.code != "unknown" or (part.params or {}).get("key") not in spoiled:
                yield from (Remark(row.place, text, row.number, column) for text in part.messages)
