"""Times made-up months of calls from files to issued invoices."""
