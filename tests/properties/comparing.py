"""Every number of a result under a name, from the product and from the reference alike."""

import math

import numpy as np

import macom
from macom.modelworld.network.journeys import Journey, always_returns

TIMES = [0.0, 0.3, 2.5]


def subjects(network):
    """Each station as a whole, and each class that can reach it: (label, name, class name, class number)."""
    for name in network.stations:
        if network.visitors[name]:
            yield name, name, None, None
        for kind in network.visitors[name]:
            yield f"{name}[{network.classes[kind]}]", name, network.classes[kind], kind


def _others(network):
    return [name for name in network.kinds if name not in network.stations]


def _spread(label, values):
    """Entries of 0 are left out, so that the length of a distribution does not matter."""
    return {} if values is None else {f"{label}.{n}": value for n, value in enumerate(values) if value}


def _named(label, figures):
    return {
        f"{label}.{figure}": value for figure, value in figures.items() if not _of_a_journey(label, figure)
    }


def _of_a_journey(label, figure):
    """A result may leave these out. They are among the `journey_measures`."""
    return figure == "mean_return" or (label, figure) == ("network", "mean_sojourn")


def steady_numbers(result, network):
    numbers = _named("network", result.network) | _spread("link", result.link_flows)
    for name in _others(network):
        numbers |= _named(name, result.elements[name].figures)
        numbers |= _spread(f"{name}.distribution", result.elements[name].distribution)
    for name in network.modes:
        for state, part in result.elements[name].classes.items():
            numbers |= _named(f"{name}[{state}]", part.figures)
    for label, name, class_name, _ in subjects(network):
        part = result.elements[name] if class_name is None else result.elements[name].classes[class_name]
        numbers |= _named(label, part.figures) | _spread(f"{label}.distribution", part.distribution)
        numbers |= _spread(f"{label}.arrival_distribution", part.arrival_distribution)
    return numbers


def reference_steady_numbers(solution):
    network = solution.network
    numbers = _named("network", solution.network_figures()) | _spread("link", solution.link_flows())
    for name in _others(network):
        numbers |= _named(name, solution.figures(name))
    for name, mode in network.modes.items():
        for at, state in enumerate(mode.states):
            numbers |= _named(f"{name}[{state}]", solution.figures(name, at))
    for name in network.pools:
        numbers |= _spread(f"{name}.distribution", solution.distribution(name))
    for label, name, _, kind in subjects(network):
        numbers |= _named(label, solution.figures(name, kind))
        numbers |= _spread(f"{label}.distribution", solution.distribution(name, kind))
        numbers |= _spread(f"{label}.arrival_distribution", solution.arrival_distribution(name, kind))
    return numbers


def passage_measures(solution, scale=1, times=TIMES):
    """Measures of the waiting and sojourn times wherever customers are admitted."""
    return [
        f"{function}({label}, {time * scale})"
        for label, name, _, kind in subjects(solution.network)
        if solution.flow("admitted", name, kind)
        for function in ("wait_cdf", "sojourn_tail")
        for time in times
    ]


def journey_measures(solution):
    """For each journey on which anybody sets out, a list of its measures."""
    network, admits = solution.network, solution.flow("offered") > solution.flow("turned away") + 1e-12
    passing = admits and solution.journey(None).admitted * solution.journey(None).mean()
    # A journey tells nothing of the tasks that reach a sink, nor of those who stay for good.
    counts = ["throughput"] * (not network.forks)
    counts += ["mean_number"] * math.isclose(passing, solution.network_figures()["mean_number"])
    for kind in [None, *{own.customer_class for own in network.sources.values()}] if admits else []:
        label = "network" if kind is None else f"network[{network.classes[kind]}]"
        if kind is None or solution.journey(None, kind).admitted:
            figures = ["mean_sojourn"] + ([] if kind is None else ["offered", "loss", *counts])
            yield [f"sojourn_tail({label}, 0.9)", *(f"{label}.{figure}" for figure in figures)]
    for label, name, _, kind in subjects(network):
        if any(
            entry[:2] == ("served", name) and kind in (None, entry[2]) and entry[3]
            for entry in solution.flows
        ):
            closed = always_returns(network, Journey(name, kind))
            yield [f"return_cdf({label}, 1.3)", *[f"{label}.mean_return"] * closed]


def transient_measures(network, scale=1):
    counts = [label for label, *_ in subjects(network)] + list(network.pools)
    return [f"mean_at({count}, {time * scale})" for count in counts for time in TIMES] + [
        f"prob_at({' + '.join(network.stations)} == 1, {0.7 * scale})"
    ]


def spread_measures(solution):
    places = [
        (label, solution.flow("admitted", name, kind)) for label, name, _, kind in subjects(solution.network)
    ]
    times = [f"{time}_sd({label})" for label, admitted in places if admitted for time in ("wait", "sojourn")]
    return [*times, *(f"sd({label})" for label, _ in places)]


def journey_questions(network, r):
    """Of the ways through the network and back to a station, for everybody and for one class."""
    back, own = r.choice([label for label, *_ in subjects(network)]), f"network[{r.choice(network.classes)}]"
    figures = [f"{own}.{figure}" for figure in ("mean_sojourn", "mean_number", "loss", "throughput")]
    times = ["sojourn_tail(network, 0.9)", f"sojourn_sd({own})", f"return_cdf({back}, 1.1)"]
    return ["network.mean_sojourn", f"{back}.mean_return", *figures, *times]


def first_passage_measures(network):
    first, total = next(iter(network.stations)), " + ".join(network.stations)
    return [
        measure
        for condition in (f"{first} >= 2", f"{total} == 3", f"{first} == 0 and {total} > 0")
        for measure in (f"time_to({condition})", f"prob_by({condition}, 0.7)", f"1 - prob_by({condition}, 3)")
    ]


def differences(found, expected, negligible=1e-13):
    """The names whose numbers differ, with both. A missing number is 0, and None equals only None."""

    def differ(a, b):
        return a is not b if a is None or b is None else not np.isclose(a, b, rtol=1e-7, atol=negligible)

    pairs = {name: (found.get(name, 0.0), expected.get(name, 0.0)) for name in found | expected}
    return {name: pair for name, pair in pairs.items() if differ(*pair)}


def measure_differences(result, solution, measures):
    return differences({m: result.value(m) for m in measures}, {m: solution.value(m) for m in measures})


def distances(estimates, truths):
    """For each simulated number, how many half-widths it lies from the truth."""
    away = {}
    for name, estimate in estimates.items():
        if isinstance(estimate, macom.Estimate) and (value := truths.get(name, 0.0)) is not None:
            gap = value if estimate.below else abs(estimate - value)
            away[name] = 0.0 if gap < 1e-9 else gap / (estimate.half_width or 1e-300)
    return away
