"""The month's usage on one page, beside last month's."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from common.money import plain
from common.vocabulary import Direction, Jurisdiction, label
from common.wording import TariffNames, for_carriers
from rating.bills.documents.figures import days_of
from rating.bills.documents.minutes import Calls, Used, apportioned
from rating.bills.documents.tables import NONE, Row, Section, Table, short_dates
from rating.engine.calls import MINUTE
from rating.engine.results import Line
from rating.engine.shares import FLOOR


class FactorUse(NamedTuple):
    period: date
    name: str
    percent: Decimal
    first_day: date
    last_day: date
    applied_to: str
    basis: str


def factors_used(period: date, lines: Iterable[Line], tariffs: TariffNames) -> list[FactorUse]:
    uses: dict[tuple[str, Decimal, str], tuple[list, set[str]]] = defaultdict(lambda: ([], set()))
    for key, part in ((line.key, part) for line in lines for part in line.parts):
        for step in part.share.steps:
            if step.percent is not None:
                parts, targets = uses[step.name, step.percent, step.text]
                parts.append(part)
                targets.add(f"{key.direction} {key.traffic.replace('yy', 'YY')}".strip() or "fixed charges")
    return sorted(
        FactorUse(period, name, percent, *days_of(parts), ", ".join(sorted(targets)), for_carriers(text, tariffs))
        for (name, percent, text), (parts, targets) in uses.items()
    )


class Month:
    """Calls, and MOU in hundredths, rounded so that every row and column adds up as printed."""

    def __init__(self, minutes: Mapping[Calls, Mapping[str, Used]]) -> None:
        exact: dict[tuple[str, str], dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
        self._calls = Counter[tuple[str, str]]()
        for calls, shares in minutes.items():
            self._calls[calls.end_office, calls.direction] += round(sum(used.records for used in shares.values()))
            for jurisdiction, used in shares.items():
                exact[calls.end_office, calls.direction][jurisdiction] += used.millis * 100 / MINUTE
        self._hundredths = {
            (*place, jurisdiction): whole
            for place, parts in exact.items()
            for jurisdiction, whole in zip(parts, apportioned(list(parts.values())), strict=True)
        }
        self.offices = {office for office, _ in self._calls}
        self.jurisdictions = {jurisdiction for *_, jurisdiction in self._hundredths}

    def calls(self, office: str = "", direction: str = "") -> int:
        return sum(n for (at, way), n in self._calls.items() if office in ("", at) and direction in ("", way))

    def mou(self, office: str = "", direction: str = "", jurisdiction: str = "") -> Decimal:
        """A blank stands for all."""
        chosen = (
            whole
            for (at, way, share), whole in self._hundredths.items()
            if office in ("", at) and direction in ("", way) and jurisdiction in ("", share)
        )
        return Decimal(sum(chosen)).scaleb(-2)


def _change(now: Decimal, before: Decimal) -> str:
    return f"{(now - before) * 100 / before:+,.1f}%" if before else NONE


def _share(part: Decimal, whole: Decimal) -> str:
    return f"{part * 100 / whole:.1f}%" if whole else NONE


def _by_office(now: Month, before: Month | None, jurisdictions: Sequence[str]) -> Table:
    def cells(office: str) -> tuple[str, ...]:
        ways = ((f"{now.calls(office, way):,}", f"{now.mou(office, way):,}") for way in Direction)
        return (
            office or "Total",
            *(cell for pair in ways for cell in pair),
            *(f"{now.mou(office, jurisdiction=name):,}" for name in jurisdictions),
            f"{now.mou(office):,}",
            f"{before.mou(office):,}" if before else NONE,
        )

    columns = (
        "End office",
        *(f"{way}\n{what}" for way in ("Orig.", "Term.") for what in ("calls", "MOU")),
        *(f"{label(name)}\nMOU" for name in jurisdictions),
        "Total\nMOU",
        "Last month\nMOU",
    )
    rows = [Row(cells(office)) for office in sorted(now.offices | (before.offices if before else set()))]
    widths = (68, 42, 52, 42, 52, *[53] * (len(jurisdictions) + 2))
    return Table(rows, "By end office", columns, widths, range(1, len(columns)), cells(""))


def _by_jurisdiction(now: Month, before: Month | None, jurisdictions: Sequence[str]) -> Table:
    def cells(name: str, way: str = "", jurisdiction: str = "") -> tuple[str, ...]:
        mou = now.mou("", way, jurisdiction)
        own = name, f"{mou:,}", _share(mou, now.mou("", way))
        if before is None:
            return *own, NONE, NONE, NONE
        last = before.mou("", way, jurisdiction)
        return *own, f"{last:,}", _share(last, before.mou("", way)), _change(mou, last)

    rows = [
        Row(cells(f"{label(name)} {way}", way, name))
        for way in Direction
        for name in jurisdictions
        if now.mou("", way, name) or (before and before.mou("", way, name))
    ]
    columns = (
        "Jurisdiction and direction",
        "MOU",
        "Of the direction",
        "Last month's MOU",
        "Of the direction",
        "Change",
    )
    return Table(rows, "By jurisdiction", columns, (3, 2, 2, 2, 2, 2), range(1, 6), cells("Total"))


def other_splits(lines: Iterable[Line], tariffs: TariffNames) -> str:
    """What divided calls without being a factor, such as a floor on calls of unknown jurisdiction."""
    steps = (step for line in lines for part in line.parts for step in part.share.steps)
    texts = dict.fromkeys(s.text for s in steps if s.percent is None and (0 < s.kept < 1 or s.name == FLOOR))
    # The step that leaves the rest intrastate opens with the floor's sentence, then repeats the PIU's.
    once = (text for text in texts if not any(text != other and text.startswith(other) for other in texts))
    return for_carriers(" ".join(once), tariffs)


def factor_table(uses: Sequence[FactorUse], earlier: Sequence[FactorUse]) -> Table:
    same: dict[tuple[str, Decimal, str], list[FactorUse]] = defaultdict(list)
    for use in uses:
        same[use.name, use.percent, use.basis].append(use)
    rows = []
    for (name, percent, basis), group in sorted(same.items(), key=lambda item: (item[0][0], item[1][0].first_day)):
        targets = sorted({target for use in group for target in use.applied_to.split(", ")})
        last = (use for use in earlier if use.name == name and set(use.applied_to.split(", ")) & set(targets))
        before = ", ".join(dict.fromkeys(f"{plain(use.percent)}%" for use in sorted(last, key=lambda u: u.first_day)))
        dates = short_dates(min(use.first_day for use in group), max(use.last_day for use in group))
        rows.append(Row((name, f"{plain(percent)}%", before or NONE, dates, ", ".join(targets), basis)))
    columns = ("Factor", "Percent", "Last month", "Dates", "Applied to", "Basis")
    return Table(rows, "Factors used", columns, (34, 36, 46, 58, 110, 232), (1, 2))


def summary_section(title: str, now: Month, before: Month | None, factors: Table, note: str) -> Section:
    present = now.jurisdictions | (before.jurisdictions if before else set())
    jurisdictions = [name.value for name in Jurisdiction if name in present]
    tables = [_by_office(now, before, jurisdictions), _by_jurisdiction(now, before, jurisdictions)] if present else []
    intro = (
        "MOU are minutes of use. The PIU divides calls whose jurisdiction is not known, and the PVU takes the VoIP "
        "share out of intrastate MOU. Last month's figures include its corrections."
    )
    return Section(title, [*tables, *([factors] if factors.rows else [])], intro, note)
