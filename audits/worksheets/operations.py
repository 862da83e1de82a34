from datetime import date
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import msgspec
from django.core.exceptions import ValidationError
from django.core.files import File
from django.db import transaction
from django.utils import timezone

from audits.evidence.models import Evidence
from audits.evidence.operations import attach_once
from audits.evidence.queries import subject_of
from audits.matters.models import Matter
from audits.worksheets.models import Worksheet
from audits.worksheets.queries import account_for, filed_figure, kinds_for
from common.jobs.operations import enqueue
from common.models import Actor
from common.refusals import Refusal
from common.vocabulary import Factor, Placement
from factors.tariffs.queries import terms_on
from rating.engine.calls import MINUTE
from rating.usage.queries import format_named

if TYPE_CHECKING:
    from audits.worksheets.matching import Progress

Kind = Worksheet.Kind
DRIFT_SECONDS, ROUNDING_SECONDS = 120, 60


def _begin(matter: Matter, kind: str, actor: Actor, **fields: Any) -> Worksheet:
    """Takes start and through, and optionally direction, cic and source."""
    matter.expect(*matter.OPEN)
    if kind not in kinds_for(matter):
        raise Refusal(f"{Kind(kind).label} cannot show this factor.")
    sheet = Worksheet(subject_ref=matter.ref, kind=kind, factor=str(matter.factor), made_by=actor, **fields)
    if sheet.through < sheet.start:
        raise ValidationError({"through": "The last day is before the first."})
    terms = terms_on(matter.company.on(matter.opened).tariff, matter.opened)
    sheet.whole_numbers = matter.factor == Factor.PIU or terms.pvu_whole_numbers
    sheet.filed = filed_figure(matter, sheet.direction, sheet.cic)
    sheet.full_clean()
    return sheet


def _finish(sheet: Worksheet, part: Decimal, whole: Decimal) -> Worksheet:
    sheet.part, sheet.whole, sheet.percent = round(part, 4), round(whole, 4), round(100 * part / whole, 4)
    sheet.worked_at = timezone.now()
    sheet.save()
    return sheet


@transaction.atomic
def from_subscriptions(
    matter: Matter, *, voip_subscriptions: int, switched_lines: int, as_of: date, actor: Actor, **fields: Any
) -> Worksheet:
    """As the state default is worked out, but from one carrier's own Form 477."""
    sheet = _begin(matter, Kind.SUBSCRIPTIONS, actor, start=as_of, through=as_of, **fields)
    if min(voip_subscriptions, switched_lines) < 0 or not voip_subscriptions + switched_lines:
        raise ValidationError({"switched_lines": "Neither count can be negative, and they cannot both be zero."})
    return _finish(sheet, Decimal(voip_subscriptions), Decimal(voip_subscriptions + switched_lines))


@transaction.atomic
def from_study(matter: Matter, *, part: Decimal, whole: Decimal, actor: Actor, **fields: Any) -> Worksheet:
    """`part` is the study's IP minutes for a PVU, or its interstate ones for a PIU."""
    sheet = _begin(matter, Kind.STUDY, actor, **fields)
    if whole <= 0:
        raise ValidationError({"whole": "A study needs some minutes."})
    if not 0 <= part <= whole:
        raise ValidationError({"part": "These minutes are a part of all the minutes, and cannot exceed them."})
    return _finish(sheet, part, whole)


@transaction.atomic
def from_own_calls(matter: Matter, *, actor: Actor, **fields: Any) -> Worksheet:
    """The company's PVU from the IP marks on all its calls with this customer (tcg-2012 2.3.16 C.2)."""
    import polars as pl

    from audits.worksheets.sides import StoredCalls, wanted

    sheet = _begin(matter, Kind.OWN_CALLS, actor, **fields)
    totals = StoredCalls(account_for(matter)).totals(sheet.start, sheet.through)
    measured = wanted(sheet)
    if not terms_on(matter.company.on(sheet.through).tariff, sheet.through).pvu_of_all_minutes:
        measured &= pl.col("placement") != Placement.INTERSTATE.value
    if totals is None or not (rows := totals.filter(measured))["millis"].sum():
        raise Refusal(f"We have no such minutes with {matter.acna} for {sheet.covers}. Import those calls first.")
    if not totals["ip"].any():
        raise Refusal("None of these calls is marked IP. If the switch does not mark them, use another worksheet.")
    marked, whole = (Decimal(int(frame["millis"].sum())) / MINUTE for frame in (rows.filter("ip"), rows))
    return _finish(sheet, marked, whole)


@transaction.atomic
def begin_sample(
    matter: Matter,
    *,
    sample: Evidence,
    actor: Actor,
    drift_seconds: int = DRIFT_SECONDS,
    rounding_seconds: int = ROUNDING_SECONDS,
    **fields: Any,
) -> Worksheet:
    """A worksheet that waits for `work_out`."""
    account_for(matter)
    allowed = {"drift_seconds": drift_seconds, "rounding_seconds": rounding_seconds}
    sheet = _begin(matter, Kind.SAMPLE, actor, sample=sample, **allowed, **fields)
    if sheet.layout:
        format_named(sheet.layout)
    sheet.save()
    return sheet


@transaction.atomic
def queue_sample(matter: Matter, *, sample: Evidence, actor: Actor, **fields: Any) -> Worksheet:
    sheet = begin_sample(matter, sample=sample, actor=actor, **fields)
    sheet.job_key = enqueue("match_sample", {"worksheet": sheet.pk}, actor, title=f"Match {sample}").pk
    sheet.save()
    return sheet


def work_out(sheet: Worksheet, progress: "Progress") -> None:
    """Match its sample, unless that is done. Nothing is kept until it is all done."""
    from audits.worksheets.matching import match

    if sheet.worked_at:
        return
    matter = subject_of(sheet.subject_ref)
    with TemporaryDirectory(prefix="meetpoint-sample-") as scratch, Path(scratch, "listed").open("w+b") as listed:
        outcome = match(sheet, account_for(matter), Path(scratch), listed, progress)
        if outcome.read > outcome.matched.calls + outcome.outside.calls or outcome.only_ours.calls:
            listed.flush()
            sheet.differences = attach_once(
                matter,
                File(listed, f"worksheet-{sheet.pk}-differences.csv"),
                today=matter.company.local_date(),
                actor=sheet.made_by,
                description="The calls that only one side has",
            )
    if found := outcome.estimate:
        sums = found.sums
        sheet.part, sheet.whole = (round(Decimal(millis) / MINUTE, 4) for millis in (sums.counted_millis, sums.millis))
        sheet.percent, sheet.low, sheet.high = found.percent, found.low, found.high
    sheet.outcome_data, sheet.outcome, sheet.worked_at = msgspec.to_builtins(outcome), outcome, timezone.now()
    sheet.save()


def check_chosen(matter: Matter, sheet: Worksheet | None) -> None:
    """For a finding that is to rest on it."""
    if sheet and (sheet.subject_ref != matter.ref or sheet.percent is None):
        raise ValidationError({"worksheet": "Choose one of this matter's worksheets that gives a figure."})
