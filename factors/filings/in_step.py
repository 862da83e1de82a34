"""Spots a PIU that may have been moved to account for VoIP traffic, which would then count twice."""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from decimal import Decimal

from common.money import plain
from common.vocabulary import Factor
from factors.filings.schedule import Scope, Span

TOGETHER = timedelta(days=45)
# Less than this is an ordinary quarter's drift.
LEAST_POINTS = Decimal(3)


def _moves(spans: Sequence[Span], factor: str) -> Iterator[tuple[Span, Decimal | None]]:
    """Each filing, with the percentage of the one before it in its scope."""
    last: dict[Scope, Decimal] = {}
    for span in sorted((s for s in spans if s.scope.factor == factor and not s.imposed), key=lambda s: s.received):
        yield span, last.get(span.scope)
        last[span.scope] = span.percent


def _overlap(one: Scope, other: Scope) -> bool:
    pairs = ((one.carrier, other.carrier), (one.direction, other.direction), (one.traffic, other.traffic))
    return all(a == b or not (a and b) for a, b in pairs)


def in_step(spans: Sequence[Span], filed: Span) -> list[str]:
    """Warnings that involve this filing, among one account's."""
    warnings = []
    pius, pvus = (
        [move for move in _moves(spans, factor) if abs(move[0].received - filed.received) <= TOGETHER]
        for factor in (Factor.PIU, Factor.PVU)
    )
    for piu, old_piu in pius:
        for pvu, old_pvu in pvus:
            together = abs(piu.received - pvu.received) <= TOGETHER and _overlap(piu.scope, pvu.scope)
            if old_piu is None or filed.ref not in (piu.ref, pvu.ref) or not together:
                continue
            moved = piu.percent - old_piu
            # What the PIU would gain if the new VoIP share of intrastate minutes were called interstate.
            folded = (pvu.percent - (old_pvu or 0)) * (100 - min(old_piu, piu.percent)) / 100
            if moved * folded > 0 and abs(moved) >= max(abs(folded) / 2, LEAST_POINTS):
                warnings.append(
                    f"The PIU went from {plain(old_piu)}% to {plain(piu.percent)}% on {piu.received}, in step with the "
                    f"PVU, from {plain(old_pvu or Decimal(0))}% to {plain(pvu.percent)}% on {pvu.received}. "
                    "Ask whether VoIP traffic was folded into the PIU, as tcg-2012 2.3.16 A.3 forbids."
                )
    return warnings
