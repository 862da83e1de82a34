"""A filing's effect in dollars, for its form and for each row of an upload's preview."""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import Any

from audits.matters import stakes
from common.effects.gauge import TooLarge
from common.effects.results import signed
from common.effects.trials import effect_of
from common.money import ZERO
from common.vocabulary import counted
from factors.carriers.models import Account, Acna, Company
from factors.filings.models import Filing
from factors.filings.queries import spans_by_acna
from factors.filings.schedule import Span
from rating.bills.models import Rating


class FilingPricer:
    def __init__(self, company: Company, only: Acna | None = None) -> None:
        accounts = company.accounts.filter(acna=only) if only else company.accounts.all()
        self.company = company
        self.accounts = {account.acna.code: account for account in accounts.select_related("acna")}
        self._ratings = stakes.latest_months(self.accounts.values())
        self._inputs = lru_cache(maxsize=64)(lambda key: Rating.objects.get(pk=key).inputs())

    @cached_property
    def _on_file(self) -> dict[str, list[Span]]:
        return spans_by_acna(self.company)

    def changes(self, spans: Sequence[Span], span: Span, replaced: Span | None) -> dict[Account, stakes.Change | None]:
        """Each account's latest month, with the filing before this one and with this. None where a rate is missing."""
        old = replaced or stakes.filed_before(spans, span)
        customers = {} if span.scope.acna else self._on_file
        found = {}
        for code in [span.scope.acna] if span.scope.acna else self.accounts:
            account = self.accounts.get(code)
            if account and account.pk in self._ratings:
                others = stakes.bearing_with([*spans, *customers.get(code, ())], span)
                found[account] = stakes.swapped(self._inputs(self._ratings[account.pk]), others, old, span)
        return found

    def month_ahead(self, spans: Sequence[Span], span: Span, replaced: Span | None) -> str:
        return month_in_words(self.changes(spans, span, replaced))

    def billed_months(self, save: Callable[[], object]) -> str:
        try:
            effect = effect_of(save, quick=True)
        except TooLarge:
            return "Its effect on issued bills is part of the whole file's."
        if not effect:
            return ""
        return f"On issued bills: {effect.lines()[0] if len(effect.by_account()) == 1 else effect.summary}"


def month_in_words(changes: dict[Account, stakes.Change | None]) -> str:
    priced = [change for change in changes.values() if change]
    if not priced:
        return (
            f"Its effect in dollars is not known, as {'a rate is missing' if changes else 'no month has been rated'}."
        )
    total, latest = sum((change.amount for change in priced), ZERO), max(change.period for change in priced)
    whose = f"the bills of {counted(len(priced), 'account')}" if len(changes) > 1 else "the bill"
    text = f"On a month like {latest:%Y-%m}, it changes {whose} by {signed(total)}."
    unpriced = len(changes) - len(priced)
    return f"{text} A missing rate leaves {counted(unpriced, 'account')} out." if unpriced else text


def month_ahead(filing: Filing, span: Span, saved: bool) -> dict[str, Any]:
    """For a filing's form or page. A revision is compared with the filing as it is stored."""
    on_file = [each for spans in spans_by_acna(filing.company, acna=filing.acna).values() for each in spans]
    stored = None if saved else next((each for each in on_file if each.ref == span.ref), None)
    spans = [each for each in on_file if each.ref != span.ref and not each.imposed]
    changes = FilingPricer(filing.company, filing.acna).changes(
        [s for s in spans if s.scope.acna in ("", span.scope.acna)], span, stored
    )
    by_account = [(account, change) for account, change in changes.items() if change and change.amount]
    return {"month_ahead": month_in_words(changes), "by_account": by_account if len(changes) > 1 else []}


PRICERS = [FilingPricer]
