"""JMT's distributions, and its load-dependent rates."""

import math
from collections.abc import Mapping
from itertools import pairwise
from xml.etree.ElementTree import Element

from macom.exchange.jmt.reading.document import Refusal, number, number_in, part, parts, rows, tail, text_of
from macom.modelworld import distributions as ours
from macom.modelworld.base import Value
from macom.modelworld.expressions.syntax import Name, parse, quoted, rename, walk
from macom.modelworld.problems import FieldError

# A gamma time of such a whole shape is given its phases, so that it has a chain.
_MOST_GAMMA_PHASES = 10
_REASONS = {
    "Replayer": "It replays a trace file, which is not read. Load the trace as measured times.",
    "Burst": "A general burst process has no counterpart. Choose an MMPP2 or a MAP.",
    **dict.fromkeys(
        ("MAP", "MMPP2"),
        "Correlated (MAP or MMPP2) times are possible for arrivals only. Choose a phase type.",
    ),
}
STAND_IN = ours.Exponential(rate=1)
"""For a time that is refused."""


def _matrix(parameters: Element, name: str) -> ours.Matrix:
    """The rows of a matrix; a vector comes as one row, wrapped or not."""
    outer = part(parameters, name)
    listed = [outer] if any(text_of(entry) for entry in parts(outer)) else parts(outer)
    return [[number(text_of(entry), name) for entry in parts(row)] for row in listed]


def _distribution_of(strategy: Element) -> tuple[str, Element]:
    """The name of the distribution in a strategy, and its parameters."""
    for inner in parts(strategy):
        if tail(inner).endswith("Par"):
            return tail(inner).removesuffix("Par").removesuffix("Distr"), inner
    raise Refusal(f"Its '{tail(strategy)}' holds no distribution that can be read. Choose one.")


def rounded(value: float) -> float:
    """Without the noise of binary rounding."""
    return number(f"{value:.15g}", "value")


def is_zero(strategy: Element | None) -> bool:
    """Whether a service takes no time. In JMT a disabled one takes none."""
    if tail(strategy) != "ServiceTimeStrategy":
        return tail(strategy) in ("ZeroServiceTimeStrategy", "DisabledServiceTimeStrategy")
    zeros = {"ExponentialPar": ("lambda", ("Infinity",)), "DeterministicDistrPar": ("t", ("0", "0.0"))}
    return any(
        (text_of(part(inner, zeros[tail(inner)][0])) or "").strip() in zeros[tail(inner)][1]
        for inner in parts(strategy)
        if tail(inner) in zeros
    )


def _by_moments(name: str, first: float, second: float) -> ours.Distribution:
    """Those that we give by their mean and cv."""
    try:
        if name == "Gamma":
            mean, cv = first * second, 1 / math.sqrt(first)
        elif name == "Lognormal":
            mean, cv = math.exp(first + second**2 / 2), math.sqrt(math.expm1(second**2))
        else:
            unit = math.gamma(1 + 1 / second)
            mean, cv = first * unit, math.sqrt(math.gamma(1 + 2 / second) / unit**2 - 1)
    except (ArithmeticError, ValueError):
        mean = cv = math.nan
    if not (0 < mean < math.inf and cv < math.inf):
        raise Refusal(f"Its {name} time has no finite mean above 0. Check the parameters.")
    if name == "Gamma" and isinstance(first, int) and first <= _MOST_GAMMA_PHASES:
        return ours.Erlang(phases=first, mean=rounded(mean))
    kind = ours.Gamma if name == "Gamma" else ours.Lognormal if name == "Lognormal" else ours.Weibull
    return kind(mean=rounded(mean), cv=rounded(cv))


def time(strategy: Element) -> ours.Distribution:
    """The distribution in a strategy."""
    name, parameters = _distribution_of(strategy)

    def get(key: str) -> float:
        return number_in(parameters, key)

    match name:
        case "Exponential":
            return ours.Exponential(rate=get("lambda"))
        case "Erlang":
            return ours.Erlang(phases=get("r"), mean=f"{get('r')} / {get('alpha')}")
        case "HyperExp":
            rates: list[Value] = [get("lambda1"), get("lambda2")]
            return ours.Hyperexponential(probabilities=[get("p"), rounded(1 - get("p"))], rates=rates)
        case "Coxian":
            return ours.Coxian(rates=[get("lambda0"), get("lambda1")], continue_=[rounded(1 - get("phi0"))])
        case "PhaseType":
            alpha = [entry for row in _matrix(parameters, "alpha") for entry in row]
            return ours.PhaseType(alpha=alpha, T=_matrix(parameters, "T"))
        case "Deterministic":
            return ours.Deterministic(value=get("t"))
        case "Uniform":
            return ours.Uniform(low=max(get("min"), 0), high=get("max"))
        case "Normal":
            mean, sd = get("mean"), get("standardDeviation")
            return ours.Normal(mean=mean, sd=sd) if sd else ours.Deterministic(value=mean)
        case "Pareto":
            if get("alpha") <= 1:
                raise Refusal(f"A Pareto time of shape {get('alpha'):g} has no mean. Choose a shape above 1.")
            return ours.Pareto(shape=get("alpha"), minimum=get("k"))
        case "Gamma":
            return _by_moments(name, get("alpha"), get("beta"))
        case "Lognormal":
            return _by_moments(name, get("mu"), get("sigma"))
        case "Weibull":
            return _by_moments(name, get("alpha"), get("r"))
    raise Refusal(_REASONS.get(name, f"The distribution '{name[:60]}' has no counterpart. Choose another."))


def arrivals(strategy: Element) -> ours.Arrivals:
    """The arrival process in a source's strategy."""
    name, parameters = _distribution_of(strategy)
    match name:
        case "Exponential":
            return ours.Poisson(rate=number_in(parameters, "lambda"))
        case "MMPP2":
            keys = ("sigma0", "sigma1", "lambda0", "lambda1")
            first, second, *rates = (number_in(parameters, key) for key in keys)
            return ours.MMPP(Q=[[-first, first], [second, -second]], rates=list(rates))
        case "MAP":
            return ours.MAP(D0=_matrix(parameters, "D0"), D1=_matrix(parameters, "D1"))
    return time(strategy)


def in_bands(count: str, values: Mapping[float, Value]) -> Value:
    """An expression that has each value from its count on. The first holds below that too."""
    starts = sorted(values)
    bands = (f"{values[a]} if {count} < {b} else " for a, b in pairwise(starts) if values[a] != values[b])
    lower = "".join(bands)
    return f"{lower}{values[starts[-1]]}" if lower else values[starts[-1]]


def function_of_load(text: str, station: str) -> str:
    """JMT's expression in n, as one in the station's population."""
    try:
        if any(isinstance(node, Name) and node != Name("n") for node in walk(parse(text.lower()))):
            raise FieldError("It may use only n.")
    except FieldError as error:
        raise Refusal(f"The load-dependent mean '{text[:60]}' cannot be read. {error}") from None
    return rename(text.lower(), "n", station)


def load_dependent_speed(strategy: Element, station: str) -> str:
    """The service rate as an expression in the station's population."""
    rates: dict[float, Value] = {}
    for band in rows(strategy):
        name, parameters = _distribution_of(band)
        if name != "Exponential":
            raise Refusal(f"Its load-dependent service time is {name[:60]}. Make it exponential.")
        mean = text_of(part(band, "function"))
        rates[number_in(band, "from")] = (
            number_in(parameters, "lambda") if mean is None else f"1 / ({function_of_load(mean, station)})"
        )
    if not rates:
        raise Refusal("Its load-dependent service has no ranges. Add one.")
    return f"1 if {quoted(station)} == 0 else {in_bands(quoted(station), rates)}"
