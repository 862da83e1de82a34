from typing import Any

from backoffice import integrity
from common.commands import Command as BaseCommand
from common.refusals import Refusal
from rating.bills.models import Invoice
from rating.bills.run import verify


class Command(BaseCommand):
    help = "Recompute every issued invoice from the inputs that it kept, and check each stored file's checksum."

    def handle(self, *args: Any, **options: Any) -> None:
        files = integrity.stored_files()
        faults = [*verify.faults(), *integrity.ledger_faults(), *integrity.file_faults(files)]
        for name in integrity.unlisted_files(files):
            self.warn(f"{name} belongs to no record. It is an upload or import under way, or what one left behind.")
        if faults:
            raise Refusal("\n".join([*faults, "Restore what has changed from a backup."]))
        issued = Invoice.objects.filter(status=Invoice.Status.ISSUED).count()
        self.stdout.write(
            f"{issued} issued invoices recompute to the cent, and {len(files)} stored files are unchanged."
        )
