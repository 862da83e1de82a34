from decimal import Decimal

from django import template

from common import money

register = template.Library()


@register.filter
def dollars(amount: Decimal | str) -> str:
    return money.dollars(Decimal(amount))
