from typing import Any

from django.apps import apps

from audits.matters.models import Matter


def queue(**filters: Any) -> list[Matter]:
    """Open matters of every kind, oldest due first. Filter by `company`, `acna` or `acna__customer`."""
    kinds = [model for model in apps.get_models() if issubclass(model, Matter)]
    found = [
        matter
        for kind in kinds
        for matter in kind.objects.filter(status__in=kind.OPEN, **filters).select_related("company", "acna__customer")
    ]
    return sorted(found, key=lambda matter: matter.due)
