"""One account's bill, from its plan to a draft or an issued invoice. To write it, hold the account's lock."""

from datetime import date
from functools import cached_property, partial
from typing import Self

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from common.models import Actor, pin
from common.money import ZERO, plain
from common.prepared import Slot, prepared
from factors.carriers.locks import lock_companies
from factors.carriers.models import Account, ClosedPeriod, Company
from factors.tariffs.queries import cite
from rating.bills import lines
from rating.bills.documents.particulars import keep_particulars
from rating.bills.models import Invoice, PeriodFingerprint, Rating, Revenue
from rating.bills.run import held
from rating.bills.run.corrected import corrections_in
from rating.bills.run.planning import PeriodPlan, Planner, total
from rating.bills.run.steps import note_steps
from rating.bills.run.workings import Workings
from rating.bills.warnings import account_warnings, age_warning
from rating.engine.results import Kind
from rating.receivables.corrections import Correction
from rating.receivables.daily_factor import daily_factor
from rating.receivables.faces import Face
from rating.receivables.operations import post_invoice
from rating.receivables.queries import face, needs_bill


class Bill:
    def __init__(self, planner: Planner, account: Account, period: date, bill_date: date) -> None:
        self.planner, self.company, self.account, self.period = planner, planner.company, account, period
        self.settlements = planner.period_fingerprints(account)
        self._planned_from = _as_stored(self.settlements)
        self.plans = planner.plan(account, period, self.settlements)
        self.settlements |= {plan.period: plan.settlement for plan in self.plans}
        self.rows = {plan.period: lines.rows_of(plan) for plan in self.plans}
        self.all_rows = [row for rows in self.rows.values() for row in rows]
        self._steps = {str(plan.period): note_steps(planner, account, plan) for plan in self.plans}
        self.charges = total(posting for plan in self.plans for posting in plan.postings)
        self._workings = Workings(account, period, self.plans)
        self.dated(bill_date)

    def dated(self, bill_date: date) -> Self:
        self.bill_date, self.terms = bill_date, self.planner.rulebook.history.on(bill_date)
        self.tariff = self.company.on(bill_date).tariff
        self.due_date = self.terms.due_date(bill_date, self.account.on(bill_date).service)
        return self

    def worked_ahead(self, to_issue: bool) -> Self:
        """With the slow work done that needs no lock. Once the lock is held, see that it `is_current`."""
        self._workings.work_out(to_issue)
        return self

    def is_current(self) -> bool:
        """Whether nothing has been billed or noted for the account since this was planned."""
        return _as_stored(self.planner.period_fingerprints(self.account)) == self._planned_from

    @cached_property
    def corrected(self) -> list[Correction]:
        """This reads the ledger, so it waits for the lock."""
        return corrections_in(self.account, self.all_rows, self._steps)

    @cached_property
    def _undated_warnings(self) -> list[str]:
        return account_warnings(
            self.account, self.period, self.plans, self.settlements, self.corrected, self._workings.warnings
        )

    @property
    def date_warnings(self) -> list[str]:
        age = age_warning(self.plans, self.bill_date, self.terms.back_billing_months)
        return [age] if age else []

    @property
    def warnings(self) -> list[str]:
        return self._undated_warnings + self.date_warnings

    @property
    def needed(self) -> bool:
        """An account with no charges, no balance and no late charge gets no bill."""
        return bool(self.all_rows or self.corrected) or needs_bill(self.account, self.bill_date)

    def _payment_terms(self) -> str:
        if (factor := daily_factor(self.terms)) is not None:
            source = cite(self.tariff, "late_charge_daily_factor", self.bill_date)
            return (
                f"What is not paid by the due date, less local taxes, incurs a late factor of {plain(factor)} a day, "
                f"compounded daily ({source})."
            )
        if (percent := self.terms.late_percent) is None:
            return ""
        source = cite(self.tariff, "late_charge_percent", self.bill_date)
        return f"What is not paid by the due date, less local taxes, incurs {plain(percent)}% a month ({source})."

    def _invoice(self, number: str, carried: Face) -> Invoice:
        account, company, customer = self.account, self.company, self.account.acna.customer
        return Invoice(
            company=company,
            account=account,
            period=self.period,
            number=number,
            bill_date=self.bill_date,
            due_date=self.due_date,
            ban=account.ban,
            acna=account.acna.code,
            customer_name=customer.name,
            customer_address=account.bill_to or customer.address,
            company_name=company.name,
            company_ocn=company.ocn,
            company_address=company.address,
            tariff_name=self.tariff.name,
            payment_terms=self._payment_terms(),
            previous_balance=carried.previous_balance,
            payments=carried.payments,
            adjustments=carried.adjustments,
            late_charge=carried.late_charge,
            current_charges=self.charges,
            total_due=carried.carried + self.charges,
            corrections=sum((lines.amount_of(row) for row in self.all_rows if row.correction), ZERO),
            drafted_at=timezone.now(),
        )

    def as_draft(self) -> Invoice:
        """Unsaved."""
        number = f"DRAFT-{self.company.ocn}-{self.account.acna}-{self.period:%Y-%m}"
        draft = self._invoice(number, face(self.account, self.bill_date, self.corrected))
        draft.digest = lines.digest(draft, self.all_rows)
        return draft

    def matches(self, draft: Invoice) -> bool:
        """Whether a saved draft still says what this bill would."""
        fresh = self.as_draft()
        # Release 0.1 wrote "draws". Its drafts state the same terms, and can still be issued.
        if draft.payment_terms and draft.payment_terms == fresh.payment_terms.replace(" incurs ", " draws ", 1):
            fresh.payment_terms = draft.payment_terms
            fresh.digest = lines.digest(fresh, self.all_rows)
        return fresh.digest == draft.digest

    def _keep_ratings(self, invoice: Invoice | None) -> dict[date, Rating]:
        for period, rating in self._workings.ratings.items():
            rating.pk, rating.invoice = None, invoice
            rating.save(force_insert=True)
            if self.rows[period]:
                lines.insert(rating, self.rows[period])
        return self._workings.ratings

    @cached_property
    def _drafts(self) -> dict[date, Invoice]:
        """The account's, as they were before this bill was written."""
        return {draft.period: draft for draft in _drafts_of(self.account.pk)}

    def _write(self, invoice: Invoice | None) -> dict[date, Rating]:
        """In place of the period's draft, which keeps its address."""
        old = self._drafts.get(self.period)
        if old:
            lines.clear(old)
        if invoice is None:
            if old:
                old.delete()
            return {}
        invoice.pk = old.pk if old else None
        invoice.save()
        return self._keep_ratings(invoice)

    def _note_held(self) -> None:
        for plan in self.plans:
            held.record(plan)

    def draft(self) -> Invoice | None:
        self._note_held()
        invoice = self.as_draft() if self.needed else None
        if invoice:
            invoice.warnings = self.warnings
        self._write(invoice)
        return invoice

    def issue(self, actor: Actor) -> Invoice | None:
        self._note_held()
        if not self.needed:
            self._write(None)
            self._settle(self._keep_ratings(None))
            return None
        # Some warnings are about the ledger as it stands before this bill is posted.
        warnings = self.warnings
        sequence = _next_sequence(self.company)
        number = f"{self.company.ocn}-{sequence:06}"
        invoice = self._invoice(number, self._post(number, actor))
        invoice.warnings = warnings
        ratings = self._write(invoice)
        invoice.status, invoice.sequence = Invoice.Status.ISSUED, sequence
        invoice.issued_at, invoice.issued_by = timezone.now(), actor
        invoice.digest = lines.digest(invoice, self.all_rows, ratings.values())
        invoice.save(update_fields=["status", "sequence", "issued_at", "issued_by", "digest"])
        keep_particulars(invoice, self.planner.rulebook.facts, self.planner.rulebook.logo)
        self._settle(ratings)
        ClosedPeriod.objects.create(account=self.account, period=self.period, bill_date=self.bill_date)
        # This invoice carries what an earlier draft would have, and a later draft carries what this one has.
        for stale in (draft for period, draft in self._drafts.items() if period != self.period):
            lines.clear(stale)
            stale.delete()
        return invoice

    def _post(self, number: str, actor: Actor) -> Face:
        taxes = total(p for plan in self.plans for p in plan.postings if p.key.kind == Kind.TAX)
        return post_invoice(
            self.account,
            number=number,
            bill_date=self.bill_date,
            due_date=self.due_date,
            charges=self.charges,
            taxes=taxes,
            corrections=total(p for plan in self.plans if plan.earlier for p in plan.postings),
            corrected=self.corrected,
            actor=actor,
        )

    def _settle(self, ratings: dict[date, Rating]) -> None:
        """Mark each period as billed under its present inputs, and pin the records that the bill rests on."""
        refs = set(self._workings.refs)
        for plan in self.plans:
            stored = plan.settlement
            if plan.postings:
                refs |= self._other_refs(plan)
                if plan.billed:
                    Revenue.objects.filter(account=self.account, period=plan.period).delete()
            stored.rating = ratings.get(plan.period, stored.rating)
            stored.settled, stored.past_limit = plan.fingerprint, plan.barred > 0
            stored.save(update_fields=["rating", "settled", "past_limit"])
        Revenue.objects.bulk_create(self._workings.revenue)
        # Most accounts rest on the same terms, offices and rates.
        pin(refs - self.planner.pinned)
        transaction.on_commit(partial(self.planner.pinned.update, refs))

    def _other_refs(self, plan: PeriodPlan) -> set[str]:
        one_each = {(row.cic, row.carrier_ocn): row for row in plan.inputs.usage}.values()
        codes = {code for row in one_each for code in row.carriers} & self.planner.calls.code_refs.keys()
        terms = self.tariff.terms.all()
        return {
            *(record.ref for record in (self.company, self.account, self.account.acna, self.account.acna.customer)),
            *(office.ref for office in plan.inputs.company.sites),
            *(self.planner.calls.code_refs[code] for code in codes),
            *(term.ref for term in terms if (term.effective or date.min) <= self.bill_date),
        }


@prepared
def _drafts_of(account: Slot) -> QuerySet[Invoice]:
    return Invoice.objects.filter(account=account, status=Invoice.Status.DRAFT).order_by().only("period")


@prepared
def _last_numbered(company: Slot) -> QuerySet[Invoice]:
    return Invoice.objects.filter(company=company, sequence__isnull=False).order_by("-sequence").only("sequence")[:1]


def _next_sequence(company: Company) -> int:
    # The company's lock is held to the commit, so numbers neither repeat nor skip.
    lock_companies(pk=company.pk)
    return max((invoice.sequence or 0 for invoice in _last_numbered(company.pk)), default=0) + 1


def _as_stored(settlements: dict[date, PeriodFingerprint]) -> set[tuple[object, ...]]:
    names = [field.attname for field in PeriodFingerprint._meta.concrete_fields]
    return {tuple(getattr(row, name) for name in names) for row in settlements.values()}
