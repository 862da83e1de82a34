"""What a call file may be. Each limit is far above real use, and is in docs/call-files.md."""

FILE_BYTES = 50 * 2**30
UNPACKED_BYTES = 50 * 2**30
# Call records pack about 5 to 1, and blank-padded ones about 20 to 1.
PACKING_RATIO = 200
# Below this, a file may pack as tightly as it likes.
SMALL_UNPACKED_BYTES = 64 * 2**20
ARCHIVE_MEMBERS = 10_000
WORKBOOK_UNPACKED_BYTES = 2**30
SHEET_CELLS = 25_000_000
LINE_BYTES = 64 * 2**10
COLUMNS = 1_000
LINES = 2_000_000_000
CALL_DAYS = 366
