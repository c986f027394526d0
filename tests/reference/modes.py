"""Modes, each with its state and a clock for every change from there that takes time."""

from tests.reference.stations import Stations


class Modes(Stations):
    def changes(self, name):
        return [own for own in self.network.modes[name].changes if own.origin == self.modes[name][0]]

    def put_mode(self, name, state):
        self.modes[name] = state, ()
        clocks = (self.choose(enumerate(own.after.alpha)) if own.after else -1 for own in self.changes(name))
        self.modes[name] = state, tuple(clocks)

    def change(self, name, state):
        self.count_move()
        self.log.append(("changed", name, state))
        self.put_mode(name, state)

    def change_modes(self):
        """Make the changes that take no time."""
        for name in self.network.modes:
            for change in self.changes(name):
                if not change.after and self.value(change.when):
                    self.change(name, change.target)
                    self.change_modes()
                    return
