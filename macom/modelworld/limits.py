"""Limits on what a file may ask for. They lie well above real use, and keep a bad file cheap to refuse."""

from collections.abc import Iterable
from itertools import islice

from macom.modelworld.problems import Problem

MAX_MODEL_BYTES = 10_000_000
MAX_VALUES = 600_000
MAX_PARTS = 100_000
MAX_NESTING = 20
MAX_NAME_LENGTH = 1_000
MAX_TOTAL_TEXT = 1_000_000
MAX_ELEMENTS = 5_000
MAX_LINKS = 20_000
MAX_CLASSES = 100
MAX_PARAMETERS = 5_000
MAX_MEASURES = 5_000
MAX_PHASES = 1_000
MAX_MATRIX_ORDER = 500
# A distribution of k phases is held as k × k numbers.
MAX_SQUARED_PHASES = 10_000_000
# Of all distributions together. With all their digits, they still fit into a file.
MAX_SAMPLES = 300_000
MAX_BATCH = 10_000
MAX_TASKS = 10_000
# Of all modes together.
MAX_MODE_STATES, MAX_CHANGES = 5_000, 10_000
MAX_INTERVALS, MAX_SCHEDULED_VALUES = 5_000, 100_000
MAX_COUNT = 1_000_000_000
MAX_EXPRESSION_LENGTH = 10_000
MAX_BRACKET_DEPTH = 50
MAX_OPERATION_DEPTH = 200
MAX_CONEX_DEPTH = 100
MAX_PROBLEMS = 100

MAX_JSIMG_BYTES = 30_000_000
MAX_JSIMG_MARKUP = 1_000_000
MAX_JSIMG_REGIONS = 500
MAX_TABLE_BYTES = 50_000_000
MAX_TABLE_ORDER = 2_000
MAX_TABLE_ROWS = 1_000_000
MAX_TABLE_CELLS = 4_500_000
MAX_UNPACKED_WORKBOOK_BYTES = 300_000_000
MAX_CHAIN_BYTES = 1_000_000_000
MAX_CHAIN_STATES = 20_000_000
MAX_LINE_LENGTH = 1_000_000

MOST_OF = {
    "parameters": MAX_PARAMETERS,
    "classes": MAX_CLASSES,
    "elements": MAX_ELEMENTS,
    "links": MAX_LINKS,
    "measures": MAX_MEASURES,
}


def shortened(problems: Iterable[Problem]) -> list[Problem]:
    """The first problems, with a last line that says so if there are more."""
    first = list(islice(problems, MAX_PROBLEMS + 1))
    if len(first) > MAX_PROBLEMS:
        first[-1] = Problem(
            "There are more problems. Mend these, and check again.", severity=first[-1].severity
        )
    return first
