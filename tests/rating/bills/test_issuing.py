from datetime import date
from decimal import Decimal

import pytest
from django.urls import reverse

from backoffice.pages.close import close_url
from common.changes.operations import change_from
from common.jobs import operations as jobs
from common.jobs.models import Job
from factors.tariffs.models import Tariff, Term
from rating.bills.models import Invoice
from rating.bills.run.runs import monthly_run
from rating.charges.models import Discount
from rating.receivables.payments import record_payment
from tests.rating.bills.helpers import AUGUST, JULY, JUNE, MAY, call, revise


@pytest.fixture
def issue(world, admin_client):
    """June's $10.00 is paid on August 3, and July's $20.00 is drafted on August 5."""
    world.calls(call(1000), call(2000, "2026-07-10 12:00:00"))
    world.bill()
    pay(world, 10, date(2026, 8, 3))
    assert world.bill(JULY, issue=False).total_due == 20
    close = admin_client.get(close_url(world.company, JULY))
    url = f"{reverse('close_issue')}?{close.context['query']}"
    return lambda bill_date, **data: admin_client.post(
        url, {"seen": close.context["seen"], "bill_date": bill_date, **data}
    )


def pay(world, amount, received):
    record_payment(world.account, received=received, amount=Decimal(amount), reference=f"CK {received}", actor=None)


def issued():
    jobs.run(Job.objects.get().pk)
    return Invoice.objects.filter(period=JULY, status="issued").values_list("total_due", flat=True).first()


def test_a_bill_date_that_changes_the_total_due_is_confirmed_with_that_total(issue):
    page = issue("2026-08-01")
    assert "B-AAA: $30.00, where its draft has $20.00" in page.text
    assert "$30.00 due in all" in page.text
    assert not Job.objects.exists()
    issue("2026-08-01", seen_totals=page.context["form"]["seen_totals"].value())
    assert issued() == 30


def test_a_bill_date_that_changes_no_total_is_not_asked_about(issue):
    issue("2026-08-04")
    assert issued() == 20


def test_a_total_that_changes_after_it_was_confirmed_is_not_issued(issue, world):
    issue("2026-08-09")
    pay(world, 5, date(2026, 8, 7))
    assert issued() is None
    assert "now $15.00, and $20.00 was confirmed" in Job.objects.get().error


def test_a_discount_on_an_element_that_no_rate_has_is_warned_of(world):
    discount = Discount(account=world.account, name="Term", percent=Decimal(10), first_period=JUNE)
    discount.element = "local_swiching"
    discount.save()
    world.calls(call(1000))
    warning = "The discount 'Term' takes nothing off, as no rate has the element 'local_swiching'."
    assert warning in world.bill(issue=False).warnings
    revise(discount, element="local_switching")
    assert not any("discount" in text for text in world.bill(issue=False).warnings)


def test_a_pvu_under_a_tariff_with_no_voip_start_is_warned_of(world):
    world.file("PVU", 40, MAY, code=world.account.acna.codes.get())
    world.calls(call(1000))
    assert not any("PVU" in text for text in world.bill(issue=False).warnings)
    Term.objects.filter(tariff=world.company.tariff, name="voip_start").delete()
    assert any("A PVU is on file but is not applied" in text for text in world.bill(issue=False).warnings)


@pytest.mark.parametrize(("cause", "status"), [("a late file", "issued"), ("a rate", "draft")])
def test_a_run_without_review_stops_at_a_correction_from_the_set_up(world, cause, status):
    revise(world.company, auto_issue=True)
    world.calls(call(31), *(call(1, f"2026-07-{day:02} 12:00:00") for day in range(1, 32)))
    world.bill()
    world.calls(call(100)) if cause == "a late file" else revise(world.intrastate, rate=Decimal("0.11"))
    outcome = monthly_run(world.company, JULY, today=date(2026, 8, 3))
    assert [invoice.status for invoice in outcome.invoices] == [status]
    assert any("an edit to the set-up corrects 2026-06 by $3.10" in text for text in outcome.warnings) == (
        cause == "a rate"
    )


def test_an_account_that_has_ended_gets_bills_until_it_is_settled(world):
    revise(world.account, end=date(2026, 6, 30))
    world.calls(call(1000))
    assert (world.bill().total_due, world.bill(JULY).total_due) == (10, 10)
    pay(world, 10, date(2026, 8, 20))
    assert world.bill(AUGUST) is None


def test_a_bill_takes_the_tariff_of_its_bill_date(world):
    world.calls(call(1000))
    adopted = Tariff.objects.get(code="deltacom-tx")
    change_from(world.company, date(2026, 7, 3), {"tariff": adopted}, None)
    june = world.bill()
    assert (june.current_charges, june.tariff_name) == (10, adopted.name)
    assert "1.5% a month" in june.payment_terms
