"""What the list of invoices shows of their payment."""

from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest

from common.links import figure
from common.money import dollars
from rating.receivables.models import State
from rating.receivables.states import in_state, with_state


class PaymentFilter(admin.SimpleListFilter):
    title = parameter_name = "payment"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [("open", "Anything open"), *State.choices]

    def queryset(self, request: HttpRequest, queryset: QuerySet) -> QuerySet:
        return in_state(queryset, state) if (state := self.value()) in dict(self.lookup_choices) and state else queryset


class StateColumns:
    """For the admin of a model whose `number` is an invoice's."""

    def get_queryset(self, request: HttpRequest) -> QuerySet:
        return with_state(super().get_queryset(request))  # type: ignore[misc]

    @admin.display(description="Open", ordering="unpaid")
    def open_amount(self, invoice: Any) -> str:
        return figure("" if invoice.unpaid is None else dollars(invoice.unpaid))

    @admin.display(description="Payment", ordering="payment_state")
    def payment(self, invoice: Any) -> str:
        return State(invoice.payment_state).label if invoice.payment_state else ""
