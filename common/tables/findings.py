"""What a load found: its faults, its warnings, and what each row does."""

import hashlib
from dataclasses import dataclass, field

from common.effects.results import Effect
from common.tables.table import Outcome, Result, Row


@dataclass(frozen=True)
class Remark:
    place: str
    text: str
    row: int = 0
    column: str = ""

    def __str__(self) -> str:
        where = [self.place, f"row {self.row}" if self.row else "", f"column {self.column}" if self.column else ""]
        return f"{', '.join(filter(None, where))}: {self.text}"


@dataclass
class Findings:
    faults: list[Remark] = field(default_factory=list)
    warnings: list[Remark] = field(default_factory=list)
    results: dict[str, list[tuple[Row, Result]]] = field(default_factory=dict)
    # On issued bills. None if it is too large for a page to work out.
    effect: Effect | None = Effect()

    def fault(self, place: str, text: str, row: int = 0, column: str = "") -> None:
        self.faults.append(Remark(place, text, row, column))

    def warn(self, place: str, text: str, row: int = 0) -> None:
        self.warnings.append(Remark(place, text, row))

    def count(self, table: str, outcome: Outcome) -> int:
        return sum(result.outcome is outcome for _, result in self.results[table])

    def summary(self) -> list[str]:
        return [
            f"{table}: {', '.join(f'{self.count(table, outcome):,} {outcome}' for outcome in Outcome)}"
            for table in self.results
        ]

    def digest(self) -> str:
        """Equal for two loads that do the same."""
        return hashlib.sha256(repr(self.results).encode()).hexdigest()

    @property
    def revises_anything(self) -> bool:
        return any(self.count(table, Outcome.REVISED) for table in self.results)

    @property
    def changes_anything(self) -> bool:
        return any(result.outcome is not Outcome.UNCHANGED for rows in self.results.values() for _, result in rows)
