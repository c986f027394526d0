"""A conex chooses among its open links, in no time."""

from collections.abc import Iterator

from macom.modelworld.elements import Conex, Element, Line, Rule
from macom.modelworld.expressions.wording import Parameters
from macom.modelworld.network.fields import FieldReader
from macom.modelworld.network.kinds.kind import Kind

RULES = {
    "random": "random",
    "overflow": "overflow",
    "shortest": "shortest queue",
    "round_robin": "round robin",
}


class ConexKind(Kind[Conex]):
    sends = receives = timeless = True
    table = "conexes"
    half_size = (25, 25)

    def new(self) -> Conex:
        return Conex()

    def resolve(self, fields: FieldReader, conex: Conex) -> Rule:
        return conex.rule

    def summary(self, conex: Conex, parameters: Parameters) -> Iterator[str]:
        yield RULES[conex.rule]

    def target_fault(self, conex: Conex, target: Element) -> str:
        return comparing_fault(conex, target)


def comparing_fault(chooser: Conex | Line, target: Element) -> str:
    """The error of a link that the rule 'shortest' cannot compare with others, if this is one."""
    if chooser.rule != "shortest" or target.kind in ("station", "line"):
        return ""
    return (
        f"A 'shortest' {chooser.kind} compares stations and lines only. Link this from an overflow conex in "
        "front of it."
    )
