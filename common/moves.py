"""Keeps released import paths and names working after their code has moved. Our own code uses only the new ones."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec
from types import ModuleType
from typing import Any

from common.moved import MODULES, NAMES


def new_path(module: str) -> str | None:
    """Where a released module is now, if it has moved, alone or with its package."""
    if module in MODULES:
        return MODULES[module]
    package, _, name = module.rpartition(".")
    moved_package = new_path(package) if package else None
    return f"{moved_package}.{name}" if moved_package else None


class _MovedModule(Loader):
    """The old path gives the very same module, so its models and admin pages are registered once."""

    def __init__(self, target: str) -> None:
        self.target = target

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(self.target)


class _ModuleWithOldNames(ModuleType):
    """Reading or setting an old name reads or sets the new one."""

    def __getattr__(self, name: str) -> Any:
        if name not in NAMES[self.__name__]:
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        # Kept, so that a test which patches the old name can see what to put back.
        return vars(self).setdefault(name, getattr(*_present_place(self, name)))

    def __setattr__(self, name: str, value: Any) -> None:
        if name in NAMES[self.__name__]:
            setattr(*_present_place(self, name), value)
        super().__setattr__(name, value)


def _present_place(module: ModuleType, old_name: str) -> tuple[ModuleType, str]:
    path, _, name = NAMES[module.__name__][old_name].rpartition(":")
    return import_module(path) if path else module, name


class _RenamingLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        module.__class__ = _ModuleWithOldNames
        for old, new in NAMES[module.__name__].items():
            if "." in old:
                class_name, attribute = old.split(".")
                owner = getattr(module, class_name)
                setattr(owner, attribute, vars(owner)[new])


class _Finder(MetaPathFinder):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if (moved := new_path(name)) and find_spec(moved):
            return ModuleSpec(name, _MovedModule(moved))
        if name in NAMES and (spec := PathFinder.find_spec(name, path)) and spec.origin:
            spec.loader = _RenamingLoader(name, spec.origin)
            return spec
        return None


def install() -> None:
    """Each top-level package calls this as it is imported."""
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())
