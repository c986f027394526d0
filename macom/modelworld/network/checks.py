"""Checks of how elements fit together. Those of single fields are made where the field is read."""

import heapq
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from macom.modelworld.elements import ORDERED_RULES, Link, rule_of
from macom.modelworld.limits import MAX_PROBLEMS
from macom.modelworld.model import Model
from macom.modelworld.network.circles import circle_problems
from macom.modelworld.network.kinds import KINDS, RECEIVERS, SENDERS
from macom.modelworld.network.kinds.kind import about
from macom.modelworld.network.loops import NO_POPULATION, closed_loops, home_of
from macom.modelworld.network.resolved import Network
from macom.modelworld.network.weights import mistaken_probabilities
from macom.modelworld.problems import REMARKS, Problem, suggestion


def link_place(link: Link) -> str:
    """A link as messages name it."""
    return f"link from '{link.from_}' to '{link.to}'"


def _link_problems(model: Model, index: int, link: Link) -> Iterator[Problem]:
    here = Problem("", link=index, place=link_place(link))
    for field, name, kinds in (("from", link.from_, SENDERS), ("to", link.to, RECEIVERS)):
        element = model.elements.get(name)
        if element is None:
            cure = suggestion(name, model.elements) or " Add it, or delete the link."
            yield replace(here, field=field, message=f"There is no element '{name}'.{cure}")
        elif element.kind not in (*SENDERS, *RECEIVERS):
            message = f"A {element.kind} has no links. {KINDS[element.kind].instead_of_links}"
            yield replace(here, field=field, message=message)
        elif element.kind not in kinds:
            message = f"No link can lead {field} a {element.kind}. Delete the link, or turn it round."
            yield replace(here, field=field, message=message)
    origin, target = model.elements.get(link.from_), model.elements.get(link.to)
    if origin is None or target is None:
        return
    if message := KINDS[origin.kind].target_fault(origin, target):
        yield replace(here, field="to", message=message)
    if link.tasks is not None and origin.kind != "fork":
        yield replace(here, field="tasks", message="Only a link from a fork has tasks. Remove them.")
    if origin.kind == "fork" and link.weight != 1:
        message = "A fork sends tasks down every open link, and uses no weights. Remove the weight."
        yield replace(here, field="weight", message=message, severity="warning")
    if (rule := rule_of(origin)) in ORDERED_RULES and link.weight != 1:
        message = f"The rule '{rule}' does not use weights. Remove the weight, or change the rule."
        yield replace(here, field="weight", message=message, severity="warning")


def _enough(problems: Iterator[Problem]) -> list[Problem]:
    """Problems up to the first error too many. Warnings are cut off apart, so that they hide no error."""
    errors: list[Problem] = []
    warnings: list[Problem] = []
    for problem in problems:
        found = errors if problem.severity == "error" else warnings
        if len(found) <= MAX_PROBLEMS:
            found.append(problem)
        if len(errors) > MAX_PROBLEMS:
            break
    return errors + warnings


def drawing_problems(model: Model) -> list[Problem]:
    """What is wrong with the links, whatever the numbers."""
    problems = _enough(p for at, link in enumerate(model.links) for p in _link_problems(model, at, link))
    if not model.elements:
        problems.append(Problem("The model is empty. Add a source, a station and a sink, and link them."))
    linked = {link.from_ for link in model.links}
    for name, element in model.elements.items():
        if element.kind in SENDERS and name not in linked:
            problems.append(
                about(model, name, "It has no outgoing link. Link it to a station, conex or sink.")
            )
    return [
        *problems,
        *circle_problems(model),
        *(p for kind in KINDS.values() for p in kind.drawing_problems(model)),
    ]


def remarks_of(model: Model) -> list[Problem]:
    """One for each of the model's remarks, in their order."""
    problems = []
    for own in model.remarks:
        problem = Problem(own.message, field=REMARKS, severity=own.severity)
        if own.element is not None and own.element in model.elements:
            problem = about(model, own.element, own.message, REMARKS, own.severity)
        problems.append(problem)
    return problems


def _unreached(model: Model, network: Network, unsure: set[str]) -> dict[str, Problem]:
    """An empty closed loop is told of once, where its customers should start."""
    problems = {
        name: about(
            model, name, "No customer can reach it. Link it to a source, or delete it.", None, "warning"
        )
        for name, kind in network.kinds.items()
        if kind in RECEIVERS and not network.visitors[name] and name not in unsure
    }
    for loop in closed_loops(model) if problems else ():
        idle = [name for name in loop if problems.pop(name, None)]
        if idle != loop:
            message = "No customer can reach it. Link the loop to it, or delete it."
            problems |= {name: about(model, name, message, None, "warning") for name in idle}
        elif home := home_of(model, loop):
            problems[home] = about(model, home, NO_POPULATION, "initial", "warning")
    return problems


def _routing_problems(
    model: Model, network: Network, name: str, unreached: dict[str, Problem]
) -> Iterator[Problem]:
    if name in unreached:
        yield unreached[name]
    carried = {link.customer_class for link in network.outgoing[name]}
    for c in network.departing(name) if carried and None not in carried else ():
        if c not in carried:
            fate = "never leaves" if name in network.lines else "is refused here"
            message = f"No link is open to class '{network.classes[c]}', so it {fate}. Add one."
            yield about(model, name, message, severity="warning")


def traffic_problems(model: Model, network: Network, known: list[Problem]) -> list[Problem]:
    """What is wrong or idle, given the numbers. Elements whose fields are at fault are passed over."""
    faulty = {problem.element for problem in known if problem.severity == "error" and problem.field}
    starts = [name for name, kind in network.kinds.items() if KINDS[kind].creates and name in faulty]
    unsure = {name for name, _ in network.reached_from([(start, 0) for start in starts])}
    sound = {name: turn for turn, name in enumerate(model.elements) if name not in faulty}
    found = [
        kind.traffic_problems(model, network, [name for name in sound if network.kinds[name] == word])
        for word, kind in KINDS.items()
    ]
    unreached = _unreached(model, network, unsure)
    found.append(p for name in sound for p in _routing_problems(model, network, name, unreached))
    of_links = (
        Problem(message, None, index, "weight", "warning", link_place(model.links[index]))
        for index, message in mistaken_probabilities(model, network)
    )
    return _enough(chain(heapq.merge(*found, key=lambda problem: sound[problem.element or ""]), of_links))
