from rating.receivables.admin import records  # noqa: F401
