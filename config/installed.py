"""Meetpoint's own Django apps, lowest layer first."""

APPS = [
    "common",
    "common.files",
    "common.jobs",
    "common.tables",
    "common.reports",
    "factors.tariffs",
    "factors.carriers",
    "factors.filings",
    "rating.rates",
    "rating.usage",
    "rating.charges",
    "rating.receivables",
    "rating.bills",
    "rating.deliveries",
    "audits.evidence",
    "audits.verifications",
    "audits.piu",
    "audits.studies",
    "audits.disputes",
    "config",
]
