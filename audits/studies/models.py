from rating.bills.models import Invoice


class WhatIf(Invoice):
    """Stores nothing. It gives the what-if page its permission and its place in the admin."""

    class Meta:
        proxy = True
        default_permissions = ["view"]
        verbose_name = verbose_name_plural = "what if"
