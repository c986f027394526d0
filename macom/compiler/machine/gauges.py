"""The expressions whose time averages are the figures of modes, forks and joins."""

from macom.compiler.machine.layout import Layout
from macom.modelworld.expressions.syntax import Call, Expression, Name
from macom.modelworld.network.matching import total


def gauge_of(layout: Layout, name: str) -> Expression:
    """A mode's state, a fork's customers or a join's tasks.

    For "", how many more are at the stations than there are customers.
    """
    network = layout.network
    if name in network.modes or name in layout.gauges:
        return Name(name)
    if name:
        counting = network.forks[network.joins[name].fork if name in network.joins else name].counting or {}
        return total(own.gathered if name in network.joins else own.under_way for own in counting.values())
    terms: list[Expression] = []
    for fork, resolved in network.forks.items():
        for c, own in (resolved.counting or {}).items():
            if network.parents.at[fork, c] == {None}:
                places = (place for branch, _ in own.branches for place in sorted(branch))
                terms.append(
                    Call("-", (total(Name(s, network.classes[k]) for s, k in places), own.under_way))
                )
    return total(terms)
