"""What a .jsimg file says, read from its XML without yet judging what it means."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from macom.modelworld import limits
from macom.modelworld.files.decoding import decode
from macom.modelworld.problems import ModelError, Problem

_KINDS = {
    "RandomSource ServiceTunnel Router": "source",
    "JobSink": "sink",
    "Queue Server Router": "queue",
    "Queue PreemptiveServer Router": "queue",
    "Queue PSServer Router": "ps",
    "Queue Delay Router": "delay",
    "Queue ServiceTunnel Router": "router",
    "Queue ClassSwitch Router": "switch",
    "Queue LogTunnel Router": "logger",
    "Queue ServiceTunnel Fork": "fork",
    "Join ServiceTunnel Router": "join",
}
STATION_KINDS = ("queue", "ps", "delay", "")
_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_MOST_VISITS = 50_000


class Refusal(Exception):
    """Something has no counterpart, or cannot be read. The text gives the reason and the cure."""


def tail(element: Element | None) -> str:
    """The last part of a parameter's Java class. The packages before it differ between JMT's versions."""
    return "" if element is None else element.get("classPath", "").rpartition(".")[2]


def number(text: str | None, what: str) -> float:
    """A finite number as Java writes it; a whole one comes as an int."""
    if not _NUMBER.fullmatch(text := (text or "").strip()) or not math.isfinite(value := float(text)):
        raise Refusal(f"Its '{what}' is '{text[:40]}'. Enter a number, with a decimal point.")
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def text_of(parameter: Element | None) -> str | None:
    """The value that a parameter holds, if it holds one."""
    text = None if parameter is None else parameter.findtext("value")
    return None if text is None or text.strip() == "null" else text


def parts(parameter: Element | None) -> list[Element]:
    """The parameters inside a parameter."""
    return [] if parameter is None else parameter.findall("subParameter")


def part(parameter: Element, name: str) -> Element | None:
    """The inner parameter of that name."""
    return next((inner for inner in parts(parameter) if inner.get("name") == name), None)


def number_in(parameter: Element, name: str) -> float:
    """The value of the inner parameter of that name."""
    return number(text_of(part(parameter, name)), name)


def flag(parameter: Element | None) -> bool:
    return (text_of(parameter) or "").strip() == "true"


def rows(parameter: Element | None) -> list[Element]:
    """The entries of the arrays inside a parameter."""
    return [entry for array in parts(parameter) for entry in parts(array)]


class Index(NamedTuple):
    """A performance index that the file asks for. An empty node is the system, and an empty class all."""

    kind: str
    node: str
    job_class: str
    of_region: bool = False

    @property
    def label(self) -> str:
        return "_".join(filter(None, (self.node, self.job_class, self.kind)))[: limits.MAX_NAME_LENGTH]


@dataclass(frozen=True)
class JobClass:
    closed: bool
    priority: float
    customers: float
    reference: str


@dataclass
class Node:
    """A station in JMT's wide sense. `kind` is empty if it has no counterpart, and a station stands in."""

    name: str
    kind: str
    sections: list[str]
    settings: dict[str, Element]
    targets: list[str] = field(default_factory=list)
    at: tuple[float, float] | None = None

    def limit(self, setting: str, default: float = math.inf) -> float:
        """A count, for which JMT writes -1 if it is unlimited."""
        text = text_of(self.settings.get(setting))
        value = default if text is None else number(text, setting)
        return math.inf if value < 0 or value >= 2**31 - 1 else value


@dataclass
class JmtModel:
    """A file's classes and nodes, and the problems that its conversion has met so far."""

    root: Element
    sim: Element
    problems: list[Problem]
    classes: dict[str, JobClass] = field(default_factory=dict)
    nodes: dict[str, Node] = field(default_factory=dict)
    _names: set[str] = field(default_factory=set)
    _tables: dict[Element, dict[str, Element]] = field(default_factory=dict)

    @cached_property
    def indices(self) -> list[Index]:
        return [
            Index(
                own.get("type", ""),
                own.get("referenceNode", ""),
                own.get("referenceUserClass", ""),
                own.get("nodeType") == "region",
            )
            for own in self.sim.findall("measure")[: limits.MAX_MEASURES]
        ]

    def setting(self, node: Node, name: str, job_class: str) -> Element | None:
        return self.by_class(node.settings.get(name)).get(job_class)

    def by_class(self, array: Element | None) -> dict[str, Element]:
        """An array's entries. Each follows its class's name, but JMT leaves the names out at times."""
        if array is None:
            return {}
        if array not in self._tables:
            names, entries = [name.text or "" for name in array.findall("refClass")], parts(array)
            keyed = len(names) == len(entries) and all(name in self.classes for name in names)
            self._tables[array] = dict(zip(names if keyed else self.classes, entries, strict=False))
        return self._tables[array]

    def note(self, name: str, message: str, severity: Literal["error", "warning"] = "warning") -> None:
        problem = Problem(message, element=name, severity=severity, place=f"'{name}'")
        if len(self.problems) <= limits.MAX_PROBLEMS or severity == "error":
            self.problems += [problem] * (problem not in self.problems)
        if len(self.problems) > 10 * limits.MAX_PROBLEMS:
            self.stop_if_refused()

    @contextmanager
    def about(self, name: str) -> Iterator[None]:
        """Note a refusal as one of this element, and go on, so that all are listed at once."""
        try:
            yield
        except Refusal as refusal:
            self.note(name, str(refusal), "error")

    def stop_if_refused(self) -> None:
        if errors := [problem for problem in self.problems if problem.severity == "error"]:
            raise ModelError(limits.shortened(errors))

    def fresh_name(self, wanted: str) -> str:
        """A name for an element that the conversion adds."""
        name, suffix = wanted, 1
        while name in self.nodes or name in self._names:
            suffix += 1
            name = f"{wanted} {suffix}"
        self._names.add(name)
        return name


def _settings(node: Element) -> dict[str, Element]:
    """A node's parameters by name; `service` and `get` stand for those whose names vary."""
    settings: dict[str, Element] = {}
    for section in node.findall("section"):
        kind = section.get("className")
        for outer in section.findall("parameter") if kind != "LogTunnel" else ():
            for parameter in parts(outer) if outer.get("name") == "advancedFeatures" else [outer]:
                name = parameter.get("name", "")
                if tail(parameter) == "ServiceStrategy" and kind != "Queue" and "service" not in settings:
                    name = "service"
                elif "QueueGetStrateg" in parameter.get("classPath", ""):
                    name = "get"
                settings[name] = parameter
    return settings


def parse_xml(data: bytes) -> tuple[Element, list[Problem]]:
    declaration = re.match(rb"\s*<\?xml[^>]{0,99}encoding=[\"']([-\w]{1,40})", data)
    text, warnings = decode(data, declaration[1].decode() if declaration else None)
    if not text.strip():
        raise ModelError("The file is empty. Check that it is the right one.")
    if text.count("<") + text.count("=") > limits.MAX_JSIMG_MARKUP:
        raise ModelError(
            f"The file has over {limits.MAX_JSIMG_MARKUP:,} tags and attributes. Save it without results."
        )
    try:
        return fromstring(text.lstrip().rstrip("\x1a"), forbid_dtd=True), warnings
    except DefusedXmlException:
        raise ModelError("The file has a DOCTYPE or entities, which are not read. Remove them.") from None
    except (ParseError, ValueError) as error:
        raise ModelError(f"The file is not valid XML ({error}). Open it in JMT and save it again.") from None


def named(elements: list[Element], most: int) -> Iterator[tuple[str, Element]]:
    """Raises ModelError unless each has a name of its own."""
    seen = set()
    if len(elements) > most:
        raise ModelError(f"The file has {len(elements):,} entries <{elements[0].tag}>. Keep it to {most:,}.")
    for element in elements:
        name = element.get("name", "")
        if not name or name in seen or len(name) > limits.MAX_NAME_LENGTH // 4:
            message = f"Each <{element.tag[:60]}> needs a short name of its own. Rename it."
            raise ModelError([Problem(message, element=name[:60], place=f"'{name[:60]}'")])
        seen.add(name)
        yield name, element


def _read_connections(document: JmtModel) -> None:
    found = document.sim.findall("connection")
    pairs = dict.fromkeys((link.get("source", ""), link.get("target", "")) for link in found)
    if (
        len(pairs) > limits.MAX_LINKS
        or (len(pairs) + len(document.nodes)) * len(document.classes) > _MOST_VISITS
    ):
        raise ModelError("The file has too many connections for its number of classes. Make it smaller.")
    for source, target in pairs:
        for end in {source, target} - document.nodes.keys():
            document.note(end[:250], "A connection names it, but there is no such node. Delete it.", "error")
        if source in document.nodes and target in document.nodes:
            document.nodes[source].targets.append(target)


def _leave_out_strays(document: JmtModel) -> None:
    """JMT runs with nodes that have no connection, where we would ask for a link."""
    linked = {
        name for node in document.nodes.values() for target in node.targets for name in (node.name, target)
    }
    linked |= {own.reference for own in document.classes.values()}
    linked |= {own.get("nodeName", "") for own in document.sim.findall("blockingRegion/regionNode")}
    if any(node.targets for node in document.nodes.values()):
        for name in [name for name in document.nodes if name not in linked]:
            del document.nodes[name]
            document.note(name, "It has no connection, and was left out.")


def read_document(root: Element, warnings: list[Problem]) -> JmtModel:
    """Raises ModelError if this is no JMT model at all."""
    sim = root if root.tag == "sim" else root.find("sim")
    if sim is None:
        raise ModelError("This is not a model of JMT: it has no <sim>. Save one from JSIMgraph or JMVA.")
    document = JmtModel(root, sim, warnings)
    for name, element in named(sim.findall("userClass"), limits.MAX_CLASSES):
        with document.about(name):
            closed = element.get("type") == "closed"
            customers = number(element.get("customers", "0"), "customers") if closed else 0
            priority = number(element.get("priority", "0"), "priority")
            document.classes[name] = JobClass(closed, priority, customers, element.get("referenceSource", ""))
    for name, element in named(sim.findall("node"), limits.MAX_ELEMENTS):
        sections = [section.get("className", "") for section in element.findall("section")]
        document.nodes[name] = Node(name, _KINDS.get(" ".join(sections), ""), sections, _settings(element))
    _read_connections(document)
    for station in root.findall("jmodel/station"):
        node, position = document.nodes.get(station.get("name", "")), station.find("position")
        if node and position is not None:
            with document.about(node.name):
                node.at = number(position.get("x"), "x"), number(position.get("y"), "y")
    document.stop_if_refused()
    _leave_out_strays(document)
    return document
