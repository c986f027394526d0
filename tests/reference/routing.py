"""The way of a customer to whoever takes it. Each function gives the name of that element, or None."""

from tests.reference.state import Customer, LeftToChance
from tests.reference.stations import Stations


def travelling(customer):
    """With nothing that it had at a station."""
    return Customer(customer.kind, family=customer.family, name=customer.name)


class Routing(Stations):
    """Routing only notes who is `expected` where. Behind a line it is `choosy`, and tries no link in vain."""

    def would(self, action, *arguments):
        """Whether the action succeeds. Nothing changes."""

        def tried(step):
            step.choosy, step.moves = self.choosy, self.moves + 30
            step.count_move()
            return action(step, *arguments)

        results = {bool(step.result) for step in self.outcomes(self.network, self.snapshot(), tried)}
        if len(results) > 1:
            raise LeftToChance
        return results.pop()

    def admits(self, name, kind):
        return self.has_room(name, kind) or (
            name in self.network.lines and self.would(type(self).pass_through, name, Customer(kind))
        )

    def expect(self, name, customer, path):
        self.log += [("link", index) for index in path]
        if name not in self.network.stations:
            self.expected.append(("end", name, customer))
        elif self.has_room(name, customer.kind):
            self.expected.append(("enter", name, customer))
        else:
            self.pass_through(name, customer)
        return name

    def offer(self, name, kind, *, refused):
        self.log.append(("offer", name, kind, self.number(name), self.number(name, kind)))
        self.log += [("refused", name, kind)] * refused

    def send(self, link, customer, path):
        name, path = link.target, (*path, link.index)
        customer = customer._replace(kind=link.delivers(customer.kind))
        if name in self.network.conexes:
            return self.route(name, customer, path)
        if name in self.network.forks:
            return self.fork(name, customer, path)
        if name in self.network.stations:
            refused = not self.admits(name, customer.kind)
            self.offer(name, customer.kind, refused=refused)
            if refused:
                self.refused_path = path
                return None
        return self.expect(name, customer, path)

    def open_links(self, name, customer):
        links = self.network.outgoing[name]
        return [link for link in links if link.carries(customer.kind) and self.value(link.when)]

    def route(self, name, customer, path=()):
        rule, links = self.network.rules.get(name, "random"), self.network.outgoing[name]
        usable = self.open_links(name, customer)
        if self.choosy:
            usable = [link for link in usable if self.would(type(self).send, link, customer, ())]
        if rule == "overflow":
            return next((taker for link in usable if (taker := self.send(link, customer, path))), None)
        if rule == "round_robin":
            for link in links[self.turns[name] :] + links[: self.turns[name]]:
                if link in usable:
                    self.turns[name] = (links.index(link) + 1) % len(links)
                    return self.send(link, customer, path)
            return None
        if rule == "shortest":
            usable = [link for link in usable if self.admits(link.target, link.delivers(customer.kind))]
            fewest = min((self.number(link.target) for link in usable), default=0)
            usable = [link for link in usable if self.number(link.target) == fewest]
        weights = [self.value(link.weight) for link in usable]
        if rule == "shortest" and not any(weights):
            weights = [1] * len(usable)
        if not any(weights):
            return None
        return self.send(self.choose(zip(usable, weights, strict=True)), customer, path)

    def take_back(self, state, logged):
        """Undo a move that was refused. Its offers and the turns it used still count."""
        turns = self.turns
        self.restore(state)
        self.turns = turns
        self.log[logged:] = [
            entry for entry in self.log[logged:] if entry[0] in ("offer", "refused", "not forked")
        ]
