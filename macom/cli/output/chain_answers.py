"""What `macom chain` can tell of a bare chain."""

import math
import re
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from macom.analysis.cautions import short_of_tolerance
from macom.analysis.engines.finite.solving import report_of
from macom.analysis.settings import Settings
from macom.exchange.chains import BareChain
from macom.exchange.chains.labels import listed
from macom.modelworld.expressions.evaluation import evaluate
from macom.modelworld.problems import FieldError, ModelError, suggestion
from macom.runtime.errors import NotSolved
from macom.solver.steady import steady_state
from macom.solver.transient.questions import Endings, mean_passage
from macom.solver.transient.stepping import after_steps, after_time

_MOST_CLASSES = 8  # that get a column each


@dataclass
class Answers:
    """`lines` stand above the table, whose `columns` have a number for each state. `keys` are for JSON."""

    lines: list[str] = field(default_factory=list)
    columns: dict[str, np.ndarray] = field(default_factory=dict)
    keys: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def _find(chain: BareChain, name: str) -> int | None:
    if isinstance(chain.names, list):
        return chain.names.index(name) if name in chain.names else None
    known = name.isdecimal() and len(name) < 20 and int(name) in chain.names
    return chain.names.index(int(name)) if known else None


def _state(chain: BareChain, name: str, role: str) -> int:
    if (found := _find(chain, name.strip())) is None:
        cure = suggestion(name, chain.names[:1000]) if isinstance(chain.names, list) else ""
        raise ModelError(
            f"There is no state '{name}' to {role}. Name one from {chain.names[0]} to {chain.names[-1]}."
            + cure
        )
    return found


def start_of(chain: BareChain, text: str | None) -> np.ndarray:
    """From a state's name, or from chances as in `a=0.25,b=0.75`."""
    start = np.zeros(chain.rates.n)
    if text is None or "=" not in text or _find(chain, text) is not None:
        start[0 if text is None else _state(chain, text, "start in")] = 1
        return start
    # A name may hold commas itself, but no chance does.
    for name, chance in (
        re.findall(r"(.*?)=([^,=]*)(?:,|$)", text) if text.rpartition(",")[2].count("=") else ()
    ):
        try:
            value = evaluate(chance, {})
        except FieldError as error:
            raise ModelError(f"The chance of starting in '{name}': {error}") from None
        if not 0 <= value <= 1:
            raise ModelError(f"The chance of starting in '{name}' is {value:g}. Enter one from 0 to 1.")
        start[_state(chain, name, "start in")] += value
    if abs(start.sum() - 1) > 2e-3:
        raise ModelError(
            f"The chances of the start sum to {start.sum():g}, not 1. Write them as in a=0.25,b=0.75."
        )
    return np.asarray(start / start.sum())


def _unit(chain: BareChain) -> str:
    return "time" if chain.kind == "generator" else "steps"


def _for_json(numbers: np.ndarray) -> list[float | None]:
    return [own if own < math.inf else None for own in numbers.tolist()]


def add_long_run(
    answers: Answers, chain: BareChain, start: np.ndarray, settings: Settings, reading: float
) -> None:
    options = {name: getattr(settings, name) for name in ("omega", "tolerance", "max_iterations", "progress")}
    steady = steady_state(chain.rates, settings.method, initial=start, **options)
    solver = asdict(report_of(steady, reading, steady.seconds))
    del solver["history"]
    answers.lines += [
        f"{steady.method}: {steady.reason}",
        f"{steady.iterations:,} iterations, estimated relative error {steady.error_estimate:.0e}",
    ]
    answers.columns["probability"] = steady.distribution
    answers.keys |= {"distribution": steady.distribution.tolist(), "solver": solver}
    answers.warnings += [*steady.warnings, *short_of_tolerance(steady.error_estimate, settings.tolerance)]


def add_later(
    answers: Answers,
    chain: BareChain,
    start: np.ndarray,
    settings: Settings,
    steps: int | None,
    time: float | None,
) -> None:
    if steps is not None and chain.kind != "generator":
        found = after_steps(chain.rates, chain.stay, start, steps, settings.progress)
        answers.lines.append(f"The distribution after {steps:,} step{'s' * (steps != 1)}.")
    elif time is not None and chain.kind == "generator":
        found = after_time(chain.rates, start, time, settings.progress)
        answers.lines.append(f"The distribution at time {time:g}.")
    else:
        raise ModelError(
            f"The chain was taken as a {chain.kind}, since {chain.reason}. Give --{_unit(chain)}."
        )
    answers.columns["probability"] = found
    answers.keys |= {"distribution": found.tolist(), _unit(chain): time if steps is None else steps}


def add_passage(
    answers: Answers, chain: BareChain, start: np.ndarray | None, settings: Settings, texts: tuple[str, ...]
) -> None:
    names = [name for text in texts for name in (text.split(",") if _find(chain, text) is None else [text])]
    targets = [_state(chain, name, "pass to") for name in names]
    means = mean_passage(chain.rates, targets, progress=settings.progress)
    where = listed([chain.names[at] for at in dict.fromkeys(targets)])
    answers.columns[f"mean {_unit(chain)} to {where}"] = means
    answers.keys["mean_passage"] = _for_json(means)
    if start is not None:
        mean = start[start > 0] @ means[start > 0]
        answers.lines.append(f"Mean {_unit(chain)} from the start to {where}: {mean:.6g}")
        answers.keys["mean_passage_from_start"] = _for_json(np.array([mean]))[0]
    if len(never := np.flatnonzero(means == math.inf)):
        answers.warnings.append(
            f"From {listed([chain.names[at] for at in never])} it may never arrive, so the mean is infinite."
        )


def add_absorption(answers: Answers, chain: BareChain, start: np.ndarray, endings: Endings) -> None:
    """Nothing if the chain is irreducible."""
    count, passes = len(endings.classes), bool(len(endings.transient))
    if count == 1 and not passes:
        return
    try:
        (chances, mean), times = endings.starting(start), endings.mean_times
    except NotSolved as error:
        answers.warnings.append(f"The time until absorption is not known. {error}")
        return
    classes = [[chain.names[at] for at in states.tolist()] for states in endings.classes]
    by_state = None
    with suppress(NotSolved):
        by_state = endings.chances
    answers.keys["absorption"] = {
        "classes": classes,
        "chances": chances.tolist(),
        "mean_time": mean,
        "chances_by_state": None if by_state is None else by_state.tolist(),
        "mean_time_by_state": times.tolist(),
    }
    likeliest = [k for k in np.argsort(-chances, kind="stable")[:_MOST_CLASSES].tolist() if chances[k]]
    answers.lines += [
        f"From the start it ends in {listed(classes[k])} with the chance {chances[k]:.6g}" for k in likeliest
    ]
    if (others := np.count_nonzero(chances) - len(likeliest)) > 0:
        answers.lines.append(f"... and in {others:,} more closed classes. --json gives all.")
    if by_state is not None and 1 < count <= _MOST_CLASSES:
        for own, column in zip(classes, by_state.T, strict=True):
            answers.columns[f"ends in {own[0]}" if len(own) == 1 else f"ends in the class of {own[0]}"] = (
                column
            )
    if passes:
        answers.lines.append(f"Mean {_unit(chain)} from the start until then: {mean:.6g}")
        answers.columns[f"mean {_unit(chain)} to the end"] = times
