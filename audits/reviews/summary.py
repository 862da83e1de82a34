"""The archive's own pages."""

from collections.abc import Sequence
from datetime import date

from audits.evidence.models import Evidence
from audits.matters.letters import described
from audits.matters.models import Matter
from audits.piu.letters import who_pays
from audits.piu.models import Audit
from audits.reviews.kinds import dollars_of, finding_of
from audits.reviews.review import Review
from audits.worksheets.models import Worksheet
from audits.worksheets.printing import print_worksheet
from audits.worksheets.queries import worksheets_of
from audits.worksheets.wording import percent, result_sentence
from common.letters.models import Letter
from common.money import dollars, price
from common.pdf import Document
from common.vocabulary import counted
from rating.bills.models import Invoice


def worksheet_pdf(matter: Matter, sheet: Worksheet) -> bytes:
    document = Document(str(sheet), str(matter))
    document.text(f"Worksheet {sheet.pk}", "title")
    document.text(f"For the {matter}.")
    print_worksheet(document, sheet)
    for warning in sheet.outcome.warnings if sheet.outcome else ():
        document.text(warning)
    for mix in sheet.outcome.mixes if sheet.outcome else ():
        rows = [
            (c.name, f"{c.sample_calls:,}", f"{c.sample_percent:.1f}%", f"{c.whole_calls:,}", f"{c.whole_percent:.1f}%")
            for c in mix.cells
        ]
        document.table((mix.by, "Matched calls", "Share", "All calls", "Share"), rows, (2, 1, 1, 1, 1), range(1, 5))
    return document.render()


def summary_pdf(
    matter: Matter,
    review: Review | None,
    letters: Sequence[Letter],
    files: Sequence[Evidence],
    invoices: Sequence[Invoice],
    today: date,
) -> bytes:
    document = Document(str(matter), f"Archive made on {today}")
    document.text(str(matter), "title")
    facts = [
        ("Company", f"{matter.company.name}, OCN {matter.company.ocn}"),
        ("Customer", f"{matter.acna.customer}, ACNA {matter.acna}"),
        ("Period in question", "{} through {}".format(*matter.records_period)),
        (f"Status on {today}", matter.get_status_display()),
    ]
    document.table((), facts, (1, 3))
    if review:
        _stakes(document, review)
    _finding(document, matter)
    local_date = matter.company.local_date
    steps = matter.history.select_related("history_user").order_by("history_id")
    sections = {
        ("Steps", "Recorded", "By", "What"): [
            (str(local_date(step.history_date)), str(step.history_user or ""), step.history_change_reason or "")
            for step in steps
        ],
        ("Worksheets", "Number", "Kind", "Result"): [
            (str(sheet.pk), sheet.get_kind_display(), result_sentence(sheet)) for sheet in worksheets_of(matter)
        ],
        ("Letters", "Dated", "Title", "Emails"): [(str(each.date), each.title, _emails(each)) for each in letters],
        ("Evidence", "Added", "File", "SHA-256 when it was added"): [
            (str(local_date(file.added_at)), file.name + (" (since removed)" if file.removed_at else ""), file.sha256)
            for file in files
        ],
        ("Invoices affected", "Period", "Number", "Charges"): [
            (f"{bill.period:%Y-%m}", bill.number, f"{dollars(bill.current_charges)}, billed on {bill.bill_date}")
            for bill in invoices
        ],
    }
    for (title, *header), rows in sections.items():
        document.text(title, "heading")
        if rows:
            document.table(header, rows, (2, 4, 10))
        else:
            document.text("None.")
    document.text(
        "filings.csv has every revision of every filing of this factor. SHA256SUMS has the checksum of each file in "
        "this archive. To check them, unpack it and run: sha256sum -c SHA256SUMS"
    )
    return document.render()


def _emails(letter: Letter) -> str:
    return "\n".join(f"{email.to}: {email.get_state_display().lower()}" for email in letter.emails.all()) or "None"


def _stakes(document: Document, review: Review) -> None:
    document.text("The factor in question", "heading")
    for each in review.reviewed:
        text = "Nothing is on file."
        if each.filing:
            basis = each.filing.get_basis_display() or "not stated"
            text = f"{described(each.span)} and in force from {each.span.start}. Basis: {basis}. "
            text += f"It has split {each.minutes:,.0f} minutes in {counted(each.months, 'billed month')}."
        if each.one_point is not None:
            way = "off" if each.one_point >= 0 else "more on"
            text += (
                f" One point was worth ${price(abs(each.one_point))} {way} the charges of {review.priced_period:%Y-%m}."
            )
        document.text(text)


def _finding(document: Document, matter: Matter) -> None:
    document.text("The finding", "heading")
    if not (finding := finding_of(matter)):
        document.text("None has been recorded.")
        return
    rows = [
        (
            ", ".join(filter(None, (figure.direction, figure.carrier))) or "All calls",
            "" if figure.filed is None else percent(figure.filed),
            percent(figure.found),
            str(figure.worksheet or ""),
            " through ".join(str(day) for day in (figure.applied_from, figure.applied_through) if day) or "Not applied",
        )
        for figure in finding.figures
    ]
    if rows:
        document.table(("For", "Filed", "Found", "Worksheet", "Applied from"), rows, (3, 1, 1, 2, 3))
    for text in filter(None, (finding.text, who_pays(matter) if isinstance(matter, Audit) else "")):
        document.text(text)
    for effect in (effect for effect in dollars_of(matter) if effect.months):
        document.text(effect.title, "subheading")
        rows_of_months = [(f"{m.period:%Y-%m}", *map(dollars, (m.before, m.after, m.amount))) for m in effect.months]
        total = ("In all", "", "", dollars(effect.total))
        document.table(("Month", "Without it", "With it", "Change"), rows_of_months, (1, 1, 1, 1), (1, 2, 3), total)
