"""What one event does to a network, told customer by customer as a simulator would tell it."""

from collections import Counter

from tests.reference.forks import Forks
from tests.reference.modes import Modes
from tests.reference.routing import travelling
from tests.reference.state import Blocked, Customer


class Step(Forks, Modes):
    # The end of a step

    def depart(self, name, customers):
        leaving = [travelling(self.served(name, customer)) for customer in customers]
        self.change_modes()
        return leaving

    def try_release(self, rank):
        held, before, logged = self.blocked[rank], self.snapshot(), len(self.log)
        del self.blocked[rank]
        customer, self.refused_path = travelling(self.served(held.station, held.customer)), ()
        if not any(own.server == held.server for own in self.blocked):
            self.free_server(held.station)
        if held.path:
            for index in held.path:
                customer = customer._replace(kind=self.network.links[index].delivers(customer.kind))
            target = self.network.links[held.path[-1]].target
            taker = self.admits(target, customer.kind) and self.expect(target, customer, held.path)
        else:
            taker = self.route(held.station, customer)
        if taker:
            self.deliver()
        elif self.refused_path:
            self.take_back(before, logged)
            self.blocked[rank] = held._replace(path=self.refused_path)
        else:
            self.restore(before)
            del self.log[logged:]
        return taker

    def release(self):
        moved = False
        while any(self.try_release(rank) for rank in range(len(self.blocked))):
            moved = True
        return moved

    def send_from_lines(self, due=True):
        moved = False
        while due and self.send_next():
            self.change_modes()
            moved = True
        return moved

    def settle(self):
        network = self.network
        more_than_blocking = network.modes or network.forks or network.lines
        more_than_blocking = more_than_blocking or any(own.is_irregular for own in network.stations.values())
        while True:
            self.count_move()
            self.change_modes()
            for name in network.stations:
                while self.start_one(name):
                    pass
            if not (self.release() + self.send_from_lines() and more_than_blocking):
                return

    def lined_up(self, logged):
        return any(entry[0] == "lined up" for entry in self.log[logged:])

    # Events

    def begin(self):
        for name, source in self.network.sources.items():
            self.phases[name] = self.choose(enumerate(source.process.stationary))
        for name in self.network.modes:
            self.put_mode(name, 0)
        for name, station in self.network.stations.items():
            customers = [Customer(kind) for kind, count in enumerate(station.initial) for _ in range(count)]
            if station.discipline in ("priority", "preemptive"):
                customers.sort(key=self.priority, reverse=True)
            for customer in customers:
                self.enter(name, customer)
        self.settle()

    def switch(self, name, phase):
        self.phases[name] = phase
        self.settle()

    def arrive_alone(self, name):
        customer = self.named(Customer(self.network.sources[name].customer_class))
        self.log.append(("offered", name, customer.kind, customer.name))
        taker = self.send_or_lose(name, customer)
        if taker is None or self.network.kinds[taker] == "loss":
            self.log.append(("turned away", name, customer.name))

    def arrive(self, name, phase):
        self.phases[name] = phase
        for to_come in reversed(range(self.choose(self.network.sources[name].batch.items()))):
            logged = len(self.log)
            self.arrive_alone(name)
            if to_come:
                lined_up = self.lined_up(logged)
                self.release()
                self.send_from_lines(lined_up)
        self.settle()

    def progress(self, name, place, phase):
        self.serving[name][place] = self.serving[name][place]._replace(phase=phase)
        self.settle()

    def tick(self, name, clock, phase):
        state, clocks = self.modes[name]
        self.modes[name] = state, (*clocks[:clock], phase, *clocks[clock + 1 :])

    def ring(self, name, state):
        self.change(name, state)
        self.settle()

    def give_up(self, name, place):
        customer = self.waiting[name].pop(place)
        self.log.append(("abandoned", name, customer.kind, customer.mark))
        self.vanish(customer, lost=True)
        self.settle()

    def complete(self, name, place):
        if self.network.stations[name].blocking == "lose":
            self.leave_for_good(name, self.serving[name].pop(place).group())
        else:
            self.try_to_leave(name, place)
        self.settle()

    def leave_for_good(self, name, group):
        group = self.depart(name, group)
        self.free_server(name)
        for to_come, customer in zip(reversed(range(len(group))), group, strict=True):
            logged = len(self.log)
            self.send_or_lose(name, customer)
            self.send_from_lines(to_come and self.lined_up(logged))

    def try_to_leave(self, name, place):
        blocking, in_bulk = self.network.stations[name].blocking, self.network.stations[name].bulk
        server = max((held.server for held in self.blocked), default=0) + 1
        group = self.serving[name].pop(place).group()
        self.leaving, refused = [Blocked(name, customer, server) for customer in group], 0
        while refused < len(self.leaving):
            before, logged, self.refused_path = self.snapshot(), len(self.log), ()
            held = self.leaving.pop(refused)
            customer = travelling(self.served(name, held.customer))
            if not in_bulk:
                self.change_modes()
                self.free_server(name)
            if self.route(name, customer) is None:
                self.take_back(before, logged)
                self.leaving[refused] = held._replace(path=self.refused_path)
                refused += 1
            else:
                self.deliver()
                self.send_from_lines(refused < len(self.leaving) and self.lined_up(logged))
        staying, self.leaving = self.leaving, []
        if in_bulk and not staying:
            self.change_modes()
            self.free_server(name)
        if blocking == "hold":
            self.blocked += [held._replace(customer=held.customer._replace(phase=-1)) for held in staying]
        elif staying:
            first, *others = (held.customer for held in staying)
            if blocking == "repeat":
                first = self.started(name, first._replace(phase=-1, others=tuple(others)))
            self.serving[name].insert(place, first)


def _events(now):
    for name, source in now.network.sources.items():
        speed, phase = now.value(source.speed), now.phases[name]
        for target in range(source.process.order):
            yield speed * source.process.moves[phase, target], Step.switch, name, target
            yield speed * source.process.arrivals[phase, target], Step.arrive, name, target
    for name, station in now.network.stations.items():
        places = range(len(now.serving[name]))
        if not station.interrupts:
            places = map(now.serving[name].index, now.serving[name])
        for place, count in Counter(places).items():
            customer = now.serving[name][place]
            speed, service = count * now.value(station.speed), station.service(customer.kind)
            if station.discipline == "ps":
                speed *= min(1, now.servers(name) / now.number(name))
            yield speed * service.exits[customer.phase], Step.complete, name, place
            for target, rate in enumerate(service.moves[customer.phase]):
                yield speed * rate, Step.progress, name, place, target
        for place, customer in enumerate(now.waiting[name]):
            if customer.phase < 0:
                yield station.demands[customer.kind].abandonment, Step.give_up, name, place
    for name, (_, phases) in now.modes.items():
        for clock, (change, phase) in enumerate(zip(now.changes(name), phases, strict=True)):
            if change.after and now.value(change.when):
                yield change.after.exits[phase], Step.ring, name, change.target
                for target, rate in enumerate(change.after.moves[phase]):
                    yield rate, Step.tick, name, clock, target


def moves(network, state):
    """Each finished step that can follow a state, with its rate."""
    for rate, event, *arguments in _events(Step(network, state)):
        if rate > 0:
            for step in Step.outcomes(network, state, event, *arguments):
                yield rate * step.chance, step
