from functools import partial

from audits.matters.letters import Wording, factor_sentence, period_sentence, section
from audits.verifications.models import Verification
from audits.worksheets.printing import print_worksheet
from audits.worksheets.queries import with_figures
from common.money import plain
from factors.filings.queries import span_of
from factors.tariffs.queries import terms_on

Status = Verification.Status
# tcg-2012 2.3.16 C.1 and F
RECORDS = (
    "the records and other information used to work it out, such as your retail VoIP subscriptions and switched "
    "lines in the state as reported on FCC Form 477, your traffic studies, or call detail that gives each call's "
    "start, length, direction and numbers and marks those that began or ended in IP"
)


def wording_of(matter: Verification) -> Wording:
    terms = terms_on(matter.company.on(matter.requested).tariff, matter.requested)
    ours, source = matter.asked_by == Verification.Party.CUSTOMER, section(matter, "verifications_per_year")
    name = terms.company_pvu_name if ours else terms.customer_pvu_name
    asked = "you asked to verify our" if ours else "we asked to verify your"
    opening = [
        f"On {matter.requested} {asked} VoIP factor, {name}{source}.",
        f"{factor_sentence(matter, name)} {period_sentence(matter)}",
    ]
    if matter.status == Status.VOID:
        return Wording("PVU verification", [*opening, "The request is void."])
    # A worksheet on a customer's factor stays with us until a finding that rests on it is final.
    sheet = None if matter.is_open else matter.worksheet
    if ours and matter.is_open:
        sheet = matter.worksheet or with_figures(matter).last()
    enclose = partial(print_worksheet, sheet=sheet) if sheet else None
    enclosed = "The worksheet follows." if sheet else ""
    if not matter.is_open:
        return Wording("Result of a PVU verification", [*opening, _result(matter), matter.finding, enclosed], enclose)
    if sheet:
        return Wording(
            "Answer to your request to verify our PVU", [*opening, f"Here is our answer. {enclosed}"], enclose
        )
    if matter.status != Status.ASKED:
        state = f"The records were handed over on {matter.records_received}, and the review is under way."
        return Wording("PVU verification", [*opening, state])
    if ours:
        promise = f"We will send the records and other information used to work it out by {matter.due}."
        return Wording("Your request to verify our PVU", [*opening, promise])
    request = f"By {matter.due}, please send {(matter.records_asked or RECORDS).rstrip('.')}."
    return Wording("Request to verify a PVU", [*opening, request])


def _result(matter: Verification) -> str:
    if revision := matter.revision:
        return f"The factor is revised to {plain(revision.percent)}%, from {span_of(revision).start}."
    return "The factor is confirmed."
