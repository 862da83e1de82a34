from argparse import ArgumentParser
from pathlib import Path
from shutil import copyfileobj
from tempfile import TemporaryFile
from typing import Any

from common.commands import Command as BaseCommand
from common.refusals import Refusal
from common.vocabulary import counted
from rating.bills.documents.calls import write_invoice_calls
from rating.bills.models import Invoice


class Command(BaseCommand):
    help = "Write the calls behind an invoice, for its carrier."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("invoice", help="its number")
        parser.add_argument("file", type=Path)
        parser.add_argument("--format", type=str.lower, choices=["csv", "emi"], help="csv, unless FILE ends in .emi")

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        invoice = Invoice.objects.filter(number__iexact=options["invoice"].strip()).first()
        if invoice is None:
            raise Refusal(f"There is no invoice {options['invoice']}.")
        form = options["format"] or ("emi" if file.suffix.lower() == ".emi" else "csv")
        # A refusal part of the way through leaves no half of a file.
        with TemporaryFile() as whole:
            found, billed = write_invoice_calls(invoice, form, whole)
            whole.seek(0)
            with file.open("wb") as out:
                copyfileobj(whole, out)
        if found > billed:
            self.warn(f"{invoice} billed {billed:,} calls. Others have joined them, as when a write-off is undone.")
        elif found < billed:
            self.warn(f"{invoice} billed {billed:,} calls. Some have since been withdrawn, moved or classed otherwise.")
        self.stdout.write(f"Wrote {counted(found, 'call')} to {file}.")
