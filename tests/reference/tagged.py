"""Waiting and sojourn times, by following one customer through the whole state of the network."""

import numpy as np
from scipy.optimize import brentq
from scipy.sparse.linalg import spsolve

from tests.reference import chains
from tests.reference.state import TAGGED, UNMARKED
from tests.reference.steps import moves

DONE, GAVE_UP = "done", "gave up"


class Passage:
    """The time from admission to `name` until service starts (`waiting`) or the customer leaves.

    At a fork it is the time until the customer goes on from the join, and one who does not has given up.
    """

    def __init__(self, solution, name, kind, *, waiting):
        self.network, self.name, self.kind, self.waiting = solution.network, name, kind, waiting
        self.moves = solution.moves
        entries = {DONE: 0.0, GAVE_UP: 0.0}
        for probability, state in solution.recurrent:
            for rate, step in solution.moves[state]:
                for found in self._beginning(step):
                    entries[found] = entries.get(found, 0) + probability * rate
        self.admitted = sum(entries.values())
        states, self.rates = chains.explore(entries, self._successors, 10 * solution.most)
        self.generator = chains.generator(self.rates)
        self.start = np.array([entries.get(state, 0) for state in states]) / (self.admitted or 1)

    def _beginning(self, step):
        for entry in step.log:
            if entry[0] in ("admitted", "forked") and entry[1] == self.name and self.kind in (None, entry[2]):
                yield self._seen(step, entry[3])

    def _seen(self, step, mark):
        if self.name in self.network.forks:
            present = [family.customer for family in step.families.values()]
        else:
            present = step.not_begun(self.name) if self.waiting else step.customers(self.name)
        if any(customer.mark == mark for customer in present):
            return step.state({mark: TAGGED})
        gave_up = any(entry[0] in ("abandoned", "unjoined") and entry[3] == mark for entry in step.log)
        return GAVE_UP if gave_up and self.waiting else DONE

    def _successors(self, state):
        if state in (DONE, GAVE_UP):
            return []
        if state not in self.moves:
            self.moves[state] = list(moves(self.network, state))
        return [(rate, self._seen(step, TAGGED)) for rate, step in self.moves[state]]

    def cdf(self, time):
        return chains.after(self.generator, self.start, time)[0] if self.admitted else None

    def mean(self):
        """Until it ends in either way."""
        if not self.admitted or len(self.start) == 2:
            return 0.0 if self.admitted else None
        return self.start[2:] @ spsolve(-self.generator[2:, 2:], np.ones(len(self.start) - 2))

    def mean_if_done(self):
        if not self.admitted or len(self.start) == 2:
            return 0.0 if self.start[0] else None
        inside = -self.generator[2:, 2:]
        done = spsolve(inside, self.generator[2:, [0]].toarray().ravel())
        share = self.start[0] + self.start[2:] @ done
        return self.start[2:] @ spsolve(inside, done) / share if share > 1e-14 else None

    def deviation(self):
        if not self.admitted or len(self.start) == 2:
            return 0.0 if self.admitted else None
        inside = -self.generator[2:, 2:]
        square = 2 * self.start[2:] @ spsolve(inside, spsolve(inside, np.ones(len(self.start) - 2)))
        return (square - self.mean() ** 2) ** 0.5

    def quantile(self, share):
        """It must lie below the share that ever gets there."""
        if self.cdf(0) >= share:
            return 0.0
        high = self.mean()
        while self.cdf(high) < share:
            high *= 2
        return brentq(lambda time: self.cdf(time) - share, 0, high, rtol=1e-12, xtol=1e-14 * high)


class Journey(Passage):
    """The time from leaving the station `name` until entering it again, or with no name through the network.

    With `waiting`, one who is lost has given up. So has one who leaves and does not come back.
    """

    def _beginning(self, step):
        refused = {entry[2] for entry in step.log if entry[0] == "turned away"}
        for at, entry in enumerate(step.log):
            begins = entry[:2] == ("served", self.name) if self.name else entry[0] == "offered"
            if begins and self.kind in (None, entry[2]) and entry[3] not in (UNMARKED, *refused):
                yield self._seen(step, entry[3], at)

    def _seen(self, step, name, since=0):
        for entry in step.log[since:]:
            if entry[:2] == ("admitted", self.name) and entry[4] == name:
                return DONE
            if entry[0] == "gone" and entry[2] == name:
                return GAVE_UP if self.name or (entry[1] and self.waiting) else DONE
        return step.state({name: TAGGED})

    def share_done(self):
        """In the end. Some may go round for ever."""
        ending, _ = chains.limit(self.rates, self.start)
        return ending[0]
