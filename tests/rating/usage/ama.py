"""Writes made-up AMA records, field by field in their order, with no use of the reader's table of offsets."""


def packed(*fields):
    """Each is digits, or a count of unused bytes."""
    return b"".join(b"\xff" * field if isinstance(field, int) else bytes.fromhex(f"{field}c") for field in fields)


def framed(body, marker=b"\xaa"):
    return (len(body) + 5).to_bytes(2, "big") + b"\0\0" + marker + body


def _opening(structure, call_type, date, sensor="0214555"):
    return packed(structure, call_type, "036", sensor, "036", sensor, date)


def call(structure="0625", call_type="110", modules=b"", marker=b"\xaa", **changes):
    """From Dallas to Chicago on 2026-06-01. The trunk is seized at 10:00:00 for 70.5 s, of which 60 s is talk."""
    said = {"date": "60601", "timing": "00000", "study": "0000000", "answer": "0", "overseas": "0"}
    said |= {"calling": ("214", "5550100"), "called": ("00312", "5550101"), "dialed": ("800", "5550199")}
    said |= {"connect": "1000105", "elapsed": "000001000"} | changes
    body = _opening(("4" if modules else "0") + structure, call_type, said["date"])
    body += packed(said["timing"], said["study"], said["answer"], "0", "0", "000")
    body += packed(*said["calling"]) if structure != "0653" else b""
    body += packed(*said["dialed"]) if structure in ("0360", "0364") else b""
    body += packed(said["overseas"], *said["called"], said["connect"], said["elapsed"])
    body += carrier_group(**said)[: 21 if structure == "0653" else 23] if structure != "0364" else b""
    body += packed("552", "552") if structure in ("0360", "0364") else b""
    return framed(body + (modules + packed("000") if modules else b""), marker)


def carrier_group(carrier="01000", seized=("60601", "1000000", "000001105"), trunk="30012", routing="1", **_):
    return packed(carrier, *seized, "010", trunk, routing, "1", "3")


def lrn(party, number):
    return packed("720", f"00{party}", f"0{number}", 17)


def header(number="001"):
    return framed(_opening("09013", "092", "60601") + packed("0000000", "00001", "009", number))


def trailer(*counts):
    return framed(_opening("09014", "092", "60601") + packed("2359599", "00001", "010", "001", *counts))


def blocked(*records, size=512):
    block = b"".join(records)
    return ((len(block) + 4).to_bytes(2, "big") + b"\0\0" + block).ljust(size, b"\xaa")
