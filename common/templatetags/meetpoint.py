from decimal import Decimal

from django import template
from django.apps import apps

from common.links import link, ref_url
from common.money import dollars, price
from common.vocabulary import label

register = template.Library()
register.filter(dollars)
register.filter(price)
register.filter(label)


@register.simple_tag
def ref_link(ref: str) -> str:
    """A link to the record behind an explanation."""
    if not (ref and (url := ref_url(ref))):
        return ""
    return link(url, f"Open the {apps.get_model(ref.partition(':')[0])._meta.verbose_name}")


@register.filter
def number(value: int | Decimal) -> str:
    return f"{value:,}"
