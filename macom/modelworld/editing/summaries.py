"""The few words that stand under an element and on a link."""

import textwrap
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass

from macom.modelworld.elements import ORDERED_RULES, Change, Element, Station, rule_of
from macom.modelworld.expressions.wording import Parameters, figure_text, value_text
from macom.modelworld.model import Model
from macom.modelworld.network.kinds import KINDS
from macom.modelworld.network.kinds.fork import tasks_text
from macom.modelworld.network.times import time_of
from macom.modelworld.problems import FieldError

LINE_LENGTH = 26


def shortened(text: str, length: int = LINE_LENGTH) -> str:
    """One line of at most this length."""
    line = " ".join(text[: 4 * length].split())
    return line if len(line) <= length else line[: length - 1] + "…"


def summary(element: Element, parameters: Parameters) -> list[str]:
    """Such as "30 servers" and "12 waiting places"."""
    return list(KINDS[element.kind].summary(element, parameters))


def in_lines(words: list[str], most: int = 4) -> tuple[str, ...]:
    """A summary set in a few short lines."""
    lines: list[str] = []
    for word in words:
        if lines and (len(lines[-1]) + len(word) + 2 <= LINE_LENGTH or len(lines) == most):
            lines[-1] += f", {word}"
        else:
            lines.append(word)
    return tuple(shortened(line) for line in lines)


@dataclass(frozen=True)
class LinkLabel:
    """`order` is the link's turn under the rules overflow and round robin."""

    order: int | None = None
    lines: tuple[str, ...] = ()


def link_labels(model: Model, parameters: Parameters) -> list[LinkLabel]:
    """For each link its order or weight, class, tasks and condition, as far as they matter."""
    siblings = defaultdict(list)
    for index, link in enumerate(model.links):
        siblings[link.from_].append(index)
    labels = [LinkLabel()] * len(model.links)
    for name, indices in siblings.items():
        ordered = rule_of(model.elements.get(name)) in ORDERED_RULES
        weighted = not ordered and any(model.links[index].weight != 1 for index in indices)
        for turn, index in enumerate(indices, 1):
            link, words = model.links[index], []
            if link.class_ is not None or link.becomes is not None:
                switch = "" if link.becomes is None else f" → {link.becomes}"
                words.append(f"{link.class_ or 'any class'}{switch}")
            if link.tasks is not None:
                words.append(tasks_text(link.tasks, parameters))
            if weighted:
                words.append(f"weight {value_text(link.weight, parameters)}")
            if link.when is not None:
                words.append(f"if {link.when}")
            lines = (
                textwrap.wrap(", ".join(words)[:200], LINE_LENGTH, max_lines=3, placeholder="…")
                if words
                else []
            )
            labels[index] = LinkLabel(turn if ordered and len(indices) > 1 else None, tuple(lines))
    return labels


def hold_label(station: Station, pool: str, parameters: Parameters) -> str:
    """The units that a customer holds; nothing for the usual one."""
    tables = [station.holds, *(own.holds for own in station.classes.values() if own.holds is not None)]
    units = list(dict.fromkeys(value_text(table[pool], parameters) for table in tables if pool in table))
    return "" if units == ["1"] else shortened(f"{' or '.join(units)} units")


def change_text(change: Change, parameters: Parameters) -> str:
    """Such as "up → down after 50 while q > 0", with the mean time."""
    words = f"{shortened(change.from_, 14)} → {shortened(change.to, 14)}"
    if change.after is None:
        return (
            f"{words} at once" if change.when is None else f"{words} when {shortened(str(change.when), 60)}"
        )
    mean = "?"
    with suppress(FieldError):
        mean = figure_text(time_of(change.after, parameters).mean)
    return f"{words} after {mean}" + (
        "" if change.when is None else f" while {shortened(str(change.when), 60)}"
    )
