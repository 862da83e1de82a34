"""Has a release write a data folder on each database, for every later one to upgrade. All the data is made up.

    python -m tests.services.released.make_folders CHECKOUT NAME

CHECKOUT is the release, with its own .venv. Each zip holds the folder as `home/`, the release's reports as
`reports.json`, and for PostgreSQL a dump as `database.sql`. Never remake one.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from tests import servers
from tests.services.installation import Installation

MONTHS = ("2026-06", "2026-07", "2026-08")
REPORTS = """
import io, json
from django.core.management import call_command
from common.reports.registry import reports
found = {}
for name in reports():
    for period in %r:
        call_command("report", name, "--period", period, "--format", "csv", stdout=(out := io.StringIO()))
        found[f"{name} {period}"] = out.getvalue()
print(json.dumps(found, indent=1))
"""
_TABLES = {
    "rates": "tariff,jurisdiction,element,unit,effective,through,rate,citation\n"
    "deltacom-tx,interstate,information_surcharge,minute,2026-01-01,2026-06-15,0.0005,Made up\n",
    "terms": "tariff,term,value,source\ndeltacom-tx,due_days,20,assumed\n",
}
_PAYMENT = "ban,received,amount,reference\n9900-XLD,2026-07-15,5.00,CHECK-1\n"
_AUDIT = (
    "ocn,acna,notice,began,from,through,completed,percent\n9900,XLD,2026-07-06,2026-08-10,2026-06-01,2026-06-30,"
    "2026-08-20,25\n"
)
_LAYOUT = """
from django.contrib.auth.models import Group, User
from rating.usage.models import Layout
clerk = User.objects.create_user("clerk", is_staff=True)
clerk.groups.set(Group.objects.all())
fields = ("start", "seconds", "direction", "calling", "called", "cic", "end_office", "route")
Layout(name="our-switch", separator="|", unit="minutes", places={f: n for n, f in enumerate(fields, 1)}).store(clerk)
"""
_WAIVER_AND_CLAIM = """
from datetime import date
from decimal import Decimal
from django.contrib.auth.models import User
from audits.disputes.operations import open_dispute
from rating.bills.models import Invoice
from rating.bills.operations import waive_correction
clerk, invoices = User.objects.get(), Invoice.objects.filter(ban="9900-XWV")
waive_correction(invoices.get(status="draft"), date(2026, 6, 1), clerk, "Our file was late")
open_dispute(
    invoices.get(status="issued"), reference="CLAIM-1", received=date(2026, 7, 20), amount=Decimal(10),
    withheld=True, grounds="The DS1 began a day later.", actor=clerk,
)
"""


def _call(day, minutes, cic, called=5125550101):
    """In the user's layout. It is intrastate unless `called` says otherwise."""
    return f"{day} 10:00:00|{minutes}|O|2145550100|{called}|{cic}|SMPLTXAADS0|direct\n"


def _work(site, examples, scratch):
    """June to August 2026 are billed. September's one call waits in a queued import."""

    def file(name, text):
        (scratch / name).write_text(text)
        return Path("..", name)

    # A load's history keeps the path that it was given, so none names the machine that ran this.
    shutil.copytree(examples / "tables", scratch / "tables")
    site.run("migrate")
    site.run("load", "../tables")
    site.run("load", *(file(f"{name}.csv", text) for name, text in _TABLES.items()))
    site.run("import_usage", examples / "calls-2026-06.csv")
    site.python(_LAYOUT)
    # The PIU splits a toll-free call, so the audit will correct it.
    site.run("import_usage", file("june.txt", _call("2026-06-12", 4000, 9101, called=8005550100)))
    site.run("bill", "2026-06", "--issue", "--bill-date", "2026-07-03")
    site.run("load", file("payments.csv", _PAYMENT))
    calls = _call("2026-06-29", 500, 9102) + _call("2026-07-10", 200, 9101)
    site.run("import_usage", "--layout", "our-switch", file("july.txt", calls))
    site.run("bill", "2026-07", "--bill-date", "2026-08-04")
    site.python(_WAIVER_AND_CLAIM)
    site.run("bill", "2026-07", "--issue", "--bill-date", "2026-08-04")
    site.run("load", file("audits.csv", _AUDIT))
    site.run("bill", "2026-08", "--issue", "--bill-date", "2026-09-04")
    site.upload(file("september.txt", _call("2026-09-10", 1000, 9101)))
    print(site.run("verify"))


def _write(site, target):
    with ZipFile(target, "x", ZIP_DEFLATED, compresslevel=9) as archive:
        archive.writestr("reports.json", site.python(REPORTS % (MONTHS,)))
        if site.url:
            dump = [servers._program("pg_dump"), "--no-owner", "--no-privileges", "--inserts", site.url]
            lines = subprocess.run(dump, check=True, capture_output=True, text=True).stdout.splitlines(keepends=True)
            # Without psql's own commands, and a setting that older servers lack.
            archive.writestr("database.sql", "".join(x for x in lines if not x.startswith(("\\", "SET transaction_t"))))
        for path in sorted(site.home.rglob("*")):
            # A new key is made on first use.
            if path.is_file() and path.name != "secret_key":
                archive.write(path, Path("home") / path.relative_to(site.home))


def main(checkout, name):
    command = (checkout / ".venv" / "bin" / "python", checkout / "manage.py")
    with servers.postgres() as postgres:
        for database, server in (("sqlite", ""), ("postgres", postgres)):
            with (
                tempfile.TemporaryDirectory() as scratch,
                Installation(Path(scratch) / "home", server, command=command) as site,
            ):
                _work(site, checkout / "examples", Path(scratch))
                _write(site, Path(__file__).with_name(f"{name}-{database}.zip"))


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), sys.argv[2])
