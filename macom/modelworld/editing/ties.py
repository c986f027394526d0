"""How elements belong together other than by links: pools and their holders, modes and what reads them,
and joins and their forks."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress

from macom.modelworld.elements import Element, Join, Mode, Station
from macom.modelworld.expressions.syntax import names_in, parse
from macom.modelworld.model import Model
from macom.modelworld.problems import FieldError


def held_pools(element: Element) -> list[str]:
    """The pools that customers of any class hold at this element."""
    if not isinstance(element, Station):
        return []
    tables = [element.holds, *(own.holds or {} for own in element.classes.values())]
    return list(dict.fromkeys(pool for table in tables for pool in table))


def _of_the_state(model: Model) -> Iterator[tuple[str, str, object]]:
    """The values that may read the state, each after its element and the path in that one's dialog."""
    for name, element in model.elements.items():
        yield from ((name, field, getattr(element, field, None)) for field in ("speed", "servers"))
        for number, change in enumerate(element.changes if isinstance(element, Mode) else (), 1):
            yield name, f"changes[{number}].when", change.when
    for index, link in enumerate(model.links):
        yield from ((link.from_, f"links.{index}.{key}", getattr(link, key)) for key in ("when", "weight"))


def mode_readers(model: Model) -> dict[tuple[str, str], dict[str, str]]:
    """For an element and a mode, the expressions that read it, by field. A link's count as its origin's."""
    modes = {name for name, element in model.elements.items() if isinstance(element, Mode)}
    found: dict[tuple[str, str], dict[str, str]] = {}
    for name, field, text in _of_the_state(model) if modes else ():
        if isinstance(text, str) and name in model.elements:
            with suppress(FieldError):
                for node in names_in(parse(text)):
                    if node.name in modes and node.name != name:
                        found.setdefault((name, node.name), {})[field] = text
    return found


def _distances(start: str, pairs: Iterable[tuple[str, str]], end: str | None = None) -> dict[str, int]:
    """The number of steps to each element that can be reached without going on from `end`."""
    following = defaultdict(list)
    for a, b in pairs:
        following[a].append(b)
    found, reached = {start: 0}, [start]
    for name in reached:
        for other in following[name] if name != end else ():
            if other not in found:
                found[other] = found[name] + 1
                reached.append(other)
    return found


def forks_of_joins(model: Model) -> dict[str, str]:
    """The fork of each join that names one."""
    return {
        name: own.fork
        for name, own in model.elements.items()
        if isinstance(own, Join) and getattr(model.elements.get(own.fork), "kind", "") == "fork"
    }


def between(model: Model, fork: str, join: str) -> list[str]:
    """The elements that tasks pass on their way from a fork to its join."""
    after = _distances(fork, ((link.from_, link.to) for link in model.links), join)
    before = _distances(join, ((link.to, link.from_) for link in model.links), fork)
    return [name for name in model.elements if name in after and name in before and name not in (fork, join)]


def with_forks(model: Model, forks: Mapping[str, str]) -> Model:
    """The model in which these joins name these forks; an empty name is none."""
    joins = {
        name: own.model_copy(update={"fork": forks[name]})
        for name, own in model.elements.items()
        if isinstance(own, Join) and forks.get(name, own.fork) != own.fork
    }
    return model.model_copy(update={"elements": model.elements | joins}) if joins else model


def with_obvious_forks(model: Model) -> Model:
    """The model in which each join that its fork's tasks cannot reach has the obvious fork, if one is.

    That is the nearest before it whose tasks reach no join of their own; or else, for the only join without a
    fork, the only fork without a join.
    """
    forks = [name for name, own in model.elements.items() if own.kind == "fork"]
    backwards = [(link.to, link.from_) for link in model.links]
    joins = [name for name, own in model.elements.items() if own.kind == "join"]
    before, named = {join: _distances(join, backwards) for join in joins if forks}, forks_of_joins(model)
    settled = {join: fork for join, fork in named.items() if fork in before[join]}
    pairs = sorted((far[fork], join, fork) for join, far in before.items() for fork in forks if fork in far)
    for steps, join, fork in pairs:
        free = [own for own in forks if before[join].get(own, steps + 1) <= steps]
        if join not in settled and [own for own in free if own not in settled.values()] == [fork]:
            settled[join] = fork
    chosen = {join: "" if fork in settled.values() else fork for join, fork in named.items()} | settled
    lone_joins = [join for join in joins if not chosen.get(join)]
    lone_forks = [fork for fork in forks if fork not in chosen.values()]
    if len(lone_joins) == len(lone_forks) == 1:
        chosen[lone_joins[0]] = lone_forks[0]
    return with_forks(model, chosen)
