"""Times made-up months from files to issued invoices. Each step is its own process, in a scratch installation."""

import csv
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path

from django.conf import settings

from backoffice.benchmark.baselines import POSTGRES_URL
from common.periods import add_months, periods
from common.refusals import Refusal

JUNE = date(2026, 6, 1)
CALLS_PER_FILE = 10_000_000
# A call as EMI or CSV, and then in the store.
_DISK_PER_CALL = {"emi": 250, "baf": 140}
_USUAL_DISK_PER_CALL = 120


@dataclass(frozen=True)
class Timing:
    seconds: float
    megabytes: int
    output: str = ""


@dataclass(frozen=True)
class Month:
    importing: Timing
    billing: Timing

    @property
    def seconds(self) -> float:
        return self.importing.seconds + self.billing.seconds

    @property
    def megabytes(self) -> int:
        return max(self.importing.megabytes, self.billing.megabytes)


@dataclass(frozen=True)
class Calls:
    period: date
    paths: list[Path]
    seconds: int


@dataclass
class Bench:
    scratch: Path
    repeats: int
    postgres_url: str

    @contextmanager
    def calls(self, total: int, files: int = 0, form: str = "csv", period: date = JUNE) -> Iterator[Calls]:
        needed = total * _DISK_PER_CALL.get(form, _USUAL_DISK_PER_CALL)
        if needed > shutil.disk_usage(self.scratch).free:
            raise Refusal(f"{total:,} calls need {needed / 2**30:.0f} GB free in {self.scratch.parent}. Use --folder.")
        folder = self.scratch / f"calls-{total}-{files}-{form}"
        written = self._module("sample", folder, period, total, files or -(-total // CALLS_PER_FILE), form)
        # Writing the sample out to disk is no part of what is timed.
        os.sync()
        try:
            yield Calls(period, sorted(folder.iterdir()), int(written.output))
        finally:
            shutil.rmtree(folder)

    def baseline(self, name: str, calls: Calls, repeats: int) -> Timing:
        timings = sorted(
            (self._module("baselines", name, *calls.paths) for _ in range(repeats)), key=lambda t: t.seconds
        )
        if int(timings[0].output) != calls.seconds:
            raise Refusal(f"The {name} baseline found {timings[0].output} seconds in place of {calls.seconds}.")
        return timings[repeats // 2]

    def month(self, calls: Calls, repeats: int = 0) -> Month:
        """The median run from an installation with no calls."""
        months = [self._run(self.installed(JUNE), calls) for _ in range(repeats or self.repeats)]
        return sorted(months, key=lambda month: month.seconds)[len(months) // 2]

    def _paired(
        self, base: Callable[[], Month], other: Callable[[], Month], part: Callable[[Month], float]
    ) -> tuple[Month, float]:
        """The median by ratio of runs taken in turn, as a shared machine's speed drifts."""
        pairs = [(part(base()), other()) for _ in range(self.repeats)]
        ratios = sorted(((month, part(month) / seconds) for seconds, month in pairs), key=lambda pair: pair[1])
        return ratios[len(ratios) // 2]

    def beside(self, calls: Calls, plain: Calls) -> tuple[Month, float]:
        return self._paired(lambda: self.month(plain, 1), lambda: self.month(calls, 1), lambda month: month.seconds)

    def importing_beside(self, calls: Calls, plain: Calls) -> tuple[Month, float]:
        """As `beside`, but the ratio is of the imports alone."""
        return self._paired(
            lambda: self.month(plain, 1), lambda: self.month(calls, 1), lambda month: month.importing.seconds
        )

    def after(self, months: int, calls_a_month: int) -> tuple[Month, float]:
        """June with this many months billed before it, and its bill's time over that of a first month."""
        first = add_months(JUNE, -months)
        self._start_from(self.installed(first))
        for period in periods(first, add_months(JUNE, -1)):
            with self.calls(calls_a_month, period=period) as calls:
                self._meetpoint("import_usage", *calls.paths)
            self._bill(period)
            self._pay(period)
        before = self.scratch / "before"
        shutil.move(self.scratch / "home", before)
        with self.calls(calls_a_month) as calls:
            return self._paired(
                lambda: self.month(calls, 1), lambda: self._run(before, calls), lambda month: month.billing.seconds
            )

    def _pay(self, period: date) -> None:
        """Nine accounts in ten pay. The rest incur a late charge on every bill, every month."""
        report = self._meetpoint("report", "invoices", "--period", f"{period:%Y-%m}", "--format", "csv")
        bills = [bill for n, bill in enumerate(csv.DictReader(report.output.splitlines())) if n % 10]
        rows = [f"{bill['ban']},{bill['due_date']},{bill['current_charges']},{bill['invoice']}\n" for bill in bills]
        (self.scratch / "payments.csv").write_text("".join(["ban,received,amount,reference\n", *rows]))
        self._meetpoint("load", self.scratch / "payments.csv")

    def _run(self, saved: Path, calls: Calls) -> Month:
        self._start_from(saved)
        month = Month(self._meetpoint("import_usage", *calls.paths), self._bill(calls.period))
        self._check(calls)
        return month

    def installed(self, start: date) -> Path:
        installed = self.scratch / f"installed-{start}"
        if not installed.exists():
            shutil.rmtree(self.scratch / "home", ignore_errors=True)
            self._meetpoint("migrate")
            self._module("sample", self.scratch / f"tables-{start}", start)
            self._meetpoint("load", self.scratch / f"tables-{start}")
            shutil.move(self.scratch / "home", installed)
        return installed

    def _start_from(self, saved: Path) -> None:
        shutil.rmtree(self.scratch / "home", ignore_errors=True)
        shutil.copytree(saved, self.scratch / "home")
        os.sync()

    def _bill(self, period: date) -> Timing:
        return self._meetpoint("bill", f"{period:%Y-%m}", "--issue", "--bill-date", add_months(period, 1))

    def _check(self, calls: Calls) -> None:
        """Every minute bears local switching once, and a line's quantity is rounded to four places."""
        report = self._meetpoint("report", "charges", "--period", f"{calls.period:%Y-%m}", "--format", "csv")
        lines = [line for line in csv.DictReader(report.output.splitlines()) if line["element"] == "local_switching"]
        billed, made = sum(Decimal(line["quantity"]) for line in lines), Decimal(calls.seconds) / 60
        if abs(billed - made) > len(lines) * Decimal("0.00005"):
            raise Refusal(f"The invoices have {billed} minutes, and the calls have {made:.4f}.")

    def _meetpoint(self, *arguments: object) -> Timing:
        return self._timed("-c", "from config.cli import main; main()", *arguments)

    def _module(self, name: str, *arguments: object) -> Timing:
        return self._timed("-m", f"{__package__}.{name}", *arguments)

    def _timed(self, *arguments: object) -> Timing:
        environment = {name: value for name, value in os.environ.items() if name not in ("DATABASE_URL", "REDIS_URL")}
        environment = {name: value for name, value in environment.items() if not name.startswith("MEETPOINT_")}
        environment |= {"MEETPOINT_HOME": str(self.scratch / "home"), POSTGRES_URL: self.postgres_url}
        environment["DJANGO_SETTINGS_MODULE"] = "config.settings"
        with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
            began = time.perf_counter()
            command = [sys.executable, *map(str, arguments)]
            child = subprocess.Popen(command, stdout=output, stderr=errors, env=environment, cwd=settings.BASE_DIR)
            _, child.returncode, usage = os.wait4(child.pid, 0)
            seconds = time.perf_counter() - began
            output.seek(0)
            errors.seek(0)
            if child.returncode:
                raise Refusal(f"A step of the benchmark failed: {errors.read()[-2000:]}")
            # Linux counts the peak in kilobytes, and macOS in bytes.
            return Timing(seconds, usage.ru_maxrss // (2**20 if sys.platform == "darwin" else 2**10), output.read())
