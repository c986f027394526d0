"""JMVA's product-form networks, which give mean service times and visits but no routes."""

from dataclasses import dataclass, field
from itertools import pairwise
from xml.etree.ElementTree import Element as Xml

from macom.exchange.jmt.building.draft import Draft, Sum, Way, added, of, times, written
from macom.exchange.jmt.building.system import ratio
from macom.exchange.jmt.reading.document import Index, JmtModel, JobClass, Node, Refusal, named, number
from macom.exchange.jmt.reading.times import function_of_load, in_bands, rounded
from macom.modelworld import limits
from macom.modelworld.base import Value
from macom.modelworld.distributions import Exponential, Poisson
from macom.modelworld.elements import ClassService, Sink, Source, Station
from macom.modelworld.expressions.syntax import quoted
from macom.modelworld.model import Model
from macom.modelworld.problems import ModelError, Problem
from macom.modelworld.studies import Axis, Study, SweepStudy

_KINDS = ("listation", "delaystation", "ldstation")
_MOST_VISITS = 1_000


@dataclass
class _Centre:
    """A station, with the means and visits of the classes that spend time there."""

    servers: Value = 1
    speed: Value = 1
    means: dict[str, Value] = field(default_factory=dict)
    visits: dict[str, float] = field(default_factory=dict)  # also of those that spend none


def is_jmva(root: Xml) -> bool:
    return root.tag == "model" and root.find("parameters/stations") is not None


def _amount(text: str | None, what: str) -> float:
    if not 0 <= (value := number(text, what)) < 1e100:
        raise Refusal(f"Its '{what}' is {value:g}. Enter 0 or more.")
    return value


def _speed(text: str, station: str) -> Value:
    """The mean service times with 1, 2, … jobs are listed. The last may be an expression in their number."""
    means = [own.strip() for own in text.split(";") if own.strip()]
    if not means:
        raise Refusal("Its load-dependent service has no times. Enter them.")
    rates: dict[float, Value] = {
        n: f"1 / ({function_of_load(own, station)})" for n, own in enumerate(means, 1)
    }
    return f"1 if {quoted(station)} == 0 else {in_bands(quoted(station), rates)}"


def _read_centre(own: _Centre, name: str, station: Xml, classes: dict[str, JobClass]) -> None:
    if station.tag not in _KINDS:
        raise Refusal(f"A station of the kind '{station.tag[:60]}' has no counterpart. Replace it.")
    servers = "inf" if station.tag == "delaystation" else _amount(station.get("servers", "1"), "servers")
    own.servers, speeds = servers, set()
    for entry in station.findall("visits/visit"):
        if (c := entry.get("customerclass", "")) in classes:
            own.visits[c] = _amount(entry.text, "visit")
    for entry in station.findall("servicetimes/*"):
        if not own.visits.get(c := entry.get("customerclass", "")):
            continue
        if station.tag == "ldstation":
            own.servers, own.speed, own.means[c] = 1, _speed(entry.text or "", name), 1
            speeds.add(own.speed)
        elif mean := _amount(entry.text, "servicetime"):
            own.means[c] = mean
    if len(speeds) > 1:
        raise Refusal("Its classes depend on the load in different ways. Make them alike.")


class _Network:
    def __init__(self, document: JmtModel) -> None:
        self.document, root = document, document.root
        self.loads: dict[str, Value] = {}  # each class's population or rate
        self.centres: dict[str, _Centre] = {}
        self.parameters: dict[str, Value] = {}
        for name, own in named(root.findall("parameters/classes/*"), limits.MAX_CLASSES):
            key = "population" if own.tag == "closedclass" else "rate"
            document.classes[name], self.loads[name] = JobClass(key == "population", 0, 0, ""), 1
            with document.about(name):
                self.loads[name] = _amount(own.get(key), key)
        stations = root.findall("parameters/stations/*")
        if len(stations) * len(document.classes) > _MOST_VISITS:
            raise ModelError("The file has too many stations for its number of classes. Make it smaller.")
        for name, own in named(stations, limits.MAX_ELEMENTS):
            document.nodes[name], self.centres[name] = Node(name, "ps", [], {}), _Centre()
            with document.about(name):
                _read_centre(self.centres[name], name, own, document.classes)
        self.draft = Draft(document)

    def studies(self) -> list[Study]:
        what_if = self.document.root.find("whatIf")
        if what_if is None:
            return []
        try:
            values = [_amount(own, "values") for own in what_if.get("values", "").split(";")[:1000]]
            axis = self._axis(
                what_if.get("type", ""), what_if.get("className"), what_if.get("stationName"), values
            )
        except (Refusal, KeyError, ZeroDivisionError):
            message = "The what-if analysis was left out. Give the model a parameter, and sweep that."
            self.document.problems.append(Problem(message, severity="warning"))
            return []
        return [SweepStudy(title="What-if analysis", vary=[axis])]

    def _axis(self, kind: str, c: str | None, station: str | None, values: list[float]) -> Axis:
        """With no class named, the values are factors for all."""
        closed = [name for name, own in self.document.classes.items() if own.closed]
        if kind == "Service Demands":
            centre = self.centres[station or ""]
            wanted, table, chosen = "demand", centre.means, list(centre.means)
        elif kind == "Arrival Rates":
            wanted, table, chosen = (
                "arrival_rate",
                self.loads,
                [own for own in self.loads if own not in closed],
            )
        elif kind == "Customer Numbers" or (kind == "Population Mix" and len(closed) == 2 and c):
            wanted, table, chosen = "customers", self.loads, closed
        else:
            raise KeyError(kind)
        if c and c not in chosen:
            raise KeyError(c)
        name = self.document.fresh_name(wanted if c else f"{wanted}_factor")
        if not c:
            self.parameters[name] = 1
            for own in chosen:
                varied = f"{table[own]} * {quoted(name)}"
                table[own] = f"floor({varied} + 0.5)" if chosen is closed else varied
            return Axis(parameter=name, values=list(map(rounded, values)))
        if kind == "Population Mix":
            total = rounded(sum(float(table[own]) for own in closed))
            table[closed[closed[0] == c]] = f"{total} - {quoted(name)}"
            values = [round(total * share) for share in values]
        visits = centre.visits[c] if kind == "Service Demands" else 1
        self.parameters[name] = rounded(float(table[c]) * visits)
        table[c] = quoted(name) + f" / {visits}" * (visits != 1)
        return Axis(parameter=name, values=list(map(rounded, values)))

    def route(self, c: str) -> Sum:
        """Give the class its ways, in a row if that makes the right visits. Returns its throughput."""
        draft, closed = self.draft, self.document.classes[c].closed
        visits = {name: own.visits[c] for name, own in self.centres.items() if c in own.means}
        if closed and not visits:
            raise Refusal("The class spends no time at any station. Give it a service time and visits.")
        ends: list[str] = []
        if not closed:
            ends = [draft.name(f"{c} arrivals"), draft.name("Sink")]
            draft.elements[ends[0]] = Source(arrivals=Poisson(rate=self.loads[c]), class_=c)
            draft.elements[ends[1]] = Sink()
        if len({*visits.values(), *[1] * len(ends)}) == 1:
            row = [*visits, next(iter(visits))] if closed else [ends[0], *visits, ends[1]]
            for origin, target in pairwise(row):
                draft.ways.setdefault(origin, {})[c] = [{"to": target}]
        else:
            shares = visits | dict.fromkeys(ends[1:], 1.0)
            ways: list[Way] = [
                {"to": to, "weight": rounded(n / sum(shares.values()))} for to, n in shares.items()
            ]
            hub = draft.conex("Routing", "random", c, ways)
            for origin in (*ends[:1], *visits):
                draft.ways.setdefault(origin, {})[c] = [hub]
        if not closed:
            return {of(ends[0], "", "offered"): 1}
        first = next(iter(visits))
        return {of(first, c, "throughput"): 1 / visits[first]}

    def add_stations(self) -> None:
        homes = {
            c: next((name for name, centre in self.centres.items() if c in centre.means), "")
            for c, own in self.document.classes.items()
            if own.closed and self.loads[c]
        }
        for name, own in self.centres.items():
            if own.means:
                self.draft.elements[name] = Station(
                    servers=own.servers,
                    discipline="fcfs" if own.servers == "inf" else "ps",
                    speed=own.speed,
                    initial={c: self.loads[c] for c, home in homes.items() if home == name} or 0,
                    classes={c: ClassService(service=Exponential(mean=m)) for c, m in own.means.items()},
                )
            else:
                self.document.note(name, "No job spends time here, so the station was left out.")

    def measures(self, throughputs: dict[str, Sum]) -> dict[str, Value]:
        """JMVA's tables. Its response time includes the time at delays."""
        measures: dict[str, Value] = {}
        for c in ["", *throughputs] if len(throughputs) > 1 else [""]:
            rates = {own: rate for own, rate in throughputs.items() if c in ("", own)}
            used = {name: own for name, own in self.centres.items() if own.means}
            numbers = {name: {of(name, c, "mean_number"): 1.0} for name in used}
            rate = added(rates.values())
            measures[Index("System Throughput", "", c).label] = written(rate)
            measures[Index("System Response Time", "", c).label] = ratio(added(numbers.values()), rate)
            for name, own in used.items():
                figures = {
                    "Number of Customers": written(numbers[name]),
                    "Throughput": written(added(times(own.visits.get(k, 0), x) for k, x in rates.items())),
                    "Residence Time": ratio(numbers[name], rate),
                    "Utilization": of(name, c, "mean_number" if own.servers == "inf" else "utilisation"),
                }
                measures |= {Index(kind, name, c).label: text for kind, text in figures.items()}
        return measures


def convert(document: JmtModel) -> Model:
    network, throughputs = _Network(document), {}
    studies = network.studies()
    network.add_stations()
    for c in (c for c, load in network.loads.items() if load):
        with document.about(c):
            throughputs[c] = network.route(c)
    return Model(
        description=(document.root.findtext("description") or "").strip()[:10_000],
        parameters=network.parameters,
        classes=network.draft.classes,
        elements=network.draft.elements,
        links=network.draft.links(),
        measures=network.measures(throughputs),
        studies=studies,
    )
