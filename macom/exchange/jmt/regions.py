"""JMT's finite capacity regions as pools: one for each limit that a region sets."""

from xml.etree.ElementTree import Element

from macom.exchange.jmt.document import Refusal, number
from macom.exchange.jmt.routing import Flows
from macom.exchange.jmt.stations import BLOCK, RETRY, Draft
from macom.modelworld.elements import Pool
from macom.modelworld.limits import MAX_ELEMENTS, MAX_JSIMG_REGIONS, MAX_LINKS
from macom.modelworld.problems import ModelError

Holdings = dict[str, dict[str, dict[str, float]]]
"""For each station and class, the units of each pool that a customer holds."""

# Each kind of limit: its attribute, the end of the pool's name, and the tag that gives a class's units.
_LIMITS = {
    "globalConstraint": ("maxJobs", "", "classWeight"),
    "globalMemoryConstraint": ("maxMemory", " memory", "classSize"),
    "classConstraint": ("maxJobsPerClass", "", "classWeight"),
    "classMemoryConstraint": ("maxMemoryPerClass", " memory", "classSize"),
}
_UNITS = {"classWeight": "weight", "classSize": "size"}


class Regions:
    """The pools of all regions, and who holds them."""

    def __init__(self, flows: Flows, stations: dict[str, Draft]) -> None:
        self.document, self.flows, self.stations = flows.document, flows, stations
        self.pools: dict[str, Pool] = {}
        self.holdings: Holdings = {}
        self.size = 0
        regions = self.document.sim.findall("blockingRegion")
        if len(regions) > MAX_JSIMG_REGIONS:
            raise ModelError(f"The file has {len(regions):,} regions. Keep it to {MAX_JSIMG_REGIONS}.")
        for region in regions:
            name = region.get("name", "Region")[:200]
            with self.document.about(name):
                self._add(name, region)

    def _limits(self, name: str, region: Element, classes: list[str]) -> dict[str, dict[str, float]]:
        """Make the region's pools, and give the units that each class holds of them."""
        units = {
            (tag, entry.get("jobClass")): number(entry.get(key), key)
            for tag, key in _UNITS.items()
            for entry in region.findall(tag)
        }
        found = []
        for entry in region:
            if entry.tag in _LIMITS:
                key, ending, tag = _LIMITS[entry.tag]
                size, only = number(entry.get(key), key), entry.get("jobClass")
                if size >= 0 and only in (None, *classes):
                    label = f"{name} ({only}){ending}" if only else name + ending
                    found.append(
                        (label, size, {c: units.get((tag, c), 1) for c in ([only] if only else classes)})
                    )
            elif any(key.startswith("max") and limit.strip() != "-1" for key, limit in entry.attrib.items()):
                raise Refusal(f"Its limit '{entry.tag[:60]}' has no counterpart. Set it to unlimited.")
        if len(self.pools) + len(found) > MAX_ELEMENTS:
            raise Refusal(f"The regions set over {MAX_ELEMENTS:,} limits. Remove some.")
        if not found:
            self.document.note(name, "The region limits none of the jobs that enter it, and was left out.")
        held: dict[str, dict[str, float]] = {c: {} for c in classes}
        for label, size, needs in found:
            pool = self.document.fresh_name(label if len(found) > 1 else name)
            self.pools[pool] = Pool(size=size)
            for c, need in needs.items():
                held[c][pool] = need
        return held

    def _add(self, name: str, region: Element) -> None:
        members = dict.fromkeys(entry.get("nodeName", "") for entry in region.findall("regionNode"))
        for unknown in members.keys() - self.document.nodes.keys():
            raise Refusal(f"It includes '{unknown[:60]}', which is no node. Remove that from the region.")
        visitors = {member: self.flows.visitors(member) for member in members}
        classes = [c for c in self.document.classes if any(c in some for some in visitors.values())]
        held = self._limits(name, region, classes)
        drops = {
            rule.get("jobClass")
            for rule in region.findall("dropRules")
            if rule.get("dropThisClass") == "true"
        }
        for c in classes:
            if held[c] and c not in drops:
                raise Refusal(
                    f"Class '{c}' queues in front of the full region, which has no counterpart. Let the "
                    "region drop it."
                )
        for member, coming in visitors.items():
            for c in coming:
                self._check_moves(member, c, members, held)
                if member in self.stations and held[c]:
                    if self.stations[member].when_full.get(c) in (BLOCK, RETRY):
                        raise Refusal(
                            f"'{member}' blocks or retries inside a region that drops. Let it drop."
                        )
                    self.size += len(held[c])
                    if self.size > 5 * MAX_LINKS:
                        raise Refusal("The regions set too many limits on too many stations. Remove some.")
                    self.holdings.setdefault(member, {}).setdefault(c, {}).update(held[c])

    def _check_moves(
        self, member: str, c: str, members: dict[str, None], held: dict[str, dict[str, float]]
    ) -> None:
        """JMT counts a job as it enters a region, and a pool counts it at each station: both must agree."""
        entered = not self.flows.feeders.get((member, c), set()) <= members.keys()
        for leaving in self.flows.switches.get((member, c), ()):
            choice = self.flows.choices.get((member, leaving))
            for outlet in choice.outlets if choice else ():
                inside = self.flows.past_loggers(outlet.target) in members
                if inside and held.get(outlet.customer_class) != held[c]:
                    raise Refusal(f"At '{member}', jobs switch to a class with other limits. Switch outside.")
                if entered and not inside and held[c] and member not in self.stations:
                    raise Refusal(f"Jobs pass through it at '{member}' in no time. Move that node out of it.")
