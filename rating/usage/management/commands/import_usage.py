from argparse import ArgumentParser
from typing import Any

from tqdm import tqdm

from common import commands
from rating.usage import allocators, quality
from rating.usage.models import counts_of


class Command(commands.Command):
    help = "Imports usage (CDRs). If one file is refused, none is imported. Rejected rows do not fail the command."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("files", nargs="+", metavar="FILE")
        parser.add_argument(
            "--layout",
            help="meetpoint, emi, asterisk, asterisk-gmt, freeswitch, baf or your own. By default the content tells.",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        allocators.reuse_freed_memory()
        from rating.usage.operations import import_files

        with tqdm(desc="Importing", unit="B", unit_scale=True, leave=False, disable=None) as bar:

            def progress(done: int, total: int) -> None:
                bar.total = total
                bar.update(done - bar.n)

            files = import_files(options["files"], None, options["layout"], progress)
        measured = quality.of_files(files)
        for file in files:
            counts = f": {counts_of([file])}" if len(files) > 1 else ""
            self.stderr.write(f"{file}, {file.layout} layout{counts}", str)
            for warning in (*file.warnings(), *(f"{file}: {text}" for text in measured[file.pk].warnings())):
                self.warn(warning)
            if file.skipped_types:
                types = "; ".join(f"{name}: {count:,}" for name, count in file.skipped_types.items())
                self.stderr.write(f"Skipped as not calls: {types}.", str)
            if file.other_legs:
                self.stderr.write(f"Duplicates for a call's other leg or ringing phone: {file.other_legs:,}.", str)
            if file.rejected:
                self.stderr.write(f"`call_files --rejected {file.pk}` prints its rejected rows.", str)
        self.stdout.write(counts_of(files))
