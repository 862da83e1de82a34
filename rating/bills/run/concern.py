"""Where to look for an edit's effect. Comparing every account's rules for every month would keep a page waiting."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import NamedTuple

from common.effects.revisions import Revision, Step
from common.models import Change, Record, key_of, model_of
from common.periods import period_of
from factors.carriers.models import Account, Acna, CarrierCode, Company
from factors.filings.models import ScopedFactor, VoipStatistic
from rating.bills.run.rulebook import Rulebook
from rating.charges.models import Facility, LocalTax
from rating.rates.models import Rate
from rating.usage.models import AreaCode, Layout, TrunkMap

# These go into a company's rules or its calls, which are compared once for each month.
_SHARED = (Rate, LocalTax, VoipStatistic, AreaCode, TrunkMap, Layout)


class Concern(NamedTuple):
    # The accounts whose own rules the edit may have changed. None for any.
    accounts: set[int] | None
    # The earliest period that it can reach.
    first: date
    # It touches only filings and imposed factors, so the spans that differ say where to look.
    only_factors: bool = False

    def within(self, before: Rulebook, after: Rulebook) -> "Concern":
        """As it bears on one company."""
        if not self.only_factors:
            return self
        old, new = ({span for spans in book.spans.values() for span in spans} for book in (before, after))
        acnas = {span.scope.acna for span in old ^ new}
        # The company's own PVU has no ACNA, and concerns every account.
        accounts = {account.pk for account in after.accounts if acnas & {"", account.acna.code}}
        return Concern(accounts, min((period_of(span.start) for span in old ^ new), default=date.max))


# What only addresses a bill, or says how it goes out.
_PARTICULARS: dict[type[Record], set[str]] = {
    Company: {"name", "address", "email", "phone", "remit_to", "auto_issue"},
    Account: {"contact_name", "contact_email", "copy_to", "bill_to"},
}


def _only_particulars(step: Step) -> bool:
    if not isinstance(step, Revision):
        return False
    return {field.name for field in step.changed_fields()} <= _PARTICULARS.get(type(step.versions[0]), set())


def _accounts_of(record: Record, new: bool) -> Iterable[int] | None:
    if isinstance(record, Change):
        model = model_of(record.subject)
        return [key_of(record.subject)] if model is Account else [] if model is CarrierCode else None
    if isinstance(record, Account):
        return [record.pk]
    if isinstance(record, Facility):
        return [record.account_id, *record.values_of("account_id")]
    if isinstance(record, ScopedFactor) and record.acna_id:
        return Account.objects.filter(acna=record.acna_id).values_list("pk", flat=True)
    if account := getattr(record, "account_id", None):
        return [account]
    return [] if isinstance(record, _SHARED) or (new and isinstance(record, Acna | CarrierCode)) else None


def concern_of(steps: Sequence[Step]) -> Concern | None:
    """None if the edit can reach no month."""
    if not (steps := [step for step in steps if not _only_particulars(step)]):
        return None
    revisions = [step for step in steps if isinstance(step, Revision)]
    records = [(record, revision.before is None) for revision in revisions for record in revision.versions]
    if len(revisions) == len(steps) and all(isinstance(record, ScopedFactor) for record, _ in records):
        return Concern(None, date.min, only_factors=True)
    days = [record.effective if isinstance(record, Change) else date.min for record, _ in records]
    first = period_of(min(days)) if len(revisions) == len(steps) else date.min
    accounts: set[int] = set()
    for record, new in records:
        if (own := _accounts_of(record, new)) is None:
            return Concern(None, first)
        accounts.update(own)
    return Concern(accounts, first)
