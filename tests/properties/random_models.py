"""Small random networks that mix every feature of the model world, as the JSON of their files."""

import random
from functools import cache

from macom.modelworld.model import Model
from tests.reference.chains import TooBig
from tests.reference.solution import Solution


def anything(solution):
    return len(solution.states) >= 4


def busy(solution):
    return len(solution.recurrent) >= 4 and solution.flow("admitted") > 0


def mixed_queue(solution):
    return any(len({c.kind for c in queue}) > 1 for _, s in solution.recurrent for _, queue in s.waiting)


def several_blocked(solution):
    return busy(solution) and any(len(state.blocked) > 1 for _, state in solution.recurrent)


def several_stations(solution):
    return sum(solution.flow("admitted", name) > 0 for name in solution.network.stations) > 1


# Small models drawn blindly seldom show these, so each seed asks for one.
THEMES = [anything, *[busy, mixed_queue, several_blocked, several_stations] * 2, mixed_queue]
_STATIONS = dict.fromkeys(THEMES, (2, 2, 3)) | {busy: (1, 2), mixed_queue: (1, 1, 2)}
# An attempt that fits each of the tests' seeds. It only spares them the search.
_FITS = (
    2, 1, 1, 9, 1, 0, 0, 29, 1, 7, 2, 4, 25, 32, 2, 0, 26, 70, 5, 10, 0, 2, 5, 30, 1, 1, 8, 35, 1, 25, 0, 6,
    24, 32, 3, 1, 7, 48, 0, 40, 0, 0, 5, 25, 1, 5, 5, 12, 3, 5, 7, 0, 37, 5, 0, 0, 5, 41, 1, 16, 0, 1, 2, 8,
    5, 0, 11, 4, 1, 16, 0, 0, 28, 13, 1, 1, 23, 45, 2, 44, 0, 0, 36, 46, 0, 2, 3, 70, 4, 12, 0, 1, 11, 80,
    1, 2, 0, 0, 3, 1,
)  # fmt: skip


class _Drawing:
    def __init__(self, seed, theme, may_close=True):
        self.random, self.theme = (r := random.Random(seed)), theme
        self.closed = self.chance(0.2) and may_close
        self.classes = ["a", "b", "c"][: r.choice([2, 2, 3] if theme is mixed_queue else [1, 1, 2, 2, 3])]
        self.sources = [] if self.closed else ["in0", "in1"][: r.choice([1, 1, 2])]
        self.stations = ["s0", "s1", "s2"][: r.choice(_STATIONS[theme])]
        self.conexes = ["x0", "x1", "x2"][: r.choice([0, 1, 1, 2, 3])]
        self.pools = ["p0", "p1"][: r.choice([0, 0, 0, 1, 1, 2])]
        self.exits = [] if self.closed else ["out", "out", "lost"]
        self.rules = {x: r.choice(["random", "overflow", "shortest", "round_robin"]) for x in self.conexes}

    def chance(self, probability):
        return self.random.random() < probability

    def number(self):
        return round(self.random.uniform(0.4, 2.5), 2)

    def optional(self, **fields):
        """Each field is (its chance, what makes its value)."""
        return {name.rstrip("_"): make() for name, (chance, make) in fields.items() if self.chance(chance)}

    def some_class(self):
        return self.random.choice(self.classes)

    def time(self):
        a, b, c = self.number(), self.number(), self.number()
        if self.chance(0.7):
            return {"type": "exponential", self.random.choice(["rate", "mean"]): a}
        return self.random.choice(
            [
                {"type": "erlang", "phases": 2, "mean": a},
                {"type": "hyperexponential", "probabilities": [0.3, 0.7], "rates": [a, b]},
                {"type": "coxian", "rates": [a, b], "continue": [0.4]},
                {"type": "phase_type", "alpha": [0.6, 0.4], "T": [[-a - b, b], [c / 2, -c]]},
                {"type": "fit", "mean": a, "cv": self.random.choice([0.65, 1, 1.7])},
            ]
        )

    def arrivals(self):
        a, b, c = self.number(), self.number(), self.number()
        if self.chance(0.6):
            return {"type": "poisson", "rate": a}
        return self.random.choice(
            [
                self.time(),
                {"type": "ipp", "rate": a, "mean_on": b, "mean_off": c},
                {"type": "mmpp", "Q": [[-0.5, 0.5], [c, -c]], "rates": [a, b]},
                {"type": "map", "D0": [[-a - 1, 0.5], [0, -b - c]], "D1": [[a, 0.5], [b, c]]},
            ]
        )

    def count(self):
        name = self.random.choice(self.stations + self.pools)
        return f"{name}[{self.some_class()}]" if name in self.stations and self.chance(0.3) else name

    def condition(self):
        a, b, k = self.count(), self.count(), self.random.choice([1, 2])
        return self.random.choice([f"{a} < {k}", f"{a} + {b} <= {k}", f"{a} >= {b}", f"{a} != 1 or not {b}"])

    def factor(self):
        a = self.count()
        return self.random.choice(
            [self.number(), f"1 + {a} / 2", f"max(2 - {a}, 0)", f"2 if {self.condition()} else 0.5"]
        )

    def holds(self):
        return {pool: self.random.choice([1, 1, 2]) for pool in self.pools if self.chance(0.7)}

    def source(self):
        return {"kind": "source", "arrivals": self.arrivals()} | self.optional(
            class_=(0.7, self.some_class),
            speed=(0.2, self.factor),
            batch=(0.25, lambda: self.random.choice([2, {"1": 0.5, "3": 0.5}])),
        )

    def demand(self):
        return self.optional(service=(0.6, self.time), patience=(0.3, self.number), holds=(0.4, self.holds))

    def station(self, first):
        r = self.random
        crowded = first and self.theme is mixed_queue
        capacity = r.choice([3, 3, 4] if crowded else [1, 1, 2, 2, 3])
        station = {
            "kind": "station",
            "service": self.time(),
            "servers": r.choice([1, 1, 1, 2, "inf"]),
            "capacity": capacity,
            "discipline": r.choice(["fcfs", "fcfs", "random", "priority", "ps"]),
            "blocking": r.choice(["lose", "lose", "repeat", "stall", "hold", "hold"]),
        } | self.optional(
            speed=(0.2, self.factor),
            patience=(0.05 if self.closed else 0.25, self.number),
            holds=(0.6, self.holds),
            classes=(0.5, lambda: {self.some_class(): self.demand()}),
        )
        if self.theme is several_blocked and self.chance(0.7):
            station["blocking"] = "hold"
        if crowded:
            station |= {
                "servers": r.choice([1, 1, 2]),
                "discipline": r.choice(["fcfs", "random", "priority"]),
            }
        if self.chance((1 if first else 0.5) if self.closed else 0.15):
            kinds = [self.some_class() for _ in range(r.randint(1, capacity))]
            station["initial"] = {kind: kinds.count(kind) for kind in kinds}
        if self.chance(0.4 if self.closed else 0.3) and (self.closed or self._bounded_by_pools(station)):
            station["capacity"] = "inf"
        return station

    @staticmethod
    def _bounded_by_pools(station):
        return station.get("holds") and all(
            own.get("holds", True) for own in station.get("classes", {}).values()
        )

    def links(self, name):
        rule = self.rules.get(name)
        targets = self.stations * 2
        if rule != "shortest":
            targets += 2 * self.conexes[self.conexes.index(name) + 1 if rule else 0 :] + self.exits
        count = self.random.choice([2, 2, 3] if rule else [1, 1, 2])
        chosen = [self.random.choice(targets) for _ in range(count)]
        if name in self.stations and self.exits and self.chance(0.4):
            chosen.append("out")
        return [
            {"from": name, "to": target}
            | self.optional(
                class_=(0.15, self.some_class),
                when=(0.2, self.condition),
                weight=(0.3 * (rule in (None, "random", "shortest")), self.factor),
                becomes=(0.5 if self.theme is mixed_queue else 0.25, self.some_class),
            )
            for target in chosen
        ]

    def model(self):
        elements = {name: self.source() for name in self.sources}
        elements |= {name: self.station(name == "s0") for name in self.stations}
        elements |= {name: {"kind": "conex", "rule": rule} for name, rule in self.rules.items()}
        for pool in self.pools:
            stations = [elements[name] for name in self.stations]
            needed = sum(
                count
                * station.get("classes", {}).get(kind, {}).get("holds", station.get("holds", {})).get(pool, 0)
                for station in stations
                for kind, count in station.get("initial", {}).items()
            )
            elements[pool] = {"kind": "pool", "size": max(needed, self.random.randint(2, 4))}
        if self.exits:
            elements |= {"out": {"kind": "sink"}, "lost": {"kind": "loss"}}
        senders = self.sources + self.stations + self.conexes
        return {
            "macom": 1,
            "classes": {kind: {"priority": self.random.choice([0, 1, 2])} for kind in self.classes},
            "elements": elements,
            "links": [link for name in senders for link in self.links(name)],
        }


def model_of(data):
    return Model.model_validate(data)


@cache
def random_model(seed, most=60):
    """The data of a model with up to `most` states, and its reference solution."""
    theme = THEMES[seed % len(THEMES)]
    for attempt in range(_FITS[seed] if seed < len(_FITS) else 0, 1000):
        data = _Drawing(f"{seed}/{attempt}", theme).model()
        try:
            solution = Solution(model_of(data), most=most)
        except TooBig:
            continue
        if theme(solution):
            return data, solution
    raise AssertionError("No model is small enough.")


def open_model(seed):
    """The data of a lightly loaded open model, and the stations to be left without a limit."""
    drawing = _Drawing(f"open/{seed}", busy if seed % 2 else several_stations, may_close=False)
    if seed % 3:
        drawing.classes = ["a"]
    drawing.stations = drawing.stations[:2]
    data, names = drawing.model(), drawing.stations[: drawing.random.choice([1, 1, 2])]
    for name in drawing.sources:
        data["elements"][name]["speed"] = f"0.2 * ({data['elements'][name].get('speed', 1)})"
        data["links"].append({"from": name, "to": names[0]})
    for name in names:
        data["elements"][name] |= {"holds": {}}
        data["links"].append({"from": name, "to": "out", "weight": 2})
    return data, names
