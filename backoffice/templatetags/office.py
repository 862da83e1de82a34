from typing import Any

from django import template

from backoffice.pages.navigation import sidebar

register = template.Library()


@register.simple_tag(takes_context=True)
def sidebar_groups(context: dict[str, Any]) -> list[dict[str, object]]:
    return sidebar(context["request"])
