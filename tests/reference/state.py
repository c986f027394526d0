"""The state of a network as lists of individual customers, and the means to change it by chance.

This package is a second, slow reading of docs/model.md. It shares nothing with the compiler or the
measures. Where a simulator would draw a random number, `outcomes` tries every choice in turn.
"""

from typing import NamedTuple

UNMARKED, TAGGED = 0, 1  # higher marks number those admitted in the present step


class Customer(NamedTuple):
    """One who waits with a `phase` was interrupted. `others` share its server in a bulk service.

    A task has the number of its `family`. A `mark` lasts for one stay, and a `name` for a whole journey.
    """

    kind: int
    phase: int = -1
    mark: int = UNMARKED
    family: int = 0
    others: tuple = ()
    name: int = UNMARKED

    def group(self):
        return [self._replace(others=()), *self.others]


class Family(NamedTuple):
    """A forked `customer`, with its tasks that are `left` under way, and those `gathered` at the join."""

    fork: str
    customer: Customer
    left: int
    needed: int
    gathered: int = 0
    gone: bool = False
    bereaved: bool = False


class Blocked(NamedTuple):
    """A served customer on a `server` of `station`. `path` leads to the station that refused it, if any."""

    station: str
    customer: Customer
    server: int
    path: tuple[int, ...] = ()


class State(NamedTuple):
    """Each part but the last three has (name, value) pairs. `blocked` starts with the longest blocked.

    A mode has its state and the phases of its clocks. Those `leaving` are served and yet to be routed, and
    those `expected` have been routed and are yet to arrive: there are none between steps.
    """

    phases: tuple
    turns: tuple
    modes: tuple
    families: tuple
    serving: tuple
    waiting: tuple
    blocked: tuple = ()
    leaving: tuple = ()
    expected: tuple = ()


def empty_state(network):
    nobody = tuple((name, ()) for name in network.stations)
    turns = tuple((name, 0) for name, rule in network.rules.items() if rule == "round_robin")
    modes = tuple((name, (0, ())) for name in network.modes)
    return State(tuple((name, 0) for name in network.sources), turns, modes, (), nobody, nobody)


class Endless(Exception):
    """A step that does not come to rest."""


class LeftToChance(Exception):
    """A line cannot tell whether a fork would take its customer."""


class Changing:
    """A state that is being changed, with a log of what happened."""

    def __init__(self, network, state, script=()):
        self.network, self.script, self.chosen, self.untried = network, script, (), []
        self.chance, self.log, self.marks, self.moves = 1.0, [], TAGGED, 0
        self.refused_path, self.choosy = (), False
        self.restore(state)

    @classmethod
    def outcomes(cls, network, state, event, *arguments):
        """Every way in which `event(step, *arguments)` can turn out, as finished steps with their chances."""
        scripts = [()]
        while scripts:
            step = cls(network, state, scripts.pop())
            step.result = event(step, *arguments)
            scripts += step.untried
            yield step

    def choose(self, weighted):
        options = [(option, weight) for option, weight in weighted if weight > 0]
        if len(self.chosen) < len(self.script):
            index = self.script[len(self.chosen)]
        else:
            index = 0
            self.untried += [(*self.chosen, other) for other in range(1, len(options))]
        self.chosen += (index,)
        self.chance *= options[index][1] / sum(weight for _, weight in options)
        return options[index][0]

    def count_move(self):
        self.moves += 1
        if self.moves > 300:
            raise Endless

    def new_mark(self):
        self.marks += 1
        return self.marks

    def named(self, customer):
        """A task makes no journey of its own."""
        return customer if customer.name or customer.family else customer._replace(name=self.new_mark())

    def restore(self, state):
        self.phases, self.turns, self.modes, self.families = map(dict, state[:4])
        self.serving = {name: list(customers) for name, customers in state.serving}
        self.waiting = {name: list(customers) for name, customers in state.waiting}
        self.blocked, self.leaving, self.expected = map(list, state[6:])

    def snapshot(self):
        return State(
            *(tuple(part.items()) for part in (self.phases, self.turns, self.modes, self.families)),
            *(tuple((name, tuple(c)) for name, c in part.items()) for part in (self.serving, self.waiting)),
            *map(tuple, (self.blocked, self.leaving, self.expected)),
        )

    def state(self, remark):
        """The state with nothing in it that cannot matter. `remark` maps the marks that are to stay."""
        stations, numbers, families, servers = self.network.stations, {0: 0}, {}, {}

        def number(family):
            if family not in numbers:
                numbers[family], own = len(numbers), self.families[family]
                families[numbers[family]] = own._replace(customer=tidy(own.customer))
            return numbers[family]

        def tidy(customer):
            kind, phase, mark, family, others, name = customer
            if not (mark or family or others or name):
                return customer
            mark, name = remark.get(mark, UNMARKED), remark.get(name, UNMARKED)
            return Customer(kind, phase, mark, number(family), tuple(map(tidy, others)), name)

        def listed(name, customers, unordered):
            return name, tuple((sorted if unordered else list)(map(tidy, customers)))

        waiting = tuple(listed(n, c, stations[n].discipline == "random") for n, c in self.waiting.items())
        blocked = tuple(
            held._replace(customer=tidy(held.customer), server=servers.setdefault(held.server, len(servers)))
            for held in self.blocked
        )
        serving = tuple(listed(n, c, not stations[n].interrupts) for n, c in self.serving.items())
        named = (tuple(part.items()) for part in (self.phases, self.turns, self.modes))
        return State(*named, tuple(sorted(families.items())), serving, waiting, blocked)
