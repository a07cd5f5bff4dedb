"""Limits on the size of a file. Each is far above real use, and is checked before the work that it bounds."""

FILE_BYTES = 64 * 2**20
UNPACKED_BYTES = 128 * 2**20  # of a workbook
CELLS = 2_000_000  # of a table or a workbook, values of a YAML file, numbers of a MATPOWER matrix
COLUMNS = 2_000  # of one unit
UNITS = 100_000
PERIODS = 110_000  # a year in steps of five minutes
ROWS = 250_000  # that hold anything, so that a long file is refused before it is parsed
YAML_DEPTH = 20
YAML_ALIASES = 200_000
CODE_TOKENS = 200_000  # of a MATPOWER case, outside its plain numbers

ENDLESS_POWER = 1e9  # what stands in for a limit of inf in a table or a YAML file
AN_INSTANT = 1e-6  # hours: what stands in for an initial time on or off of 0, which would have no sign
FOR_LONG = 1e6  # hours: what stands in for an initial time on or off that has no beginning
LINKS_LEFT_OUT = "The links are left out with the network, and so are their limits, losses and costs."


def too_many(what: str, limit: int) -> str:
    return f"it has over {limit:,} {what}, which is the limit. Is this the right file? If so, cut it down."


def too_long(what: str, limit: int) -> str:
    return too_many(f"{what} (for at most {UNITS:,} units or {PERIODS:,} periods)", limit)


def endless_note(units: str) -> str:
    return f"An upper limit of inf was read as {ENDLESS_POWER:g}, for {units}."
