"""The list of remittances, and one remittance with its parts."""

from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import Count, Min, Q, QuerySet, Sum
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseRedirect
from django.urls import reverse

from common.admin import PageAdmin, ReasonForm, actor_of, form_page, page, posted, require
from common.links import figure, url_of
from common.money import ZERO, dollars
from factors.carriers.filters import BAN
from factors.carriers.models import Account
from rating.receivables import remittances
from rating.receivables.admin.actions import ADJUST, RECORD
from rating.receivables.admin.forms import STAFF_ONLY, money_field
from rating.receivables.models import Entry, Kind, Remittance
from rating.receivables.proposals import payables


class MoveForm(forms.Form):
    amount = money_field("Amount to move")
    target = forms.ChoiceField(label="Move it to")
    ban = forms.CharField(label="Another payer's BAN", required=False, help_text="Only if you chose that above.")
    reason = forms.CharField(max_length=200, help_text=STAFF_ONLY)

    def __init__(self, part: Entry, **kwargs: Any) -> None:
        super().__init__(initial={"amount": -part.amount}, **kwargs)
        own = part.account
        accounts = list(Account.objects.filter(company=own.company_id, acna__customer=own.acna.customer_id))
        self.targets: dict[str, tuple[Account, Entry | None]] = {}
        choices = [("", "---------")]
        for item in payables(accounts):
            self.targets[key := f"item-{item.entry.pk}"] = (item.account, item.entry)
            choices.append((key, f"{item.account}: {item.entry.label}, {dollars(item.unpaid)} open"))
        for account in accounts:
            self.targets[key := f"account-{account.pk}"] = (account, None)
            choices.append((key, f"{account}: on account"))
        self.fields["target"].choices = [*choices, ("other", "Another payer's account")]  # type: ignore[attr-defined]

    def clean(self) -> None:
        if "target" in self.cleaned_data and (self.cleaned_data["target"] == "other") != bool(self.data.get("ban")):
            self.add_error("ban", "Give a BAN if it goes to another payer's account, and only then.")


@admin.register(Remittance)
class RemittanceAdmin(PageAdmin):
    list_display = ["reference", "received", "payer", "money", "part_count", "company"]
    list_select_related = ["company"]
    list_filter = ["received", "company"]
    search_fields = ["reference"]
    search_help_text = "A check or transfer number, a BAN or a payer's name."

    def get_search_results(self, request: HttpRequest, queryset: QuerySet, search_term: str) -> tuple[QuerySet, bool]:
        text = search_term.replace("\0", "").strip()
        accounts = Account.objects.filter(Q(ban__icontains=text) | Q(acna__customer__name__icontains=text))
        paying = Entry.objects.filter(account__in=accounts).values("part__remittance")
        return queryset.filter(Q(reference__icontains=text) | Q(pk__in=paying)) if text else queryset, False

    def get_changelist_instance(self, request: HttpRequest) -> Any:
        """Adds up the page's own rows only, as there may be years of them."""
        changelist = super().get_changelist_instance(request)
        changelist.result_list = list(changelist.result_list)
        figures = _figures([row.pk for row in changelist.result_list])
        for row in changelist.result_list:
            row.figures = figures[row.pk]
        return changelist

    def _figure(self, remittance: Remittance, name: str) -> Any:
        return (getattr(remittance, "figures", None) or _figures([remittance.pk])[remittance.pk])[name]

    def payer(self, remittance: Remittance) -> str:
        return str(self._figure(remittance, "payer"))

    @admin.display(description="Amount")
    def money(self, remittance: Remittance) -> str:
        return figure(dollars(-(self._figure(remittance, "amount") or ZERO)))

    @admin.display(description="Parts")
    def part_count(self, remittance: Remittance) -> str:
        return figure(self._figure(remittance, "count") or "Reversed")

    def has_add_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm(RECORD)

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        require(request, RECORD)
        return HttpResponseRedirect(reverse("remittance"))

    def routes(self) -> dict[str, Any]:
        return {"<int:key>/move/<int:entry_id>/": self.move, "<int:key>/reverse/": self.reverse_all}

    def show(self, request: HttpRequest, record: Remittance) -> HttpResponse:
        parts, returns = remittances.parts_of(record), remittances.returns_of(record)
        stands, may, buttons = bool(parts and not returns), request.user.has_perm, []
        if stands and may(RECORD):
            returned = reverse("admin:receivables_entry_action", args=[parts[0].pk, "returned"])
            buttons.append(("Mark as returned unpaid", returned))
        if stands and may(ADJUST):
            buttons.append(("Reverse it all", reverse("admin:receivables_remittance_reverse_all", args=[record.pk])))
        if may(RECORD):
            buttons.append(("Record another", reverse("remittance")))
        return page(
            request,
            "receivables/remittance.html",
            str(record),
            remittance=record,
            buttons=buttons,
            parts=[(part, -part.amount, stands and may(RECORD) and part.kind == Kind.PAYMENT) for part in parts],
            total=-sum((part.amount for part in parts), Decimal(0)),
            returns=returns,
            reversals=Entry.objects.filter(reverses__part__remittance=record).select_related(
                "account", "applies_to", "actor"
            ),
            opts=self.opts,
            original=record,
        )

    def move(self, request: HttpRequest, key: int, entry_id: int) -> HttpResponse:
        remittance = self.viewed(request, key, RECORD)
        part = Entry.objects.filter(pk=entry_id, part__remittance=remittance).first()
        if part is None:
            raise Http404
        form = MoveForm(part, **posted(request))

        def perform(data: dict[str, Any]) -> str:
            account, item = form.targets.get(data["target"]) or (BAN.parse(data["ban"]), None)
            given = {"amount": data["amount"], "reason": data["reason"], "actor": actor_of(request)}
            remittances.move_part(part, account=account, item=item, **given)
            messages.success(request, f"Moved {dollars(data['amount'])} to {item.label if item else account}.")
            return url_of(remittance)

        intro = (
            f"{dollars(-part.amount)} is applied to {part.applies_to.label if part.applies_to else 'the account'} of "
            f"{part.account}. What you move counts from {part.date} in its new place, and late charges follow."
        )
        return form_page(request, f"Move a part of {remittance.reference}", form, perform, submit="Move", intro=intro)

    def reverse_all(self, request: HttpRequest, key: int) -> HttpResponse:
        remittance = self.viewed(request, key, ADJUST)

        def perform(data: dict[str, Any]) -> str:
            return url_of(remittances.reverse_remittance(remittance, actor=actor_of(request), **data))

        intro = "For a remittance that was entered by mistake. If the bank sent the check back, mark it as returned."
        form = ReasonForm(**posted(request))
        return form_page(request, f"Reverse {remittance.reference}", form, perform, submit="Reverse", intro=intro)


def _figures(keys: list[int]) -> dict[int, Any]:
    stands = Q(parts__entry__reversal=None)
    rows = (
        Remittance.objects.filter(pk__in=keys)
        .values("pk")
        .annotate(
            amount=Sum("parts__entry__amount", filter=stands),
            count=Count("parts", filter=stands),
            payer=Min("parts__entry__account__acna__customer__name"),
        )
    )
    return {row["pk"]: row for row in rows}
