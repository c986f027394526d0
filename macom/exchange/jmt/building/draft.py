"""The model that is being put together, and the writing of its expressions."""

from collections.abc import Iterable, Mapping
from typing import Any

from macom.exchange.jmt.reading.document import JmtModel
from macom.exchange.jmt.reading.times import rounded
from macom.modelworld.elements import Conex, Element, Link, Loss, Rule
from macom.modelworld.expressions.syntax import quoted
from macom.modelworld.model import CustomerClass

Way = dict[str, Any]
"""A link's fields, but for its origin and class."""
Sum = dict[str, float]
"""Terms with their factors."""


def added(sums: Iterable[Mapping[str, float]]) -> Sum:
    total: Sum = {}
    for own in sums:
        for term, factor in own.items():
            total[term] = total.get(term, 0) + factor
    return total


def times(factor: float, terms: Mapping[str, float]) -> Sum:
    return {term: factor * own for term, own in terms.items() if factor}


def written(terms: Mapping[str, float], bracketed: bool = False) -> str:
    listed = [term if rounded(own) == 1 else f"{rounded(own)} * {term}" for term, own in terms.items() if own]
    text = " + ".join(listed).replace(" + -1 * ", " - ") or "0"
    return f"({text})" if bracketed and (len(listed) > 1 or " * " in text) else text


class Draft:
    """Elements, and for each the ways by which each class leaves it."""

    def __init__(self, document: JmtModel) -> None:
        self.document = document
        self.classes = {name: CustomerClass(priority=c.priority) for name, c in document.classes.items()}
        self.elements: dict[str, Element] = {}
        self.ways: dict[str, dict[str, list[Way]]] = {}
        self._names: dict[str, str] = {}
        self._marks: dict[tuple[str, str], str] = {}

    def name(self, wanted: str) -> str:
        """That of an added element: the same each time, and no node's."""
        if wanted not in self._names:
            self._names[wanted] = self.document.fresh_name(wanted)
        return self._names[wanted]

    def marked(self, c: str, mark: str) -> str:
        """A class that jobs have only in a line, to tell where they came from or will go."""
        if (c, mark) not in self._marks:
            name = f"{c} {mark}"
            while name in self.classes:
                name += "'"
            self._marks[c, mark], self.classes[name] = name, self.classes[c]
        return self._marks[c, mark]

    def conex(self, wanted: str, rule: Rule, c: str, ways: list[Way]) -> Way:
        """The way to an added conex, from which this class has these ways."""
        name = self.name(wanted)
        self.elements[name] = Conex(rule=rule)
        self.ways.setdefault(name, {})[c] = ways
        return {"to": name, "becomes": c}

    def loss(self, wanted: str) -> str:
        self.elements[name := self.name(wanted)] = Loss()
        return name

    def links(self) -> list[Link]:
        """Links for each class, or for all if they go the same ways."""
        links = []
        for origin, by_class in self.ways.items():
            plain = {
                c: [{key: own for key, own in way.items() if (key, own) != ("becomes", c)} for way in ways]
                for c, ways in by_class.items()
            }
            first = next(iter(plain.values()), [])
            if all(ways == first for ways in plain.values()):
                links += [Link(from_=origin, **way) for way in first]
            else:
                links += [Link(from_=origin, class_=c, **way) for c, ways in plain.items() for way in ways]
        return links


def of(element: str, c: str = "", figure: str = "") -> str:
    """An element's population or one of its figures, for one class or for all."""
    return quoted(element) + f"[{quoted(c)}]" * bool(c) + f".{figure}" * bool(figure)
