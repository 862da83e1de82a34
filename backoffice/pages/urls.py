from django.contrib import admin
from django.urls import path

from backoffice.pages import close, search, setup

guarded = admin.site.admin_view

urlpatterns = [
    path("close/", guarded(close.close), name="close"),
    path("close/issue/", guarded(close.issue), name="close_issue"),
    path("find/", guarded(search.search), name="search"),
    path("start/", guarded(setup.setup), name="setup"),
]
