from rating.bills.admin import held, invoices, lines  # noqa: F401
