from django.contrib import admin

from common.admin import ReadOnlyAdmin
from common.files.models import Download


@admin.register(Download)
class DownloadAdmin(ReadOnlyAdmin):
    list_display = ["name", "subject", "user", "downloaded_at"]
    list_display_links = None
    fields = ["name", "subject", "downloaded_at"]
    list_select_related = ["user"]
    search_fields = ["name", "subject", "user__username"]
