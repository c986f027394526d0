"""Small random networks with lines, modes, forks, preemption, bulk service and varying servers."""

import random
from contextlib import suppress
from functools import cache

from macom.compiler.bounds.populations import Bounds
from macom.modelworld.network.features import why_no_chain
from macom.modelworld.network.resolving import resolve
from macom.modelworld.problems import ModelError
from tests.properties.random_models import _Drawing, busy, model_of
from tests.reference.chains import TooBig
from tests.reference.solution import Solution
from tests.reference.state import Endless, LeftToChance


def _seen(solution, holds):
    return any(holds(now, name) for _, now in solution.views for name in solution.network.stations)


# What each theme must show in the long run.
THEMES = {
    "line": lambda solution: solution.flow("served", "l0"),
    "lines": lambda solution: solution.flow("served", "l0") and solution.flow("served", "l1"),
    "mode": lambda solution: solution.flow("changed"),
    "bulk": lambda solution: _seen(solution, lambda now, name: any(own.others for own in now.serving[name])),
    "preemption": lambda solution: _seen(
        solution, lambda now, name: now.waiting[name] != now.not_begun(name)
    ),
    "staff": lambda solution: len({now.servers("s0") for _, now in solution.views}) > 1,
    "tasks in order": lambda solution: solution.flow("forked"),
    "tasks": lambda solution: solution.flow("forked"),
    "stray tasks": lambda solution: solution.flow("forked"),
}
DISCIPLINES = ["fcfs", "fcfs", "random", "priority", "ps", "lcfs", "preemptive", "lcfs_preemptive"]


class Drawing(_Drawing):
    """Lines, conexes, and a stray fork and its join, stand in an `order` in which links only go forward."""

    def __init__(self, seed, topic, may_close=True):
        super().__init__(seed, busy, may_close)
        r, self.topic = self.random, topic
        self.classes = ["a", "b", "c"][: r.choice([2, 2, 3] if topic == "preemption" else [1, 1, 2, 2])]
        self.sources, self.conexes = self.sources[: r.choice([1, 1, 2])], self.conexes[:2]
        self.lines = ["l0", "l1"][: 2 if topic == "lines" else int(topic == "line" or self.chance(0.25))]
        modes = ["m0", "m1"][: r.choice([1, 1, 2] if topic == "mode" else [0, 0, 0, 1])]
        self.modes = {name: ["u", "v", "w"][: r.choice([2, 2, 3])] for name in modes}
        self.forks = ["f0"] * ("tasks" in topic)
        self.rules = {name: self.rules[name] for name in self.conexes}
        self.rules |= {
            name: r.choice(["overflow", "random", "shortest", "round_robin"]) for name in self.lines
        }
        self.order = self.conexes + self.lines
        r.shuffle(self.order)
        if topic == "lines":
            self.stations = self.stations[:1]
        if self.forks:
            self.stations = self.stations[: 2 if topic == "stray tasks" else 1]
            self.order.insert(at := r.randint(0, len(self.order)), "f0")
            self.joins = ["j0"] * self.chance(0.85)
            self.order[at + 1 : at + 1] = self.joins
        self.inner, self.inner_links = {}, []

    def count(self):
        r = self.random
        if self.modes and self.chance(0.5):
            name = r.choice(list(self.modes))
            return f"{name}[{r.choice(self.modes[name])}]"
        if self.lines and self.chance(0.3):
            return r.choice(self.lines) + (f"[{self.some_class()}]" if self.chance(0.3) else "")
        return "f0" if self.forks and self.chance(0.25) else super().count()

    def staff(self):
        a, condition = self.count(), self.condition()
        return self.random.choice([f"min({a}, 2)", f"2 if {condition} else 1", f"1 if {condition} else 0"])

    def station(self, first):
        r, station = self.random, super().station(first)
        wanted = self.topic if first else ""
        station["discipline"] = r.choice(DISCIPLINES[-2:] if wanted == "preemption" else DISCIPLINES)
        if wanted in ("bulk", "preemption", "staff") and station["capacity"] != "inf":
            station |= {
                "capacity": max(station["capacity"], r.choice([2, 3])),
                "servers": r.choice([1, 1, 2]),
            }
        if wanted == "staff" or self.chance(0.15):
            station["servers"] = self.staff()
        if wanted == "bulk" or (wanted != "preemption" and self.chance(0.12)):
            least = 1 if station["capacity"] == 1 else r.choice([1, 1, 2])
            station |= {
                "bulk": {"least": least, "most": r.choice([2, 2, 3, "inf"])},
                "discipline": r.choice(["fcfs", "fcfs", "random", "priority", "lcfs"]),
                "blocking": r.choice(["lose", "repeat", "hold"]),
            }
        return station

    def line(self, rule="overflow"):
        r = self.random
        line = {
            "kind": "line",
            "capacity": r.choice(
                [0, 1, 1, 2, 2, 3, "inf" if self.closed else 2][: 5 if self.topic == "lines" else 7]
            ),
            "discipline": r.choice(["fcfs", "fcfs", "lcfs", "random", "priority"]),
            "rule": rule,
        } | self.optional(
            overtaking=(0.4, lambda: True),
            rank=(0.3, lambda: 1),
            patience=(0.05 if self.closed else 0.25, self.number),
            classes=(0.1, lambda: {self.some_class(): {"patience": self.number()}}),
        )
        return line | self.optional(initial=(0.15 * (line["capacity"] != 0), lambda: {self.some_class(): 1}))

    def mode(self, states):
        ways = [*zip(states, [*states[1:], states[0]], strict=True)]
        ways += [(self.random.choice(states), self.random.choice(states))] * self.chance(0.4)
        changes = [
            {"from": a, "to": b}
            | (
                {"when": self.condition()}
                if a != b and self.chance(0.4)
                else {"after": self.time()} | self.optional(when=(0.3, self.condition))
            )
            for a, b in ways
        ]
        return {"kind": "mode", "states": states, "changes": changes}

    def tasks(self):
        return self.random.choice([2, 2] if self.topic == "tasks in order" else [2, {"1": 0.5, "2": 0.5}])

    def fork(self):
        return {"kind": "fork"} | self.optional(tasks=(0.15, self.tasks))

    def join(self, fork):
        return {"kind": "join", "fork": fork} | self.optional(
            needed=(0.3, lambda: self.random.choice([1, 2]))
        )

    def add(self, prefix, element):
        self.inner[name := f"{prefix}{len(self.inner) + 1}"] = element
        return name

    def stage(self, nested):
        """A part of a branch: the names of its two ends."""
        r, orderly = self.random, self.topic == "tasks in order"
        if not nested and self.chance(0.12):
            fork = self.add("f", self.fork())
            join = self.add("j", self.join(fork))
            self.branches(fork, join, nested=True)
            return fork, join
        station = {"kind": "station", "service": {"type": "exponential", "rate": self.number()}} | {
            "capacity": r.choice([1, 2, 2, "inf" if self.closed else 1]),
            "blocking": r.choice(["hold", "repeat", "stall"]),
        }
        if self.chance(0.15 if orderly else 0.5):
            station = self.station(False)
            station.pop("initial", None)
        name = self.add("t", station)
        if self.chance(0.12):
            line = self.add("l", {key: own for key, own in self.line().items() if key != "initial"})
            self.inner_links.append({"from": line, "to": name})
            return line, name
        return name, name

    def branches(self, fork, join, nested=False):
        r, rare = self.random, 0 if self.topic == "tasks in order" else 0.15
        first = None
        for _ in range(r.choice([1, 2, 2, 2, 3 - nested])):
            fields = self.optional(
                becomes=(0.3, self.some_class),
                tasks=(0.1, self.tasks),
                when=(rare, self.condition),
                class_=(0.05, self.some_class),
            )
            if first and self.chance(0.15):
                self.inner_links.append({"from": fork, "to": first, **fields})
                continue
            last = fork
            for _ in range(0 if self.chance(rare) else r.choice([1, 1, 1, 2 - nested])):
                entry, end = self.stage(nested)
                self.inner_links.append({"from": last, "to": entry, **fields})
                first, last, fields = first or entry, end, {}
            self.inner_links.append({"from": last, "to": join, **fields})
            if last != fork and self.exits and self.chance(rare):
                self.inner_links.append({"from": last, "to": r.choice(self.exits)})

    def links(self, name):
        r, rule, stray = self.random, self.rules.get(name), self.topic == "stray tasks"
        later = self.order[self.order.index(name) + 1 if name in self.order else 0 :]
        targets = self.stations * 2 + [own for own in later if own in self.lines] * 4
        if rule != "shortest":
            targets += [own for own in later if own not in self.lines and (stray or own != "j0")] * 2
            targets += [own for own in later if own == "f0"] * 3 + self.exits[name in self.lines :]
        chosen = [
            r.choice(targets) for _ in range(r.choice([1, 2, 2, 3] if rule or name == "f0" else [1, 1, 2]))
        ]
        if self.topic == "lines" and name in self.sources:
            chosen = self.lines
        if name in (*self.stations, "j0") and self.exits and self.chance(0.4):
            chosen.append("out")
        return [
            {"from": name, "to": target}
            | self.optional(
                class_=(0.2 if name in self.lines else 0.1, self.some_class),
                when=(0.2, self.condition),
                weight=(0.25 * (rule in (None, "random", "shortest") and name != "f0"), self.factor),
                becomes=(0.25, self.some_class),
            )
            for target in chosen
        ]

    def model(self):
        rules, self.conexes = self.rules, []
        self.rules = {name: rule for name, rule in rules.items() if name not in self.lines}
        data, self.rules = super().model(), rules
        elements = data["elements"]
        elements |= {name: self.line(rules[name]) for name in self.lines}
        elements |= {name: self.mode(states) for name, states in self.modes.items()}
        senders = self.order
        if self.forks:
            elements |= {"f0": self.fork()} | {name: self.join("f0") for name in self.joins}
            if self.topic != "stray tasks":
                self.branches("f0", self.joins[0] if self.joins else "out")
                senders = [name for name in senders if name != "f0"]
        data["links"] += [link for name in senders for link in self.links(name)] + self.inner_links
        elements |= self.inner
        self.add_blocking_and_branches(data)
        return data

    def add_blocking_and_branches(self, data):
        """With random numbers of their own, so that the rest of a drawing stays what it is."""
        r, elements = random.Random(str(data)), data["elements"]
        for link in data["links"]:
            origin = elements[link["from"]]
            fixed = origin["kind"] == "station" and isinstance(origin.get("servers", 1), int)
            if fixed and elements.get(link["to"], {}).get("kind") == "line" and r.random() < 0.5:
                origin["blocked_servers"] = link["to"]
            if origin["kind"] == "fork" and self.topic != "tasks in order" and r.random() < 0.1:
                origin["branches"] = r.choice([1, 2, {"1": 0.5, "2": 0.5}])


@cache
def extended_model(seed, most=60):
    """The data of a model with up to `most` states, and its reference solution."""
    topic = list(THEMES)[seed % len(THEMES)]
    for attempt in range(2000):
        data = Drawing(f"extended/{seed}/{attempt}", topic).model()
        with suppress(TooBig, Endless, LeftToChance, ModelError):
            solution = Solution(model_of(data), most=most)
            if len(solution.recurrent) >= 4 and THEMES[topic](solution):
                return data, solution
    raise AssertionError("No model is small enough.")


def with_a_chain(seed, most=60):
    """As `extended_model`, from the next seed whose tasks need not be simulated."""
    data, solution = extended_model(seed, most)
    if why_no_chain(resolve(model_of(data)).features):
        return with_a_chain(seed + 1, most)
    return data, solution


def open_extended_model(seed):
    """The data of an open model, more or less loaded, and its stations and lines that have no limit."""
    topic = [own for own in THEMES if own not in ("tasks", "stray tasks")][seed % 7]
    for attempt in range(200):
        drawing = Drawing(f"open extended/{seed}/{attempt}", topic, may_close=False)
        drawing.stations, drawing.classes = drawing.stations[:2], drawing.classes[: 1 + (seed % 5 < 2)]
        data, pace = drawing.model(), drawing.random.choice([0.1, 0.2, 0.3, 0.6, 1])
        tasks = [name for name in drawing.inner if name[0] in "tl"]
        names = (tasks or drawing.lines + drawing.stations)[: drawing.random.choice([1, 1, 2])]
        for name in drawing.sources:
            data["elements"][name]["speed"] = f"{pace} * ({data['elements'][name].get('speed', 1)})"
            data["links"].append({"from": name, "to": "f0" if tasks else names[0]})
        data["links"] += [{"from": name, "to": "out", "weight": 2} for name in drawing.stations]
        for name in names:
            data["elements"][name]["capacity"] = "inf"
        with suppress(ModelError):
            network = resolve(model_of(data))
            if not why_no_chain(network.features) and set(Bounds(network).unbounded) == set(names):
                return data, names
    raise AssertionError("No model has a chain.")
