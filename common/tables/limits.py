"""The most that a set-up table may hold, far above real use. Past these, a file is refused unread."""

MEGABYTE = 1024 * 1024
FILE_BYTES = 20 * MEGABYTE
UNPACKED_BYTES = 100 * MEGABYTE
# What a workbook expands to, over all its sheets.
CELLS = 3_000_000
TEXT_BYTES = 100 * MEGABYTE
ROWS = 100_000
COLUMNS = 500
CELL_CHARACTERS = 10_000
CELL_LINES = 100
LINE_CHARACTERS = 100_000
# With empty rows: as many as a spreadsheet can hold.
SHEET_LINES = 1_048_576
# A title and notes may stand above the header.
HEADER_WITHIN = 50
# The upload page works while its user waits.
PAGE_ROWS = 2_000


def too_many_rows() -> str:
    return f"A table may have up to {ROWS:,} rows. Split this one."
