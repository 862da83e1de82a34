"""Text and names as people save them."""

import codecs
import re

from common.refusals import Refusal

DELIMITERS = ",;\t|"
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Most bytes read as Windows-1252, but real text in it has no UTF-8 accent or quote, nor four accents in a row.
_NOT_WESTERN = re.compile(rb"\xc3[\x80-\xbf]|\xe2\x80[\x80-\xbf]|([\xa1-\xff])(?!\1)[\xa1-\xff]{3}")


def sniff_encoding(head: bytes) -> str:
    """The codec of a file that begins with these bytes, which may end in mid-character."""
    for mark, codec in _MARKS:
        if head.startswith(mark):
            return codec
    # Without a mark, UTF-16 shows as a zero in every other byte.
    even, odd = head[0:2000:2], head[1:2000:2]
    for zeros, letters, codec in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) < len(letters) / 4:
            return codec
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def decode(data: bytes) -> str:
    """A whole file as text, with every line ending in LF."""
    # The padding decides a last byte that could have begun a UTF-8 character.
    codec = sniff_encoding(data + b"  ")
    if codec == "cp1252" and b"\0" not in data and (found := _NOT_WESTERN.search(data)):
        row = len(data[: found.end()].splitlines())
        raise Refusal(f"Row {row} is in another encoding, or the file mixes two. Save it as UTF-8.")
    try:
        text = data.decode(codec)
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise Refusal("This is not text in UTF-8, UTF-16 or Windows-1252. Save it as CSV or XLSX.")
    # Files that were joined end to end carry a mark in the middle, and old tools end with Ctrl-Z.
    return re.sub(r"\r\n?", "\n", text).replace("\ufeff", "").rstrip("\x1a")


def column_name(text: str) -> str:
    """A heading, sheet or file name as the tables spell it: "End Office " is `end_office`."""
    return re.sub(r"[\W_]+", "_", text.lower()).strip("_")
