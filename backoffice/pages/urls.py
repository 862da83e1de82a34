from django.contrib import admin
from django.urls import path

from backoffice.moving_in import carriers, circuits, offices, old_system
from backoffice.pages import close, remittance, search, setup

guarded = admin.site.admin_view

urlpatterns = [
    path("close/", guarded(close.close), name="close"),
    path("close/issue/", guarded(close.issue), name="close_issue"),
    path("remittance/", guarded(remittance.remittance), name="remittance"),
    path("find/", guarded(search.search), name="search"),
    path("start/", guarded(setup.setup), name="setup"),
    path("start/<int:key>/offices/", guarded(offices.add_offices), name="add_offices"),
    path("start/<int:key>/carriers/", guarded(carriers.add_carriers), name="add_carriers"),
    path("start/<int:key>/old-system/", guarded(old_system.old_system), name="old_system"),
    path("start/<int:key>/circuits/", guarded(circuits.add_circuits), name="add_circuits"),
]
