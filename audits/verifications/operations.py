from datetime import date, timedelta
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import transaction

from audits.verifications.models import Verification
from audits.verifications.queries import filings_in_question
from audits.worksheets.models import Worksheet
from audits.worksheets.operations import check_chosen
from common.models import Actor
from common.money import plain
from common.refusals import Refusal
from factors.carriers.locks import lock_customer
from factors.carriers.models import Acna, Company
from factors.filings.models import Filing
from factors.filings.operations import save_filing
from factors.tariffs.queries import cite, terms_on

Status = Verification.Status
_BASES: dict[str, str] = {
    Worksheet.Kind.SUBSCRIPTIONS: Filing.Basis.FORM_477,
    Worksheet.Kind.STUDY: Filing.Basis.TRAFFIC_STUDY,
    Worksheet.Kind.SAMPLE: Filing.Basis.CALL_DETAIL,
    Worksheet.Kind.OWN_CALLS: Filing.Basis.CALL_DETAIL,
}


def _days_to_answer(company: Company, day: date) -> timedelta:
    """No tariff times a verification, so each of its steps is given as long as a request for PIU data."""
    return timedelta(days=terms_on(company.on(day).tariff, day).data_request_days)


@transaction.atomic
def ask(
    *, company: Company, acna: Acna, asked_by: str, requested: date, actor: Actor, filing: Filing | None = None
) -> Verification:
    """`filing` is the one in question. With none, each of the other party's latest is."""
    due = requested + _days_to_answer(company, requested)
    verification = Verification(company=company, acna=acna, asked_by=asked_by, requested=requested, due=due)
    lock_customer(verification.acna)
    if filing and filing not in filings_in_question(verification):
        raise Refusal(f"{filing} is not one that this request can question.")
    verification.filing, tariff = filing, company.on(requested).tariff
    verification.full_clean()
    others = Verification.objects.filter(
        company=company, acna__customer=acna.customer_id, asked_by=asked_by, requested__year=requested.year
    ).exclude(status=Status.VOID)
    limit = terms_on(tariff, requested).verifications_per_year
    if len(others) >= limit:
        named = " and ".join(f"{other.requested} (ACNA {other.acna})" for other in reversed(others))
        raise Refusal(
            f"The {asked_by} may ask for {limit} verifications in a calendar year "
            f"({cite(tariff, 'verifications_per_year', requested)})." + (f" It asked on {named}." * bool(named))
        )
    return verification.store(actor, "Asked")


@transaction.atomic
def receive_records(verification: Verification, *, day: date, actor: Actor) -> None:
    verification.expect(Status.ASKED)
    if day < verification.requested:
        raise ValidationError({"day": f"They were not asked for until {verification.requested}."})
    verification.records_received, verification.due = day, day + _days_to_answer(verification.company, day)
    verification.move(Status.RECEIVED, actor, "Records received")


@transaction.atomic
def begin_review(verification: Verification, *, actor: Actor) -> None:
    verification.expect(Status.RECEIVED)
    verification.move(Status.REVIEW, actor, "Review begun")


def revision_of(verification: Verification, percent: Decimal, received: date, effective: date) -> Filing:
    """Of the same scope as the filing that was verified."""
    old = verification.filing
    scope = {name: getattr(old, name) for name in ("acna", "code", "direction", "traffic")} if old else {}
    if not old and verification.asked_by == Verification.Party.COMPANY:
        scope["acna"] = verification.acna
    fields: dict[str, object] = {"percent": percent, "received": received, "effective": effective}
    fields["basis"] = _BASES[verification.worksheet.kind] if verification.worksheet else ""
    return Filing(company=verification.company, factor=verification.factor, **scope, **fields)


@transaction.atomic
def record_finding(
    verification: Verification,
    *,
    day: date,
    finding: str,
    actor: Actor,
    percent: Decimal | None = None,
    filing: Filing | None = None,
    worksheet: Worksheet | None = None,
) -> None:
    """With no percent, or the filed one, the factor is confirmed. Another waits for an administrator."""
    verification.expect(Status.REVIEW, Status.FOUND)
    if verification.records_received and day < verification.records_received:
        raise ValidationError({"day": f"The records were not received until {verification.records_received}."})
    if not finding.strip():
        raise ValidationError({"finding": "Say what the records show."})
    on_file = list(filings_in_question(verification))
    if (filing or (on_file and percent is not None)) and filing not in on_file:
        raise ValidationError({"filing": "Choose the filing that was verified."})
    check_chosen(verification, worksheet)
    verification.found, verification.finding, verification.filing = day, finding, filing
    verification.worksheet = worksheet
    if percent is None or (filing and percent == filing.percent):
        verification.percent = filing.percent if filing else None
        verification.move(Status.CONFIRMED, actor, "Confirmed")
        return
    verification.percent = percent
    verification.clean_fields()
    # The tariff's rules for a filing, now and not only when it is applied.
    revision_of(verification, percent, day, day).clean()
    verification.move(Status.FOUND, actor, f"Found {plain(percent)}%")


@transaction.atomic
def apply_finding(verification: Verification, *, day: date, effective: date, actor: Actor) -> None:
    """It becomes a filing, so like any other it changes no period that has been billed."""
    verification.expect(Status.FOUND)
    assert verification.percent is not None and verification.found
    if day < verification.found:
        raise ValidationError({"day": f"The finding is of {verification.found}."})
    verification.revision = revision_of(verification, verification.percent, day, effective)
    span = save_filing(verification.revision, actor, f"Found by the {verification}")
    verification.move(Status.REVISED, actor, f"Applied from {span.start}")
