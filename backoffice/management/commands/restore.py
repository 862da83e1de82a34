from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from backoffice.backup import repairs
from backoffice.backup.archive import restore
from backoffice.services import refuse_unless_migrated
from common.commands import Command as BaseCommand


class Command(BaseCommand):
    help = "Fill an empty installation from a backup, whichever database it was made on, or put back stored files."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)
        which = parser.add_mutually_exclusive_group()
        which.add_argument(
            "--only", action="append", metavar="NAME", help="just this stored file, as `verify` names it"
        )
        which.add_argument("--damaged", action="store_true", help="just the stored files that are damaged or missing")

    def handle(
        self, *args: Any, file: Path, only: list[str] | None = None, damaged: bool = False, **options: Any
    ) -> None:
        if only or damaged:
            refuse_unless_migrated()
            names = only or repairs.damaged_files()
            repairs.restore_files(file, names)
            self.stdout.write("\n".join(f"Restored {name}." for name in names) or "No stored file is damaged.")
            return
        manifest = restore(file)
        for complaint in manifest.complaints():
            self.warn(complaint)
        self.stdout.write(f"Restored {manifest}.")
