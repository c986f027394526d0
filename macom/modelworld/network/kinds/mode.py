"""A mode is a small state machine, which expressions can read."""

import graphlib
from collections import Counter
from collections.abc import Iterator

from macom.modelworld import limits
from macom.modelworld.distributions import Exponential
from macom.modelworld.elements import Change, Mode
from macom.modelworld.expressions.syntax import Number, names_in
from macom.modelworld.expressions.wording import Parameters
from macom.modelworld.model import Model
from macom.modelworld.network.fields import FieldReader
from macom.modelworld.network.kinds.kind import Kind, about
from macom.modelworld.network.resolved import Network, ResolvedChange, ResolvedMode
from macom.modelworld.problems import FieldError, Problem, suggestion


class ModeKind(Kind[Mode]):
    readable = True
    instead_of_links = "Read it in a speed, a number of servers or a link's condition instead."
    figures = ("share", "entries", "mean_stay")
    table = "modes"
    stand_ins = {"states": ["state"]}
    half_size = (32, 22)

    def new(self) -> Mode:
        changes = [
            Change(from_="up", to="down", after=Exponential(mean=50)),
            Change(from_="down", to="up", after=Exponential(mean=5)),
        ]
        return Mode(states=["up", "down"], changes=changes)

    def resolve(self, fields: FieldReader, mode: Mode) -> ResolvedMode:
        fields.mode_states += len(mode.states)
        fields.changes += len(mode.changes)
        with fields.field("states"):
            _check_states(fields, mode)
            numbers = {state: at for at, state in enumerate(mode.states)}
            changes = (
                _change(fields, numbers, own, f"changes[{at}].") for at, own in enumerate(mode.changes, 1)
            )
            return ResolvedMode(tuple(mode.states), tuple(changes))
        return ResolvedMode(("state",), ())

    def summary(self, mode: Mode, parameters: Parameters) -> Iterator[str]:
        yield from mode.states[:3] if len(mode.states) <= 3 else [f"{len(mode.states)} states"]

    def traffic_problems(self, model: Model, network: Network, names: list[str]) -> Iterator[Problem]:
        if not names:
            return
        trees = [tree for name in network.kinds for tree in network.expressions_of(name)]
        trees += [
            *network.measures.values(),
            *(tree for own in network.links for tree in (own.when, own.weight)),
        ]
        read = {node.name for tree in trees for node in names_in(tree)}
        for name in names:
            mode = network.modes[name]
            yield from _loop_problems(model, name, mode)
            if unreached := set(range(len(mode.states))) - _reached(mode):
                message = (
                    f"No change leads to the state '{mode.states[min(unreached)]}'. Add one, or delete the "
                    "state."
                )
                yield about(model, name, message, "states", "warning")
            if name not in read:
                message = (
                    f"Nothing reads it. Write {name}[{mode.states[0]}] in a speed, a number of servers or a "
                    "condition."
                )
                yield about(model, name, message, severity="warning")


def _check_states(fields: FieldReader, mode: Mode) -> None:
    if not mode.states or not all(state.strip() for state in mode.states):
        raise FieldError("A mode needs at least one state, and each a name. Enter them.")
    if fields.mode_states > limits.MAX_MODE_STATES or fields.changes > limits.MAX_CHANGES:
        most = f"{limits.MAX_MODE_STATES:,} states or {limits.MAX_CHANGES:,} changes"
        raise FieldError(f"With these, the modes have over {most}. Use fewer.")
    for state, times in Counter(mode.states).items():
        if times > 1:
            raise FieldError(f"The state '{state}' is listed {times} times. Give each its own name.")


def _change(fields: FieldReader, numbers: dict[str, int], change: Change, prefix: str) -> ResolvedChange:
    for field, state in (("from", change.from_), ("to", change.to)):
        with fields.field(prefix + field):
            if state not in numbers:
                raise FieldError(f"There is no state '{state}'.{suggestion(state, numbers) or ' Add it.'}")
    after = None
    if change.after is not None:
        with fields.field(prefix + "after"):
            after = fields.time(change.after)
    when = fields.condition(change.when, prefix + "when")
    return ResolvedChange(numbers.get(change.from_, 0), numbers.get(change.to, 0), after, when)


def _reached(mode: ResolvedMode) -> set[int]:
    reached, size = {0}, 0
    while size < len(reached):
        size = len(reached)
        for change in mode.changes:
            if change.origin in reached:
                reached.add(change.target)
    return reached


def _loop_problems(model: Model, name: str, mode: ResolvedMode) -> Iterator[Problem]:
    """Those that need no solving: other loops depend on the state of the network."""
    first: dict[int, ResolvedChange] = {}
    for at, change in enumerate(mode.changes, 1):
        if change.after is None and change.when != Number(0):
            first.setdefault(change.origin, change)
            if change.origin == change.target:
                message = (
                    "A change to the same state in no time would never end. Give it a time, or delete it."
                )
                yield about(model, name, message, f"changes[{at}].after")
                return
    sure = {own.target: set[int]() for own in first.values()}
    for state, own in first.items():
        if isinstance(own.when, Number):
            sure[own.target].add(state)
    try:
        graphlib.TopologicalSorter(sure).prepare()
    except graphlib.CycleError as error:
        circle = " → ".join(mode.states[state] for state in error.args[1])
        message = f"The changes {circle} take no time and would never end. Give one a time or a condition."
        yield about(model, name, message, "changes")
