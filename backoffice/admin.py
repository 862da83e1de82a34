"""Pages that use every layer, and the users' own."""

from collections.abc import Callable
from typing import Any

from django.contrib import admin
from django.contrib.auth.admin import UserAdmin as DjangoUserAdmin
from django.contrib.auth.models import Group, User
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from unfold.forms import AdminPasswordChangeForm, UserChangeForm, UserCreationForm

from backoffice.pages import customer, tariff
from common.admin import BaseAdmin, RecordAdmin
from common.links import link
from factors.carriers.models import Customer
from factors.tariffs.models import Tariff


class OverviewAdmin(RecordAdmin):
    list_display_links = None
    draw: Callable[[HttpRequest, Any], HttpResponse]

    def routes(self) -> dict[str, Any]:
        return {"<int:key>/overview/": self.overview}

    def overview(self, request: HttpRequest, key: int) -> HttpResponse:
        return self.draw(request, self.viewed(request, key))

    @admin.display(description="Name", ordering="name")
    def linked_name(self, record: Customer | Tariff) -> str:
        return link(
            reverse(f"admin:{self.opts.app_label}_{self.opts.model_name}_overview", args=[record.pk]), record.name
        )


@admin.register(Customer)
class CustomerAdmin(OverviewAdmin):
    list_display = ["linked_name", "acna_codes", "carrier_codes"]
    search_fields = ["name", "acnas__code", "acnas__codes__code"]
    draw = staticmethod(customer.overview)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Customer]:
        return super().get_queryset(request).prefetch_related("acnas__codes")

    @admin.display(description="ACNAs")
    def acna_codes(self, record: Customer) -> str:
        return ", ".join(acna.code for acna in record.acnas.all())

    @admin.display(description="CICs and OCNs")
    def carrier_codes(self, record: Customer) -> str:
        return ", ".join(str(code) for acna in record.acnas.all() for code in acna.codes.all())


@admin.register(Tariff)
class TariffAdmin(OverviewAdmin):
    list_display = ["linked_name", "code", "effective"]
    search_fields = ["code", "name"]
    draw = staticmethod(tariff.overview)


# Roles come from `roles.py`, so groups are given to users and not edited.
admin.site.unregister([User, Group])


@admin.register(User)
class UserAdmin(DjangoUserAdmin, BaseAdmin):
    form, add_form, change_password_form = UserChangeForm, UserCreationForm, AdminPasswordChangeForm
    list_display = ("username", "email", "roles", "is_active", "is_superuser", "last_login")
    list_filter = ("groups", "is_active")
    fieldsets = (
        (None, {"fields": ("username", "password", "first_name", "last_name", "email")}),
        ("Access", {"fields": ("groups", "is_active", "is_superuser")}),
    )
    add_fieldsets = ((None, {"fields": ("username", "password1", "password2", "groups")}),)

    def get_queryset(self, request: HttpRequest) -> QuerySet[User]:
        return super().get_queryset(request).prefetch_related("groups")

    @admin.display
    def roles(self, user: User) -> str:
        return ", ".join(group.name for group in user.groups.all())

    def save_model(self, request: HttpRequest, obj: User, form: Any, change: bool) -> None:
        obj.is_staff = True
        super().save_model(request, obj, form, change)

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        """History names its users, so one who leaves is made inactive."""
        return False
