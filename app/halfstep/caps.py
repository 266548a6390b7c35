"""The most that the service takes of each thing."""

BODY_BYTES = 8 * 2**20
ADDED_BYTES = 32 * 2**20  # the body of an add
HEAD_BYTES = 64 * 2**10
WORKBOOK_BYTES = 32 * 2**20  # unpacked
WORKBOOK_ELEMENTS = 500_000  # of XML; a cell takes two
WORKBOOK_SHEETS = 50
TABLE_ROWS = 250_000  # empty ones included
JSON_DEPTH = 20
PARAMETERS = 10_000
MODELLED_PARAMETERS = 200
ADDED_ROWS = 200_000
PAGE_ITEMS = 1_000
PAGE_COORDINATES = 1_000_000
OPEN_TRIALS = 4_096
NOTE_CHARACTERS = 10_000
LABEL_CHARACTERS = 200
EXTRAS = 1_000
CONSTRAINTS = 200
TIED_PARAMETERS = 200  # that linear constraints name
CONFIRM = 10_000
LEASE_SECONDS = 10 * 365 * 86_400
LARGEST_INTEGER = 2**53 - 1  # what every client's double holds exactly
LARGEST_NUMBER = 1e300  # leaves room to add and subtract
OVERLOAD = 9.8e37  # instruments report an overload as 9.9e37 and "not a number" as 9.91e37
