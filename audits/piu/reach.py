"""How far beyond the audited dates a result may be applied (deltacom-tx 2.19.4 C)."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from itertools import permutations

from django.core.exceptions import ValidationError

from audits.piu.models import Audit, AuditResult
from audits.piu.queries import favours_company, furthest_dates, outranks
from factors.tariffs.queries import cite


def cite_term(audit: Audit, term: str) -> str:
    return cite(audit.company.on(audit.notice).tariff, term, audit.notice)


def _check_reach(audit: Audit, first: date, last: date) -> None:
    earliest, latest = furthest_dates(audit)
    faults = {}
    if first > audit.start:
        faults["apply_from"] = f"The result applies to all the audited dates, which begin on {audit.start}."
    if last < audit.through:
        faults["apply_through"] = f"The result applies to all the audited dates, which end on {audit.through}."
    if first < earliest:
        source = cite_term(audit, "audit_years_before")
        faults["apply_from"] = f"The result may reach back to {earliest} and no further ({source})."
    if last > latest:
        source = cite_term(audit, "audit_quarters_after")
        faults["apply_through"] = f"The result may reach on to {latest} and no further ({source})."
    if faults:
        raise ValidationError(faults)


def _too_far(audit: Audit, first: date, text: str) -> ValidationError:
    return ValidationError({"apply_from" if first != audit.start else "apply_through": text})


def _unfavourable(audit: Audit, first: date, which: str = "This result") -> ValidationError:
    source = cite_term(audit, "audit_quarters_after")
    text = f"{which} does not favour the company, so it applies to the audited dates only ({source})."
    return _too_far(audit, first, text)


def _check_nesting(audit: Audit, results: Sequence[AuditResult]) -> None:
    """Past a narrower result's dates, the broader one would fall on calls for which it was not found."""
    for broad, narrow in permutations(results, 2):
        (first, last), (narrow_first, narrow_last) = audit.dates_of(broad), audit.dates_of(narrow)
        if outranks(narrow, broad) and (first < narrow_first or last > narrow_last):
            text = (
                f"The result for {broad.covers} cannot reach further than the one for {narrow.covers}. Record a "
                "result for each direction or CIC in its place."
            )
            raise _too_far(audit, first, text)


def reaching(audit: Audit, first: date, last: date) -> list[AuditResult]:
    """Its results with their dates: these for each that favours the company, and the audited ones for the rest."""
    _check_reach(audit, first, last)
    if (first, last) == (audit.start, audit.through):
        return [result.on_audited_dates() for result in audit.results]
    results = [
        replace(result, apply_from=first, apply_through=last)
        if favours_company(audit, result)
        else result.on_audited_dates()
        for result in audit.results
    ]
    if not any(result.apply_from for result in results):
        raise _unfavourable(audit, first)
    _check_nesting(audit, results)
    return results


def check_own_dates(audit: Audit) -> None:
    for result in audit.results:
        first, last = audit.dates_of(result)
        _check_reach(audit, first, last)
        if (first, last) != (audit.start, audit.through) and not favours_company(audit, result):
            raise _unfavourable(audit, first, f"The result for {result.covers}" if any(result.scope) else "This result")
    _check_nesting(audit, audit.results)
