"""A fork replaces a customer by tasks, and its join brings them together again."""

from collections.abc import Iterator

from macom.modelworld import limits
from macom.modelworld.base import Value
from macom.modelworld.elements import Fork, Join
from macom.modelworld.expressions.wording import Parameters, counted, value_text
from macom.modelworld.model import Model
from macom.modelworld.network.fields import FieldReader
from macom.modelworld.network.kinds.kind import Kind, about
from macom.modelworld.network.resolved import Network, ResolvedFork, ResolvedJoin
from macom.modelworld.problems import FieldError, Problem, suggestion


def tasks_text(tasks: Value | dict[str, Value], parameters: Parameters) -> str:
    return "tasks by chance" if isinstance(tasks, dict) else counted(tasks, parameters, "task")


class ForkKind(Kind[Fork]):
    sends = receives = timeless = readable = True
    figures = ("mean_number", "throughput", "call_congestion")
    table = "forks"
    half_size = (22, 26)

    def new(self) -> Fork:
        return Fork()

    def resolve(self, fields: FieldReader, fork: Fork) -> ResolvedFork:
        tasks, branches = fields.counts(fork.tasks, "tasks", 1, limits.MAX_TASKS), None
        if fork.branches is not None:
            branches = fields.counts(fork.branches, "branches", 1, limits.MAX_TASKS)
        return ResolvedFork(tasks, branches=branches)

    def summary(self, fork: Fork, parameters: Parameters) -> Iterator[str]:
        if fork.tasks != 1:
            yield tasks_text(fork.tasks, parameters) + " a link" * (not isinstance(fork.tasks, dict))
        if isinstance(fork.branches, dict):
            yield "links by chance"
        elif fork.branches is not None:
            yield f"{counted(fork.branches, parameters, 'link')} by chance"

    def traffic_problems(self, model: Model, network: Network, names: list[str]) -> Iterator[Problem]:
        for name in names:
            if network.most_tasks(name) > limits.MAX_TASKS:
                message = f"It makes over {limits.MAX_TASKS:,} tasks of one customer. Make fewer."
                yield about(model, name, message, "tasks")


class JoinKind(Kind[Join]):
    sends = receives = timeless = True
    figures = ("throughput", "mean_span", "mean_waiting")
    table = "joins"
    stand_ins = {"fork": ""}
    half_size = (22, 26)

    def new(self) -> Join:
        return Join(fork="")

    def resolve(self, fields: FieldReader, join: Join) -> ResolvedJoin | None:
        needed = None if join.needed is None else fields.count(join.needed, "needed", 1)
        with fields.field("fork"):
            if fields.kinds.get(join.fork) == "fork":
                return ResolvedJoin(join.fork, needed)
            if not join.fork:
                raise FieldError("It names no fork. Choose the one whose tasks it joins.")
            forks = [name for name, kind in fields.kinds.items() if kind == "fork"]
            raise FieldError(f"There is no fork '{join.fork}'.{suggestion(join.fork, forks) or ' Add it.'}")
        return None

    def summary(self, join: Join, parameters: Parameters) -> Iterator[str]:
        if join.fork:
            yield f"of {join.fork}"
        if join.needed is not None:
            yield f"needs {value_text(join.needed, parameters)}"

    def traffic_problems(self, model: Model, network: Network, names: list[str]) -> Iterator[Problem]:
        for name in names:
            join = network.joins[name]
            if (other := network.join_of[join.fork]) != name:
                message = f"Fork '{join.fork}' has the join '{other}' too. Lead all its tasks to one join."
                yield about(model, name, message, "fork")
            elif (
                join.needed
                and network.outgoing[join.fork]
                and join.needed > (most := network.most_tasks(join.fork))
            ):
                message = (
                    f"Fork '{join.fork}' makes only {most} tasks, so {join.needed} never come. Lower it."
                )
                yield about(model, name, message, "needed")
            elif any(
                parent is None or parent[0] != join.fork
                for c in network.visitors[name]
                for parent in network.parents.at[name, c]
            ):
                message = (
                    f"Some who are no tasks of '{join.fork}' may come here, and pass straight through. If "
                    "that is not meant, check the fork that it names, and the links."
                )
                yield about(model, name, message, "fork", "warning")
