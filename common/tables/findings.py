"""What a load found: its faults, its warnings, and what each row does."""

from collections import Counter
from dataclasses import dataclass, field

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

    def fault(self, place: str, text: str, row: int = 0, column: str = "") -> None:
        self.faults.append(Remark(place, text, row, column))

    def warn(self, place: str, text: str, row: int = 0) -> None:
        self.warnings.append(Remark(place, text, row))

    def count(self, table: str, outcome: Outcome) -> int:
        return Counter(result.outcome for _, result in self.results[table])[outcome]

    def summary(self) -> list[str]:
        return [
            f"{table}: {', '.join(f'{self.count(table, outcome):,} {outcome}' for outcome in Outcome)}"
            for table in self.results
        ]
