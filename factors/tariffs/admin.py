from django.contrib import admin

from common.admin import RecordAdmin
from factors.tariffs.models import Tariff, Term


@admin.register(Tariff)
class TariffAdmin(RecordAdmin):
    list_display = ["code", "name", "effective"]
    search_fields = ["code", "name"]


@admin.register(Term)
class TermAdmin(RecordAdmin):
    list_display = ["name", "tariff", "value", "effective", "source", "citation"]
    list_select_related = ["tariff"]
    list_filter = ["tariff", "source"]
    search_fields = ["name", "citation"]
