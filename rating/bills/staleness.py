"""Which drafts may be out of date, by what has changed since each was made.

This is a quick hint for pages. Issuing works the bill out again, and that decides.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from typing import Any

from django.db.models import Value

from common.vocabulary import counted
from factors.carriers.models import Account, CarrierCode, Company, Office
from factors.filings.models import Filing, ImposedFactor, VoipStatistic
from factors.tariffs.models import Term
from rating.bills.models import Invoice, Waiver
from rating.charges.models import Discount, Facility, LocalTax, OneTimeCharge, OtherCharge
from rating.rates.models import Rate
from rating.receivables.models import Entry
from rating.usage.models import AreaCode, Tally, TrunkMap, UsageFile, WriteOff

# What changed, the account that it concerns or None for all, and when.
Change = tuple[str, int | None, datetime]


def _records(company: Company, since: datetime) -> Iterator[Change]:
    everyone, accounts = Value(0), dict(company.accounts.values_list("acna", "pk"))
    sources: list[tuple[Any, dict[str, Any], Any]] = [
        *((model, {}, everyone) for model in (CarrierCode, Office, AreaCode, TrunkMap)),
        *((model, {}, "account") for model in (Facility, OneTimeCharge, OtherCharge, Discount, Waiver)),
        *((model, {"company": company}, "acna") for model in (Filing, ImposedFactor)),
        (Company, {"id": company.pk}, everyone),
        (Account, {}, "id"),
        (Term, {"tariff": company.tariff_id}, everyone),
        (Rate, {"tariff": company.tariff_id}, "account"),
        (LocalTax, {"company": company}, everyone),
        (VoipStatistic, {"state": company.state}, everyone),
    ]
    for model, ours, owner in sources:
        for key, moment in model.history.filter(history_date__gt=since, **ours).values_list(owner, "history_date"):
            account = accounts.get(key, -1) if key and owner == "acna" else key
            yield str(model._meta.verbose_name_plural), account or None, moment


def _calls(company: Company, period: date, since: datetime) -> Iterator[Change]:
    offices = set(company.offices.values_list("clli", flat=True))
    imported = Tally.objects.filter(period__lte=period, file__imported_at__gt=since)
    moments = [at for seen, at in imported.values_list("offices", "file__imported_at") if offices.intersection(seen)]
    withdrawn = UsageFile.objects.filter(withdrawn_at__gt=since).values_list("withdrawn_at", flat=True)
    undone = WriteOff.objects.filter(company=company, undone_at__gt=since).values_list("undone_at", flat=True)
    return (("calls", None, moment) for moment in (*moments, *withdrawn, *undone) if moment)


def changes_since(drafts: Sequence[Invoice]) -> dict[int, list[str]]:
    """By the key of each draft that may be stale. The drafts are of one company and period."""
    if not drafts:
        return {}
    company, since = drafts[0].company, min(draft.drafted_at for draft in drafts)
    posted = Entry.objects.filter(posted_at__gt=since, date__lte=max(draft.bill_date for draft in drafts))
    ledgers = posted.order_by().values_list("account", "posted_at")
    changes = [*_records(company, since), *_calls(company, drafts[0].period, since)]
    by_account = defaultdict(list)
    for name, account, moment in (*changes, *(("the ledger", *row) for row in ledgers)):
        by_account[account].append((name, moment))
    found = {
        draft.pk: sorted(
            {name for name, at in by_account[None] + by_account[draft.account_id] if at > draft.drafted_at}
        )
        for draft in drafts
    }
    return {key: names for key, names in found.items() if names}


def notice(changes: dict[int, list[str]]) -> str:
    names = ", ".join(sorted({name for names in changes.values() for name in names}))
    text = "{} may be out of date, after changes to: {}. One that has changed cannot be issued until it is redone."
    return text.format(counted(len(changes), "draft"), names) if changes else ""
