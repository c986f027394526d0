"""Every figure of a solved model, from its states and from what its steps log."""

import math

from tests.reference.steps import Step

_FOLLOWED = 400  # states up to which mean times come from a tagged customer


def ratio(above, below):
    return above / below if 0 < below < math.inf else None


def of_network(solution):
    def customers(now):
        present = [customer for name in now.network.stations for customer in now.customers(name)]
        forked = [family.customer for family in now.families.values() if not family.gone]
        return sum(not customer.family for customer in present + forked)

    sinks = [name for name, kind in solution.network.kinds.items() if kind == "sink"]
    return {
        "offered": solution.flow("offered"),
        "throughput": sum(solution.flow("exit", name) for name in sinks),
        "mean_number": solution.mean(customers),
        "loss": ratio(solution.flow("gone", True), solution.flow("offered")),
    }


def of_journey(solution, origin, kind, figure):
    """A `mean_return`, or a figure of the customers who enter the network in one class."""
    if figure in ("mean_return", "mean_sojourn"):
        return solution.journey(origin, kind).mean()
    sources = [name for name, own in solution.network.sources.items() if own.customer_class == kind]
    offered = sum(solution.flow("offered", name) for name in sources)
    if figure == "offered":
        return offered
    journey = solution.journey(None, kind, to_success=True)
    if figure == "mean_number":
        return journey.admitted * (journey.mean() or 0)
    through = journey.admitted and journey.admitted * journey.share_done()
    return through if figure == "throughput" else ratio(offered - through, offered)


def _source(solution, name, _):
    return {
        "offered": solution.flow("offered", name),
        "call_congestion": ratio(solution.flow("turned away", name), solution.flow("offered", name)),
        "time_congestion": sum(
            probability * step.chance
            for probability, state in solution.recurrent
            for step in Step.outcomes(solution.network, state, Step.arrive_alone, name)
            if any(entry[0] == "turned away" for entry in step.log)
        ),
    }


def _count(customers, kind):
    return sum(kind in (None, customer.kind) for customer in customers)


def _line(solution, name, kind):
    def mean_time(present, *, waiting):
        """Little's law is quicker, but it counts customers who are stuck for good."""
        if len(solution.states) > _FOLLOWED:
            return ratio(present, admitted)
        return solution.passage(name, kind, waiting=waiting).mean()

    mean, flow = solution.mean, solution.flow
    number, waiting = (
        mean(lambda now: now.number(name, kind)),
        mean(lambda now: _count(now.not_begun(name), kind)),
    )
    admitted, kinds = (
        flow("admitted", name, kind),
        solution.network.visitors[name] if kind is None else [kind],
    )
    return {
        "mean_number": number,
        "mean_waiting": waiting,
        "throughput": flow("served", name, kind),
        "time_congestion": mean(lambda now: not any(now.admits(name, each) for each in kinds)),
        "call_congestion": ratio(flow("refused", name, kind), flow("offer", name, kind)),
        "p_wait": ratio(flow("queued", name, kind), admitted),
        "p_abandon": ratio(flow("abandoned", name, kind), admitted),
        "mean_wait": mean_time(waiting, waiting=True),
        "mean_sojourn": mean_time(number, waiting=False),
    }


def _station(solution, name, kind):
    sharing = solution.network.stations[name].discipline == "ps"

    def busy(now):
        return min(now.busy(name), now.servers(name)) if sharing else now.busy(name)

    def share(now):
        return ratio(_count(now.on_servers(name), kind), len(now.on_servers(name))) or 0

    working = solution.mean(lambda now: busy(now) * share(now))
    present = solution.mean(lambda now: max(now.servers(name), busy(now)))
    if solution.network.stations[name].blockable:
        present = solution.network.stations[name].servers
    return _line(solution, name, kind) | {"busy_servers": working, "utilisation": ratio(working, present)}


def _mode(solution, name, state):
    share = solution.mean(lambda now: state in (None, now.modes[name][0]))
    entries = solution.flow("changed", name, state)
    return {"share": share, "entries": entries, "mean_stay": ratio(share, entries)}


def _fork(solution, name, _):
    forked, refused = solution.flow("forked", name), solution.flow("not forked", name)
    return {
        "mean_number": solution.mean(lambda now: now.number(name)),
        "throughput": forked,
        "call_congestion": ratio(refused, forked + refused),
    }


def _join(solution, name, _):
    fork = solution.network.joins[name].fork
    return {
        "throughput": solution.flow("joined", name),
        "mean_span": solution.passage(fork, waiting=True).mean_if_done(),
        "mean_waiting": solution.mean(
            lambda now: sum(own.gathered for own in now.families.values() if own.fork == fork)
        ),
    }


def _pool(solution, name, _):
    return {
        "mean_used": solution.mean(lambda now: now.number(name)),
        "time_congestion": solution.mean(lambda now: now.number(name) == solution.network.pools[name]),
    }


def _exit(solution, name, _):
    return {"rate": solution.flow("exit", name)}


OF_KIND = {
    "source": _source,
    "station": _station,
    "line": _line,
    "mode": _mode,
    "fork": _fork,
    "join": _join,
    "pool": _pool,
    "conex": lambda *_: {},
    "sink": _exit,
    "loss": _exit,
}
