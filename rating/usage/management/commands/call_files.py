from argparse import ArgumentParser
from typing import Any

from common import commands
from common.refusals import Refusal
from rating.usage import totals
from rating.usage.exports import rejected_csv
from rating.usage.models import UsageFile, counts_of
from rating.usage.operations import withdraw_file


class Command(commands.Command):
    help = "Lists the imported call files (CDRs) by number, prints one's rejected rows, or withdraws one."

    def add_arguments(self, parser: ArgumentParser) -> None:
        action = parser.add_mutually_exclusive_group()
        action.add_argument("--rejected", type=int, metavar="NUMBER", help="Print its rejected rows as CSV.")
        action.add_argument("--withdraw", type=int, metavar="NUMBER", help="The next bill credits what it billed.")
        parser.add_argument("--reason", default="", help="Why it is withdrawn.")

    def handle(self, *args: Any, **options: Any) -> None:
        if options["rejected"] is not None:
            for text in rejected_csv(_numbered(options["rejected"])):
                self.stdout.write(text, ending="")
        elif options["withdraw"] is not None:
            withdraw_file(file := _numbered(options["withdraw"]), None, options["reason"])
            self.stdout.write(f"{file} is withdrawn. The next bill credits whatever it billed.")
        else:
            totals.refresh()
            for file in UsageFile.objects.order_by("pk"):
                state = " (withdrawn)" if file.withdrawn_at else ""
                self.stdout.write(f"{file.pk:>5}  {file.imported_at:%Y-%m-%d}  {file}{state}: {counts_of([file])}")


def _numbered(number: int) -> UsageFile:
    if file := UsageFile.objects.filter(pk=number).first():
        return file
    raise Refusal(f"There is no call file number {number}. Run `call_files` to list them.")
