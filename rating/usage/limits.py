"""What a call file may be. Each limit is far above real use, and is in docs/call-files.md."""

FILE_BYTES = 50 * 2**30
UNPACKED_BYTES = 50 * 2**30
# Call records pack about 5 to 1, and blank-padded ones about 20 to 1.
PACKING_RATIO = 200
# Below this, a file may pack as tightly as it likes.
SMALL_UNPACKED_BYTES = 64 * 2**20
ARCHIVE_MEMBERS = 10_000
ARCHIVE_INDEX_BYTES = 8 * 2**20
# A workbook is read whole, so these keep its reader within a gigabyte.
WORKBOOK_BYTES = 100 * 2**20
WORKBOOK_UNPACKED_BYTES = 2**30
WORKBOOK_TEXT_BYTES = 100 * 2**20
SHEET_CELLS = 5_000_000
LINE_BYTES = 64 * 2**10
COLUMNS = 1_000
LINES = 2_000_000_000
# A call's place in an AMA file is its byte offset, which the store keeps in 32 bits.
AMA_BYTES = 4 * 10**9
CALL_DAYS = 366
END_OFFICES = 10_000
# Rows of daily totals: one for each day, office, carrier, direction, route and jurisdiction that a file has.
TOTALS = 1_000_000
# A job's reader is stopped past this.
READER_MEMORY_BYTES = 2**30
