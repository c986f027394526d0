"""A queue with a schedule of calls and staff, by dense matrix exponentials that share nothing with MACOM."""

from itertools import product

import numpy as np
from scipy.linalg import expm

from tests.networks import network, source, station


def desk(durations, calls, staff, repeat=True, measures=(), **fields):
    schedule = {"durations": durations, "repeat": repeat, "values": {"calls": calls, "staff": staff}}
    elements = {"s": source("calls"), "q": station(1, servers="staff", **fields)}
    return network(["s>q>done"], elements, schedule=schedule, measures={text: text for text in measures})


class Desk:
    """A state is (busy, waiting). For one who waits it is (busy, ahead), and then come served and gone."""

    def __init__(self, durations, calls, staff, repeat, capacity, patience):
        self.durations, self.calls, self.staff, self.repeat = durations, calls, staff, repeat
        self.capacity, self.leaving = capacity, 1 / patience
        self.states = [
            own for own in product(range(max(staff) + 1), range(capacity + 1)) if sum(own) <= capacity
        ]
        self.at = {state: n for n, state in enumerate(self.states)}
        self.starts = [np.eye(len(self.states))[0]]
        for _ in range(200 if repeat else 1):
            self.starts = self.starts[-1:]
            for i, length in enumerate(durations):
                self.starts.append(self.starts[-1] @ self._through(i, length) @ self.turn(self.next(i)))

    def _through(self, i, length, known={}):  # noqa: B006
        if (self, i) not in known:
            known[self, i] = expm(self.generator(i) * length)
        return known[self, i]

    def next(self, i):
        return (i + 1) % len(self.calls) if self.repeat else min(i + 1, len(self.calls) - 1)

    def _settled(self, i, busy, waiting, tagged):
        free = max(self.staff[i] - busy, 0)
        if tagged and free > waiting:
            return len(self.states)
        return self.at[busy + min(free, waiting), waiting - min(free, waiting)]

    def turn(self, i, tagged=False):
        rows = [self._settled(i, *state, tagged) for state in self.states]
        return np.eye(len(rows) + 2 * tagged)[rows + [-2, -1] * tagged]

    def generator(self, i, tagged=False):
        rates = np.zeros((len(self.states) + 2 * tagged,) * 2)
        for n, (busy, waiting) in enumerate(self.states):
            if tagged:
                rates[n, -1] = self.leaving
            elif busy + waiting < self.capacity:
                rates[n, self._settled(i, busy, waiting + 1, False)] += self.calls[i]
            if busy:
                rates[n, self._settled(i, busy - 1, waiting, tagged)] += busy
            if waiting:
                rates[n, self.at[busy, waiting - 1]] += waiting * self.leaving
        return rates - np.diag(rates.sum(axis=1))

    def nodes(self, i, cuts=()):
        """Times in an interval, with their weights and the distributions."""
        points, weights = np.polynomial.legendre.leggauss(20)
        edges = sorted({0, self.durations[i], *(own for own in cuts if 0 < own < self.durations[i])})
        for low, high in zip(edges, edges[1:], strict=False):  # noqa: RUF007
            for point, weight in zip(
                low + (high - low) * (points + 1) / 2, weights * (high - low) / 2, strict=True
            ):
                yield point, weight, self.starts[i] @ expm(self.generator(i) * point)

    def mean(self, i, of):
        values = np.array([of(*state) for state in self.states], float)
        return sum(weight * own @ values for _, weight, own in self.nodes(i)) / self.durations[i]

    def fates(self, i, wait):
        """Of those admitted in an interval: the shares served within this wait, and gone."""
        ends, j, found = [self.durations[i]], i, np.zeros(3)
        while ends[-1] < self.durations[i] + wait:
            ends.append(ends[-1] + self.durations[j := self.next(j)])
        room = np.array([sum(own) < self.capacity for own in self.states])
        for now, weight, own in self.nodes(i, [end - wait for end in ends]):
            x, j, last = np.append(own * room, [0, 0]) @ self.turn(i, True), i, now + wait
            for end in ends:
                x = x @ expm(self.generator(j, True) * (min(end, last) - now))
                if end >= last:
                    break
                j, now = self.next(j), end
                x = x @ self.turn(j, True)
            found += weight * np.array([x[-2], x[-1], x.sum()])
        return found[:2] / found[2]
