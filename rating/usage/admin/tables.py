import re
from typing import Any

from django.contrib import admin, messages
from django.db import transaction
from django.http import HttpRequest

from common.admin import RecordAdmin
from rating.usage.formats import TRUNK_KEYS, VARIOUS
from rating.usage.lost_digits import LostDigits
from rating.usage.models import AreaCode, TrunkMap

_SUPPLIED = ["end_office", "direction", "cic", "carrier_ocn", "route", "service", "ip", "billable", "strip_prefixes"]
_MATCHING = (
    "A call matches if it has every value given here. Leave blank what differs from call to call, "
    "such as an extension's channel."
)
_SUPPLYING = (
    "Only what the record itself leaves out. Maps combine, so one can give the office and another the carrier. "
    "A change applies to calls already imported, and corrects their bills."
)


class PrefixesAdmin(RecordAdmin):
    """For a record that lists prefixes to strip."""

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        if "strip_prefixes" in form.changed_data and (text := LostDigits().warning(obj)):
            # The save may be only a trial of its effect.
            transaction.on_commit(lambda: messages.warning(request, text))


@admin.register(AreaCode)
class AreaCodeAdmin(RecordAdmin):
    list_display = ["code", "place"]
    list_filter = ["place"]
    search_fields = ["code", "place"]


@admin.register(TrunkMap)
class TrunkMapAdmin(PrefixesAdmin):
    list_display = ["__str__", "start", *_SUPPLIED]
    list_select_related = ["end_office"]
    list_filter = ["direction", "billable"]
    search_fields = [*TRUNK_KEYS, "cic", "carrier_ocn", "end_office__clli"]
    autocomplete_fields = ["end_office"]
    fieldsets = [
        ("Which calls", {"description": _MATCHING, "fields": [*TRUNK_KEYS, "start"]}),
        ("What they are", {"description": _SUPPLYING, "fields": [*_SUPPLIED]}),
    ]

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        """The list of held calls links here with the trunk as it names it: `channel=sip/a, context=b`."""
        _, *named = re.split(rf"(?:^|, )({'|'.join(TRUNK_KEYS)})=", request.GET.get("trunk", ""))
        trunk = {key: value for key, value in zip(named[::2], named[1::2], strict=True) if value != VARIOUS}
        return super().get_changeform_initial_data(request) | trunk
