"""The calls that particular files brought to a period, whichever account they now lead to."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from functools import cache

import polars as pl

from common.models import key_of
from common.periods import DAY, last_day
from rating.bills.run.attribution import Attribution, added_up, well_formed
from rating.engine.inputs import Inputs, Usage
from rating.engine.portions import resized, within
from rating.engine.waivers import Files
from rating.usage import totals as store
from rating.usage.models import UsageFile


def _by_day(period: date, *frames: pl.DataFrame) -> tuple[Usage, ...]:
    days = [period + DAY * n for n in range(last_day(period).day)]
    return tuple(row for frame in frames for row in added_up(frame.filter(~pl.col("written_off")), days))


class FileCalls:
    """For one company. Few months need it, so nothing is read until it is asked for."""

    def __init__(self, calls: Attribution) -> None:
        self.calls = calls
        self._totals = cache(self._read)
        self._against = cache(self._read_against)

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
        return list(UsageFile.objects.filter(pk__in=[key_of(ref) for ref, _ in files], withdrawn_at__isnull=False))

    def daily(self, period: date, files: Files) -> tuple[Usage, ...]:
        """A withdrawn file lives on in a later one of its name, and in those of its calls that others repeat."""
        keys, withdrawn = {key_of(ref) for ref, _ in files}, self._withdrawn(files)
        for file in withdrawn:
            keys.update(UsageFile.objects.filter(name=file.name, pk__gt=file.pk).values_list("pk", flat=True))
        own, gone = self._totals(period, frozenset(keys)), frozenset(file.pk for file in withdrawn)
        if not gone:
            return own
        later = frozenset(key for ref, _ in self.calls.files(period) if (key := key_of(ref)) > min(gone)) - keys
        return own + self._against(period, later, gone, repeated=True) if later else own

    def without_withdrawn(self, billed: Inputs) -> Inputs:
        """What was billed, less the calls of any file that has been withdrawn since."""
        layers = []
        for layer in billed.layers:
            if layer.usage and self._withdrawn(layer.files):
                left = within(layer.usage, self.daily(layer.period, layer.files), reclassified=True)
                layer = replace(layer, usage=resized(layer.usage, left))
            layers.append(layer)
        return replace(layers[0], standing=tuple(layers[1:]))
