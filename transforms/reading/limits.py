"""Limits on input, far above real station files."""

MAX_LINE_BYTES = 1 << 20
MAX_COLUMNS = 20_000
MAX_PREAMBLE_LINES = 3000
MAX_UNPACKED_BYTES = 16 << 30
# Station records pack 5 to 30 times; months of zeros or blanks reach some hundreds.
MAX_PACKING_RATIO = 500
MAX_WORKBOOK_BYTES = 1 << 30
# JSON and Parquet are read whole.
MAX_WHOLE_FILE_BYTES = 256 << 20
# A larger table is not compared with its next issue, but stays whole in the archive.
MAX_COMPARED_BYTES = 128 << 20
MAX_MEMBERS = 20_000
MAX_REJECTED_ROWS = 1_000_000
# So many times with two values are no overlap of downloads: the times are incomplete, or stations are mixed.
MANY_CLASHES, LARGE_CLASH_SHARE = 20, 0.25
REJECTED_TEXT_CHARACTERS = 1000

# A file is read in blocks of this size, and its conventions are settled from the first.
BLOCK_BYTES = 16 << 20


def unpacked_allowance(packed_bytes: int) -> int:
    return min(MAX_UNPACKED_BYTES, BLOCK_BYTES + packed_bytes * MAX_PACKING_RATIO)
