"""The tables that give stored calls their meaning: area codes, trunk maps and each office's time zone."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from django.db.models import F

from factors.carriers.models import Company
from factors.carriers.queries import office_owners
from rating.usage.formats import TRUNK_KEYS
from rating.usage.models import AreaCode, TrunkMap, UsageFile


def digest(*things: object) -> str:
    return hashlib.sha256(repr(things).encode()).hexdigest()[:32]


def _zones() -> dict[str, str]:
    """An office stays where it is when it is sold, so it keeps the clock of its first company."""
    zones = dict(Company.objects.values_list("pk", "time_zone"))
    first = {clli: next(filter(None, owners.values), None) for clli, owners in office_owners().items()}
    return {clli: zones[company] for clli, company in first.items() if company}


@dataclass(frozen=True)
class Basis:
    places: dict[str, str]
    trunks: list[dict[str, Any]]
    zones: dict[str, str]
    places_digest: str
    trunks_digest: str

    @classmethod
    def current(cls) -> "Basis":
        places = dict(AreaCode.objects.exclude(place="").order_by("code").values_list("code", "place"))
        supplied = ("start", "direction", "cic", "carrier_ocn", "route", "service", "ip", "billable")
        maps = TrunkMap.objects.order_by("pk").values(*TRUNK_KEYS, *supplied, clli=F("end_office__clli"))
        trunks = [dict(trunk) for trunk in maps]
        return cls(places, trunks, _zones(), digest(places), digest(trunks))

    def token(self, uses_trunks: bool, zoned_offices: Iterable[str]) -> str:
        """Changes when a table changes in a way that could matter to such a file."""
        zones = [self.zones.get(office) for office in zoned_offices]
        return digest(self.places_digest, uses_trunks and self.trunks_digest, zones)

    def stale_files(self) -> list[UsageFile]:
        """The live files whose tallies were worked out under other tables."""
        plain = self.token(False, [])
        files = UsageFile.objects.filter(withdrawn_at=None).exclude(basis=plain).defer("faults")
        return [file for file in files if file.basis != self.token(file.uses_trunks, file.zoned_offices)]
