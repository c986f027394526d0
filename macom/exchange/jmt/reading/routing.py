"""Where each class goes from each node of a JMT model, and whose tasks can be where."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from macom.exchange.jmt.reading.document import JmtModel, Node, Refusal, number, tail, text_of
from macom.exchange.jmt.reading.strategies import Forwarding, Outlet, StrategyReader
from macom.modelworld.limits import MAX_LINKS
from macom.modelworld.problems import ModelError

Visit = tuple[str, str]
"""A node, and a class that comes to it."""
Parent = Visit | None
"""The fork that made a task, with its job's class there; None for a job."""


class ClassRoutes:
    """`parents` has the visits that jobs and tasks make. A node that nothing reaches is still converted."""

    def __init__(self, document: JmtModel, starts: Iterable[Visit]) -> None:
        self.document = document
        self.choices: dict[Visit, Forwarding] = {}  # by the class in which one leaves
        self.switches: dict[Visit, dict[str, float]] = {}  # those classes, with their chances
        self.feeders: dict[Visit, dict[Visit, None]] = defaultdict(dict)  # with the class that leaves them
        self.parents: dict[Visit, set[Parent]] = {}
        self.joins: dict[Visit, dict[Visit, None]] = defaultdict(dict)  # where each fork's tasks are joined
        self._pending: list[tuple[Visit, Parent]] = []
        self._steps = 0
        self.follow(starts)
        self._idle = {
            (node.name, c)
            for node in document.nodes.values()
            if node.kind != "source" and not any((node.name, c) in self.parents for c in document.classes)
            for c in document.classes
            if self._could_come(node, c)
        }
        for name, c in sorted(self._idle):
            for leaving in self._switches(document.nodes[name], c):
                self._choice(document.nodes[name], leaving)

    def visitors(self, name: str) -> list[str]:
        return [c for c in self.document.classes if (name, c) in self.parents or (name, c) in self._idle]

    def origins(self, visit: Visit) -> list[str]:
        """The nodes from which it is made."""
        return list(dict.fromkeys(name for name, _ in self.feeders.get(visit, ())))

    def outlets(self, visit: Visit) -> Iterator[Outlet]:
        for c in self.switches.get(visit, ()):
            yield from self.choices[visit[0], c].outlets

    def reached_from(self, starts: Iterable[Visit]) -> set[Visit]:
        """In one move or more."""
        reached: set[Visit] = set()
        pending = list(starts)
        while pending:
            onward = {(own.target, own.customer_class) for own in self.outlets(pending.pop())} - reached
            reached |= onward
            pending += onward
        return reached

    @property
    def is_switching(self) -> bool:
        return any(own.customer_class != visit[1] for visit in self.parents for own in self.outlets(visit))

    def _could_come(self, node: Node, c: str) -> bool:
        if node.targets and not StrategyReader(self.document, node, c).targets:
            return False
        settings = (self.document.setting(node, name, c) for name in ("service", "RoutingStrategy"))
        return not any(tail(own).startswith("Disabled") for own in settings)

    def follow(self, starts: Iterable[Visit]) -> None:
        """Add the visits of the jobs that start with these."""
        self._pending += [(start, None) for start in starts]
        while self._pending:
            visit, parent = self._pending.pop()
            if parent not in self.parents.setdefault(visit, set()):
                self.parents[visit].add(parent)
                self._visit(visit, parent)

    def _visit(self, visit: Visit, parent: Parent) -> None:
        node = self.document.nodes[visit[0]]
        if node.kind == "join" and parent:
            self.joins[parent][visit] = None
            self.switches.setdefault(visit, {})[parent[1]] = 1
            for outer in self.parents[parent]:
                self._leave(node, parent[1], outer)
        elif node.kind != "sink":
            for c in self._switches(node, visit[1]):
                self._leave(node, c, visit if node.kind == "fork" else parent)
            for join, _ in self.joins.get(visit, ()):
                self._leave(self.document.nodes[join], visit[1], parent)

    def _leave(self, node: Node, c: str, parent: Parent) -> None:
        for outlet in self._choice(node, c).outlets:
            self.feeders[outlet.target, outlet.customer_class][node.name, c] = None
            self._pending.append(((outlet.target, outlet.customer_class), parent))
            self._steps += 1
        if self._steps > 10 * MAX_LINKS:
            raise ModelError(f"The model would have over {MAX_LINKS:,} links. Make it smaller.")

    def _switches(self, node: Node, c: str) -> list[str]:
        shares = {c: 1.0}
        if node.kind == "switch":
            with self.document.about(node.name):
                row = self.document.by_class(self.document.setting(node, "matrix", c))
                cells = {other: number(text_of(cell), "matrix") for other, cell in row.items()}
                if not 0 < sum(cells.values()) < 1e9 or min(cells.values()) < 0:
                    raise Refusal(f"Its switching probabilities for class '{c}' are wrong. Enter them.")
                shares = {other: share / sum(cells.values()) for other, share in cells.items() if share}
        self.switches.setdefault((node.name, c), {}).update(shares)
        return list(shares)

    def _choice(self, node: Node, c: str) -> Forwarding:
        if (node.name, c) not in self.choices:
            reader = StrategyReader(self.document, node, c)
            # Past a refusal, look on in all directions for further ones.
            self.choices[node.name, c] = Forwarding("random", reader.evenly)
            with self.document.about(node.name):
                self.choices[node.name, c] = reader.forking() if node.kind == "fork" else reader.routing()
        return self.choices[node.name, c]
