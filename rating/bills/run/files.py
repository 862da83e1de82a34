"""The calls that particular files brought to a period, whichever account they now lead to."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date, datetime
from functools import cache

import polars as pl

from common.models import key_of
from common.periods import DAY, last_day
from common.refusals import Refusal
from rating.bills.run.attribution import Attribution, added_up, well_formed
from rating.bills.run.routing import NO_CODE
from rating.engine.inputs import Inputs, Usage
from rating.engine.portions import resized, within
from rating.engine.waivers import Files
from rating.usage import totals as store
from rating.usage.models import UsageFile
from rating.usage.queries import replacements_of, withdrawn_among

_NO_CARRIER = ("", "")


def _by_day(period: date, *frames: pl.DataFrame) -> tuple[Usage, ...]:
    days = [period + DAY * n for n in range(last_day(period).day)]
    return tuple(row for frame in frames for row in added_up(frame.filter(~pl.col("written_off")), days))


class FileCalls:
    """For one company. Few months need it, so nothing is read until it is asked for."""

    def __init__(self, calls: Attribution) -> None:
        self.calls = calls
        self._totals = cache(self._read)
        self._against = cache(self._read_against)
        self._carriers = cache(self._read_carriers)

    def _read(self, period: date, keys: frozenset[int]) -> tuple[Usage, ...]:
        own = self.calls.placed(store.daily_totals(self.calls.company, period, keys), period)
        return _by_day(period, own, well_formed(store.stray_totals(period, keys)))

    def _read_against(
        self, period: date, keys: frozenset[int], earlier: frozenset[int], repeated: bool
    ) -> tuple[Usage, ...]:
        totals = store.totals_against(self.calls.company, period, keys, earlier, repeated)
        return _by_day(period, self.calls.placed(totals, period))

    def never_billed(self, period: date, late: Files, billed: Iterable[tuple[str, str]]) -> tuple[Usage, ...]:
        """The calls of late files, less those that replace a withdrawn file's. `billed` is read only if any could."""
        any_withdrawn = UsageFile.objects.filter(withdrawn_at__isnull=False).exists()
        withdrawn = self._withdrawn(set(billed)) if any_withdrawn else []
        keys = frozenset(key_of(ref) for ref, name in late if all(name != file.name for file in withdrawn))
        if keys and withdrawn:
            return self._against(period, keys, frozenset(file.pk for file in withdrawn), repeated=False)
        return self._totals(period, keys)

    def _withdrawn(self, files: Files) -> list[UsageFile]:
        return withdrawn_among([key_of(ref) for ref, _ in files])

    def daily(self, period: date, files: Files) -> tuple[Usage, ...]:
        """A withdrawn file lives on in a later one of its name, and in those of its calls that others repeat."""
        withdrawn = self._withdrawn(files)
        keys = {key_of(ref) for ref, _ in files} | replacements_of(withdrawn)
        own, gone = self._totals(period, frozenset(keys)), frozenset(file.pk for file in withdrawn)
        if not gone:
            return own
        later = frozenset(key for ref, _ in self.calls.files(period) if (key := key_of(ref)) > min(gone)) - keys
        return own + self._against(period, later, gone, repeated=True) if later else own

    def as_causes(self, billed: Inputs, today: Inputs, billed_at: datetime | None) -> Inputs:
        """Today's inputs, whose files differ from the billed ones only by those that can explain a change.

        A period's files are the whole company's. One may have none of this account's calls, or have been on file all
        along and only now count, in place of one that was withdrawn.
        """
        if not billed.files:
            # No file is named for a month that was billed with no calls.
            return today
        rows = [row for layer in (*billed.layers, *today.layers) for row in layer.usage]
        # Calls that name no carrier could be anyone's.
        ours = {(row.cic, row.carrier_ocn) for row in rows} | {_NO_CARRIER}
        differing = {key_of(ref): (ref, name) for ref, name in set(billed.files) ^ set(today.files)}
        files = set(today.files)
        for file in UsageFile.objects.filter(pk__in=differing):
            added = differing[file.pk] in today.files
            came_late = billed_at is None or file.imported_at > billed_at
            is_news = came_late if added else file.withdrawn_at is not None
            if not is_news or ours.isdisjoint(self._carriers(today.period, file.pk, withdrawn=not added)):
                files ^= {differing[file.pk]}
        return replace(today, files=tuple(sorted(files)))

    def _read_carriers(self, period: date, key: int, withdrawn: bool) -> set[tuple[str, str]]:
        """Each CIC and OCN that a file's calls name."""
        try:
            calls = store.carriers_in(key) if withdrawn else store.daily_totals(self.calls.company, period, [key])
        except Refusal:
            # A withdrawn file's credit must not wait for its stored calls to be restored.
            return {_NO_CARRIER}
        named = well_formed(calls.select("cic", "carrier_ocn").unique())
        return set(named.with_columns(pl.all().replace(NO_CODE, "")).rows())

    def without_withdrawn(self, billed: Inputs) -> Inputs:
        """What was billed, less the calls of any file that has been withdrawn since."""
        layers = []
        for layer in billed.layers:
            if layer.usage and self._withdrawn(layer.files):
                left = within(layer.usage, self.daily(layer.period, layer.files), reclassified=True)
                layer = replace(layer, usage=resized(layer.usage, left))
            layers.append(layer)
        return replace(layers[0], standing=tuple(layers[1:]))
