"""Lines keep their customers until a link would take them."""

from collections import Counter

from tests.reference.routing import Routing, travelling


class Lines(Routing):
    def route_from(self, name, customer):
        outer, self.choosy = self.choosy, True
        taker = self.route(name, travelling(customer))
        self.choosy = outer
        return taker

    def ready(self, name):
        """Those in a line who could go, of whom one is next."""
        line, queue = self.network.stations[name], self.waiting[name]
        tried = queue if line.line.overtaking else queue[:1]
        can_go = {own: self.would(Lines.route_from, name, own) for own in set(tried)}
        ready = [own for own in tried if can_go[own]]
        return ready if line.discipline == "random" else ready[:1]

    def pass_through(self, name, customer):
        """A full line admits only one who goes on at once."""
        customer = self.named(customer)
        before, overtaking = self.waiting[name], self.network.lines[name].overtaking
        for sibling in self.customers(name)[len(before) :]:  # they have their places, but are yet to arrive
            self.waiting[name], _ = self.with_place(name, sibling)
        queue, place = self.with_place(name, customer)
        self.waiting[name] = [*before, customer]
        self.expected.append(("pass", name, customer))
        first = not any(own.kind == customer.kind or not overtaking for own in queue[:place])
        taker = first and self.route_from(name, customer)
        self.waiting[name] = before
        return taker

    def send_next(self):
        """Whether a line sent somebody."""
        ready = {name: own for name in self.network.lines if (own := self.ready(name))}
        if not ready:
            return False
        self.count_move()
        rank = max(self.network.lines[name].rank for name in ready)
        name = self.choose((name, self.network.lines[name].rank == rank) for name in ready)
        customer = self.choose(Counter(ready[name]).items())
        self.route_from(name, self.served(name, customer))
        self.waiting[name].remove(customer)
        self.deliver()
        return True
