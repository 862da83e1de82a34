"""Tells `common.effects` what an edit does to bills. The work is in `run/reach.py`, which is slow to import."""

import hashlib
from collections.abc import Sequence

from django.apps import apps
from django.db.models import Count, Max

from common.effects.gauge import Baseline
from common.effects.results import Effect
from common.models import Actor, Change, Record
from factors.carriers.models import ClosedPeriod, Company, Customer
from rating.approvals.gate import Act, require_approval
from rating.usage.models import UsageFile, WriteOff

# Records of these layers bear on bills unless they are excepted here, so that a new kind is never missed.
_LAYERS = ("factors.", "rating.")
_APART = ("rating.receivables", "rating.deliveries", "rating.approvals")


class BillGauge:
    def bears_on_bills(self, model: type[Record]) -> bool:
        app = model._meta.app_config.name
        return model is Change or (app.startswith(_LAYERS) and app not in _APART and model is not Customer)

    def baseline(self, unbilled: bool) -> Baseline | None:
        if not (unbilled or ClosedPeriod.objects.exists()):
            return None
        from rating.bills.run.reach import Before

        return Before(unbilled)

    def state(self) -> str:
        records = [model for model in apps.get_models() if issubclass(model, Record) and self.bears_on_bills(model)]
        marks = [model.history.aggregate(last=Max("history_id")) for model in records]
        marks.append(ClosedPeriod.objects.aggregate(Max("pk")))
        marks.append(UsageFile.objects.aggregate(Max("pk"), Count("withdrawn_at"), Max("withdrawn_at")))
        marks.append(WriteOff.objects.aggregate(Max("pk"), Count("undone_at")))
        return hashlib.sha256(repr(marks).encode()).hexdigest()

    def check(self, title: str, changes: Sequence[str], effect: Effect, actor: Actor) -> None:
        companies = Company.objects.filter(pk__in=effect.companies)
        require_approval(Act.RERATE, companies, title, [*changes, effect.summary, *effect.lines()], actor)


GAUGES = [BillGauge()]
