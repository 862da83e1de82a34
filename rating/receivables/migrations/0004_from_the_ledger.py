"""Fills the new tables from what is stored. No ledger entry is added or changed."""

from collections import defaultdict
from itertools import starmap
from typing import Any

from django.db import migrations
from django.db.models import Sum

from common.triggers import freeze
from rating.receivables.corrections import Billed, attribute
from rating.receivables.states import statuses


def group_payments(apps: Any, editor: Any) -> None:
    """A customer's payments with one date and reference were one check."""
    Entry, Remittance, Part = (apps.get_model("receivables", name) for name in ("Entry", "Remittance", "Part"))
    payments = Entry.objects.filter(kind__in=("payment", "advance_payment"), reverses=None).order_by("id")
    checks = defaultdict(list)
    for entry in payments.select_related("account__acna", "applies_to"):
        account = entry.account
        checks[account.company_id, account.acna.customer_id, entry.kind, entry.date, entry.reference].append(entry)
    remittances = []
    for (company, _, _, day, reference), parts in checks.items():
        # An account had a reference once, so an earlier part of the same account is one that was revised.
        latest = {part.account_id: part for part in parts}.values()
        advice = [
            (part.account_id, part.applies_to.reference if part.applies_to else "", f"{-part.amount:.2f}")
            for part in latest
        ]
        remittances.append(Remittance(company_id=company, reference=reference, received=day, advice=advice))
    Remittance.objects.bulk_create(remittances, batch_size=500)
    links = zip(remittances, checks.values(), strict=True)
    Part.objects.bulk_create([Part(entry=part, remittance=one) for one, parts in links for part in parts], 500)


def attribute_credits(apps: Any, editor: Any) -> None:
    """Which bill each issued correction, and each claim's credit, gave money back on."""
    Entry, BillCredit = (apps.get_model("receivables", name) for name in ("Entry", "BillCredit"))
    keys = dict(Entry.objects.filter(kind="invoice").values_list("reference", "id"))
    lines = apps.get_model("bills", "InvoiceLine").objects.filter(invoice__status="issued").order_by()
    corrected = defaultdict(set)
    for account, period in lines.filter(correction=True).values_list("rating__account", "period").distinct():
        corrected[account].add(period)
    credits = []
    for account, periods in corrected.items():
        own = lines.filter(rating__account=account, rating__period__in=periods)
        groups = own.values_list("invoice__number", "period", "correction", "kind", "item").annotate(Sum("amount"))
        for number, corrections in attribute(starmap(Billed, groups.order_by("invoice__sequence"))).items():
            credits += [
                BillCredit(entry_id=keys[number], bill_id=keys[each.bill], amount=each.amount, taxes=each.taxes)
                for each in corrections
            ]
    for entry in Entry.objects.filter(kind="credit", reverses=None).exclude(source_ref=""):
        number = entry.memo.removeprefix("claim allowed on invoice ")
        credits.append(BillCredit(entry=entry, bill_id=keys[number], amount=-entry.amount))
    BillCredit.objects.bulk_create(credits, batch_size=500)


def note_states(apps: Any, editor: Any) -> None:
    Entry, InvoiceState = (apps.get_model("receivables", name) for name in ("Entry", "InvoiceState"))
    withheld = apps.get_model("receivables", "Withholding").objects.filter(corrected=None)
    disputed, credits = set(withheld.values_list("invoice", flat=True)), defaultdict(list)
    for credit in apps.get_model("receivables", "BillCredit").objects.all():
        credits[credit.entry_id].append(credit)
    for account in set(Entry.objects.order_by().values_list("account", flat=True).distinct()):
        entries = list(Entry.objects.filter(account=account).order_by("id"))
        for entry in entries:
            entry.credits = credits[entry.pk]
        InvoiceState.objects.bulk_create(
            InvoiceState(account_id=account, **status._asdict()) for status in statuses(entries, disputed)
        )


class Migration(migrations.Migration):
    dependencies = [("receivables", "0003_remittances"), ("bills", "0002_freeze_issued")]

    operations = [
        freeze("receivables_entry"),
        freeze("receivables_billcredit"),
        freeze("receivables_part"),
        freeze("receivables_reminder"),
        migrations.RunPython(group_payments, migrations.RunPython.noop),
        migrations.RunPython(attribute_credits, migrations.RunPython.noop),
        migrations.RunPython(note_states, migrations.RunPython.noop),
    ]
