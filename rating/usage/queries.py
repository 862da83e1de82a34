"""Reads of call files and layouts. None writes: the calls and their totals, which are cached, are in `totals`."""

from collections.abc import Collection, Iterable
from datetime import UTC, date, datetime, time
from typing import TYPE_CHECKING, Any

from django.db.models import Q

from common.periods import next_period
from common.refusals import Refusal
from factors.carriers.models import Company
from rating.usage.formats import BUILT_IN, RECOGNISED, Format
from rating.usage.models import Layout, Part, Tally, UsageFile
from rating.usage.owners import current_owners
from rating.usage.starting_points import STARTING_POINTS

if TYPE_CHECKING:
    from rating.usage.store.scopes import Scope


def periods_with_calls() -> list[date]:
    return list(Tally.objects.order_by("-period").values_list("period", flat=True).distinct())


def files_without_calls(period: date) -> list[UsageFile]:
    """Live files that brought nothing: repeats of the period's calls, or all rejected since it began."""
    start, end = (datetime.combine(day, time(), UTC) for day in (period, next_period(period)))
    first, last = int(start.timestamp()) * 1000, int(end.timestamp()) * 1000
    repeats = Q(parts__rejected=False, parts__first__lt=last, parts__last__gte=first)
    empty = UsageFile.objects.filter(withdrawn_at=None, accepted=0)
    return list(empty.filter(repeats | Q(duplicate=0, imported_at__gte=start)).distinct().order_by("pk"))


def withdrawn_among(keys: Collection[int]) -> list[UsageFile]:
    return list(UsageFile.objects.filter(pk__in=keys, withdrawn_at__isnull=False))


def replacements_of(withdrawn: Iterable[UsageFile]) -> set[int]:
    """The keys of the later files of the same names."""
    later = (UsageFile.objects.filter(name=file.name, pk__gt=file.pk) for file in withdrawn)
    return {key for files in later for key in files.values_list("pk", flat=True)}


def live_parts(**filters: Any) -> list[Part]:
    parts = Part.objects.filter(rejected=False, file__withdrawn_at=None, **filters)
    return list(parts.order_by("file_id", "pk"))


def stored_files() -> dict[str, str]:
    """The SHA-256 of every file in the call store, by its path under MEDIA_ROOT."""
    return dict(Part.objects.values_list("path", "sha256"))


def layout_names() -> list[str]:
    return list(dict.fromkeys([*BUILT_IN, *Layout.objects.values_list("name", flat=True), *STARTING_POINTS]))


def recognised_formats() -> list[Format]:
    return [*RECOGNISED, *(layout.as_format() for layout in Layout.objects.filter(recognised=True))]


def format_named(name: str) -> Format:
    """A company's own layout comes first, as it may be older than a shipped one of that name."""
    if layout := Layout.objects.filter(name=name.lower()).first():
        return layout.as_format()
    if built_in := BUILT_IN.get(name.lower()):
        return built_in
    if values := STARTING_POINTS.get(name.lower()):
        return Layout(name=name.lower(), **values).as_format()
    raise Refusal(f"There is no layout '{name}'. The layouts are: {', '.join(layout_names())}.")


def scope(company: Company | None, period: date) -> "Scope":
    from rating.usage.store.scopes import Scope

    owned = current_owners().during(company, period)
    return Scope(period, owned.offices, company.state if company else None, owned.days)
