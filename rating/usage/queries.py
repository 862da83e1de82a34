"""Reads of the call store. Polars is imported only by those that return a frame."""

from collections import defaultdict
from collections.abc import Callable
from datetime import UTC, date, datetime, time
from typing import TYPE_CHECKING, Any

from django.db.models import Q

from common.periods import next_period
from common.refusals import Refusal
from factors.carriers.models import Company, Office
from rating.usage.formats import BUILT_IN, RECOGNISED, Format
from rating.usage.models import Layout, Part, Tally, UsageFile, in_minutes
from rating.usage.store.basis import Basis, digest

if TYPE_CHECKING:
    import polars as pl

    from rating.usage.store.views import Scope


def versions(company: Company) -> dict[date, str]:
    """For each period in which the company has calls, a token that changes whenever its totals could."""
    catch_up()
    offices, tallies = _offices(company), defaultdict(list)
    for period, seen, content in Tally.objects.order_by("period", "file_id").values_list("period", "offices", "digest"):
        if own := sorted(offices.intersection(seen)):
            tallies[period].append((own, content))
    return {period: digest(company.state, contents) for period, contents in tallies.items()}


def daily_totals(company: Company, period: date) -> "pl.DataFrame":
    return _totals(company, period)


def stray_totals(period: date) -> "pl.DataFrame":
    """Calls whose end office is unknown or no company's. Where a trunk map is what is missing, `trunk` names it."""
    return _totals(None, period)


def stray_periods() -> list[date]:
    catch_up()
    known = _offices(None)
    return sorted({period for period, seen in Tally.objects.values_list("period", "offices") if set(seen) - known})


def calls(company: Company | None, period: date) -> "pl.LazyFrame":
    """One row per accepted call, classed as in `daily_totals`. With no company, the strays."""
    from rating.usage.store import views

    return views.calls(files_in(company, period), scope(company, period), Basis.current())


def files_in(company: Company | None, period: date) -> list[UsageFile]:
    """The live files that bring accepted calls to the period, oldest first."""
    return list(UsageFile.objects.filter(tallies__in=_tallies(company, period)).order_by("pk"))


def periods_with_calls() -> list[date]:
    return list(Tally.objects.order_by("-period").values_list("period", flat=True).distinct())


def periods_of(file: UsageFile) -> list[dict[str, Any]]:
    """For each period of a file's accepted calls: the first and last day, records, minutes and strays."""
    from rating.usage.store import views

    catch_up()
    offices = _offices(None)
    outlines = (views.outline(tally.totals, offices) for tally in file.tallies.order_by("period"))
    return [outline | {"minutes": in_minutes(outline["millis"])} for outline in outlines]


def files_without_calls(period: date) -> list[UsageFile]:
    """Live files that brought nothing: repeats of the period's calls, or all rejected since it began."""
    start, end = (datetime.combine(day, time(), UTC) for day in (period, next_period(period)))
    first, last = int(start.timestamp()) * 1000, int(end.timestamp()) * 1000
    repeats = Q(parts__rejected=False, parts__first__lt=last, parts__last__gte=first)
    empty = UsageFile.objects.filter(withdrawn_at=None, accepted=0)
    return list(empty.filter(repeats | Q(duplicate=0, imported_at__gte=start)).distinct().order_by("pk"))


def stored_files() -> dict[str, str]:
    """The SHA-256 of every file in the call store, by its path under MEDIA_ROOT."""
    return dict(Part.objects.values_list("path", "sha256"))


def layout_names() -> list[str]:
    return [*BUILT_IN, *Layout.objects.values_list("name", flat=True)]


def recognised_formats() -> list[Format]:
    return [*RECOGNISED, *(layout.as_format() for layout in Layout.objects.filter(recognised=True))]


def format_named(name: str) -> Format:
    if built_in := BUILT_IN.get(name.lower()):
        return built_in
    if layout := Layout.objects.filter(name=name.lower()).first():
        return layout.as_format()
    raise Refusal(f"There is no layout '{name}'. The layouts are: {', '.join(layout_names())}.")


def scope(company: Company | None, period: date) -> "Scope":
    from rating.usage.store.views import Scope

    return Scope(period, _offices(company), company.state if company else None)


def _totals(company: Company | None, period: date) -> "pl.DataFrame":
    from rating.usage.store import views

    blobs = Tally.objects.filter(period=period, file__in=files_in(company, period)).values_list("totals", flat=True)
    return views.totals(blobs.iterator(chunk_size=20), scope(company, period))


def _tallies(company: Company | None, period: date) -> list[int]:
    catch_up()
    offices = _offices(company)
    wanted: Callable[[set[str]], object] = offices.intersection if company else lambda seen: seen - offices
    return [pk for pk, seen in Tally.objects.filter(period=period).values_list("pk", "offices") if wanted(set(seen))]


def _offices(company: Company | None) -> set[str]:
    """The company's offices, or every company's."""
    offices = Office.objects.filter(company=company) if company else Office.objects.exclude(company=None)
    return set(offices.values_list("clli", flat=True))


def catch_up() -> None:
    """Tallies are a cache of the calls. The first read after a table has changed brings them up to date."""
    if Basis.current().stale_files():
        from rating.usage.store.tallies import changing

        with changing():
            pass
