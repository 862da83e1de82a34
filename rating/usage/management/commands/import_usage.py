from argparse import ArgumentParser
from collections.abc import Sequence
from typing import Any

from tqdm import tqdm

from common import commands
from rating.usage.models import UsageFile
from rating.usage.operations import import_files

COUNTS = ("read", "accepted", "duplicate", "rejected")


class Command(commands.Command):
    help = "Imports call records. If one file is refused, none is imported. Rejected rows do not fail the command."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("files", nargs="+", metavar="FILE")
        parser.add_argument(
            "--layout",
            help="meetpoint, emi, asterisk, asterisk-gmt, freeswitch or one of your own. By default the content tells.",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        with tqdm(desc="Importing", unit="B", unit_scale=True, leave=False, disable=None) as bar:

            def progress(done: int, total: int) -> None:
                bar.total = total
                bar.update(done - bar.n)

            files = import_files(options["files"], None, options["layout"], progress)
        for file in files:
            counts = f": {_counts([file])}" if len(files) > 1 else ""
            self.stderr.write(f"{file}, {file.layout} layout{counts}", str)
            for fault in file.faults:
                more = f" ({fault['count'] - 1:,} more like it)" if fault["count"] > 1 else ""
                self.warn(f"{file}, line {fault['line']}: {fault['reason']}{more}")
        self.stdout.write(_counts(files))


def _counts(files: Sequence[UsageFile]) -> str:
    return ", ".join(f"{name} {sum(getattr(file, name) for file in files)}" for name in COUNTS)
