"""A period's calls and their totals, as the tables now class them.

The totals are cached for each file, as tallies. A change to an area code, a trunk map or a time zone puts them out of
date, and recounting at each edit would be too slow. So every function here begins with `refresh`, and may lock the
store and write. Polars is imported only to recount or to return a frame.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import date, datetime
from typing import TYPE_CHECKING, Any

from factors.carriers.models import Company
from rating.usage.models import Tally, UsageFile, in_minutes
from rating.usage.owners import current_owners, steady_owners
from rating.usage.queries import replacements_of, scope, withdrawn_among
from rating.usage.store.basis import Basis, digest, miscounted_files

if TYPE_CHECKING:
    import polars as pl


def refresh() -> None:
    """Recount the files that were tallied under other tables, or have lost a tally. With none, nothing is written."""
    if steady_owners.get() is None and (Basis.current().stale_files() or miscounted_files()):
        from rating.usage.store import tallies

        tallies.recount_stale()


@contextmanager
def steady() -> Iterator[None]:
    """For a run that reads many periods and edits no table: the tables are checked once, and not at every read."""
    refresh()
    token = steady_owners.set(current_owners())
    try:
        yield
    finally:
        steady_owners.reset(token)


def versions(company: Company) -> dict[date, str]:
    """For each period in which the company has calls, a token that changes whenever its totals could."""
    refresh()
    owners, tallies = current_owners(), defaultdict(list)
    for period, seen, content in Tally.objects.order_by("period", "file_id").values_list("period", "offices", "digest"):
        owned = owners.during(company, period)
        if own := sorted(owned.offices.intersection(seen)):
            tallies[period].append((own, content, *(owned.days[office] for office in own if office in owned.days)))
    return {period: digest(company.state, contents) for period, contents in tallies.items()}


def daily_totals(company: Company, period: date, files: Collection[int] | None = None) -> "pl.DataFrame":
    """With `files`, which are keys, the totals of those alone."""
    return _totals(company, period, files)


def totals_against(
    company: Company, period: date, files: Collection[int], earlier: Collection[int], repeated: bool
) -> "pl.DataFrame":
    """Those files' daily totals, of the calls that the `earlier` ones had or had not. It reads every call of both."""
    from rating.usage.store import views

    wanted = [file for file in files_in(company, period) if file.pk in files]
    return views.totals_against(wanted, earlier, repeated, scope(company, period), Basis.current())


def stray_totals(period: date, files: Collection[int] | None = None) -> "pl.DataFrame":
    """Calls whose end office is unknown or no company's. Where a trunk map is what is missing, `trunk` names it."""
    return _totals(None, period, files)


def stray_periods() -> list[date]:
    refresh()
    owners, tallies = current_owners(), Tally.objects.values_list("period", "offices")
    return sorted({period for period, seen in tallies if set(seen) - owners.during(None, period).throughout})


def calls(company: Company | None, period: date) -> "pl.LazyFrame":
    """One row per accepted call, classed as in `daily_totals`. With no company, the strays."""
    from rating.usage.store import views

    return views.calls(files_in(company, period), scope(company, period), Basis.current())


def billed_calls(company: Company, period: date, files: Collection[int], moment: datetime) -> "pl.LazyFrame":
    """As `calls`, of those that a bill drafted at that moment had from these files, which are keys.

    A withdrawn file lives on in a later one of its name, and in those of its calls that others repeat.
    """
    from rating.usage.store import views

    live, basis = files_in(company, period), Basis.current()
    withdrawn = withdrawn_among(files)
    read = {*files, *replacements_of(withdrawn)}
    billed = views.Billed.of(read, [file.pk for file in withdrawn], basis.with_trunks_of(moment))
    wanted = live if withdrawn else [file for file in live if file.pk in files]
    return views.calls(wanted, scope(company, period), basis, billed)


def carriers_in(file: int) -> "pl.DataFrame":
    """The `cic` and `carrier_ocn` of its calls. It reads the stored calls, as a withdrawn file has no totals."""
    from rating.usage.store import views

    return views.carriers_in(file, Basis.current())


def files_in(company: Company | None, period: date) -> list[UsageFile]:
    """The live files that bring accepted calls to the period, oldest first."""
    return list(UsageFile.objects.filter(tallies__in=_tallies(company, period)).order_by("pk"))


def periods_of(file: UsageFile) -> list[dict[str, Any]]:
    """For each period of a file's accepted calls: the first and last day, records, minutes and strays."""
    from rating.usage.store import scopes

    refresh()
    owners = current_owners()
    tallies = ((tally.totals, owners.during(None, tally.period)) for tally in file.tallies.order_by("period"))
    outlines = (scopes.outline(totals, owned.offices, owned.days) for totals, owned in tallies)
    return [outline | {"minutes": in_minutes(outline["millis"])} for outline in outlines]


def _totals(company: Company | None, period: date, files: Collection[int] | None) -> "pl.DataFrame":
    from rating.usage.store import scopes

    while True:
        wanted = [file for file in files_in(company, period) if files is None or file.pk in files]
        found = Tally.objects.filter(period=period, file__in=wanted)
        try:
            return scopes.totals(map(_intact, found.iterator(chunk_size=20)), scope(company, period))
        except _Altered as altered:
            from rating.usage.store import tallies

            with tallies.changing() as basis:
                tallies.recount([UsageFile.objects.get(pk=altered.args[0])], basis)


class _Altered(Exception):
    """Has the key of a file whose tally no longer fits its checksum, and must be rebuilt from its calls."""


def _intact(tally: Tally) -> bytes | memoryview:
    if tally.sha256 and not tally.intact:
        raise _Altered(tally.file_id)
    return tally.totals


def _tallies(company: Company | None, period: date) -> list[int]:
    refresh()
    owned, tallies = (
        current_owners().during(company, period),
        Tally.objects.filter(period=period).values_list("pk", "offices"),
    )
    if company:
        return [pk for pk, seen in tallies if owned.offices.intersection(seen)]
    known = owned.throughout
    return [pk for pk, seen in tallies if not known.issuperset(seen)]
