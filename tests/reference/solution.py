"""A solved model: its chain, the rates of what its steps log, and its measures."""

import math
from collections import defaultdict
from functools import cached_property
from unittest import mock

import numpy as np
from scipy.linalg import expm

from macom.modelworld.expressions.evaluation import compute
from macom.modelworld.expressions.syntax import Name
from macom.modelworld.network.resolving import resolve
from macom.modelworld.network.vocabulary import Vocabulary
from tests.reference import chains, figures
from tests.reference.state import empty_state
from tests.reference.steps import Step, moves
from tests.reference.tagged import Journey, Passage


def histogram(pairs):
    weights = np.bincount([value for value, _ in pairs], [weight for _, weight in pairs]) if pairs else None
    return None if weights is None else weights / weights.sum()


class Solution:
    """A solved model. `kind` is a class's number throughout, or None for all classes together."""

    def __init__(self, model, parameters=None, most=2500):
        # Without the product's proof, by which expressions would read a fork from the stations.
        with mock.patch("macom.modelworld.network.resolving.with_counting", lambda network: network):
            self.network = network = resolve(model, parameters)
        self.model = model
        self.most, self.moves, self._passages = most, {}, {}
        starts = defaultdict(float)
        for step in Step.outcomes(network, empty_state(network), Step.begin):
            starts[step.state({})] += step.chance
        self.states, self.rates = chains.explore(starts, self._successors, most)
        self.start = np.array([starts.get(state, 0) for state in self.states])
        probabilities, self.closed_classes = chains.limit(self.rates, self.start)
        self.recurrent = [(p, state) for p, state in zip(probabilities, self.states, strict=True) if p > 0]
        self.views = [(p, Step(network, state)) for p, state in self.recurrent]

    def _successors(self, state):
        self.moves[state] = list(moves(self.network, state))
        return [(rate, step.state({})) for rate, step in self.moves[state]]

    @cached_property
    def flows(self):
        """How often each entry is logged, per unit of time."""
        flows = defaultdict(float)
        for probability, state in self.recurrent:
            for rate, step in self.moves[state]:
                queued = {customer.mark for name in step.waiting for customer in step.not_begun(name)}
                for entry in step.log:
                    flows[entry] += probability * rate
                    if entry[0] == "admitted" and entry[3] in queued:
                        flows["queued", *entry[1:3]] += probability * rate
        return flows

    def flow(self, *opening):
        opening = tuple(part for part in opening if part is not None)
        return sum(rate for entry, rate in self.flows.items() if entry[: len(opening)] == opening)

    def mean(self, function):
        return sum(probability * function(view) for probability, view in self.views)

    def mean_at(self, tree, time):
        probabilities = chains.after(chains.generator(self.rates), self.start, time)
        return probabilities @ [Step(self.network, state).value(tree) for state in self.states]

    def first_passage(self, tree, function, time=None):
        holds = np.array([bool(Step(self.network, state).value(tree)) for state in self.states])
        stopped = chains.generator(self.rates).toarray() * ~holds[:, None]
        if time is not None:
            return (self.start @ expm(stopped * time)) @ (holds if function == "prob_by" else ~holds)
        leads = np.linalg.matrix_power((stopped > 0) | np.eye(len(holds), dtype=bool), len(holds))
        met = (self.start > 0) @ leads & ~holds
        if not (leads[met] @ holds).all():
            return math.inf
        return self.start[met] @ np.linalg.solve(-stopped[met][:, met], np.ones(met.sum()))

    def distribution(self, name, kind=None):
        return histogram([(view.number(name, kind), probability) for probability, view in self.views])

    def arrival_distribution(self, name, kind=None):
        offers = [(entry, rate) for entry, rate in self.flows.items() if entry[:2] == ("offer", name)]
        return histogram([(e[3 if kind is None else 4], rate) for e, rate in offers if kind in (None, e[2])])

    def link_flows(self):
        return [self.flow("link", link.index) for link in self.network.links]

    def passage(self, name, kind=None, *, waiting):
        if (name, kind, waiting) not in self._passages:
            self._passages[name, kind, waiting] = Passage(self, name, kind, waiting=waiting)
        return self._passages[name, kind, waiting]

    def journey(self, origin, kind=None, *, to_success=False):
        if (key := ("journey", origin, kind, to_success)) not in self._passages:
            self._passages[key] = Journey(self, origin, kind, waiting=to_success)
        return self._passages[key]

    def figures(self, name, kind=None):
        return figures.OF_KIND[self.network.kinds[name]](self, name, kind)

    def network_figures(self):
        return figures.of_network(self)

    def value(self, text):
        """A measure expression."""
        vocabulary = Vocabulary.of(self.model, self.network.parameters)
        return compute(vocabulary.measure(text), self._leaf)

    def _kind(self, name):
        if name.name in self.network.modes and name.customer_class is not None:
            return self.network.modes[name.name].states.index(name.customer_class)
        return None if name.customer_class is None else self.network.classes.index(name.customer_class)

    def _leaf(self, leaf):
        if isinstance(leaf, Name):
            whole = leaf.name == "network"
            if leaf.figure == "mean_return" or (
                whole and (leaf.customer_class or leaf.figure == "mean_sojourn")
            ):
                return figures.of_journey(self, None if whole else leaf.name, self._kind(leaf), leaf.figure)
            return (self.network_figures() if whole else self.figures(leaf.name, self._kind(leaf)))[
                leaf.figure
            ]
        subject, *rest = leaf.arguments
        numbers = [compute(argument, self._leaf) for argument in rest]
        if leaf.function in ("mean", "prob"):
            return self.mean(lambda now: now.value(subject))
        if leaf.function in ("mean_at", "prob_at"):
            return self.mean_at(subject, *numbers)
        if leaf.function == "sd":
            mean = self.mean(lambda now: now.value(subject))
            return self.mean(lambda now: (now.value(subject) - mean) ** 2) ** 0.5
        if leaf.function in ("time_to", "prob_by", "prob_not_by"):
            return self.first_passage(subject, leaf.function, *numbers)
        time, what = leaf.function.split("_")
        if time == "return" or subject.name == "network":
            passage = self.journey(subject.name if time == "return" else None, self._kind(subject))
        else:
            passage = self.passage(subject.name, self._kind(subject), waiting=time == "wait")
        if what == "sd":
            return passage.deviation()
        if what == "quantile":
            return passage.quantile(*numbers)
        return passage.cdf(*numbers) if what == "cdf" else 1 - passage.cdf(*numbers)
