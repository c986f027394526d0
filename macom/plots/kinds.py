"""The plots of a result. A line in KINDS puts a new one into the editor and into `macom.plot`."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from macom.analysis.cautions import harmless_truncation
from macom.analysis.settings import SIMULATION
from macom.modelworld.problems import ModelError, suggestion
from macom.plots.charts import Chart
from macom.plots.diagram.kind import diagram, diagram_options
from macom.plots.lettering import number_text
from macom.plots.options import NoSuchPlot, Option, has_long_run
from macom.plots.saved_style import VIEWS, dressed, saved_plot
from macom.plots.subjects import first_passage, modes, numerics, occupancy, response, schedule, times
from macom.runtime.errors import NotSolved

if TYPE_CHECKING:
    from macom.analysis.result import Result

_MOST_CUTS = 4
_REFUSALS = (NoSuchPlot, ModelError, NotSolved)


@dataclass(frozen=True)
class Kind:
    """`chart` takes a result and a value for each of `options(result)`. Either may raise NoSuchPlot.

    A plot that `needs_chain` computes more than the result holds; the editor makes it in its worker.
    A report has it unasked if the chain has at most `reported_up_to` states.
    """

    title: str
    chart: Callable[..., Chart]
    options: "Callable[[Result], list[Option]]" = lambda _result: []
    needs_chain: bool = False
    compares: bool = True
    reported_up_to: float = math.inf


KINDS = {
    "congestion": Kind("Congestion", occupancy.congestion, occupancy.congestion_options, reported_up_to=0),
    "population": Kind("Occupancy", occupancy.population, occupancy.population_options),
    "modes": Kind("Modes", modes.shares, modes.shares_options),
    "intervals": Kind("Intervals", schedule.intervals, schedule.intervals_options),
    "waiting": Kind("Waiting time", times.waiting, times.waiting_options, needs_chain=True),
    "sojourn": Kind("Sojourn time", times.sojourn, times.sojourn_options, needs_chain=True, reported_up_to=0),
    "response": Kind("Response time", response.response, response.response_options, needs_chain=True),
    "transient": Kind(
        "Transient", times.transient, times.transient_options, needs_chain=True, reported_up_to=0
    ),
    "first_passage": Kind(
        "First passage",
        first_passage.first_passage,
        first_passage.first_passage_options,
        needs_chain=True,
        reported_up_to=0,
    ),
    "joint": Kind(
        "Joint occupancy",
        occupancy.joint,
        occupancy.joint_options,
        needs_chain=True,
        reported_up_to=0,
        compares=False,
    ),
    "diagram": Kind(
        "Transition diagram", diagram, diagram_options, needs_chain=True, reported_up_to=24, compares=False
    ),
    "convergence": Kind("Convergence", numerics.convergence, reported_up_to=0),
    "sparsity": Kind(
        "Sparsity pattern", numerics.sparsity, needs_chain=True, reported_up_to=0, compares=False
    ),
}


def chart_of(result: "Result", kind: str, chosen: Mapping[str, Any] | None = None) -> Chart:
    """A plot of a result, which says so if the model was truncated or simulated.

    Options have defaults: those of the plot that the model has saved, with its style, or else the usual ones.
    """
    if kind not in KINDS:
        raise NoSuchPlot(f"There is no plot '{kind}'.{suggestion(kind, KINDS)}")
    if kind not in ("transient", "first_passage", "intervals") and not has_long_run(result):
        raise NoSuchPlot(
            "This model has no long-run figures, so only 'transient' and 'first_passage' can be shown."
        )
    options = {option.name: option for option in KINDS[kind].options(result)}
    values = {name: option.default for name, option in options.items()}
    for name, value in (chosen or {}).items():
        if name not in options:
            raise NoSuchPlot(f"The plot '{kind}' has no option '{name}'.{suggestion(name, options)}")
        choices = options[name].choices
        if choices is not None and value not in choices:
            cure = suggestion(str(value), map(str, choices))
            raise NoSuchPlot(f"The option '{name}' cannot be '{value}' for this result.{cure}")
        values[name] = value
    defaults = {name: option.default for name, option in options.items()}
    if saved := saved_plot(result._model, kind, values, defaults):
        values |= {
            name: own
            for name, own in saved.options.items()
            if name in (VIEWS & values.keys()) - {*(chosen or ())}
        }
    for name, value in values.items():  # a file may have a number, or null, where the editor has text
        if (
            options[name].choices is None
            and isinstance(defaults[name], str)
            and isinstance(value, int | float | None)
        ):
            values[name] = defaults[name] if value is None else str(value)
    chart = dressed(KINDS[kind].chart(result, **values), saved, result._model)
    if note := truncation_note(result):
        chart = replace(chart, notes=(*chart.notes, note))
    else:
        chart = chart.cautioned(*truncation_cautions(result))
    return chart.cautioned(simulation_caution(result)) if chart.intervals_shown() else chart


def simulation_caution(result: "Result") -> str:
    """The line that goes wherever this result's estimates do."""
    early = " The run had not reached its end." * (result.solver.stopped == "running")
    return f"Simulated, with {level_text(result)} confidence intervals.{early}"


def level_text(result: "Result") -> str:
    assert result.confidence is not None
    return f"{100 * result.confidence:.10g}%"


def truncation_note(result: "Result") -> str:
    """One line on a truncation that cannot be told from none; empty if there is no such thing."""
    edges = [cut.edge_probability for cut in result.truncations]
    error = 0.0 if result.solver.method == SIMULATION else result.solver.error_estimate
    return harmless_truncation(result._tolerance) if edges and max(*edges, error) <= result._tolerance else ""


def truncation_cautions(result: "Result") -> list[str]:
    """Where unbounded stations were cut off, and how much probability lies there."""
    cuts = sorted(result.truncations, key=lambda cut: -cut.edge_probability)
    if not cuts:
        return []
    places = [
        f"{cut.station} at {cut.limit:,} customers "
        f"(probability {number_text(cut.edge_probability, 2)} at the edge)"
        for cut in cuts[:_MOST_CUTS]
    ]
    if len(cuts) > _MOST_CUTS:
        places.append(f"{len(cuts) - _MOST_CUTS} more, with no more at their edges")
    return [f"Truncated: {'; '.join(places)}."]


def chart_or_reason(
    result: "Result",
    kind: str,
    chosen: Mapping[str, Any],
    pinned: "Result | None" = None,
    pinned_name: str = "Pinned",
) -> Chart | str:
    """A plot with the same plot of a pinned result laid over it, or else why there is none."""
    try:
        chart = chart_of(result, kind, chosen)
    except _REFUSALS as error:
        return str(error)
    if pinned is None:
        return chart
    try:
        chart = replace(chart, pinned_name=pinned_name).beside(chart_of(pinned, kind, chosen))
    except _REFUSALS:
        return chart.cautioned(f"The {pinned_name.lower()} result has no such plot.")
    differences = [
        f"{name} = {value:.6g} (now {result.parameters[name]:.6g})"
        for name, value in pinned.parameters.items()
        if result.parameters.get(name, value) != value
    ]
    return replace(chart, notes=(*chart.notes, f"Pinned: {', '.join(differences)}")) if differences else chart
