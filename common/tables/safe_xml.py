"""An XML parser that reads no entity or outside file, and whose memory does not grow with the document."""

from collections.abc import Callable
from xml.parsers import expat

_DEEPEST = 100
_MOST_NAMES = 10_000
_LONGEST_NAME = 200
_LONGEST_TAG = 2**20


class Unreadable(Exception):
    """Says where and why, as the rest of a sentence that begins with the file's name."""


class Parser:
    def __init__(
        self, start: Callable[[str, dict[str, str]], None], end: Callable[[str], None], text: Callable[[str], None]
    ) -> None:
        self._start, self._end = start, end
        self._depth = self._fed = 0
        # The parser keeps every name that it meets.
        self._names: dict[str, str] = {}
        self._expat = expat.ParserCreate(intern=self._names)
        self._expat.buffer_text = True
        self._expat.StartElementHandler, self._expat.EndElementHandler = self._opened, self._closed
        self._expat.CharacterDataHandler = text
        self._expat.StartDoctypeDeclHandler = self._doctype
        self._expat.SkippedEntityHandler = self._entity

    def feed(self, data: bytes, last: bool = False) -> None:
        """Give it a megabyte or less at a time."""
        known = len(self._names)
        try:
            self._expat.Parse(data, last)
        except expat.ExpatError as error:
            raise self._fault(f"the XML is damaged or incomplete ({expat.ErrorString(error.code)}).") from None
        except (LookupError, UnicodeError, ValueError):
            raise self._fault("the XML's encoding or a value in it cannot be read. Save it as UTF-8.") from None
        self._fed += len(data)
        if self._fed - self._expat.CurrentByteIndex > _LONGEST_TAG + len(data):
            raise self._fault(f"a tag or comment is over the limit of {_LONGEST_TAG // 2**20} MB.")
        if len(self._names) > known and (
            len(self._names) > _MOST_NAMES or max(len(name or "") for name in self._names) > _LONGEST_NAME
        ):
            raise self._fault(f"the XML has over {_MOST_NAMES:,} names, or one of over {_LONGEST_NAME} letters.")

    def close(self) -> None:
        self.feed(b"", last=True)

    def _opened(self, name: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > _DEEPEST:
            raise self._fault(f"elements are nested over {_DEEPEST} deep.")
        self._start(name, attributes)

    def _closed(self, name: str) -> None:
        self._depth -= 1
        self._end(name)

    def _doctype(self, name: str, system: str | None, public: str | None, has_declarations: bool) -> None:
        """One that only names an outside file is harmless, as that file is never opened."""
        if has_declarations:
            raise self._fault("the XML declares entities or types of its own, which are not read. Remove its DOCTYPE.")

    def _entity(self, name: str, is_parameter: bool) -> None:
        raise self._fault("the XML uses an entity from an outside file, which is not read.")

    def _fault(self, text: str) -> Unreadable:
        return Unreadable(f"line {self._expat.CurrentLineNumber}: {text}")
