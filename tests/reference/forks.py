"""Forks and joins, and how those who were routed arrive. Every task knows its family: nothing is counted."""

from itertools import permutations

from tests.reference.lines import Lines
from tests.reference.routing import travelling
from tests.reference.state import UNMARKED, Customer, Family


class Forks(Lines):
    def fork(self, name, customer, path):
        before, logged = self.snapshot(), len(self.log)
        used, branches = self.open_links(name, customer), self.network.forks[name].branches
        if branches:
            subsets = permutations(used, min(self.choose(branches.items()), len(used)))
            used = self.choose((subset, 1) for subset in subsets)
        links = [link for link in used for _ in range(self.choose(self.network.tasks_on(link).items()))]
        join = self.network.joins.get(self.network.join_of.get(name))
        task = customer._replace(family=max(self.families, default=0) + 1, name=UNMARKED)
        needed = (join.needed or len(links)) if join else 0
        self.families[task.family] = Family(name, customer._replace(mark=self.new_mark()), len(links), needed)
        self.expected.append(("fork", name, task))
        self.log += [("link", index) for index in path]
        last_task = len(self.log)
        for link in links:
            last_task = len(self.log)
            if not self.send(link, task, ()):
                break
        else:
            if links:
                return name
        refusals = [entry for entry in self.log[last_task:] if entry[0] == "refused"]
        self.take_back(before, logged)
        self.log[logged:], self.refused_path = [("not forked", name)], ()
        for _, station, kind in refusals[-1:]:
            self.offer(station, kind, refused=True)
        return None

    def send_or_lose(self, name, customer):
        taker = self.route(name, customer)
        if taker is None:
            self.vanish(customer, lost=True)
        self.deliver()
        return taker

    def deliver(self):
        """Those who were promised room get it before anybody goes on from a join."""
        ends = []
        while self.expected or ends:
            coming = self.expected
            ends += [own[1:] for own in coming if own[0] == "end"]
            for at, own in enumerate(coming):
                self.expected = [later for later in coming[at + 1 :] if later[0] == "fork"]
                self._arrive(*own)
            if ends:
                self._end(*ends.pop(0))

    def _arrive(self, how, name, customer):
        if how == "enter":
            self.enter(name, customer)
        elif how == "pass":
            self.served(name, self.admitted(name, customer))
        elif how == "fork":
            self.log.append(("forked", name, customer.kind, self.families[customer.family].customer.mark))
            self._give_up_on(customer.family)

    def _end(self, name, customer):
        family = self.families.get(customer.family)
        if name not in self.network.joins:
            self.log.append(("exit", name))
            self.vanish(customer, lost=self.network.kinds[name] == "loss")
            return
        if family and family.fork == self.network.joins[name].fork:
            family = family._replace(left=family.left - 1, gathered=family.gathered + (not family.gone))
            whole = not family.gone and family.gathered == family.needed
            self.families[customer.family] = _gone(family) if whole else family
            if not whole:
                return
            self.log.append(("joined", name))
            customer = travelling(family.customer)
        if self.route(name, customer) is None:
            self.vanish(customer, lost=True)

    def vanish(self, customer, *, lost):
        """A customer or a task is out of the network."""
        if not customer.family:
            self.log.append(("gone", lost, customer.name))
            return
        family = self.families[customer.family]
        bereaved = (family.bereaved or lost) and not (family.needed or family.gone)
        self.families[customer.family] = family._replace(left=family.left - 1, bereaved=bereaved)
        self._give_up_on(customer.family)

    def _give_up_on(self, number):
        """The customer, if too few of its tasks are left."""
        family = self.families[number]
        if not family.gone and (family.left + family.gathered < family.needed or not family.left):
            self.families[number] = _gone(family)
            self.log.append(("unjoined", family.fork, family.customer.kind, family.customer.mark))
            self.vanish(family.customer, lost=family.bereaved or family.needed > 0)


def _gone(family):
    """All that late tasks need to know."""
    return Family(family.fork, Customer(0), family.left, 0, gone=True)
