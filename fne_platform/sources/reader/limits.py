"""Bounds on what a file may cost. Each is well above what real files need."""

MEGABYTE = 2**20

MAX_NESTING = 3
MAX_MEMBERS = 5_000
# An archive may expand to the larger of these two. RAIS compresses about 10 to 1.
MAX_EXPANSION_RATIO = 100
ALWAYS_ALLOWED_BYTES = 200 * MEGABYTE

MAX_LINE_BYTES = MEGABYTE
MAX_COLUMNS = 10_000

MAX_WORKBOOK_BYTES = 1_500 * MEGABYTE
MAX_SHEET_CELLS = 30_000_000


def expansion_allowed(packed_bytes: int) -> int:
    return max(ALWAYS_ALLOWED_BYTES, MAX_EXPANSION_RATIO * packed_bytes)
