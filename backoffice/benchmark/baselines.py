"""What Meetpoint is timed against. Run as a module with `scan` or `postgres` and the files, it prints their seconds."""

import os
import shutil
import sys

POSTGRES_URL = "MEETPOINT_BENCHMARK_DATABASE"


def scan(paths: list[str]) -> int:
    """The floor: read and add up, with no checks, duplicates, storing or rating."""
    import polars as pl

    kinds = pl.scan_csv(paths, infer_schema=False, glob=False).group_by("end_office", "cic", "direction", "route")
    return int(kinds.agg(pl.col("seconds").cast(pl.Int64).sum()).collect(engine="streaming")["seconds"].sum())


def postgres(paths: list[str]) -> int:
    """The usual way: COPY into a temporary table, drop duplicates, and GROUP BY."""
    import psycopg

    with psycopg.connect(os.environ[POSTGRES_URL]) as connection, connection.cursor() as cursor:
        cursor.execute("SET work_mem TO '256MB'")
        cursor.execute(
            "CREATE TEMPORARY TABLE record (call_id text, start timestamp, seconds integer, direction text, "
            "calling bigint, called bigint, cic text, end_office text, route text)"
        )
        for path in paths:
            with cursor.copy("COPY record FROM STDIN (FORMAT csv, HEADER)") as copy, open(path, "rb") as file:
                shutil.copyfileobj(file, copy, 2**20)
        cursor.execute(
            "WITH call AS (SELECT DISTINCT * FROM record) SELECT sum(seconds) FROM call "
            "GROUP BY end_office, cic, direction, route, calling / 10000000, called / 10000000"
        )
        return sum(row[0] for row in cursor)


if __name__ == "__main__":
    print((scan if sys.argv[1] == "scan" else postgres)(sys.argv[2:]))
