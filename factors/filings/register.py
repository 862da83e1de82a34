"""A company's filings in memory, so that a file of thousands is checked and dated without queries for each row."""

from collections import defaultdict
from copy import copy
from datetime import date

from django.db.models import Max, prefetch_related_objects

from common.changes.dated import with_changes
from common.models import Actor
from common.periods import next_period
from factors.carriers.locks import lock_accounts
from factors.carriers.models import ClosedPeriod, Company
from factors.filings.models import Filing
from factors.filings.operations import set_not_before
from factors.filings.queries import as_filed, filing_terms, warnings_among
from factors.filings.schedule import Scope, Span, schedule


class Register:
    """Make it inside the transaction that saves through it. It holds the locks of the company's accounts till then."""

    def __init__(self, company: Company) -> None:
        lock_accounts(company=company.pk)
        with_changes([company])
        prefetch_related_objects([state.tariff for state in company.timeline().values], "terms")
        self.company, self._terms = company, filing_terms(company)
        self._starts = dict(company.accounts.values_list("acna__code", "start"))
        closed = ClosedPeriod.objects.filter(account__company=company).order_by()
        self._billed = dict(closed.values_list("account__acna__code").annotate(Max("period")))
        self._filings: dict[Scope, dict[date, Filing]] = defaultdict(dict)
        # By ACNA, then by scope.
        self._spans: dict[str, dict[Scope, list[Span]]] = defaultdict(dict)
        for filing in Filing.objects.filter(company=company).select_related("acna", "code"):
            filing.company = company
            self._filings[filing.scope][filing.received] = filing
        for scope in self._filings:
            self._schedule(scope)

    def _schedule(self, scope: Scope) -> list[Span]:
        filed = [as_filed(filing, scope) for filing in self._filings[scope].values() if not filing.withdrawn]
        self._spans[scope.acna][scope] = spans = schedule(filed, self._terms, self._starts)
        return spans

    def find(self, scope: Scope, received: date) -> Filing | None:
        """A copy, which can be changed and then saved or dropped."""
        return copy(self._filings[scope].get(received))

    def spans(self, acna: str) -> list[Span]:
        """Of the ACNA's filings and the company's own. Imposed factors are not among them."""
        return [span for code in {acna, ""} for spans in self._spans[code].values() for span in spans]

    def first_unbilled_day(self, acna: str) -> date | None:
        """For one account, or with a blank for the whole company."""
        last = self._billed.get(acna) if acna else max(self._billed.values(), default=None)
        return next_period(last) if last else None

    def preview(self, filing: Filing) -> Span:
        """When it would count, if it were saved now."""
        scope, trial = filing.scope, copy(filing)
        set_not_before(trial, self._filings[scope].get(filing.received), self.first_unbilled_day(scope.acna))
        filings = (self._filings[scope] | {trial.received: trial}).values()
        spans = schedule([as_filed(each, scope) for each in filings if not each.withdrawn], self._terms, self._starts)
        return next(span for span in spans if span.received == filing.received)

    def save(self, filing: Filing, actor: Actor, reason: str) -> Span:
        """As `save_filing` does, for a filing that `find` gave or lacked. The records that it names are stored ones."""
        scope = filing.scope
        before = self._filings[scope].get(filing.received)
        set_not_before(filing, before, self.first_unbilled_day(scope.acna))
        # The database's constraints stand behind the checks that are left out, each of which is a query.
        filing.full_clean(exclude=("company", "acna", "code"), validate_unique=False, validate_constraints=False)
        filing.by(actor, reason).save()
        self._filings[scope][filing.received] = filing
        return next(span for span in self._schedule(scope) if span.received == filing.received)

    def warnings(self, span: Span) -> list[str]:
        return warnings_among(self.spans(span.scope.acna), span, self._terms)
