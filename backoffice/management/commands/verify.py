from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from backoffice import integrity
from backoffice.backup.repairs import changes_since
from common.commands import Command as BaseCommand
from common.refusals import Refusal


class Command(BaseCommand):
    help = "Recompute every issued invoice, and check the ledger, the call totals and each stored file."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--repair", action="store_true", help="first rebuild the totals that are lost or wrong")
        parser.add_argument(
            "--against",
            type=Path,
            metavar="BACKUP",
            help="also check that this backup's ledger and invoices still stand",
        )

    def handle(self, *args: Any, repair: bool = False, against: Path | None = None, **options: Any) -> None:
        for rebuilt in integrity.rebuild_totals() if repair else ():
            self.stdout.write(rebuilt)
        findings = integrity.examine()
        for warning in findings.warnings:
            self.warn(warning)
        if faults := [*(changes_since(against) if against else ()), *findings.faults]:
            raise Refusal("\n".join(faults))
        for notice in findings.notices:
            self.stdout.write(f"Notice: {notice}")
        self.stdout.write(findings.summary)
