import os
import tempfile
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from backoffice.benchmark.calls import Bench, Month
from common import commands
from common.refusals import Refusal

SMALL_FILES, MONTHS_BEHIND, LARGER = 300, 24, 10
FORMS = {"emi": "As EMI", "gzip": "As gzip", "bad-row": "With one bad row"}
CASES = ("month", "small-files", *FORMS, "baf", "history", "large")


class Command(commands.Command):
    help = "Times made-up calls from files to issued invoices in a scratch installation, and prints a Markdown table."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--calls", type=int, default=10_000_000, help=f"The large case has {LARGER} times as many.")
        parser.add_argument("--only", nargs="+", choices=CASES, default=CASES)
        parser.add_argument("--repeats", type=int, default=3, help="Each figure but the large case's is their median.")
        parser.add_argument("--postgres", default="", metavar="URL", help="Also time COPY and GROUP BY there.")
        parser.add_argument("--folder", help="For the scratch files: about 12 GB at the default size.")

    def handle(self, *args: Any, **options: Any) -> None:
        calls, cases = options["calls"], options["only"]
        if calls < 10 * SMALL_FILES or options["repeats"] < 1:
            raise Refusal(f"Use at least {10 * SMALL_FILES:,} calls and one repeat.")
        self.stdout.write(f"{calls:,} calls on {os.cpu_count()} cores.\n\n")
        self.row("Case", "Import, s", "Bill, s", "In all, s", "Peak, MB", "Ratio")
        self.row("---", "--:", "--:", "--:", "--:", "---")
        with tempfile.TemporaryDirectory(dir=options["folder"], prefix="meetpoint-benchmark-") as scratch:
            bench = Bench(Path(scratch).resolve(), options["repeats"], options["postgres"])
            if set(cases) != {"history"}:
                self.against_one_file(bench, calls, cases)
            if "history" in cases:
                self.history(bench, calls // 50)

    def against_one_file(self, bench: Bench, calls: int, cases: list[str]) -> None:
        with bench.calls(calls) as sample:
            scan = bench.baseline("scan", sample, 3)
            self.row("Bare scan", "", "", f"{scan.seconds:.1f}", str(scan.megabytes), "")
            if bench.postgres_url:
                seconds = bench.baseline("postgres", sample, 1).seconds
                ratio = f"{seconds / scan.seconds:.1f} × the scan"
                self.row("PostgreSQL COPY and GROUP BY", "", "", f"{seconds:.1f}", "", ratio)
            plain = bench.month(sample)
            self.show("The month as one file", plain, f"{plain.seconds / scan.seconds:.1f} × the scan")
            variants = {"small-files": (f"As {SMALL_FILES} files", SMALL_FILES, "csv")}
            variants |= {form: (title, 0, form) for form, title in FORMS.items()}
            for title, files, form in (variants[case] for case in variants if case in cases):
                with bench.calls(calls, files, form) as other:
                    month, ratio_to_plain = bench.beside(other, sample)
                self.show(title, month, f"{ratio_to_plain:.2f} × one file")
            if "baf" in cases:
                with bench.calls(calls, form="baf") as other:
                    month, ratio_to_plain = bench.importing_beside(other, sample)
                self.show("As AMA (BAF)", month, f"{ratio_to_plain:.2f} × one file's import")
        if "large" in cases:
            with bench.calls(calls * LARGER) as sample:
                month = bench.month(sample, repeats=1)
            self.show(f"{calls * LARGER:,} calls", month, f"{month.seconds / plain.seconds:.2f} × one file")

    def history(self, bench: Bench, calls: int) -> None:
        later, ratio = bench.after(MONTHS_BEHIND, calls)
        title = f"{calls:,} calls with {MONTHS_BEHIND} billed months behind them"
        self.show(title, later, f"{ratio:.2f} × a first month's bill")

    def show(self, title: str, month: Month, ratio: str) -> None:
        seconds = (month.importing.seconds, month.billing.seconds, month.seconds)
        self.row(title, *(f"{each:.1f}" for each in seconds), str(month.megabytes), ratio)

    def row(self, *cells: str) -> None:
        self.stdout.write(f"| {' | '.join(cells)} |")
        self.stdout.flush()
