"""A made-up month: four carriers, and four files that each repeat half of the next one's calls."""

from tests.factories import END_OFFICE
from tests.rating.usage.helpers import as_csv

ACNAS = ("AAA", "BBB", "CCC", "DDD")
TABLES = {
    "companies": ["ocn,name,state,time_zone,tariff", "0999,Sample Telephone,TX,America/Chicago,deltacom-tx"],
    "offices": ["clli,ocn,area", f"{END_OFFICE},0999,att"],
    "carriers": ["customer,acna,cic", *(f"Carrier {acna},{acna},010{n}" for n, acna in enumerate(ACNAS))],
    "accounts": ["ban,acna,ocn,start", *(f"B-{acna},{acna},0999,2026-06-01" for acna in ACNAS)],
}
READ, ACCEPTED = 16_000, 10_000
# Each carrier has 2,500 intrastate minutes, routed direct. Under deltacom-tx they bear local switching,
# 2,500 × 0.0049447 = $12.36, and carrier common line, 2,500 × 0.0025791 = $6.45.
INVOICES = [(f"0999-{number:06}", f"B-{acna}", "issued", "18.81") for number, acna in enumerate(ACNAS, 1)]
# Less than a part of these files takes, and more than the 32 KB index that SQLite keeps beside a database.
TOO_FEW_BYTES = 33_000


def write_tables(folder):
    folder.mkdir()
    for name, rows in TABLES.items():
        (folder / f"{name}.csv").write_text("\n".join(rows))
    return folder


def write_calls(folder, start="2026-06-10 10:00:00"):
    paths = [folder / f"calls-{index}.csv" for index in range(4)]
    for index, path in enumerate(paths):
        ids = range(index * 2_000, index * 2_000 + 4_000)
        path.write_text(as_csv({"call_id": n, "cic": f"010{n % 4}", "route": "direct", "start": start} for n in ids))
    return paths


def invoices(site, period="2026-06"):
    return [
        tuple(row[name] for name in ("invoice", "ban", "status", "current_charges"))
        for row in site.report("invoices", period)
    ]


def assert_undisturbed(site):
    """Each call counted once, one right invoice an account, and nothing left lying about."""
    assert site.sql("SELECT count(*), sum(read), sum(accepted) FROM usage_usagefile") == [(4, READ, ACCEPTED)]
    assert invoices(site) == INVOICES
    assert site.value("SELECT count(*) FROM receivables_entry") == len(INVOICES)
    assert site.stray_files() == []
    assert site.run("verify").startswith("4 issued invoices recompute")
