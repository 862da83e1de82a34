"""What a bill keeps of its plans, besides its lines. It is slow to work out, and needs neither a lock nor a query."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property

from factors.carriers.models import Account
from rating.bills.models import Rating, Revenue
from rating.bills.run.planning import PeriodPlan, count_layers
from rating.bills.warnings import plan_warnings
from rating.engine import archive
from rating.engine.results import Kind, millis_by_jurisdiction


@dataclass
class Workings:
    """Each part is worked out when it is first asked for. The ratings and the revenue are unsaved."""

    account: Account
    period: date
    plans: Sequence[PeriodPlan]

    def work_out(self, to_issue: bool) -> None:
        _ = self.ratings, self.warnings
        if to_issue:
            _ = self.refs, self.revenue

    @cached_property
    def ratings(self) -> dict[date, Rating]:
        return {plan.period: self._rating(plan) for plan in self.plans if plan.postings or plan.inputs != plan.billed}

    @cached_property
    def warnings(self) -> list[str]:
        return plan_warnings(self.account, self.period, self.plans)

    @cached_property
    def refs(self) -> set[str]:
        """Every record that the lines rest on."""
        return {ref for plan in self.plans if plan.postings for ref in plan.result.refs()}

    @cached_property
    def revenue(self) -> list[Revenue]:
        return [row for plan in self.plans if plan.postings for row in self._revenue(plan)]

    def _rating(self, plan: PeriodPlan) -> Rating:
        return Rating(
            account=self.account,
            period=plan.period,
            packed_inputs=archive.pack_inputs(plan.inputs),
            packed_lines=archive.pack_lines(plan.result.lines),
            cause_rows=[list(cause) for cause in plan.causes],
            **count_layers(plan.inputs.layers)._asdict(),
        )

    def _revenue(self, plan: PeriodPlan) -> Iterator[Revenue]:
        amounts: dict[str, Decimal] = defaultdict(Decimal)
        for line in plan.result.lines:
            if line.key.kind != Kind.TAX:
                amounts[line.key.jurisdiction] += line.amount
        millis = millis_by_jurisdiction(plan.result.lines)
        for name, amount in amounts.items():
            yield Revenue(
                account=self.account, period=plan.period, jurisdiction=name, amount=amount, millis=millis[name]
            )
