"""Finds what each app declares in a module of a known name."""

from functools import cache
from importlib import import_module
from typing import Any

from django.apps import apps
from django.utils.module_loading import module_has_submodule


@cache
def _paths(module: str) -> list[str]:
    return [f"{app.name}.{module}" for app in apps.get_app_configs() if module_has_submodule(app.module, module)]


def declared(module: str, name: str) -> list[Any]:
    """The items of every app's list of that name, lowest layer first."""
    return [item for path in _paths(module) for item in getattr(import_module(path), name, ())]
