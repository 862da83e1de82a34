from typing import Any

from django import template

from common.letters.queries import letters_about

register = template.Library()


@register.inclusion_tag("letters/card.html", takes_context=True)
def letters_of(context: template.Context, ref: str) -> dict[str, Any]:
    """The letters kept about one record, and what became of each email."""
    return {"letters": letters_about(ref), "perms": context["perms"]}
