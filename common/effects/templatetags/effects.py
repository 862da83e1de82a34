from typing import Any

from django import template

from common.effects.results import Effect, signed

register = template.Library()
register.filter(signed)
# Past this many, a table gives each account one row.
MONTHS_SHOWN = 600


@register.inclusion_tag("effects/table.html")
def effect_table(effect: Effect) -> dict[str, Any]:
    return {"effect": effect, "accounts": effect.by_account(), "folded": len(effect.months) > MONTHS_SHOWN}
