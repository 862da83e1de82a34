from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from backoffice.backup.archive import restore
from common.commands import Command as BaseCommand


class Command(BaseCommand):
    help = "Fill an empty installation from a backup, whichever database it was made on."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        self.stdout.write(f"Restored {restore(file)}.")
