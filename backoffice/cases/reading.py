"""Reading a file of tariff cases. Every fault is listed, with its case, list and key."""

import tomllib
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

from backoffice.cases.keys import GROUPS, LISTS, TERMS, VALUES, Keys
from common.refusals import Refusal
from common.tables import cells
from common.tables.decoding import decode
from factors.tariffs.terms import LABELS
from factors.tariffs.typed import as_stored

SHIPPED = Path(__file__).parent / "shipped"
FILE_BYTES = 1024 * 1024
Values = dict[str, Any]


class Entry(NamedTuple):
    # For messages, such as "rates 2".
    place: str
    # Without the keys that were left out and have no default.
    values: Values


@dataclass
class Case:
    # The file, and the case's number and name.
    place: str
    values: Values
    groups: dict[str, Values]
    terms: dict[str, dict[str, str]]
    lists: dict[str, list[Entry]]

    def group(self, name: str) -> Values:
        return self.groups.get(name, {})

    def entries(self, name: str) -> list[Entry]:
        return self.lists.get(name, [])


def _text(value: object) -> str:
    if isinstance(value, list) and not any(isinstance(part, list | dict) for part in value):
        return ", ".join(map(_text, value)) or "none"
    if isinstance(value, list | dict):
        raise ValueError("This takes one value.")
    text = {True: "yes", False: "no"}[value] if isinstance(value, bool) else str(value).strip()
    cells.check(text)
    if not text:
        raise ValueError("This is blank. Give a value, or leave the key out.")
    return text


@dataclass
class _Reader:
    faults: list[str] = field(default_factory=list)

    def _known(self, place: str, given: object, names: Collection[str]) -> Values:
        if not isinstance(given, dict):
            self.faults.append(f"{place}: Write this as {{ key = value, ... }}.")
            return {}
        for name in (name for name in given if name not in names):
            near = get_close_matches(name.lower(), names, 1)
            hint = f"Did you mean {near[0]}?" if near else f"The keys are: {', '.join(names)}."
            self.faults.append(f"{place}: There is no key {cells.quoted(name)}. {hint}")
        return {name: value for name, value in given.items() if name in names}

    def values(self, place: str, given: object, keys: Keys) -> Values:
        known, found = self._known(place, given, keys), {}
        for name, key in keys.items():
            try:
                if name in known:
                    found[name] = key.parse(_text(known[name]))
                elif key.required and isinstance(given, dict):
                    raise ValueError("This is missing.")
                elif key.default is not None:
                    found[name] = key.default
            except ValueError as error:
                self.faults.append(f"{place}, {name}: {error}")
        return found

    def terms(self, place: str, given: object) -> dict[str, str]:
        found = {}
        for name, value in self._known(place, given, LABELS).items():
            try:
                found[name] = as_stored(name, _text(value))
            except ValueError as error:
                self.faults.append(f"{place}, {name}: {error}")
        return found

    def entries(self, place: str, name: str, given: object) -> list[Entry]:
        if not isinstance(given, list):
            self.faults.append(f"{place}, {name}: Write this as a list: [{{ key = value, ... }}, ...].")
            return []
        numbered = ((f"{name} {number}", entry) for number, entry in enumerate(given, 1))
        return [Entry(own, self.values(f"{place}, {own}", entry, LISTS[name])) for own, entry in numbered]

    def case(self, place: str, given: Values) -> Case:
        known = self._known(place, given, [*VALUES, *GROUPS, *TERMS, *LISTS])
        case = Case(
            place,
            self.values(place, {name: known[name] for name in VALUES if name in known}, VALUES),
            {name: self.values(f"{place}, {name}", known[name], GROUPS[name]) for name in GROUPS if name in known},
            {name: self.terms(f"{place}, {name}", known[name]) for name in TERMS if name in known},
            {name: self.entries(place, name, known[name]) for name in LISTS if name in known},
        )
        self.faults += [f"{place}: {fault}" for fault in _contradictions(known)]
        return case


def _contradictions(given: Values) -> Iterator[str]:
    rated, bill = given.get("calls") or given.get("circuits"), given.get("bill")
    if rated and "lines" not in given:
        yield "Give the `lines` that you expect. If you expect none, write `lines = []`."
    if not (rated or given.get("lines") or "next_bill" in given or (isinstance(bill, dict) and "due_date" in bill)):
        yield "This case expects nothing. Give calls or circuits with their `lines`, a `due_date` or a `next_bill`."
    if "bill" not in given and given.keys() & {"payments", "next_bill"}:
        yield "Give the `bill` that is paid, or that the next one follows."
    if "tariff" in given and given.keys() & {"terms_of", "adopted_terms", "adopted_rates"}:
        yield "A case starts from a stored `tariff`, or from `terms_of` and what it adopts, but not from both."


def _merged(shared: Values, own: Values) -> Values:
    """A case's own keys are added to a shared group. Its own list takes the place of a shared one."""
    groups = {
        name for name in shared.keys() & own.keys() if isinstance(shared[name], dict) and isinstance(own[name], dict)
    }
    return shared | own | {name: shared[name] | own[name] for name in groups}


def _document(path: Path) -> Values:
    if path.stat().st_size > FILE_BYTES:
        raise Refusal("A file of cases may be up to 1 MB.")
    try:
        text = decode(path.read_bytes())
    except Refusal:
        raise Refusal("This is not text in one encoding. Save it as UTF-8.") from None
    try:
        # Text pasted from a tariff brings no-break spaces with it.
        return tomllib.loads(text.replace("\u00a0", " "), parse_float=Decimal)
    except (ValueError, RecursionError) as error:
        raise Refusal(f"This is not valid TOML: {error}.") from None


def _files(paths: Iterable[Path]) -> Iterator[Path]:
    for path in paths:
        if not path.exists():
            raise Refusal(f"There is no file or folder {path}.")
        found = (
            [file for file in sorted(path.glob("[!.]*")) if file.suffix.lower() == ".toml"] if path.is_dir() else [path]
        )
        if not found:
            raise Refusal(f"{path} has no .toml file.")
        yield from found


def read_cases(paths: Iterable[Path]) -> list[Case]:
    """From files and folders. Raises Refusal with every fault."""
    reader, cases = _Reader(), []
    for path in _files(paths):
        try:
            shared = _document(path)
            listed = shared.pop("case", None)
            if not (listed and isinstance(listed, list) and all(isinstance(own, dict) for own in listed)):
                raise Refusal("It has no case. Begin each one with the line [[case]].")
        except Refusal as refusal:
            reader.faults.append(f"{path.name}: {refusal}")
            continue
        for number, own in enumerate(listed, 1):
            cases.append(reader.case(f"{path.name}, case {number}", _merged(shared, own)))
    if reader.faults:
        raise Refusal("\n".join(reader.faults))
    return cases
