"""Re-rating with another factor or rate. It changes nothing."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from factors.carriers.models import Account
from factors.filings.schedule import Span
from rating.bills.models import PeriodFingerprint
from rating.bills.run.planning import Planner
from rating.engine.inputs import RateRow
from rating.engine.results import Result


def reprice(
    planner: Planner, account: Account, period: date, spans: Sequence[Span] = (), rates: Sequence[RateRow] = ()
) -> Result:
    """What the period would cost under today's inputs with these added. With none, what it costs now.

    A span with the ref of one on file replaces it, and a rate replaces its whole series.
    """
    account = planner.account(account.pk)
    inputs = planner.rulebook.inputs(account, period)
    refs, series = {span.ref for span in spans}, {row.series for row in rates}
    company = replace(inputs.company, rates=(*(r for r in inputs.company.rates if r.series not in series), *rates))
    rules = replace(
        inputs.account,
        spans=(*(span for span in inputs.account.spans if span.ref not in refs), *spans),
        contract_rates=tuple(row for row in inputs.account.contract_rates if row.series not in series),
    )
    stored = PeriodFingerprint.objects.filter(account=account, period=period).select_related("rating").first()
    return planner.rated(account, replace(inputs, company=company, account=rules), stored or PeriodFingerprint()).result
