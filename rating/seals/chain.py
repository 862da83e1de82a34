"""Each account's ledger is a chain of checksums, so that an entry which is altered, inserted or removed shows."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet

from common.prepared import Slot, prepared
from rating.seals.models import Head, Seal


def _text(value: Any) -> str:
    if isinstance(value, Decimal):
        # Adding zero makes a negative zero plain.
        return f"{(value + 0).normalize():f}"
    return value.astimezone(UTC).isoformat() if isinstance(value, datetime) else str(value)


def checksum(before: str, entry: Mapping[str, Any]) -> str:
    """This is a stored format. Empty fields are left out, so that a new field leaves old seals as they are."""
    texts = ((name, _text(value)) for name, value in sorted(entry.items()) if value)
    fields = "".join(f"{name}:{len(text)}:{text}" for name, text in texts)
    return hashlib.sha256(f"{before}{fields}".encode()).hexdigest()


def with_credits(entries: Iterable[Mapping[str, Any]], credits: Iterable[Any]) -> Iterator[dict[str, Any]]:
    """Stored entries, each with the earlier bills that it credits, which are sealed as a part of it."""
    by_entry = defaultdict(list)
    for credit in credits:
        by_entry[credit.entry_id].append(credit)
    return ({**entry, **_credited(by_entry.get(entry["id"], ()))} for entry in entries)


def _credited(credits: Iterable[Any]) -> dict[str, str]:
    return {"credits": " ".join(sorted(f"{c.bill_id}/{_text(c.amount)}/{_text(c.taxes)}" for c in credits))}


@prepared
def _head(account: Slot) -> QuerySet[Head]:
    return Head.objects.filter(account=account)


def seal(account: int, entries: Iterable[Any]) -> None:
    """Add entries that were just saved to their account's chain. The caller holds the account's lock."""
    last, seals = next((head.checksum for head in _head(account)), ""), []
    for entry in entries:
        fields = {field.attname: getattr(entry, field.attname) for field in entry._meta.concrete_fields}
        last = checksum(last, fields | _credited(entry.credits))
        seals.append(Seal(entry=entry.pk, account=account, checksum=last))
    if seals:
        Seal.objects.bulk_create(seals)
        Head.objects.bulk_create(
            [Head(account=account, checksum=last)],
            update_conflicts=True,
            unique_fields=["account"],
            update_fields=["checksum"],
        )


def breaks(entries: Iterable[Mapping[str, Any]]) -> Iterator[tuple[int, str]]:
    """Each account's key, with what is wrong in its ledger. `entries` has every field of every entry."""
    unsealed = {entry["id"]: entry for entry in entries}
    ends: dict[int, str] = {}
    for key, account, sealed in Seal.objects.order_by("entry").values_list("entry", "account", "checksum").iterator():
        entry = unsealed.pop(key, None)
        if entry is None:
            yield account, f"entry {key} has been removed"
        elif checksum(ends.get(account, ""), entry) != sealed:
            yield account, f"entry {key} has been altered, or the one before it removed"
        # From the stored seal, so that one altered entry does not put every later one in doubt.
        ends[account] = sealed
    for key, entry in unsealed.items():
        yield entry["account_id"], f"entry {key} was not posted by Meetpoint"
    heads = dict(Head.objects.values_list("account", "checksum"))
    for account in sorted(ends.keys() | heads.keys()):
        if ends.get(account) != heads.get(account):
            yield account, "its last entry has been removed or replaced"
