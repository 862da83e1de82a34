"""Short ways to write a ledger. Dates are of 2026 unless they give a year."""

from datetime import date
from decimal import Decimal
from itertools import count

from django.contrib.auth.models import Group, User

from factors.tariffs.models import Term
from factors.tariffs.queries import terms_on
from rating.receivables import operations, payments
from rating.receivables.faces import total
from rating.receivables.queries import face, ledger

_numbers = count(1)


def day(text):
    return date.fromisoformat(text if len(text) > 5 else f"2026-{text}")


def bill(account, on, charges, number=None, taxes="0", corrections="0"):
    """Post an invoice, and check that its draft showed the same face."""
    drafted = face(account, day(on))
    posted = operations.post_invoice(
        account,
        number=number or f"I-{on}",
        bill_date=day(on),
        due_date=terms_on(account.company.tariff, day(on)).due_date(day(on), account.service),
        charges=Decimal(charges),
        taxes=Decimal(taxes),
        corrections=Decimal(corrections),
        actor=None,
    )
    assert posted == drafted
    return posted


def pay(account, on, amount, reference=None, invoice=""):
    reference = reference or f"CHK-{next(_numbers)}"
    return payments.record_payment(
        account, received=day(on), amount=Decimal(amount), reference=reference, invoice=invoice, actor=None
    )


def balance(account):
    return total(ledger(account))


def set_term(account, name, value, effective=None):
    tariff = account.company.tariff
    term = Term.objects.filter(tariff=tariff, name=name, effective=effective).first()
    term = term or Term(tariff=tariff, name=name, effective=effective, citation="Test")
    term.value = value
    term.store(None)


def log_in(client, role):
    user = User.objects.create(username=role, is_staff=True)
    user.groups.add(Group.objects.get(name=role))
    client.force_login(user)
    return client
