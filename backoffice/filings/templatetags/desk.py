from django import template

from common.money import plain
from common.vocabulary import label

register = template.Library()
register.filter(plain)


@register.filter
def factor_name(factor: str) -> str:
    return "Customer's PVU" if factor == "PVU" else label(factor)
