"""The tables that give stored calls their meaning: area codes, trunk maps and each office's time zone."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

from django.db.models import F, OuterRef, Q, QuerySet, Subquery, Sum
from django.db.models.functions import Coalesce

from factors.carriers.models import Company
from factors.carriers.queries import office_owners
from rating.usage import flaws
from rating.usage.formats import TRUNK_KEYS
from rating.usage.models import AreaCode, Layout, Tally, TrunkMap, UsageFile


def digest(*things: object) -> str:
    return hashlib.sha256(repr(things).encode()).hexdigest()[:32]


def _zones() -> dict[str, str]:
    """An office stays where it is when it is sold, so it keeps the clock of its first company."""
    zones = dict(Company.objects.values_list("pk", "time_zone"))
    first = {clli: next(filter(None, owners.values), None) for clli, owners in office_owners().items()}
    return {clli: zones[company] for clli, company in first.items() if company}


def trunk_maps_at(moment: datetime) -> QuerySet[Any]:
    """The revision of each that was on file then."""
    revisions: QuerySet[Any] = TrunkMap.history.filter(history_date__lte=moment).latest_of_each()
    return revisions.exclude(history_type="-")


def _as_rows(maps: QuerySet[Any]) -> list[dict[str, Any]]:
    supplied = ("start", "direction", "cic", "carrier_ocn", "route", "service", "ip", "billable", "strip_prefixes")
    rows = maps.order_by("id").values(*TRUNK_KEYS, *supplied, clli=F("end_office__clli"))
    # Without its blank prefixes a map has the digest that it had in format 1, so an upgrade reads no call again.
    return [{name: value for name, value in row.items() if value or name != "strip_prefixes"} for row in rows]


@dataclass(frozen=True)
class Basis:
    places: dict[str, str]
    trunks: list[dict[str, Any]]
    zones: dict[str, str]
    places_digest: str
    trunks_digest: str
    # Of each layout that lists any.
    prefixes: dict[str, str] = field(default_factory=dict)
    long_millis: int = flaws.USUAL_LONG_MILLIS

    @classmethod
    def current(cls) -> "Basis":
        places = dict(AreaCode.objects.exclude(place="").order_by("code").values_list("code", "place"))
        trunks = _as_rows(TrunkMap.objects.all())
        prefixes = dict(Layout.objects.exclude(strip_prefixes="").values_list("name", "strip_prefixes"))
        return cls(places, trunks, _zones(), digest(places), digest(trunks), prefixes, flaws.long_millis())

    def with_trunks_of(self, moment: datetime) -> "Basis":
        """With the trunk maps as they were on file then."""
        trunks = _as_rows(trunk_maps_at(moment))
        return replace(self, trunks=trunks, trunks_digest=digest(trunks))

    def token(self, uses_trunks: bool, zoned_offices: Iterable[str], layout: str = "") -> str:
        """Changes when a table changes in a way that could matter to such a file."""
        zones = [self.zones.get(office) for office in zoned_offices]
        unusual = [self.prefixes.get(layout), self.long_millis != flaws.USUAL_LONG_MILLIS and self.long_millis]
        return digest(self.places_digest, uses_trunks and self.trunks_digest, zones, *filter(None, unusual))

    def token_of(self, file: UsageFile) -> str:
        return self.token(file.uses_trunks, file.zoned_offices, file.layout)

    def stale_files(self) -> list[UsageFile]:
        """The live files whose tallies were worked out under other tables."""
        plain = Q(basis=self.token(False, [])) & ~Q(layout__in=self.prefixes)
        files = UsageFile.objects.filter(withdrawn_at=None).exclude(plain)
        rows = files.values_list("pk", "basis", "uses_trunks", "zoned_offices", "layout")
        stale = [key for key, token, *resting_on in rows if token != self.token(*resting_on)]
        return list(UsageFile.objects.filter(pk__in=stale)) if stale else []


def miscounted_files() -> list[UsageFile]:
    """The live files whose tallies do not hold every accepted call, or are of format 1 and do not say."""
    tallied = Tally.objects.filter(file=OuterRef("pk")).values("file").annotate(calls=Sum("records")).values("calls")
    files = UsageFile.objects.filter(withdrawn_at=None).alias(tallied=Coalesce(Subquery(tallied), 0))
    return list(files.exclude(tallied=F("accepted")))
