from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from common.commands import Command as Base
from common.refusals import Refusal
from common.tables.findings import Findings
from common.tables.operations import load
from common.tables.sources import sources_at
from common.tables.table import Outcome, tables


class Command(Base):
    help = "Loads set-up tables from CSV files, folders of them, or workbooks. It keeps all of them or none."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("paths", nargs="+", type=Path, metavar="PATH")
        parser.add_argument("--table", choices=list(tables()), help="The table, where a file's name does not give it.")
        parser.add_argument("--dry-run", action="store_true", help="Show what would change, and keep nothing.")
        parser.add_argument("--reason", default="", help="Kept in each record's history, after the file and row.")

    def handle(self, *args: Any, paths: list[Path], table: str | None, dry_run: bool, **options: Any) -> None:
        findings, chosen = Findings(), tables()[table] if table else None
        load(sources_at(paths, findings), None, findings, chosen=chosen, dry_run=dry_run, reason=options["reason"])
        for warning in findings.warnings:
            self.warn(str(warning))
        if effect := findings.effect:
            self.warn(f"This load re-rates issued bills. On the next bills, {effect.summary}")
            for line in effect.lines():
                self.warn(line)
        if count := len(findings.faults):
            heading = f"Nothing was loaded. Fix {'this fault' if count == 1 else f'these {count:,} faults'}:"
            raise Refusal("\n".join([heading, *map(str, findings.faults)]))
        for rows in findings.results.values():
            for row, result in rows:
                if result.outcome is Outcome.REVISED or dry_run and result.outcome is Outcome.ADDED:
                    self.stdout.write(f"{row}: {result.outcome} {result.label}. {result.detail}".rstrip())
        self.stdout.write("\n".join(findings.summary()))
        if dry_run:
            self.stdout.write("This was a dry run, and nothing was kept.")
