"""What a release offers, as sections of `name: shape`, and whether today's code still offers it.

To record a release, run this file in a checkout of it, and never record the same release again:

    python PATH/TO/surface.py > PATH/TO/tests/released/COMMIT.txt

A shape in round brackets is what a caller passes, with `=` after what may be left out. One in square brackets is a
list whose order is kept. Any other must stay as it is.
"""

import ast
import hashlib
import inspect
import os
import re
import sys
import tempfile
from dataclasses import is_dataclass
from enum import Enum
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import django
from django.apps import apps
from django.conf import settings
from django.contrib.auth import get_permission_codename
from django.core.management import BaseCommand, get_commands, load_command_class
from django.db import migrations, models
from django.db.migrations.loader import MigrationLoader
from django.urls import URLResolver, get_resolver

PACKAGES = ("config", "backoffice", "audits", "rating", "factors", "common")
# What a migration may say in other words, since the database never sees it.
WORDING = {"help_text", "verbose_name", "verbose_name_plural", "choices", "violation_error_message"}


def _ours(module):
    return module.partition(".")[0] in PACKAGES


def _call(positional=(), named=()):
    """Each parameter is its name and whether it is required."""
    ordered, others = ([name + ("" if required else "=") for name, required in group] for group in (positional, named))
    return f"({' '.join([*ordered, '*', *others] if others else ordered)})"


def parameters(function):
    positional, named = [], []
    for each in inspect.signature(function).parameters.values():
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            named.append(("*args" if each.kind is each.VAR_POSITIONAL else "**kwargs", False))
        else:
            (named if each.kind is each.KEYWORD_ONLY else positional).append((each.name, each.default is each.empty))
    return _call(positional, named)


def _constructor(cls):
    """Blank where it is a library's."""
    own = any(_ours(base.__module__) and {"__init__", "__new__"} & vars(base).keys() for base in cls.__mro__)
    return parameters(cls) if is_dataclass(cls) or (own and not issubclass(cls, Enum)) else ""


def _shape(value):
    if inspect.isclass(value):
        return _constructor(value)
    return parameters(value) if callable(value) else ""


def _defined(owner, body):
    """The public names that a module or class defines, as against those that it imports or inherits."""
    # Other classes' attributes are settings for Django, or are among their constructor's parameters.
    with_values = inspect.ismodule(owner) or issubclass(owner, Enum | models.Model)
    for node in body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            if not node.name.startswith("_") and node.name != "Meta":
                value = getattr(owner, node.name)
                yield node.name, _shape(value)
                if isinstance(node, ast.ClassDef):
                    yield from ((f"{node.name}.{name}", shape) for name, shape in _defined(value, node.body))
        elif with_values and isinstance(node, ast.Assign | ast.AnnAssign):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            stored = (each for target in targets for each in ast.walk(target) if isinstance(each, ast.Name))
            names = (each.id for each in stored if isinstance(each.ctx, ast.Store))
            yield from ((name, "") for name in names if not name.startswith("_") and hasattr(owner, name))


def modules():
    for package in PACKAGES:
        for path in sorted((settings.BASE_DIR / package).rglob("*.py")):
            parts = path.relative_to(settings.BASE_DIR).with_suffix("").parts
            if "migrations" not in parts:
                name = ".".join(parts).removesuffix(".__init__")
                yield f"module {name}", dict(_defined(import_module(name), ast.parse(path.read_text()).body))


def offered_by(module, names):
    """Those of the names that the module has, wherever they are now defined. None if it is gone."""
    try:
        top = import_module(module)
    except ModuleNotFoundError:
        return None
    found = {}
    for name in names:
        value = top
        try:
            for part in name.split("."):
                value = getattr(value, part)
        except AttributeError:
            continue
        found[name] = _shape(value) if names[name] else ""
    return found


def _commands():
    djangos = {each.dest for each in BaseCommand().create_parser("meetpoint", "")._actions}
    for name, app in sorted(get_commands().items()):
        if _ours(app):
            parser = load_command_class(app, name).create_parser("meetpoint", name)
            actions = [each for each in parser._actions if each.dest not in djangos]
            positional = [(each.dest, each.required) for each in actions if not each.option_strings]
            yield name, _call(positional, [(flag, each.required) for each in actions for flag in each.option_strings])
            for each in actions:
                if each.choices:
                    yield f"{name} {each.dest}", _call(named=[(choice, False) for choice in each.choices])


def _tables():
    from common.tables.table import tables

    for name, table in tables().items():
        yield name, _call(named=[(column.name, not column.optional) for column in table.columns])


def _reports():
    from common.reports.registry import reports

    for name, report in reports().items():
        yield name, f"[{' '.join(column.name for column in report.columns)}]"
        yield f"{name} filters", _call(named=[(each.name, each.required) for each in report.filters])


def _jobs():
    from common.jobs.registry import kinds

    for name, kind in kinds().items():
        # A queued job holds its arguments by name. The first is the job itself.
        _, *arguments = inspect.signature(kind.run).parameters.values()
        yield name, _call(named=[(a.name, a.default is a.empty and a.kind is not a.VAR_KEYWORD) for a in arguments])


def _our_models():
    return [model for model in apps.get_models(include_auto_created=True) if _ours(model._meta.app_config.name)]


def _database():
    for meta in sorted((model._meta for model in _our_models()), key=lambda meta: meta.db_table):
        if meta.managed and not meta.proxy:
            yield meta.db_table, f"[{' '.join(sorted(field.column for field in meta.concrete_fields))}]"


def _permissions():
    by_app = {}
    for meta in (model._meta for model in _our_models() if not model._meta.auto_created):
        codes = by_app.setdefault(meta.app_label, set())
        codes.update(get_permission_codename(action, meta) for action in meta.default_permissions)
        codes.update(code for code, _ in meta.permissions)
    return ((app, f"[{' '.join(sorted(codes))}]") for app, codes in sorted(by_app.items()) if codes)


def _urls(resolver=None, prefix="/", namespace=""):
    for entry in (resolver or get_resolver()).url_patterns:
        path = prefix + str(entry.pattern)
        if isinstance(entry, URLResolver):
            yield from _urls(entry, path, f"{namespace}{entry.namespace}:" if entry.namespace else namespace)
        elif entry.name == "app_list":
            # Its one pattern lists every app.
            yield from ((f"{namespace}app_list {prefix}{app}/", "") for app in re.findall(r"[>|](\w+)", path))
        elif entry.name:
            yield f"{namespace}{entry.name} {path}", ""


def _api():
    schema = import_module(f"{apps.get_app_config('api').name}.urls").api.get_openapi_schema()

    def fields(body, prefix=""):
        """Each field, at any depth, and whether it is required."""
        if "$ref" in body:
            body = schema["components"]["schemas"][body["$ref"].rpartition("/")[2]]
        for inner in (*body.get("anyOf", ()), *([body["items"]] if "items" in body else ())):
            yield from fields(inner, prefix)
        for name, inner in body.get("properties", {}).items():
            yield prefix + name, name in body.get("required", ())
            yield from fields(inner, f"{prefix}{name}.")

    def content(message):
        return [field for kind in message.get("content", {}).values() for field in fields(kind.get("schema", {}))]

    for path, methods in schema["paths"].items():
        for method, operation in methods.items():
            route = f"{method.upper()} {path}"
            given = [(each["name"], each.get("required")) for each in operation["parameters"]]
            yield route, _call(named=given + content(operation.get("requestBody", {})))
            for status, response in operation["responses"].items():
                yield f"{route} {status}", f"[{' '.join(sorted({name for name, _ in content(response)}))}]"


def effect(value):
    """A migration's operations as plain data, without their wording or the paths of the classes that they name."""
    if isinstance(value, migrations.RunPython):
        statements = []
        if value.code.__qualname__ != "freeze.<locals>.forward":
            return inspect.getsource(value.code)
        for vendor in ("sqlite", "postgresql"):
            value.code(None, SimpleNamespace(connection=SimpleNamespace(vendor=vendor), execute=statements.append))
        return statements
    if isinstance(value, type) or inspect.isroutine(value):
        return value.__name__
    if hasattr(value, "deconstruct"):
        return [type(value).__name__, effect(value.deconstruct()[-2:])]
    if isinstance(value, dict):
        return sorted((key, effect(each)) for key, each in value.items() if key not in WORDING)
    if isinstance(value, set | frozenset):
        return sorted(map(effect, value))
    return [effect(each) for each in value] if isinstance(value, list | tuple) else str(value)


def _migrations():
    for (app, name), migration in sorted(MigrationLoader(None).disk_migrations.items()):
        if _ours(apps.get_app_config(app).name):
            whole = repr(effect([sorted(migration.dependencies), migration.operations]))
            yield f"{app}.{name}", hashlib.sha256(whole.encode()).hexdigest()[:16]


SECTIONS = {
    "commands": _commands,
    "set-up tables": _tables,
    "reports": _reports,
    "jobs": _jobs,
    "database": _database,
    "permissions": _permissions,
    "urls": _urls,
    "api": _api,
    "migrations": _migrations,
}


def _passed(shape):
    """The names that can be given in order, and whether each name is required."""
    words = shape.strip("()").split()
    ordered = words[: words.index("*")] if "*" in words else words
    required = {word.removesuffix("="): not word.endswith("=") for word in words if word != "*"}
    return [word.removesuffix("=") for word in ordered], required


def keeps(released, now):
    """Whether all that worked with the released shape works with this one."""
    if released.startswith("(") and now.startswith("("):
        (old_order, old), (new_order, new) = _passed(released), _passed(now)
        asks_more = any(required and not old.get(name) for name, required in new.items())
        return new_order[: len(old_order)] == old_order and old.keys() <= new.keys() and not asks_more
    if released.startswith("[") and now.startswith("["):
        old = released.strip("[]").split()
        return [name for name in now.strip("[]").split() if name in old] == old
    return released == now


def breaks(section, released):
    """What today's code has lost of one recorded section."""
    module = section.removeprefix("module ")
    now = dict(SECTIONS[section]()) if section in SECTIONS else offered_by(module, released)
    if now is None:
        return [f"{section} is gone"]
    return [
        f"{section}: {name} " + (f"was {shape} and is {now[name] or 'not callable'}" if name in now else "is gone")
        for name, shape in released.items()
        if name not in now or not keeps(shape, now[name])
    ]


def read(path):
    sections = {}
    for line in path.read_text().splitlines():
        if line.startswith("  "):
            name, _, shape = line.strip().partition(": ")
            sections[next(reversed(sections))][name] = shape
        else:
            sections[line] = {}
    return sections


def record():
    for section, entries in (*((name, dict(find())) for name, find in SECTIONS.items()), *modules()):
        print(section)
        for name, shape in entries.items():
            print(f"  {name}: {shape}" if shape else f"  {name}")


if __name__ == "__main__":
    sys.path[0] = str(Path.cwd())
    with tempfile.TemporaryDirectory() as home:
        os.environ.update(MEETPOINT_HOME=home, DJANGO_SETTINGS_MODULE="config.settings")
        django.setup()
        record()
