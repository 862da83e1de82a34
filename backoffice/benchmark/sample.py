"""A made-up Texas company and its calls.

Run as a module, FOLDER START writes the tables, and FOLDER PERIOD CALLS FILES FORM writes calls.
"""

import gzip
import sys
from datetime import date, datetime
from pathlib import Path

import polars as pl

from common.periods import last_day

OFFICES = [f"SMPLTX{letter}ADS0" for letter in "ABCDEFGHIJ"]
CICS = [f"{7000 + index}" for index in range(50)]
HOME_CODES = [214, 254, 512, 713, 915]
FAR_CODES = [*HOME_CODES, *HOME_CODES, 202, 206, 303, 405, 504, 617, 702, 800, 877]
_CALLS_AT_ONCE = 500_000
_EMI_LENGTH = 210


def write_tables(folder: Path, start: date, companies: int = 1) -> None:
    """Each company has fifty accounts. The interstate rates are made up, and one changes in June 2026."""
    ocns = [f"{990 + index:04}" for index in range(companies)]
    carriers = [(f"X{cic[2:]}", cic) for cic in CICS]
    rates = [
        f"local_switching,minute,,,,{start},0.0024",
        "local_switching,minute,,,,2026-06-15,0.0022",
        f"carrier_common_line,minute,,,,{start},0",
        f"common_transport,minute,,,tandem,{start},0.0007",
        f"toll_free_query,query,originating,8yy,,{start},0.0002",
    ]
    tables = {
        "companies": ["ocn,name,state,time_zone,tariff"]
        + [f"{ocn},Made-up Telephone {ocn},TX,America/Chicago,deltacom-tx" for ocn in ocns],
        "offices": ["clli,ocn,area,v,h,tandem", "SMPLTXZZ01T,,,8500,4000,"]
        + [f"{clli},{ocns[n % companies]},att,{8510 + 7 * n},4020,SMPLTXZZ01T" for n, clli in enumerate(OFFICES)],
        "carriers": ["customer,acna,cic"] + [f"Made-up Carrier {acna},{acna},{cic}" for acna, cic in carriers],
        "accounts": ["ban,acna,ocn,start"]
        + [f"{ocn}-{acna},{acna},{ocn},{start}" for ocn in ocns for acna, _ in carriers],
        "filings": ["ocn,factor,acna,percent,received,effective"]
        + [f"{ocn},COMPANY_PVU,,15,{start},{start}" for ocn in ocns]
        + [
            f"{ocn},{factor},{acna},{cic[2:]},{start},"
            for ocn in ocns
            for acna, cic in carriers
            for factor in ("PIU", "PVU")
        ],
        "rates": ["tariff,jurisdiction,element,unit,direction,traffic,route,effective,rate"]
        + [f"deltacom-tx,interstate,{rate}" for rate in rates],
        "trunks": ["recording_point,trunk_group,end_office,route", ",1,,tandem", ",2,,direct"]
        + [f"{index + 1},,{clli}," for index, clli in enumerate(OFFICES)],
    }
    folder.mkdir(parents=True)
    for name, rows in tables.items():
        (folder / f"{name}.csv").write_text("".join(f"{row}\n" for row in rows))


def _calls(period: date, first: int, stop: int, total: int) -> pl.DataFrame:
    """Calls `first` to `stop` of a month of `total`, evenly spread and in order of time."""
    serial = pl.int_range(first, stop, dtype=pl.Int64)

    def drawn(name: str, sides: int) -> pl.Expr:
        return ((serial * 256 + sum(name.encode()) % 256).hash() // 4096 % sides).cast(pl.Int64)

    def number(name: str, codes: list[int]) -> pl.Expr:
        return (
            pl.lit(pl.Series(codes)).gather(drawn(name, len(codes))) * 10**7
            + drawn(f"{name} line", 8 * 10**6)
            + 2 * 10**6
        )

    originating, home, far = drawn("way", 2) == 0, number("home", HOME_CODES), number("far", FAR_CODES)
    return pl.select(
        call_id=serial + 5 * 10**9,
        start=datetime(period.year, period.month, 1)
        + pl.duration(seconds=serial * last_day(period).day * 86_400 // total),
        seconds=pl.min_horizontal(drawn("short", 450), drawn("long", 450)),
        originating=originating,
        calling=pl.when(originating).then(home).otherwise(far),
        called=pl.when(originating).then(far).otherwise(home),
        # A few carriers carry most of the calls.
        cic=pl.lit(pl.Series(CICS)).gather(pl.min_horizontal(drawn("big", 50), drawn("small", 50))),
        office=drawn("office", len(OFFICES)),
        direct=drawn("route", 2),
    )


def _as_csv(calls: pl.DataFrame, header: bool) -> str:
    return calls.select(
        "call_id",
        pl.col("start").dt.strftime("%F %T"),
        "seconds",
        pl.when("originating").then(pl.lit("O")).otherwise(pl.lit("T")).alias("direction"),
        "calling",
        "called",
        "cic",
        end_office=pl.lit(pl.Series(OFFICES)).gather("office"),
        route=pl.lit(pl.Series(["tandem", "direct"])).gather("direct"),
    ).write_csv(include_header=header)


def _as_emi(calls: pl.DataFrame) -> str:
    def digits(value: pl.Expr, width: int) -> pl.Expr:
        return value.cast(pl.String).str.zfill(width)

    length = digits(pl.col("seconds") // 60 * 1000 + pl.col("seconds") % 60 * 10, 7)
    fields = {
        1: pl.lit("110101"),
        7: pl.col("start").dt.strftime("%y%m%d"),
        15: digits(pl.col("calling"), 10),
        30: digits(pl.col("called"), 10),
        40: digits(2 - pl.col("originating").cast(pl.Int8), 1),
        41: digits(pl.col("direct") + 1, 4),
        46: pl.col("cic"),
        55: pl.col("start").dt.strftime("%H%M%S"),
        61: length,
        104: digits(pl.col("office") + 1, 6),
        150: length,
    }
    ends = [*list(fields)[1:], _EMI_LENGTH + 1]
    padded = (text.str.pad_end(end - first, "0") for (first, text), end in zip(fields.items(), ends, strict=True))
    return calls.select(pl.concat_str(padded)).write_csv(include_header=False)


def _as_baf(calls: pl.DataFrame) -> bytes:
    """Bare records of structure 0625. One in eight has the called number's LRN in a module."""

    def packed(value: pl.Expr, digits: int) -> pl.Expr:
        return value.cast(pl.String).str.zfill(digits) + "c"

    def either(condition: pl.Expr, then: str, otherwise: str) -> pl.Expr:
        return pl.when(condition).then(pl.lit(then)).otherwise(pl.lit(otherwise))

    start, ported = pl.col("start").dt, pl.col("call_id") % 8 == 0
    day, time = start.strftime("%y%m%dc").str.slice(1), start.strftime("%H%M%S0c")
    length = packed(pl.col("seconds") // 60 * 1000 + pl.col("seconds") % 60 * 10, 9)
    sensor = "036c" + packed(pl.col("office") + 1, 7)
    fields = [
        either(ported, "00700000aa40625c", "00530000aa00625c"),
        either(pl.col("originating"), "110c", "119c"),
        *(sensor, sensor, day, pl.lit("00000c0000000c0c0c0c000c")),
        *(packed(pl.col("calling") // 10**7, 3), packed(pl.col("calling") % 10**7, 7), pl.lit("0c")),
        *(packed(pl.col("called") // 10**7, 5), packed(pl.col("called") % 10**7, 7), time, length),
        *(pl.col("cic") + "0c", day, time, length, pl.lit("010c3") + packed(pl.col("direct") + 1, 4)),
        packed(1 - pl.col("direct"), 1) + "1c3c",
        pl.when(ported).then("720c002c" + packed(pl.col("called"), 11) + "ff" * 17 + "000c").otherwise(pl.lit("")),
    ]
    return bytes.fromhex(calls.select(pl.concat_str(fields).str.join("")).item())


def _written(calls: pl.DataFrame, form: str, header: bool) -> bytes:
    if form == "baf":
        return _as_baf(calls)
    return (_as_emi(calls) if form == "emi" else _as_csv(calls, header)).encode()


def write_calls(folder: Path, period: date, total: int, files: int, form: str) -> int:
    """`form` is csv, gzip, emi, baf, or bad-row for CSV with one unclosed quote. Returns the seconds in all."""
    folder.mkdir(parents=True)
    seconds = 0
    for index in range(files):
        begin, end, path = total * index // files, total * (index + 1) // files, folder / f"calls-{index:04}"
        with gzip.open(path, "wb", compresslevel=6) if form == "gzip" else path.open("wb") as file:
            for first in range(begin, end, _CALLS_AT_ONCE):
                calls = _calls(period, first, min(first + _CALLS_AT_ONCE, end), total)
                seconds += int(calls["seconds"].sum())
                file.write(_written(calls, form, first == begin))
                if form == "bad-row" and first == 0:
                    file.write(b'1,"a row that was cut short\n')
    return seconds


if __name__ == "__main__":
    target, month, *counts = sys.argv[1:]
    if counts:
        print(write_calls(Path(target), date.fromisoformat(month), int(counts[0]), int(counts[1]), counts[2]))
    else:
        write_tables(Path(target), date.fromisoformat(month))
