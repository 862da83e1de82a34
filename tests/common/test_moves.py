import sys
from importlib import import_module, invalidate_caches

import pytest

from common import moved

FILES = {
    "__init__.py": "",
    "new/__init__.py": "",
    "new/inner.py": "VALUE = object()",
    "words.py": "class Office:\n    def total(self):\n        return 7",
}


@pytest.fixture
def package(tmp_path, monkeypatch):
    for name, text in FILES.items():
        path = tmp_path / "moving" / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    invalidate_caches()
    monkeypatch.setitem(moved.MODULES, "moving.old", "moving.new")
    renamed = {"Site": "Office", "Office.sum": "total", "VALUE": "moving.new.inner:VALUE"}
    monkeypatch.setitem(moved.NAMES, "moving.words", renamed)
    yield
    for name in [name for name in sys.modules if name.partition(".")[0] == "moving"]:
        del sys.modules[name]


@pytest.mark.parametrize("order", [("old", "new"), ("new", "old")])
def test_a_moved_package_and_its_modules_are_loaded_once(package, order):
    first, second = (import_module(f"moving.{name}.inner") for name in order)
    assert first is second and first.__name__ == first.__spec__.name == "moving.new.inner"
    assert import_module("moving.old") is import_module("moving.new")


def test_old_names_lead_to_the_new(package):
    from moving.words import VALUE, Office, Site

    assert Site is Office and Site().sum() == 7
    assert VALUE is import_module("moving.new.inner").VALUE


def test_what_never_existed_is_still_missing(package):
    with pytest.raises(ModuleNotFoundError):
        import_module("moving.old.absent")
    assert not hasattr(import_module("moving.words"), "absent")


def test_every_move_in_the_table_leads_somewhere():
    for old, new in moved.MODULES.items():
        assert import_module(old) is import_module(new)
    for module, names in moved.NAMES.items():
        assert [name for name in names if "." not in name and not hasattr(import_module(module), name)] == []
