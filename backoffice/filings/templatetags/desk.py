from django import template

from common.links import link, url_of
from common.money import plain
from common.templatetags.meetpoint import ref_link
from common.vocabulary import label
from factors.filings.models import Filing

register = template.Library()
register.filter(plain)


@register.filter
def factor_name(factor: str) -> str:
    return "Customer's PVU" if factor == "PVU" else label(factor)


@register.simple_tag
def source_link(ref: str) -> str:
    """Names a filing, as one answer can rest on two."""
    model, _, key = ref.partition(":")
    filing = Filing.objects.filter(pk=key).first() if model == Filing._meta.label_lower else None
    if filing is None:
        return ref_link(ref)
    return link(url_of(filing), f"Open the {label(filing.factor)} of {plain(filing.percent)}%")
