from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from backoffice.backup.archive import back_up
from backoffice.services import refuse_unless_migrated
from common.commands import Command as BaseCommand


class Command(BaseCommand):
    help = "Write the database and every stored file, as of one moment, to one file."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, help="a new .zip file")

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        refuse_unless_migrated()
        manifest = back_up(file)
        for complaint in manifest.complaints():
            self.warn(complaint)
        self.stdout.write(f"Backed up {manifest} to {file}.")
