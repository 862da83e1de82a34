from collections.abc import Callable
from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.auth.models import User
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.utils import timezone

from backoffice.api import operations, scopes
from backoffice.api.models import Token
from common.admin import PageAdmin, actor_of, date_field, form_page, page, posted, require
from common.links import url_of
from common.refusals import Refusal


class TokenForm(forms.Form):
    name = forms.CharField(max_length=100, help_text="What will use it, such as: the switch's nightly upload.")
    user = forms.ModelChoiceField(
        User.objects.filter(is_active=True).order_by("username"),
        help_text="The token has this user's permissions, and history names this user.",
    )
    scopes = forms.MultipleChoiceField(
        label="Limit it to",
        required=False,
        choices=[(name, scope.title) for name, scope in scopes.SCOPES.items()],
        widget=forms.CheckboxSelectMultiple,
        help_text="With none chosen, it may do all that its user may.",
    )
    expires = date_field(required=False, help_text="The last day that it works. Blank for no end.")


@admin.register(Token)
class TokenAdmin(PageAdmin):
    list_display = ["name", "user", "prefix", "limited_to", "state", "expires", "last_used", "created_at"]
    list_select_related = ["user"]
    search_fields = ["name", "prefix", "user__username"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Token]:
        tokens = super().get_queryset(request)
        return tokens if request.user.is_superuser else tokens.filter(user=request.user)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("api.add_token")

    def routes(self) -> dict[str, Callable[..., HttpResponseBase]]:
        return {"<int:key>/revoke/": self.revoke}

    @admin.display
    def state(self, token: Token) -> str:
        if token.revoked_at:
            return "Revoked"
        if token.expires and token.expires < timezone.localdate():
            return "Expired"
        return "Active" if token.user.is_active else "Its user is inactive"

    @admin.display
    def limited_to(self, token: Token) -> str:
        return scopes.in_words(token.scopes).capitalize()

    def show(self, request: HttpRequest, record: Token) -> HttpResponse:
        may_revoke = not record.revoked_at and request.user.has_perm("api.change_token")
        return page(
            request,
            "backoffice/api/token.html",
            str(record),
            token=record,
            state=self.state(record),
            limited_to=self.limited_to(record),
            may_revoke=may_revoke,
        )

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        require(request, "api.add_token")
        form = TokenForm(**posted(request), initial={"user": request.user.pk})
        if not request.user.is_superuser:
            form.fields["user"].disabled = True
        if form.is_valid():
            try:
                secret = operations.create_token(**form.cleaned_data, actor=actor_of(request), now=timezone.now())
            except Refusal as refusal:
                form.add_error(None, str(refusal))
            else:
                # Shown in this answer, as a redirect would have to keep it somewhere.
                return page(request, "backoffice/api/secret.html", "Your new token", secret=secret)
        return page(request, "common/form.html", "Make an API token", form=form, submit="Make the token")

    def revoke(self, request: HttpRequest, key: int) -> HttpResponse:
        token = self.viewed(request, key, "api.change_token")

        def perform(data: dict[str, Any]) -> str:
            operations.revoke_token(token, timezone.now())
            return url_of(token)

        intro = "Whatever uses this token will be refused from now on. This cannot be undone."
        form = forms.Form(**posted(request))
        return form_page(request, f"Revoke: {token}", form, perform, submit="Revoke the token", intro=intro)
