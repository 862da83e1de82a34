from typing import Any

from axes.utils import reset as unlock
from django import forms
from django.contrib import admin, messages
from django.contrib.auth.admin import UserAdmin as DjangoUserAdmin
from django.contrib.auth.models import Group, User
from django.db.models import Exists, OuterRef, QuerySet
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django_otp.plugins.otp_totp.admin import TOTPDevice
from unfold.forms import AdminPasswordChangeForm, UserChangeForm, UserCreationForm
from unfold.widgets import UnfoldBooleanSwitchWidget

from backoffice.signin import events, second_factor
from common.admin import BaseAdmin, form_page, posted
from common.links import link, url_of

# Roles come from `roles.py`, so groups are given to users and not edited. A device's own page would show its key.
admin.site.unregister([User, Group, TOTPDevice])


def _api_only_field() -> forms.BooleanField:
    return forms.BooleanField(
        label="API only",
        required=False,
        widget=UnfoldBooleanSwitchWidget,
        help_text="For a script's tokens. This user needs no password, and cannot sign in to these pages.",
    )


class NewUserForm(UserCreationForm):
    api_only = _api_only_field()

    def validate_passwords(self, *args: Any, **kwargs: Any) -> None:
        if self.cleaned_data.get("api_only"):
            self.cleaned_data["usable_password"] = "false"
        super().validate_passwords(*args, **kwargs)


class UserForm(UserChangeForm):
    api_only = _api_only_field()

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["api_only"].initial = not self.instance.is_staff


@admin.register(User)
class UserAdmin(DjangoUserAdmin, BaseAdmin):
    form, add_form, change_password_form = UserForm, NewUserForm, AdminPasswordChangeForm
    list_display = ("username", "email", "roles", "signs_in", "is_active", "is_superuser", "last_login")
    list_filter = ("groups", "is_active")
    readonly_fields = ("locked_out",)
    fieldsets = (
        (None, {"fields": ("username", "password", "first_name", "last_name", "email")}),
        ("Access", {"fields": ("groups", "api_only", "is_active", "is_superuser", "locked_out")}),
    )
    add_fieldsets = ((None, {"fields": ("username", "email", "api_only", "password1", "password2", "groups")}),)

    def get_queryset(self, request: HttpRequest) -> QuerySet[User]:
        users = super().get_queryset(request).prefetch_related("groups")
        return users.annotate(has_second_factor=Exists(TOTPDevice.objects.filter(user=OuterRef("pk"))))

    def routes(self) -> dict[str, Any]:
        return {"<int:key>/unlock/": self.unlock}

    @admin.display
    def roles(self, user: User) -> str:
        return ", ".join(group.name for group in user.groups.all())

    @admin.display
    def signs_in(self, user: Any) -> str:
        if not user.is_staff:
            return "API only"
        way = "By password" if user.has_usable_password() else "By single sign-on"
        return f"{way}, with a second factor" if user.has_second_factor else way

    @admin.display(description="Locked out?")
    def locked_out(self, user: User) -> str:
        return link(reverse("admin:auth_user_unlock", args=[user.pk]), "Unlock, or remove a lost second factor")

    def unlock(self, request: HttpRequest, key: int) -> HttpResponse:
        user = self.viewed(request, key, "auth.change_user")
        form = forms.Form(**posted(request))
        if user.has_second_factor:
            form.fields["lost"] = forms.BooleanField(
                label="Also remove the second factor", required=False, help_text="First make sure of who is asking."
            )

        def perform(data: dict[str, Any]) -> str:
            unlock(username=user.get_username())
            self.log_change(request, user, "Unlocked.")
            if data.get("lost"):
                second_factor.remove(user)
                self.log_change(request, user, "Removed the second factor.")
                events.note("Second factor removed", request, user, by=str(request.user))
            messages.success(request, f"{user} can sign in again.")
            return url_of(user)

        intro = "This forgets the user's failed logins, from every address."
        return form_page(request, f"Unlock {user}", form, perform, submit="Unlock", intro=intro)

    def save_model(self, request: HttpRequest, obj: User, form: Any, change: bool) -> None:
        obj.is_staff = not form.cleaned_data.get("api_only")
        super().save_model(request, obj, form, change)

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        """History names its users, so one who leaves is made inactive."""
        return False
