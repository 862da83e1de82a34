from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser
from django.utils import timezone

from common.commands import Command as Base
from common.reports.output import deliver
from common.reports.registry import PERIOD, Filter, report_named, reports
from common.reports.writers import Column, Sheet


def _filters() -> dict[str, Filter]:
    return {"period": PERIOD} | {option.name: option for report in reports().values() for option in report.filters}


class Command(Base):
    help = "Prints a report. With no name, lists the reports."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("name", nargs="?")
        for name, option in _filters().items():
            parser.add_argument(f"--{name.replace('_', '-')}", metavar=option.hint or None, help=option.label)
        parser.add_argument("--format", type=str.lower, choices=["table", "csv", "xlsx"], help="Default: table.")
        parser.add_argument("--output", "-o", type=Path, metavar="FILE", help="Write here, not to standard output.")

    def handle(self, *args: Any, name: str | None, output: Path | None, **options: Any) -> None:
        if name:
            sheet = report_named(name).sheet({key: options[key] for key in _filters()}, timezone.localdate())
        else:
            rows = [(report.name, report.description) for report in reports().values()]
            sheet = Sheet("reports", [Column("report"), Column("shows")], rows)
        by_suffix = {".csv": "csv", ".xlsx": "xlsx"}.get(output.suffix.lower()) if output else None
        deliver([sheet], options["format"] or by_suffix or "table", output, self.stdout)
