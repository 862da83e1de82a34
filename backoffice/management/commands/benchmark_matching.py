import json
import tempfile
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from backoffice.benchmark.calls import JUNE, Bench, Timing
from common import commands
from common.refusals import Refusal


class MatchingBench(Bench):
    def run(self, calls: int, sampled: int) -> tuple[Timing, Timing]:
        """The month's import, and the job that matches its sample."""
        self._module("matching", "write", self.scratch, calls, sampled)
        self._start_from(self.installed(JUNE))
        return self._meetpoint("import_usage", self.scratch / "calls.csv"), self._module(
            "matching", "match", self.scratch
        )


class Command(commands.Command):
    help = "Times the job that matches a carrier's made-up call sample against a month, in a scratch installation."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--calls", type=int, default=10_000_000, help="In the month, all of them the carrier's.")
        parser.add_argument("--sample", type=int, default=1_000_000, help="Of those, in its sample.")
        parser.add_argument("--folder", help="For the scratch files: about 1.5 GB at the default size.")

    def handle(self, *args: Any, **options: Any) -> None:
        calls, sampled = options["calls"], options["sample"]
        if not 100 <= sampled <= calls:
            raise Refusal("Use a sample of at least 100 calls, and no more than the month has.")
        with tempfile.TemporaryDirectory(dir=options["folder"], prefix="meetpoint-benchmark-") as scratch:
            importing, matching = MatchingBench(Path(scratch).resolve(), 1, "").run(calls, sampled)
        found = json.loads(matching.output)
        if (found["matched"], found["only_ours"]) != (sampled, calls - sampled):
            raise Refusal(f"All {sampled:,} sampled calls are ours, and the job matched {found['matched']:,}.")
        ratio = f"{matching.seconds / importing.seconds:.1f} × the import"
        self.say(
            "| Step | Seconds | Peak, MB | Ratio |\n| --- | --: | --: | --- |\n"
            f"| Import {calls:,} calls | {importing.seconds:.1f} | {importing.megabytes} | |\n"
            f"| Match a sample of {sampled:,} | {matching.seconds:.1f} | {matching.megabytes} | {ratio} |\n\n"
            f"{found['summary']}"
        )
