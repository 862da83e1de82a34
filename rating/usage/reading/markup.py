"""Reads XML records and JSON lines, in which a path finds each field."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass

import polars as pl

from common.refusals import Refusal
from common.tables import safe_xml
from rating.usage import limits
from rating.usage.formats import Format
from rating.usage.reading import sources
from rating.usage.reading.sources import Block
from rating.usage.reading.splitting import Delimited, lines_of

_VALUE_CHARACTERS = 1000
_PLAIN = str.maketrans({"\t": " ", "\n": " ", "\r": " ", '"': "'"})
_BYTES_AT_ONCE = 2**18


class _Collector:
    """Gathers the first value at each wanted path of each record. An attribute's path ends in `@name`."""

    def __init__(self, record: str, wanted: Callable[[str], bool]) -> None:
        self.record, self.wanted = record, wanted
        self.done: list[dict[str, str]] = []
        self.values: dict[str, str] = {}
        # The path of each open element within the record, with a slash after it.
        self.open: list[str] = []
        self.text = ""

    def start(self, name: str, attributes: dict[str, str]) -> None:
        name = name.rpartition(":")[2]
        if not self.open and name != self.record:
            return
        path = f"{self.open[-1]}{name}/" if self.open else ""
        self.open.append(path)
        self.text = ""
        for key, value in attributes.items():
            self._keep(f"{path}@{key.rpartition(':')[2]}", value)

    def characters(self, text: str) -> None:
        self.text = (self.text + text).lstrip()[:_VALUE_CHARACTERS]

    def end(self, name: str) -> None:
        if self.open:
            self._keep(self.open.pop()[:-1], self.text)
            self.text = ""
            if not self.open:
                self.done.append(self.values)
                self.values = {}

    def _keep(self, path: str, value: str) -> None:
        if value and self.wanted(path) and len(self.values) < limits.COLUMNS:
            self.values.setdefault(path, value[:_VALUE_CHARACTERS].strip())


def xml_records(
    pieces: Iterable[bytes], name: str, record: str, wanted: Callable[[str], bool], whole: bool = True
) -> Iterator[dict[str, str]]:
    """Each record's values by path. The pieces may stop short of the document's end unless it is `whole`."""
    found = _Collector(record, wanted)
    parser = safe_xml.Parser(found.start, found.end, found.characters)
    try:
        for piece in pieces:
            for first in range(0, len(piece), _BYTES_AT_ONCE):
                parser.feed(piece[first : first + _BYTES_AT_ONCE])
                yield from found.done
                found.done.clear()
        if whole:
            parser.close()
        yield from found.done
    except safe_xml.Unreadable as error:
        raise Refusal(f"{name}, {error}") from None


def xml_splitter(format: Format) -> Delimited:
    columns = len(format.paths) + 1
    return Delimited({name: index for index, name in enumerate(format.paths, 1)}, "\t", columns, columns)


def xml_as_lines(pieces: Iterable[bytes], name: str, format: Format, whole: bool = True) -> Iterator[Block]:
    """A line for each record, for `xml_splitter`. It begins with the element's name, so that none is blank."""
    paths = [re.sub(r"[\w.-]+:", "", path).strip("/") for path in format.paths.values()]
    lines: list[str] = []
    first, size = 1, 0
    for values in xml_records(pieces, name, format.record, set(paths).__contains__, whole):
        lines.append("\t".join([format.record, *(values.get(path, "").translate(_PLAIN) for path in paths)]))
        size += len(lines[-1])
        if size >= sources.BLOCK_BYTES // 2 or len(lines) >= sources.BLOCK_LINES:
            yield Block.of(lines, first)
            first, lines, size = first + len(lines), [], 0
    yield Block.of(lines, first)


@dataclass(frozen=True)
class JsonLines:
    paths: Mapping[str, str]

    def split(self, block: Block) -> pl.DataFrame:
        """The fields as text, and as `misshapen` why a line is not a record."""
        # A list that has a record on each line reads the same.
        line = pl.first().str.strip_chars(" \t,[]")
        fields = {name: line.str.json_path_match(_json_path(path)) for name, path in self.paths.items()}
        found = lines_of(block.data).to_frame().select(**fields, skip=line == "")
        nothing = pl.all_horizontal(pl.col(list(fields)).is_null())
        reason = pl.lit("The line is not JSON, or has none of the layout's fields.")
        return found.with_columns(pl.col(list(fields)).replace("", None), misshapen=pl.when(nothing).then(reason))


def _json_path(path: str) -> str:
    """`caller.number`, `caller/number` or `legs[0].start`. Slashes let a name hold a dot."""
    steps = re.findall(r"\[[0-9]+\]|[^/\[\]]+" if "/" in path else r"\[[0-9]+\]|[^.\[\]]+", path.removeprefix("$"))
    return "$" + "".join(step if step.startswith("[") else f"['{step}']" for step in steps)
