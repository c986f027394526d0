"""The measures that are most often asked for, written out for the elements of a model."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from macom.modelworld.editing.number_fields import number_fields
from macom.modelworld.elements import Line, Pool, Station
from macom.modelworld.expressions.syntax import quoted
from macom.modelworld.expressions.wording import Parameters, number_in
from macom.modelworld.model import Model
from macom.modelworld.network.kinds.station import mean_services, servers_and_places
from macom.modelworld.network.resolving import parameter_values, resolve
from macom.modelworld.problems import ModelError

SERVICE_LEVEL, PERCENTILE, LOSS, RESPONSE, COST = TOPICS = (
    "Service level",
    "Percentile",
    "Loss",
    "Response time",
    "Cost",
)


class CommonMeasure(NamedTuple):
    """`goal` makes it a condition. `guess` is the number in the expression that the user will want to set.

    A cost may name fields that `with_fields` must make parameters, so that it follows them.
    """

    topic: str
    label: str
    name: str
    expression: str
    goal: str
    guess: str = ""


def _rooms(model: Model) -> Iterator[tuple[str, str, Station | Line]]:
    """Each station and line, and each class at one that several visit: in words and in an expression."""
    visitors: dict[str, list[str]] = {}
    with suppress(ModelError):
        network = resolve(model)
        visitors = {name: [network.classes[c] for c in own] for name, own in network.visitors.items()}
    for name, element in model.elements.items():
        if isinstance(element, Station | Line):
            yield name, quoted(name), element
            for own in classes if len(classes := visitors.get(name, [])) > 1 else ():
                yield f"{name}[{own}]", f"{quoted(name)}[{quoted(own)}]", element


def has_waits(room: Station | Line, parameters: Parameters) -> bool:
    return isinstance(room, Line) or (
        room.discipline != "ps" and servers_and_places(room, parameters)[1] != 0
    )


def _times(words: str, name: str, what: str, mean: str, quantile: str, time: float) -> list[CommonMeasure]:
    return [
        CommonMeasure(RESPONSE, f"Mean {words}", f"mean_{name}", f"{what}.{mean}", f"<= {time:g}"),
        CommonMeasure(
            PERCENTILE,
            f"95th of the {words}",
            f"{name}_95",
            f"{quantile}({what}, 0.95)",
            f"<= {3 * time:g}",
            "0.95",
        ),
    ]


def _loss(label: str, name: str, expression: str) -> CommonMeasure:
    return CommonMeasure(LOSS, label, name, expression, "<= 0.01")


def _costs(model: Model, parameters: Parameters, is_open: bool) -> Iterator[CommonMeasure]:
    names = {field.path: name for name, field in number_fields(model).items()}
    units, waiting = [], []
    for name, element in model.elements.items():
        if isinstance(element, Station | Pool):
            key = "servers" if isinstance(element, Station) else "size"
            number = number_in(written := getattr(element, key), parameters)
            if number is None:
                units.append(f"mean({written})")
            elif number < float("inf"):
                text = names.get(("elements", name, key), str(written).strip())
                units.append(text if text.isidentifier() else f"({text})")
        if isinstance(element, Station | Line) and has_waits(element, parameters):
            waiting.append(f"{quoted(name)}.mean_waiting")
    prices = [
        (words, f"{price} * {terms[0] if len(terms) == 1 else '(' + ' + '.join(terms) + ')'}")
        for words, price, terms in (
            ("servers", 10, units),
            ("waiting", 20, waiting),
            ("lost customers", 50, ["network.loss * network.offered"] * is_open),
        )
        if terms
    ]
    choices = [[prices[0], other] for other in prices[1:]] + [prices] * (len(prices) in (1, 3))
    for parts in choices:
        label, expression = ", ".join(words for words, _ in parts), " + ".join(term for _, term in parts)
        guess = expression.partition(" ")[0]
        yield CommonMeasure(COST, f"Per time unit, of {label}", "cost", expression, "<= 100", guess)


def common_measures(model: Model) -> Iterator[CommonMeasure]:
    """Times and prices are first guesses, of about the right size."""
    parameters = parameter_values(model)
    stations = (own for own in model.elements.values() if isinstance(own, Station))
    service = float(f"{max((m for own in stations for m in mean_services(own, parameters)), default=1):.1g}")
    sources = {name: own for name, own in model.elements.items() if own.kind == "source"}
    entering = [name for name in model.classes if len({own.class_ for own in sources.values()}) > 1]
    wholes = [("", "network"), *((f", of class {name}", f"network[{quoted(name)}]") for name in entering)]
    for whose, whole in wholes if sources else ():
        words = f"time through the network{whose}"
        yield from _times(words, "response", whole, "mean_sojourn", "sojourn_quantile", 2 * service)
        yield _loss(f"Lost in any way{whose}", "loss", f"{whole}.loss")
    for name in sources:
        yield _loss(f"Refused on arrival from {name}", "blocking", f"{quoted(name)}.call_congestion")
    for name, room, element in _rooms(model):
        if not sources:
            words = f"time until back at {name}"
            yield from _times(words, "response", room, "mean_return", "return_quantile", 2 * service)
        if has_waits(element, parameters):
            soon = f"{service / 10:g}"
            label = f"Share who wait at most {soon} at {name}"
            yield CommonMeasure(
                SERVICE_LEVEL, label, "service_level", f"wait_cdf({room}, {soon})", ">= 0.8", soon
            )
            yield from _times(f"wait at {name}", "wait", room, "mean_wait", "wait_quantile", service / 10)
        if isinstance(element, Station):
            yield from _times(
                f"stay at {name}", "stay", room, "mean_sojourn", "sojourn_quantile", 2 * service
            )
        if element.capacity != "inf" or getattr(element, "holds", None):
            yield _loss(f"Refused at {name}", "refused", f"{room}.call_congestion")
        if any(own.patience is not None for own in (element, *element.classes.values())):
            yield _loss(f"Give up at {name}", "abandoned", f"{room}.p_abandon")
    yield from _costs(model, parameters, bool(sources))
