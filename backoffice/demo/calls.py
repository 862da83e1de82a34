"""Made-up call files, with numbers from the 555-01xx range that is kept for fiction."""

import csv
import random
from datetime import date, datetime, time, timedelta
from pathlib import Path

from backoffice.demo.setup import CARRIERS, Place, office_names
from common.periods import last_day

ELSEWHERE = (312, 404, 415, 305, 206)
# Counted, not drawn, so that even a small file stays under the share that draws a warning.
WITHHELD_EVERY = 60
HEADER = ("call_id", "start", "seconds", "direction", "calling", "called", "cic", "end_office", "route", "ip")


def write_calls(path: Path, place: Place, period: date, count: int, cic: str = "") -> Path:
    """The same name always gives the same calls. `cic` puts them all on that code."""
    dice = random.Random(path.name)
    opening, span = datetime.combine(period, time()), last_day(period).day * 86_400

    def number(codes: tuple[int, ...]) -> str:
        return f"{dice.choice(codes)}55501{dice.randrange(100):02}"

    with path.open("w", newline="", encoding="utf-8") as out:
        writer = csv.writer(out)
        writer.writerow(HEADER)
        for index, carrier in enumerate(dice.choices(CARRIERS, [c.weight for c in CARRIERS], k=count)):
            originating, near = dice.random() < 0.6, number(place.area_codes)
            far = number(ELSEWHERE if dice.randrange(100) < carrier.interstate else place.area_codes)
            if originating and dice.random() < 0.15:
                far = number((800, 888))
            withheld = (index + 1) % WITHHELD_EVERY == 0
            start = opening + timedelta(seconds=index * span // count)
            calling, called = (near, far) if originating else (far, near)
            where = dice.choice(office_names(place)), dice.choice(("tandem", "direct"))
            ip = "Y" if dice.random() < 0.1 else "N"
            call = (f"{path.stem}-{index}", start, dice.randrange(5, 3000), "O" if originating else "T")
            writer.writerow((*call, "" if withheld else calling, called, cic or carrier.cic, *where, ip))
    return path
