from django.contrib import admin
from django.urls import path

from backoffice.signin import factor_pages, provider, resets

guarded = admin.site.admin_view

urlpatterns = [
    path("login/code/", guarded(factor_pages.give_code), name="second_factor_code"),
    path("login/reset/", resets.ask, name="admin_password_reset"),
    path("login/reset/<uidb64>/<token>/", resets.ChoosePassword.as_view(), name="password_reset_confirm"),
    path("login/provider/", provider.start, name="provider_start"),
    path("login/provider/return/", provider.finish, name="provider_return"),
    path("second-factor/", guarded(factor_pages.manage), name="second_factor"),
]
