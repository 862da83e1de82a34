from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from common.commands import Command as Base
from common.refusals import Refusal
from common.reports.output import deliver
from common.tables.exports import export, template
from common.tables.table import tables


class Command(Base):
    help = "Writes set-up tables in the form that `load` reads. With no names, it writes them all."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("names", nargs="*", metavar="TABLE", help=", ".join(tables()))
        parser.add_argument("--template", action="store_true", help="Only the header, to fill in.")
        parser.add_argument("--output", "-o", type=Path, metavar="PATH", help="A .csv or .xlsx file, or a folder.")

    def handle(self, *args: Any, names: list[str], output: Path | None, **options: Any) -> None:
        known = tables()
        if strangers := [name for name in names if name not in known]:
            raise Refusal(f"There is no table named '{strangers[0]}'. The tables are: {', '.join(known)}.")
        sheets = [(template if options["template"] else export)(known[name]) for name in dict.fromkeys(names or known)]
        suffix = output.suffix.lower() if output and not output.is_dir() else ""
        if suffix == ".xlsx":
            deliver(sheets, "xlsx", output, self.stdout)
        elif output and suffix != ".csv":
            output.mkdir(parents=True, exist_ok=True)
            for sheet in sheets:
                deliver([sheet], "csv", output / f"{sheet.title}.csv", self.stdout)
        elif len(sheets) == 1:
            deliver(sheets, "csv", output, self.stdout)
        else:
            raise Refusal("A CSV file holds one table. Name one, or give --output a folder or an .xlsx file.")
