"""The table of moves: each released module or name, and where it is now. `common.moves` applies it."""

# A package takes its modules with it.
MODULES = {
    "audits.desk": "backoffice.filings",
    **{
        f"config.{name}": f"backoffice.{name}"
        for name in (
            *("admin", "api", "apps", "backup", "benchmark", "demo", "health", "integrity", "jobs"),
            *("management", "pages", "roles", "schedules", "services", "templatetags"),
        )
    },
    **{
        f"rating.bills.{name}": f"rating.bills.run.{name}"
        for name in (
            *("attribution", "drafting", "held", "planning", "reconciliation"),
            *("rulebook", "runs", "staleness", "verify", "what_if"),
        )
    },
    **{
        f"rating.bills.{name}": f"rating.bills.documents.{name}"
        for name in ("explain", "html", "pdf", "spreadsheet", "statement")
    },
    "rating.bills.mends": "rating.bills.admin.fixes",
    **{f"rating.receivables.{name}": f"rating.receivables.admin.{name}" for name in ("actions", "forms", "pages")},
}

# By the module's present path. A new name is in the same module, unless it is given as "module:name".
# "Class.old" is a method or property that has another name in its class.
NAMES: dict[str, dict[str, str]] = {
    "audits.piu.queries": {"account_of": "audits.worksheets.queries:account_for"},
    "backoffice.admin": {"UserAdmin": "backoffice.signin.admin:UserAdmin"},
    "backoffice.pages.setup": {
        name: f"backoffice.moving_in.steps:{name}" for name in ("Button", "Step", "missing_rates", "steps")
    },
    "backoffice.pages.tariff": {"DayForm": "factors.tariffs.pages:DayForm"},
    "rating.bills.admin.fixes": {"Mend": "Fix", "with_mends": "with_fixes"},
    "rating.bills.documents.statement": {
        name: f"rating.bills.documents.tables:{name}" for name in ("LINE_COLUMNS", "LINE_WIDTHS", "LINE_FIGURES")
    },
    "rating.bills.run.planning": {"Planner.settlements": "period_fingerprints"},
    "rating.bills.run.runs": {"logger": "rating.bills.run.accounts:logger"},
    "rating.engine.inputs": {"Site": "EndOffice", "Sum": "EnteredCharge"},
    "rating.engine.shares": {"Split.settle": "take_by_fact"},
    "rating.engine.standing": {"settle": "rate_keeping_billed", "Kind": "CallKind"},
    "rating.bills.models": {"Settlement": "PeriodFingerprint"},
    "rating.receivables.admin": {
        name: f"rating.receivables.admin.records:{name}"
        for name in ("CloseForm", "EntryAdmin", "GlCodeAdmin", "JournalCloseAdmin", "NoticeAdmin")
    },
    "rating.receivables.late_charges": {"reverse_unowed": "rating.receivables.upkeep:rebalance"},
    "rating.usage.queries": {
        **{
            name: f"rating.usage.totals:{name}"
            for name in ("versions", "daily_totals", "stray_totals", "stray_periods", "calls", "files_in", "periods_of")
        },
        "catch_up": "rating.usage.totals:refresh",
    },
    "rating.usage.store.batches": {
        "TOLL_FREE_CODES": "rating.usage.store.classes:TOLL_FREE_CODES",
        "UNKNOWN": "rating.engine.jurisdiction:ENDS_UNKNOWN",
        "APART": "rating.engine.jurisdiction:ENDS_APART",
    },
    "rating.usage.store.tallies": {"settle": "save_counts"},
    "rating.usage.store.views": {name: f"rating.usage.store.scopes:{name}" for name in ("totals", "outline")},
    "rating.usage.reading.values": {"mended": "filled_in"},
    "rating.receivables.allocation": {"Allocation.settle": "apply_funds"},
}
