"""A whole JMT model put together."""

import math
from pathlib import Path

from macom.exchange.jmt import jmva
from macom.exchange.jmt.building.draft import Draft
from macom.exchange.jmt.building.elements import Elements, streams_of
from macom.exchange.jmt.building.entrances import Entrances
from macom.exchange.jmt.building.forks import Forks
from macom.exchange.jmt.building.indices import Indices
from macom.exchange.jmt.building.placing import with_places
from macom.exchange.jmt.building.rates import Rates
from macom.exchange.jmt.building.regions import Regions, regions_in
from macom.exchange.jmt.building.sites import Sites
from macom.exchange.jmt.building.wiring import Wiring
from macom.exchange.jmt.reading.document import JmtModel, parse_xml, read_document
from macom.exchange.jmt.reading.routing import ClassRoutes
from macom.exchange.jmt.reading.starts import preloaded, settled
from macom.exchange.jmt.reading.stations import check_node
from macom.exchange.jmt.reading.what_if import WhatIf
from macom.modelworld import limits
from macom.modelworld.files.model_file import Imported, dumps, loads
from macom.modelworld.files.storage import FilePath, read_bytes
from macom.modelworld.model import Model, Remark, SolverSettings
from macom.modelworld.problems import Problem

# A larger chain can take minutes, and these files were made to be simulated.
_MOST_STATES = 500_000


def _convert(document: JmtModel) -> Model:
    what_if, draft, listed = WhatIf(document), Draft(document), regions_in(document)
    starts = preloaded(document, what_if)
    first = [(name, c) for name, start in starts.items() for c in start.jobs]
    first += [(name, c) for name, node in document.nodes.items() for c in streams_of(document, node)]
    flows = ClassRoutes(document, first)
    for node in document.nodes.values():
        with document.about(node.name):
            check_node(flows, node)
    starts = settled(flows, starts)

    population = 0 if what_if.populations else sum(start.most for start in starts.values())
    sites = Sites(draft, flows, [region.members for region in listed], population or math.inf)
    forks = Forks(draft, flows, sites, any(own.job_class for own in document.indices))
    entrances = Entrances(draft, flows, sites, forks, Regions(draft, flows, sites, forks, listed))
    elements = Elements(entrances, what_if, starts)
    for site in sites.values():
        elements.add(site)
    wiring = Wiring(entrances, elements.sources)
    for site in sites.values():
        wiring.connect(site)

    # In the file's order, with a source's or a sink's parts in its place, and what was added last.
    order = {name: place for place, name in enumerate(document.nodes)}
    order |= {name: order[node] for node, own in elements.sources.items() for name in own.values()}
    return Model(
        parameters=what_if.parameters,
        classes=draft.classes,
        elements=dict(sorted(draft.elements.items(), key=lambda own: order.get(own[0], len(order)))),
        links=draft.links(),
        measures=Indices(Rates(entrances, elements.sources)).measures(),
        studies=what_if.studies(),
    )


def _remark(model: Model, problem: Problem) -> Remark:
    """One about a node that became several elements goes to the first of them."""
    name = problem.element
    if name is not None and name not in model.elements:
        name = next((own for own in model.elements if own.startswith(f"{name} (")), None)
    return Remark(message=problem.message if name else str(problem), element=name, severity=problem.severity)


def import_jsimg(path: FilePath, *, to_be_mended: bool = False) -> Imported:
    """The model in a file of JSIM or JMVA, and a warning for each change. Raises ModelError.

    That names each refusal. With `to_be_mended`, something stands in for what is refused, and refusals and
    warnings are the model's `remarks`.
    """
    root, warnings = parse_xml(read_bytes(path, limits.MAX_JSIMG_BYTES))
    if jmva.is_jmva(root):
        document = JmtModel(root, root, warnings)
        model = jmva.convert(document)
    else:
        document = read_document(root, warnings)
        model = with_places(_convert(document))
    if not to_be_mended:
        document.stop_if_refused()
    problems = sorted(document.problems, key=lambda own: own.severity != "error")
    update = {
        "title": Path(path).stem.encode("utf-8", "replace").decode(),
        "solver": SolverSettings(or_simulate=True, max_states=None if jmva.is_jmva(root) else _MOST_STATES),
        "remarks": [_remark(model, own) for own in problems if to_be_mended],
    }
    # Reading it back holds the result to the limits of our own files.
    model = loads(dumps(model.model_copy(update=update)))
    return Imported(model, [] if to_be_mended else limits.shortened(problems))
