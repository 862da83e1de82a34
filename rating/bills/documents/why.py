"""A line's explanation as the page shows it: one table of working, then each factor and rate once."""

from typing import NamedTuple

from common.links import link, ref_url
from common.templatetags.meetpoint import ref_link
from rating.bills.documents.explain import Explanation, Stage


class Working(NamedTuple):
    name: str
    steps: list[str]
    result: str


class Reason(NamedTuple):
    name: str
    text: str
    links: list[str]


def _steps(stages: list[Stage]) -> list[str]:
    first, *rest = stages
    counted = first.result if first.working == "counted" else f"{first.working} = {first.result}"
    # The row's name says already where its numbers placed the calls.
    rest = [stage for stage in rest if stage.name != "Call detail"]
    return [f"{counted} {first.name.lower()}", *(f"{stage.name}: {stage.working} = {stage.result}" for stage in rest)]


def working_rows(why: Explanation) -> list[Working]:
    """A row for each group of calls, then the quantity and the amount."""
    parts = [Working(title, _steps(stages), stages[-1].result) for title, stages in why.parts]
    closing = [Working(stage.name, [stage.working], stage.result) for stage in why.closing if stage.name != "Rate"]
    return parts + closing


def reasons(why: Explanation) -> list[Reason]:
    stages = [*(stage for _, stages in why.parts for stage in stages), *why.closing]
    found: dict[tuple[str, str], Reason] = {}
    linked: set[str] = set()
    for stage in stages:
        name = f"Rate: {stage.result}" if stage.name == "Rate" else stage.name
        refs = [ref for ref in dict.fromkeys(stage.refs) if ref not in linked]
        linked.update(refs)
        if stage.text or refs:
            found.setdefault((name, stage.text), Reason(name, stage.text, [])).links.extend(
                link(ref_url(ref), f"Open {why.names[ref]}") if ref in why.names else ref_link(ref) for ref in refs
            )
    return list(found.values())
