"""Which models are solved while they are edited."""

import math

from macom.analysis.estimating import forecast
from macom.analysis.settings import SIMULATION
from macom.gui.document import Document
from macom.modelworld.problems import ModelError

MOST_STATES = 20_000
# How large an unbounded model gets shows only in solving it: a formula may do, or the cut-offs grow and grow.
# So it is tried for a while. A simulation gets as long, and shows what it has by then.
MOST_STATES_UNBOUNDED = 1_000_000
TRIAL_SECONDS = 3.0

TOO_LARGE = "Too large to solve while it is edited. Press Solve (F5)."


def judge(document: Document, switched_on: bool) -> tuple[str, float]:
    """Why the model is not solved unasked; or else no words, and the seconds that it may take."""
    if not document.model.elements:
        return "Draw a network, and its results appear here.", 0
    if errors := sum(problem.severity == "error" for problem in document.problems):
        return f"The model has {errors} error{'s' * (errors > 1)}. See the list of problems.", 0
    if not switched_on:
        return "Press Solve (F5).", 0
    try:
        outlook = forecast(document.model)
    except ModelError as error:
        return str(error), 0
    size = outlook.size
    if outlook.way == SIMULATION:
        return "", TRIAL_SECONDS
    small = size.states <= (MOST_STATES_UNBOUNDED if size.unbounded else MOST_STATES)
    # What a shortcut cannot answer goes to the whole chain, which may be of any size.
    return "" if small else TOO_LARGE, TRIAL_SECONDS if size.unbounded or outlook.reason else math.inf
