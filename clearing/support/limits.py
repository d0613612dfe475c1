"""Sets upper limits on inputs, far above real use. A larger input is refused, so no figure is cut or overflows."""

KIB, MIB, GIB = 2**10, 2**20, 2**30

SETTINGS_BYTES = 1 * MIB
"""The largest event, rulebook or mapping file."""
XML_BYTES = 64 * MIB
WORKBOOK_UNPACKED_BYTES = 1 * GIB
GZIP_UNPACKED_BYTES = 32 * GIB
PACKING_RATIO = 200
"""How many times larger a compressed file may become, beyond `PACKING_FREE_BYTES`. Real books stay under 30."""
PACKING_FREE_BYTES = 32 * MIB
LINE_BYTES = 1 * MIB
FIELD_CHARACTERS = 10_000
COLUMNS = 1_000
SHEET_ROWS = 2**20
SHEET_CELLS = 50_000_000

PRICE_DECIMALS = 8
LOT_DECIMALS = 4
K_DECIMALS = 10
TERM_DECIMALS = 10
CASH_DECIMALS = 2

# A figure must be below its limit.
PRICE = 10**9
LOT = 10**9
QUANTITY = 10**12
TERM = 10**6
TERM_COUNT = 10**11
"""The limit for a number of shares in an event. Verification must be able to multiply two terms within 128 bits."""
K = 10**6
CASH = 10**15
