"""Limits on what is read, far above real use. docs/data.md states them."""

MAX_FILE_BYTES = 50_000_000  #: For a workbook, also once it is unpacked.
MAX_CONFIG_BYTES = 1_000_000
MAX_LINE = 1_000_000  #: Characters.
MAX_ROWS = 250_000
MAX_CELLS = 5_000_000
MAX_YEARS = 1000  #: From the first year of a table to its last.
MAX_SERIES = 200  #: Different names in one column of a key, such as `series` or `predator`.
