"""Which drafts may be out of date, by what has changed since each was made.

This is a quick hint for pages. Issuing works the bill out again, and that decides.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from itertools import chain
from typing import Any

from common.models import Change as DatedChange
from common.vocabulary import counted
from factors.carriers.models import Account, Acna, CarrierCode, Company, Customer, Office
from factors.carriers.queries import offices_between
from factors.filings.models import Filing, ImposedFactor, VoipStatistic
from factors.tariffs.models import Tariff, Term
from rating.bills.models import Invoice, Waiver
from rating.charges.models import Discount, Facility, LocalTax, OneTimeCharge, OtherCharge
from rating.rates.models import Rate
from rating.receivables.models import Entry
from rating.usage.models import AreaCode, Layout, Tally, TrunkMap, UsageFile, WriteOff

# What changed, the account that it concerns or None for all, and when.
Change = tuple[str, int | None, datetime]


def _revisions(model: Any, since: datetime, owner: str = "id", **ours: Any) -> Iterator[Change]:
    """Each with the value of its field `owner`."""
    for key, moment in model.history.filter(history_date__gt=since, **ours).values_list(owner, "history_date"):
        yield str(model._meta.verbose_name_plural), key, moment


def _tariffs(company: Company) -> list[Tariff]:
    """Those that the company is ever under, and those that they adopt."""
    named = (tariff for state in company.timeline().values for tariff in (state.tariff, state.federal_tariff) if tariff)
    return [source for tariff in set(named) for source in tariff.chain]


def _of_every_account(company: Company, since: datetime) -> Iterator[Change]:
    revisions = chain(
        *(_revisions(model, since) for model in (CarrierCode, Office, AreaCode, TrunkMap, Layout, DatedChange, Tariff)),
        _revisions(Company, since, id=company.pk),
        _revisions(Term, since, tariff__in=_tariffs(company)),
        _revisions(LocalTax, since, company=company),
        _revisions(VoipStatistic, since, state=company.state),
    )
    return ((name, None, moment) for name, _, moment in revisions)


def _by_account(company: Company, since: datetime) -> Iterator[Change]:
    yield from _revisions(Account, since)
    yield from _revisions(Rate, since, "account", tariff__in=_tariffs(company))
    for model in (Facility, OneTimeCharge, OtherCharge, Discount, Waiver):
        yield from _revisions(model, since, "account")


def _by_acna(company: Company, since: datetime) -> Iterator[Change]:
    # The company's own PVU has no ACNA, and concerns every account.
    accounts: dict[int | None, int | None] = {None: None, **dict(company.accounts.values_list("acna", "pk"))}
    filed = (_revisions(model, since, "acna", company=company) for model in (Filing, ImposedFactor))
    revisions = chain(_revisions(Acna, since), *filed)
    return ((name, accounts[acna], moment) for name, acna, moment in revisions if acna in accounts)


def _by_customer(company: Company, since: datetime) -> Iterator[Change]:
    accounts: dict[int | None, list[int]] = defaultdict(list)
    for customer, account in company.accounts.values_list("acna__customer", "pk"):
        accounts[customer].append(account)
    for name, revised, moment in _revisions(Customer, since):
        yield from ((name, account, moment) for account in accounts[revised])


def _calls(company: Company, period: date, since: datetime) -> Iterator[Change]:
    offices = {office.clli for office in offices_between(company)}
    imported = Tally.objects.filter(period__lte=period, file__imported_at__gt=since)
    moments = [at for seen, at in imported.values_list("offices", "file__imported_at") if offices.intersection(seen)]
    withdrawn = UsageFile.objects.filter(withdrawn_at__gt=since).values_list("withdrawn_at", flat=True)
    undone = WriteOff.objects.filter(company=company, undone_at__gt=since).values_list("undone_at", flat=True)
    # Held calls are on no draft, but a single long call that is written off may be.
    single = WriteOff.objects.filter(company=company, records=1, made_at__gt=since).values_list("made_at", flat=True)
    return (("calls", None, moment) for moment in (*moments, *withdrawn, *undone, *single) if moment)


def changes_since(drafts: Sequence[Invoice]) -> dict[int, list[str]]:
    """By the key of each draft that may be stale. The drafts are of one company and period."""
    if not drafts:
        return {}
    company, since = drafts[0].company, min(draft.drafted_at for draft in drafts)
    posted = Entry.objects.filter(posted_at__gt=since, date__lte=max(draft.bill_date for draft in drafts))
    ledgers = posted.order_by().values_list("account", "posted_at")
    sources = (_of_every_account, _by_account, _by_acna, _by_customer)
    records = (change for source in sources for change in source(company, since))
    changes = [*records, *_calls(company, drafts[0].period, since)]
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
