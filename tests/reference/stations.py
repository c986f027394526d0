"""Who is at a station, who is admitted, and who gets a server."""

import math
import operator
from collections import Counter

from macom.modelworld.expressions.evaluation import compute
from macom.modelworld.expressions.syntax import Number
from tests.reference.state import Changing


class Stations(Changing):
    def done_with_service(self, name):
        return [held for held in self.blocked + self.leaving if held.station == name]

    def on_servers(self, name):
        served = [held.customer for held in self.done_with_service(name)]
        return [own for first in self.serving[name] for own in first.group()] + served

    def customers(self, name):
        coming = [customer for how, place, customer in self.expected if (how, place) == ("enter", name)]
        return ([] if name in self.network.lines else self.on_servers(name)) + self.waiting[name] + coming

    def not_begun(self, name):
        return [customer for customer in self.waiting[name] if customer.phase < 0]

    def busy(self, name):
        return len(self.serving[name]) + len({held.server for held in self.done_with_service(name)})

    def servers(self, name):
        station = self.network.stations[name]
        return station.servers if station.staff is None else self.value(station.staff)

    def free_servers(self, name):
        return 1 if self.network.stations[name].discipline == "ps" else self.servers(name) - self.busy(name)

    def number(self, name, kind=None):
        if name in self.network.pools:
            return sum(
                station.demands[customer.kind].holds.get(name, 0)
                for place, station in self.network.stations.items()
                for customer in self.customers(place)
            )
        if name in self.network.forks:
            to_be = sum((how, place) == ("fork", name) for how, place, _ in self.expected)
            return sum(own.fork == name and not own.gone for own in self.families.values()) - to_be
        present = self.customers(name)
        return len(present) if kind is None else sum(customer.kind == kind for customer in present)

    def value(self, tree):
        def read(leaf):
            if mode := self.network.modes.get(leaf.name):
                return float(mode.states[self.modes[leaf.name][0]] == leaf.customer_class)
            kind = None if leaf.customer_class is None else self.network.classes.index(leaf.customer_class)
            return self.number(leaf.name, kind)

        return tree.value if isinstance(tree, Number) else compute(tree, read)

    def has_room(self, name, kind):
        station = self.network.stations[name]
        return self.number(name) < station.capacity and all(
            self.number(pool) + units <= self.network.pools[pool]
            for pool, units in station.demands[kind].holds.items()
        )

    def started(self, name, customer):
        alpha = self.network.stations[name].service(customer.kind).alpha
        return customer if customer.phase >= 0 else customer._replace(phase=self.choose(enumerate(alpha)))

    def call_next(self, name):
        queue = self.waiting[name]
        at_random = self.network.stations[name].discipline == "random"
        customer = self.choose(Counter(queue).items()) if at_random else queue[0]
        queue.remove(customer)
        return customer

    def start_one(self, name):
        """Whether a server was free and had work."""
        station, queue = self.network.stations[name], self.waiting[name]
        least, most = station.bulk or (1, 1)
        if len(queue) < least or self.free_servers(name) <= 0:
            return False
        first, *others = [self.call_next(name) for _ in range(min(most, len(queue)))]
        self.serving[name].append(self.started(name, first._replace(others=tuple(others))))
        return True

    def free_server(self, name):
        """One that may be blocked waits for the end of the step."""
        if not self.network.stations[name].blockable:
            self.start_one(name)

    def priority(self, customer):
        return self.network.priorities[customer.kind]

    def with_place(self, name, customer, *, at_head=False):
        """The queue with one more, and its place in it."""
        discipline, queue = self.network.stations[name].discipline, self.waiting[name]
        place = 0 if at_head or discipline in ("lcfs", "lcfs_preemptive") else len(queue)
        if discipline in ("priority", "preemptive"):
            above = operator.gt if at_head else operator.ge
            place = sum(above(self.priority(own), self.priority(customer)) for own in queue)
        return [*queue[:place], customer, *queue[place:]], place

    def interrupt_for(self, name, arrival):
        """Whether somebody is interrupted. Of those who may be, it is the last on the list."""
        station, serving = self.network.stations[name], self.serving[name]
        places = range(len(serving) if station.interrupts else 0)
        if station.discipline == "preemptive":
            lowest = min(map(self.priority, serving), default=math.inf)
            places = [at for at in places if self.priority(serving[at]) == lowest < self.priority(arrival)]
        if places:
            self.waiting[name], _ = self.with_place(name, serving.pop(places[-1]), at_head=True)
        return bool(places)

    def admitted(self, name, customer):
        customer = customer._replace(mark=self.new_mark())
        self.log.append(("admitted", name, customer.kind, customer.mark, customer.name))
        return customer

    def served(self, name, customer):
        customer = self.named(customer)
        self.log.append(("served", name, customer.kind, customer.name))
        return customer

    def enter(self, name, customer):
        station, customer = self.network.stations[name], self.admitted(name, customer)
        self.expected.append(("enter", name, customer))
        free = self.free_servers(name)
        self.expected.pop()
        queue, place = self.with_place(name, customer)
        if not station.bulk and (
            place == 0 if free > 0 else free == 0 and self.interrupt_for(name, customer)
        ):
            place = 0 if station.discipline == "lcfs_preemptive" else len(self.serving[name])
            self.serving[name].insert(place, self.started(name, customer))
        else:
            self.waiting[name] = queue
            self.log += [("lined up", name)] * bool(station.line)
