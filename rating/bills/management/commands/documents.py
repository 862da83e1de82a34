from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from common.commands import Command as BaseCommand
from common.periods import parse_period
from common.refusals import Refusal
from common.vocabulary import counted
from factors.carriers.filters import BAN, COMPANY
from rating.bills.documents import kept
from rating.bills.models import Invoice


class Command(BaseCommand):
    help = "Write each of a period's bills as NUMBER.pdf, NUMBER.xlsx and NUMBER.csv."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("period", help="the usage month, as YYYY-MM")
        parser.add_argument("folder", type=Path, help="made if it does not exist")
        parser.add_argument("--company", metavar="OCN", help="only this company's")
        parser.add_argument("--ban", help="only this account's")

    def handle(self, *args: Any, folder: Path, company: str | None, ban: str | None, **options: Any) -> None:
        period = parse_period(options["period"])
        chosen = {"company": company and COMPANY.parse(company), "account": ban and BAN.parse(ban)}
        invoices = list(Invoice.objects.filter(period=period, **{name: v for name, v in chosen.items() if v}))
        if not invoices:
            raise Refusal(f"There are no bills for {period:%Y-%m}. Run `bill {period:%Y-%m}` first.")
        if folder.is_file():
            raise Refusal(f"{folder} is a file. Name a folder to write the bills in.")
        folder.mkdir(parents=True, exist_ok=True)
        failures = []
        for invoice in invoices:
            try:
                files = kept.files(invoice)
            except Refusal as refusal:
                failures.append(str(refusal))
                continue
            for name, content in files.items():
                (folder / name).write_bytes(content)
        if drafts := sum(not invoice.issued for invoice in invoices):
            self.warn(f"This includes {counted(drafts, 'draft')}, which should not be sent.")
        self.stdout.write(f"Wrote {counted(len(invoices) - len(failures), 'bill')} to {folder}.")
        if failures:
            raise Refusal("\n".join(failures))
