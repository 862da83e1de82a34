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
        notices = list(verify.notices())
        for notice in notices:
            self.stdout.write(f"Notice: {notice}")
        found = "are as they were issued" if notices else "recompute to the cent"
        self.stdout.write(f"{issued} issued invoices {found}, and {len(files)} stored files are unchanged.")
