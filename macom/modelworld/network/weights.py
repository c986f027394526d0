"""The warning that a probability stands beside a default weight, and so is not the link's share."""

from collections import defaultdict
from collections.abc import Iterator

from macom.modelworld.elements import Link, rule_of
from macom.modelworld.expressions.syntax import Expression, Number
from macom.modelworld.model import Model
from macom.modelworld.network.resolved import Network, ResolvedLink

# Less than this changes no share by as much as its figures show.
_NEGLIGIBLE = 1e-6


def _sort(written: Link, link: ResolvedLink) -> str:
    """A file does not keep a weight of 1, so one that was typed counts as the default too."""
    if written.weight == 1:
        return "default"
    return "fraction" if isinstance(link.weight, Number) and link.weight.value < 1 else "proportion"


def _weight(link: ResolvedLink) -> float:
    assert isinstance(link.weight, Number)
    return link.weight.value


def _mixed_rivals(model: Model, links: list[ResolvedLink]) -> list[ResolvedLink]:
    """Links that are open together, with fractions beside defaults and no other weights; or none.

    Different conditions often exclude each other, so their links are not compared.
    """
    by_condition: dict[Expression | None, list[ResolvedLink]] = defaultdict(list, {None: []})
    for link in links:
        faint = isinstance(link.weight, Number) and link.weight.value <= _NEGLIGIBLE
        if not faint and link.when != Number(0):
            by_condition[None if isinstance(link.when, Number) else link.when].append(link)
    always = by_condition[None]
    sorts = {_sort(model.links[link.index], link) for link in always}
    for condition, own in by_condition.items():
        if sorts | {_sort(model.links[link.index], link) for link in own} == {"default", "fraction"}:
            return own if condition is None else always + own
    return []


def _advice(model: Model, rivals: list[ResolvedLink], whose: str) -> tuple[int, str]:
    fractions = [link for link in rivals if _weight(link) < 1]
    defaults = [link for link in rivals if _weight(link) == 1]
    first, taken = fractions[0], sum(map(_weight, fractions))
    weight, written = _weight(first), [model.links[link.index].weight for link in fractions]
    others = f"the link to '{defaults[0].target}'" if len(defaults) == 1 else f"{len(defaults)} other links"
    while_open = "" if all(isinstance(link.when, Number) for link in rivals) else " while all are open"
    if taken > 1 - _NEGLIGIBLE:
        cure = "give every link one, so that they add up to 1"
    elif len(defaults) > 1:
        cure = f"give those links weights that add up to {1 - taken:.6g}"
    elif any(isinstance(each, str) for each in written):
        terms = (
            each if str(each).isidentifier() or not isinstance(each, str) else f"({each})" for each in written
        )
        cure = f"give that link the weight {' - '.join(map(str, (1, *terms)))}"
    else:
        cure = f"give that link the weight {1 - taken:.6g}"
    return first.index, (
        f"It gets {100 * weight / (taken + len(defaults)):.3g}% of {whose}{while_open}, "
        f"not {100 * weight:.3g}%: its weight of {weight:.6g} stands beside the default weight of 1 "
        f"on {others}. "
        f"If it is a probability, {cure}. If the proportions are meant, multiply all these weights by 10."
    )


def mistaken_probabilities(model: Model, network: Network) -> Iterator[tuple[int, str]]:
    """The position of each link whose weight looks like one, and what to tell the user."""
    for name, links in network.outgoing.items():
        if len(links) < 2 or rule_of(model.elements[name]) != "random" or name in network.forks:
            continue
        named, told = {link.customer_class for link in links}, set()
        # The classes that no link names all have the same choice.
        for c in dict.fromkeys(c if c in named else None for c in network.departing(name)):
            if rivals := _mixed_rivals(model, [link for link in links if link.customer_class in (None, c)]):
                rest = "the customers" if named == {None} else "the classes that no link here names"
                index, message = _advice(
                    model, rivals, rest if c is None else f"class '{network.classes[c]}'"
                )
                if index not in told:
                    told.add(index)
                    yield index, message
