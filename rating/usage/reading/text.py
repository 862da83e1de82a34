import codecs
import re


def sniff_encoding(head: bytes) -> str:
    return "utf-16" if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8"


def column_name(text: str) -> str:
    return re.sub(r"\W+", "_", text.lower()).strip("_")
