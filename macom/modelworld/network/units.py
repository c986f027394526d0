"""The units of figures and measures, in a model that names its unit of time."""

from collections.abc import Mapping

from macom.modelworld.base import Value
from macom.modelworld.expressions.evaluation import tree_of
from macom.modelworld.expressions.syntax import Call, Expression, Name
from macom.modelworld.model import Model
from macom.modelworld.problems import FieldError

_TIME_FUNCTIONS = (
    *("time_to", "wait_quantile", "wait_sd"),
    *("sojourn_quantile", "sojourn_sd", "return_quantile"),
)
_POWERS = {
    **dict.fromkeys(("mean_wait", "mean_sojourn", "mean_return", "mean_span", "mean_stay"), 1),
    **dict.fromkeys(("offered", "throughput", "rate", "entries"), -1),
}


def _unit(power: int, time_unit: str) -> str:
    unit = time_unit.strip()
    return {1: unit, -1: f"per {unit}"}.get(power, "") if unit else ""


def figure_unit(figure: str, time_unit: str) -> str:
    """Such as "min" or "per min"; empty for a count or a share."""
    return _unit(_POWERS.get(figure, 0), time_unit)


def _power(tree: Expression, earlier: Mapping[str, int]) -> int:
    """0 unless it is certain: a factor may be a price, or may turn minutes into seconds."""
    if isinstance(tree, Name):
        return _POWERS.get(tree.figure, 0) if tree.figure else earlier.get(tree.name, 0)
    if not isinstance(tree, Call):
        return 0
    if tree.function in ("+", "-", "min", "max"):
        powers = {_power(each, earlier) for each in tree.arguments}
        return powers.pop() if len(powers) == 1 else 0
    return int(tree.function in _TIME_FUNCTIONS)


def measure_units(model: Model, *expressions: str) -> dict[str, str]:
    """The units of the model's measures and of these expressions, as far as they have one."""
    if not model.time_unit:
        return {}
    powers: dict[str, int] = {}
    asked: dict[str, Value] = {text: text for text in expressions if text not in model.measures}
    for name, value in (model.measures | asked).items():
        try:
            powers[name] = _power(tree_of(value), powers)
        except FieldError:
            continue  # the check of the model reports it
    return {name: unit for name, power in powers.items() if (unit := _unit(power, model.time_unit))}


def with_unit(words: str, unit: str | None) -> str:
    return f"{words} ({unit})" if words and unit else words
