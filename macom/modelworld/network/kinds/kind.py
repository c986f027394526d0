"""What the model world asks of a kind of element."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any, Generic, Literal, TypeVar

from macom.modelworld.elements import Element
from macom.modelworld.expressions.wording import Parameters
from macom.modelworld.model import Model
from macom.modelworld.network.fields import FieldReader
from macom.modelworld.network.resolved import Network
from macom.modelworld.problems import Problem

E = TypeVar("E", bound=Element)


class Kind(ABC, Generic[E]):
    """The defaults describe an element that has no links, numbers or figures."""

    sends = False  # links may leave it, and one must
    receives = False  # links may lead to it
    timeless = False  # customers pass it in no time
    creates = False  # customers come into being here
    held = False  # stations hold its units, which is drawn as a dashed line
    instead_of_links = "Delete the link."  # the cure for a link to one that neither sends nor receives
    readable = False  # its name is a number wherever the state can be read
    by_class = False  # that number and its figures can be read as name[class]
    has_waits = False  # wait_cdf and its kin take it
    figures: tuple[str, ...] = ()  # what a measure may write after its name and a dot
    table = ""  # the field of `Network` that holds what `resolve` gives
    stand_ins: Mapping[str, Any] = {}  # for required fields that a file has wrong, so that checking goes on
    half_size = (20, 20)  # of its symbol on the drawing

    @abstractmethod
    def new(self) -> E:
        """One whose values make a small, solvable model as soon as it is linked."""

    def resolve(self, fields: FieldReader, element: E, /) -> object:
        """The element in numbers; None if it has none, or they cannot be read."""
        return None

    def summary(self, element: E, parameters: Parameters, /) -> Iterator[str]:
        """The few words under its name."""
        yield from ()

    def target_fault(self, element: E, target: Element, /) -> str:
        """The error of a link from it to this target, if there is one."""
        return ""

    def drawing_problems(self, model: Model) -> Iterator[Problem]:
        """What is wrong with the model's elements of this kind, whatever the numbers."""
        yield from ()

    def traffic_problems(self, model: Model, network: Network, names: list[str]) -> Iterator[Problem]:
        """What is wrong or idle at these elements, in their order. Their fields have been found sound."""
        yield from ()


def about(
    model: Model,
    name: str,
    message: str,
    field: str | None = None,
    severity: Literal["error", "warning"] = "error",
) -> Problem:
    """A problem of one element."""
    return Problem(message, name, None, field, severity, f"{model.elements[name].kind} '{name}'")
