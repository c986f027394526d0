"""A model with its names left out, to tell whether two models ask the same."""

import json
import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from macom.modelworld.base import only_numbers
from macom.modelworld.editing.edits import changed
from macom.modelworld.editing.renaming import rename_elements, rename_measure, rename_parameters
from macom.modelworld.expressions.evaluation import evaluate
from macom.modelworld.model import Model
from macom.modelworld.problems import FieldError

_MARK = "\x01"  # begins every stand-in, so that it is nobody's name


def _folded(value: Any, numbers: dict[str, float]) -> Any:
    """With 1 as 1.0, and an expression of the fixed parameters as its value."""
    if isinstance(value, dict):
        return [[key, _folded(item, numbers)] for key, item in value.items()]
    if isinstance(value, list | tuple):
        return value if len(value) > 50 and only_numbers(value) else [_folded(own, numbers) for own in value]
    if isinstance(value, str) and f"{_MARK}=" in value:
        with suppress(FieldError):
            value = evaluate(value, numbers)
    if isinstance(value, float) and value == math.inf:
        return "inf"
    return float(value) if type(value) is int and abs(value) < 2**53 else value


def anonymous(model: Model, free: Sequence[str]) -> str:
    """The model as a text that stays the same if an element, a parameter or a measure is renamed.

    Nor does it matter which numbers are parameters, except for the `free` ones and those that read them.
    """
    fixed: dict[str, float] = {}
    for name, value in model.parameters.items():
        with suppress(FieldError):
            fixed |= {} if name in free else {name: evaluate(value, fixed)}
    others = [name for name in model.parameters if name not in fixed]
    model = rename_elements(model, {name: f"{_MARK}e{at}" for at, name in enumerate(model.elements)})
    for at, name in enumerate(model.measures):
        model = rename_measure(model, name, f"{_MARK}m{at}")
    stand_ins = {name: f"{_MARK}={value!r}" for name, value in fixed.items()}
    numbers = {stand_ins[name]: value for name, value in fixed.items()}
    model = rename_parameters(model, stand_ins | {name: f"{_MARK}p{at}" for at, name in enumerate(others)})
    model = changed(model, parameters={n: value for n, value in model.parameters.items() if n not in numbers})
    plain = model.model_dump(warnings=False)
    studies = plain.pop("studies")  # in a range, 1 is not 1.0
    return json.dumps([_folded(plain, numbers), studies])
