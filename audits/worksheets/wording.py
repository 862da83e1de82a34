"""A worksheet in words and rows. Its page, the letters and the archive all use these, so they name no file."""

from decimal import ROUND_HALF_UP, Decimal

from audits.worksheets.interval import METHOD, Estimate
from audits.worksheets.models import Worksheet
from audits.worksheets.outcome import Outcome
from common.money import CENT, plain
from common.vocabulary import Factor, counted

Kind = Worksheet.Kind


def percent(value: Decimal) -> str:
    return f"{plain(value.quantize(CENT, ROUND_HALF_UP))}%"


def _figure(value: Decimal) -> str:
    return f"{value.quantize(CENT, ROUND_HALF_UP).normalize():,f}"


def with_interval(found: Estimate) -> str:
    return f"{percent(found.percent)} (95% interval {percent(found.low)} to {percent(found.high)})"


def _names(sheet: Worksheet) -> tuple[str, str]:
    """Of the part and of the whole."""
    if sheet.kind == Kind.SUBSCRIPTIONS:
        return "VoIP subscriptions", "VoIP subscriptions and switched lines"
    if sheet.factor == Factor.PIU:
        return "Interstate minutes", "Minutes of known jurisdiction"
    if sheet.outcome and sheet.outcome.intrastate_only:
        return "IP minutes", "Minutes, leaving out interstate calls"
    return "IP minutes", "All minutes measured"


def arithmetic(sheet: Worksheet) -> list[tuple[str, str]]:
    if sheet.part is None or sheet.whole is None or sheet.percent is None:
        return []
    part, whole = _names(sheet)
    rows = [
        (part, _figure(sheet.part)),
        (whole, _figure(sheet.whole)),
        (f"{_figure(sheet.part)} ÷ {_figure(sheet.whole)}", percent(sheet.percent)),
    ]
    if sheet.low is not None and sheet.high is not None:
        rows.append(("95% interval", f"{percent(sheet.low)} to {percent(sheet.high)}"))
    rows.append(("As a filing would state it", percent(sheet.rounded(sheet.percent))))
    return rows if sheet.filed is None else [*rows, ("Filed", percent(sheet.filed))]


def result_sentence(sheet: Worksheet) -> str:
    if sheet.percent is None:
        return "It gives no figure." if sheet.worked_at else "The sample has not been matched yet."
    if sheet.low is None or sheet.high is None:
        found = f"It gives {percent(sheet.percent)}."
        if sheet.filed is None:
            return found
        agrees = "agrees with" if sheet.filed in (sheet.proposed, sheet.percent) else "differs from"
        return f"{found} The filed {percent(sheet.filed)} {agrees} it."
    found = f"By minutes it gives {percent(sheet.percent)}, with a 95% interval of "
    found += f"{percent(sheet.low)} to {percent(sheet.high)}."
    if sheet.filed is None:
        return f"{found} No single filed figure covers these calls."
    where = "inside the interval" if sheet.filed_inside else "outside the interval"
    if not sheet.filed_inside and sheet.rounded(sheet.low) <= sheet.filed <= sheet.rounded(sheet.high):
        where += ", but only by the rounding that a filing needs"
    return f"{found} The filed {percent(sheet.filed)} lies {where}."


def method_sentence(sheet: Worksheet) -> str:
    found = sheet.outcome and sheet.outcome.estimate
    if not found:
        return ""
    if found.effective_calls == found.sums.calls:
        return f"The method is {METHOD}."
    return (
        f"The method is {METHOD}. As their lengths are uneven, the {counted(found.sums.calls, 'call')} measured "
        f"say as much as {found.effective_calls:,} of equal length would."
    )


def matching_sentence(outcome: Outcome) -> str:
    return f"{outcome.matched.calls:,} of the sample's {counted(outcome.read, 'record')} match our stored calls."


def matching_rows(outcome: Outcome) -> list[tuple[str, str, str]]:
    """What, calls and minutes."""
    counts = {
        "In both, as we timed them": outcome.matched,
        "In both, as the sample times them": outcome.matched_as_sampled,
        "Only in the sample": outcome.only_sample,
        "Repeated in the sample": outcome.repeated,
        "In the sample, but outside this worksheet's dates or scope": outcome.outside,
        "Only in our records": outcome.only_ours,
    }
    rows = [(name, f"{count.calls:,}", f"{count.minutes:,}") for name, count in counts.items()]
    return [*rows, ("Records of the sample that could not be read", f"{outcome.rejected:,}", "")]


def clock_sentence(sheet: Worksheet, outcome: Outcome) -> str:
    least, most = outcome.least_ahead_seconds, outcome.most_ahead_seconds
    allowed = (
        f"A call matches if it has the same numbers, began within {counted(sheet.drift_seconds, 'second')} of ours, "
        f"and is within {counted(sheet.rounding_seconds, 'second')} of its length."
    )
    if not (least or most):
        return allowed
    if least < 0 < most:
        by = f"from {-least:,} seconds behind ours to {most:,} ahead"
    else:
        near, far = sorted((abs(least), abs(most)))
        amount = f"{near:,} to {far:,} seconds" if near < far else counted(far, "second")
        by = f"{amount} {'ahead of' if most > 0 else 'behind'} ours"
    return f"{allowed} The sample's clock ran {by}, and was corrected first."


def other_figures(outcome: Outcome) -> list[tuple[str, str]]:
    figures = []
    if outcome.on_all and outcome.matched.calls and outcome.only_sample.calls:
        figures.append(("With the calls that only the sample has", with_interval(outcome.on_all)))
    if outcome.on_unplaced:
        figures.append(("Of calls whose jurisdiction our own records do not show", with_interval(outcome.on_unplaced)))
    return figures
