"""The service's limits, in one place."""

BODY_BYTES = 8 * 2**20
JSON_DEPTH = 20
PARAMETERS = 10_000
GUIDED_PARAMETERS = 200
PAGE_ITEMS = 1_000
PAGE_COORDINATES = 1_000_000
OPEN_TRIALS = 4_096
NOTE_CHARACTERS = 10_000
LABEL_CHARACTERS = 200
EXTRAS = 1_000
CONFIRM = 10_000
LEASE_SECONDS = 10 * 365 * 86_400
LARGEST_INTEGER = 2**53 - 1  # what every client's double holds exactly
LARGEST_NUMBER = 1e300  # leaves room to add and subtract
OVERLOAD = 9.8e37  # instruments report an overload as 9.9e37 and "not a number" as 9.91e37
