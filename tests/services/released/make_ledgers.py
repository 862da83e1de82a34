"""Had release 491b4c5 write 491b4c5-ledgers.zip, a data folder whose ledgers have that release's faults in them.

Run it in a checkout of the release, with an empty MEETPOINT_HOME:

    python manage.py migrate && python manage.py shell < PATH/TO/make_ledgers.py

Each account is billed made-up charges each month from July to November 2026.
"""


def make():
    from datetime import date
    from decimal import Decimal

    from django.core.management import call_command

    from audits.disputes.operations import open_dispute, resolve
    from rating.bills.models import Invoice
    from rating.charges.models import OtherCharge
    from rating.receivables.operations import write_off
    from rating.receivables.payments import record_payment
    from tests.factories import make_account, make_company

    company = make_company()
    accounts = {acna: make_account(company, acna, None) for acna in ("LAT", "WON", "OFF", "PRO")}

    def charge(acna, month, amount):
        fields = {"account": accounts[acna], "reference": f"X{month}", "date": date(2026, month, 1)}
        other = OtherCharge.objects.filter(**fields).first() or OtherCharge(reason="Made up", **fields)
        other.amount = Decimal(amount)
        other.store(None, "Made up")

    def bill(month, day=5):
        arguments = ["bill", f"2026-{month:02}", "--issue", "--bill-date", f"2026-{month + 1:02}-{day:02}"]
        call_command(*arguments)

    def pay(acna, month, day, amount):
        given = {"received": date(2026, month, day), "amount": Decimal(amount), "reference": f"{acna}-{month}-{day}"}
        record_payment(accounts[acna], actor=None, **given)

    def claim(acna, reference, amount, withheld, received):
        invoice = Invoice.objects.get(account=accounts[acna], period=date(2026, 6, 1))
        given = {"reference": reference, "received": received, "amount": Decimal(amount), "withheld": withheld}
        return open_dispute(invoice, grounds="Made up", actor=None, **given)

    for month in range(6, 11):
        charge("LAT", month, 100_000)
    charge("WON", 6, 5000)
    charge("WON", 7, 100)
    charge("OFF", 6, 750)
    charge("PRO", 6, 1000)
    bill(6)
    write_off(accounts["OFF"], day=date(2026, 7, 20), amount=Decimal(750), reference="W", reason="Made up", actor=None)
    charge("OFF", 6, 0)
    bill(7)
    pay("LAT", 8, 12, 100_000)
    pay("LAT", 9, 1, 100_000)
    pay("WON", 8, 5, 1000)
    pay("WON", 9, 1, 100)
    protested = claim("PRO", "C-1", 600, True, date(2026, 8, 10))
    bill(8)
    pay("LAT", 10, 1, 100_000)
    pay("PRO", 9, 10, 1000)
    claim("PRO", "C-2", 100, False, date(2026, 9, 10))
    resolve(protested, day=date(2026, 9, 10), allowed=Decimal(600), withheld=False, decision="Agreed", actor=None)
    charge("WON", 6, 1000)
    charge("WON", 7, 4100)
    bill(9)
    pay("LAT", 11, 2, 100_000)
    pay("WON", 11, 2, 4000)
    bill(10, day=6)


make()
