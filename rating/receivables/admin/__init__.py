from rating.receivables.admin import records, reminders, remittances  # noqa: F401
