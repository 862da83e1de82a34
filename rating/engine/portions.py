"""Arithmetic on call totals: the part of some rows that certain files brought, and rows with some calls taken out."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from operator import attrgetter
from typing import NamedTuple

from rating.engine.inputs import Usage
from rating.engine.standing import kind_of

# Everything about a row but its dates and totals.
class_of: Callable[[Usage], Hashable] = attrgetter(*Usage._fields[: Usage._fields.index("first_day")])


class Size(NamedTuple):
    """The totals of a `Usage`."""

    records: int = 0
    answered: int = 0
    millis: int = 0

    def plus(self, other: "Size") -> "Size":
        return Size(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))

    def less(self, other: "Size") -> "Size":
        """Never below nothing."""
        return Size(*(max(mine - theirs, 0) for mine, theirs in zip(self, other, strict=True)))

    def up_to(self, other: "Size") -> "Size":
        return Size(*map(min, self, other))


def size_of(row: Usage) -> Size:
    return Size(row.records, row.answered, row.millis)


def resized(rows: Iterable[Usage], sizes: Iterable[Size]) -> tuple[Usage, ...]:
    """Without the rows that are left empty."""
    return tuple(row._replace(**size._asdict()) for row, size in zip(rows, sizes, strict=True) if any(size))


def sizes_by(rows: Iterable[Usage], key: Callable[[Usage], Hashable] = class_of) -> dict[Hashable, Size]:
    sizes: dict[Hashable, Size] = defaultdict(Size)
    for row in rows:
        sizes[key(row)] = sizes[key(row)].plus(size_of(row))
    return sizes


def spread(sizes: Sequence[Size], keys: Iterable[Hashable], allowance: Mapping[Hashable, Size]) -> list[Size]:
    """Each size, as far as its key's allowance goes. The earlier ones are served first."""
    left, taken = dict(allowance), []
    for size, key in zip(sizes, keys, strict=True):
        taken.append(size.up_to(left.get(key, Size())))
        left[key] = left.get(key, Size()).less(size)
    return taken


def _same_class(row: Usage, day: Usage) -> bool:
    """A CDR with no service of its own takes its account's."""
    return (day.placement, day.ip) == (row.placement, row.ip) and day.service in ("", row.service)


def within(rows: Sequence[Usage], daily: Iterable[Usage], reclassified: bool = False) -> list[Size]:
    """How much of each row is among these daily totals.

    Rows that were billed earlier may have been `reclassified` since, so they take any call of their kind and day.
    """
    by_kind = defaultdict(list)
    for index, row in enumerate(rows):
        by_kind[kind_of(row)].append(index)
    room = [size_of(row) for row in rows]
    left = [(day, size_of(day)) for day in daily if kind_of(day) in by_kind]
    for exact in (True, False) if reclassified else (True,):
        for place, (day, size) in enumerate(left):
            for index in by_kind[kind_of(day)]:
                row = rows[index]
                if row.first_day <= day.first_day <= row.last_day and (not exact or _same_class(row, day)):
                    size, room[index] = size.less(room[index]), room[index].less(size)
            left[place] = (day, size)
    return [size_of(row).less(unfilled) for row, unfilled in zip(rows, room, strict=True)]


def cut_again(rows: Sequence[Usage], pieces: Iterable[Usage]) -> tuple[Usage, ...]:
    """Each class of `rows` as `pieces` cut it, if they hold the same calls. Otherwise as it is."""
    days = defaultdict(list)
    for row in rows:
        days[class_of(row)].append((row.first_day, row.last_day))
    inside = [
        p for p in pieces if any(first <= p.last_day and p.first_day <= last for first, last in days[class_of(p)])
    ]
    whole, cut = sizes_by(rows), sizes_by(inside)
    same = {key for key, size in whole.items() if cut[key] == size}
    kept = (row for row in rows if class_of(row) not in same)
    return tuple(sorted((*kept, *(piece for piece in inside if class_of(piece) in same))))
