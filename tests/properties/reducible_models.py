"""Small random networks with a structure to be found. Every third has been spoilt a little."""

import re

from tests.properties.random_models import _Drawing, anything, busy, mixed_queue

_EXPRESSIONS = ("speed", "servers", "when", "weight")


def _rewritten(value, pattern, replacement):
    if isinstance(value, dict):
        return dict(_rewritten([list(pair) for pair in value.items()], pattern, replacement))
    if isinstance(value, list):
        return [_rewritten(own, pattern, replacement) for own in value]
    return re.sub(pattern, replacement, value) if isinstance(value, str) else value


def _extend(drawing, data):
    """Bring in a mode, a line, a fork, or a station of one of the rarer kinds."""
    r, elements, links = drawing.random, data["elements"], data["links"]
    name = r.choice(drawing.stations)
    station = elements[name]
    if drawing.chance(0.5):
        back = {"when": drawing.condition()} if drawing.chance(0.4) else {"after": drawing.time()}
        forth = {"after": drawing.time()} | drawing.optional(when=(0.4, drawing.condition))
        changes = [{"from": "up", "to": "down"} | forth, {"from": "down", "to": "up"} | back]
        elements["m0"] = {"kind": "mode", "states": ["up", "down"], "changes": changes}
        r.choice(
            [lambda: station.update(speed="0.5 + m0[up]"), lambda: r.choice(links).update(when="m0[up]")]
        )()
    if drawing.conexes and drawing.chance(0.5):
        line = {"kind": "line", "capacity": r.choice([0, 1, 2]), "overtaking": drawing.chance(0.5)}
        elements[drawing.conexes[0]] |= line | {
            "discipline": r.choice(["fcfs", "lcfs", "random", "priority"])
        }
    if drawing.chance(0.4):
        station |= r.choice(
            [
                {"discipline": r.choice(["lcfs", "lcfs_preemptive", "preemptive"]), "servers": 1},
                {"bulk": {"least": r.choice([1, 2]), "most": 2}, "discipline": "fcfs", "servers": 1},
                {"servers": f"2 if {drawing.condition()} else 1", "discipline": "fcfs"},
            ]
        )
    if drawing.chance(0.15):
        branch = {"kind": "station", "service": drawing.time(), "holds": {}}
        elements |= {"f0": {"kind": "fork"}, "j0": {"kind": "join", "fork": "f0"}, "s8": branch, "s9": branch}
        links += [
            {"from": name, "to": "f0", "when": "s8 + s9 == 0"},
            {"from": "j0", "to": r.choice(["out", name])},
        ]
        links += [{"from": a, "to": b} for own in ("s8", "s9") for a, b in (("f0", own), (own, "j0"))]


def _small(seed, theme=busy, classes=None, may_close=False):
    drawing = _Drawing(seed, theme, may_close)
    drawing.classes, drawing.stations = classes or drawing.classes, drawing.stations[:2]
    drawing.exits = drawing.exits and [*drawing.exits, "out"]
    data = drawing.model()
    data["elements"] |= {"out": {"kind": "sink"}, "lost": {"kind": "loss"}}
    if drawing.chance(0.4):
        _extend(drawing, data)
    return drawing, data


def with_parts(seed):
    """Two or three networks: side by side, behind one source, or behind one station."""
    drawing, data = _small(f"parts/{seed}", classes=["a", "b"][: 1 + seed % 2])
    r, elements = drawing.random, {"out": {"kind": "sink"}, "lost": {"kind": "loss"}}
    links, entries, stations = [], [], []
    for tag in "uvw"[: r.choice([2, 2, 3])]:
        own, part = _small(f"parts/{seed}/{tag}", classes=drawing.classes, may_close=True)
        part = _rewritten(part, r"\b(in|[sxpmfj])\d\b", rf"\g<0>{tag}")
        elements |= part["elements"]
        links += part["links"]
        stations += [name + tag for name in own.stations]
        entries += [] if own.closed else [r.choice(own.stations + own.conexes) + tag]
    drawing.stations, drawing.pools = stations, []
    if entries and (feeding := r.choice([None, "feed", "fan", "fan", "first"])):
        elements["feed"] = {"kind": "source", "arrivals": drawing.arrivals(), "batch": r.choice([1, 1, 2])}
        if feeding == "fan":
            elements["fan"] = {"kind": "conex", "rule": r.choice(["random", "round_robin"])}
        elif feeding == "first":
            elements["first"] = {"kind": "station", "service": drawing.time(), "capacity": 2}
        links += [{"from": "feed", "to": feeding}] * (feeding != "feed")
        links += [{"from": feeding, "to": name, "weight": drawing.number()} for name in [*entries, "lost"]]
    if seed % 3 == 2:
        sender = r.choice(stations)
        r.choice(
            [
                lambda: r.choice(links).update(when=drawing.condition()),
                lambda: elements[sender].update(speed=drawing.factor()),
                lambda: links.append({"from": sender, "to": r.choice(stations)}),
                lambda: elements.get("first", elements[sender]).update(blocking=r.choice(["hold", "stall"])),
                lambda: elements.get("fan", {}).update(rule="overflow"),
            ]
        )()
    return data | {"elements": elements, "links": links}


def with_identical_stations(seed):
    """The station s0 three times over, with some elements of its own."""
    drawing, data = _small(f"identical/{seed}", classes=["a", "b"][: 1 + (seed % 4 == 0)], may_close=True)
    r, elements = drawing.random, data["elements"]
    elements["s0"] |= {"capacity": r.choice([1, 2, 2]), "initial": 0}
    elements["s0"]["blocking"] = r.choice(["lose", "lose", "lose", "stall", "repeat", "hold"])
    block = ["s0", *(name for name in ("in1", "p1", "s1", "x1") if name in elements and drawing.chance(0.25))]
    block += ["m0"] * ("m0" in elements and drawing.chance(0.6))
    tags, whole = "uvw", r.choice(["({} + {} + {})", "min({}, {}, {})", "max({}, {}, {})"])

    own_names = rf"\b({'|'.join(block)})\b"

    def outside(part):
        """An element outside the blocks reads all three alike."""
        for field in _EXPRESSIONS:
            if isinstance(part.get(field), str):
                part[field] = re.sub(
                    own_names + r"(\[\w+\])?",
                    lambda match: whole.format(*(match[1] + tag + (match[2] or "") for tag in tags)),
                    part[field],
                )
        for change in part.get("changes", ()):
            outside(change)
        for own in (part, *part.get("classes", {}).values()):
            if "holds" in own:
                own["holds"] = {pool: units for pool, units in own["holds"].items() if pool not in block}
        return part

    def inside(part, tag):
        return _rewritten(part, own_names, rf"\g<0>{tag}")

    new = {name: outside(own) for name, own in elements.items() if name not in block}
    new |= {name + tag: inside(elements[name], tag) for name in block for tag in tags}
    links = []
    for at, link in enumerate(
        [*data["links"], *({"from": name, "to": "s0"} for name in drawing.sources[:1])]
    ):
        if link["from"] in block:
            links += [inside(link, tag) for tag in tags]
        elif link["to"] not in block:
            links.append(outside(link))
        elif drawing.rules.get(link["from"]) in (None, "random", "shortest") and drawing.chance(0.5):
            links += [inside(link, tag) for tag in tags]
        elif drawing.rules.get(link["from"]) != "shortest":
            rule = r.choice(["shortest", "random"]) if link["to"] in drawing.stations else "random"
            new[f"hub{at}"] = {"kind": "conex", "rule": rule}
            links.append(outside(link) | {"to": f"hub{at}"})
            links += [{"from": f"hub{at}", "to": link["to"] + tag} for tag in tags]
    if seed % 3 == 2:
        link, hubs = r.choice([own for own in links if "s0v" in own.values()]), [n for n in new if "hub" in n]
        r.choice(
            [
                lambda: new["s0v"].update(service=drawing.time()),
                lambda: new["s0v"].update(r.choice([{"capacity": 3}, {"initial": 1}, {"speed": "1 + s0u"}])),
                lambda: link.update(r.choice([{"weight": 3}, {"when": "s0u < 1"}, {"becomes": "a"}])),
                lambda: r.choice(links).update(when="s0u + s0w < 2"),
                lambda: hubs and new[hubs[0]].update(rule=r.choice(["overflow", "round_robin"])),
            ]
        )()
    return data | {"elements": new, "links": links}


def with_classes_alike(seed):
    """The class a has a twin, which comes from sources of its own or is drawn right behind them."""
    drawing, data = _small(
        f"classes/{seed}", [mixed_queue, anything][seed % 2], classes=["a", "b"][: 1 + (seed % 4 == 0)]
    )
    r, ratio = drawing.random, drawing.number()
    data = _rewritten(data, r"\[a\]", "")
    elements, links = data["elements"], []
    data["classes"]["twin"] = dict(data["classes"]["a"])
    for name in drawing.stations:
        elements[name].pop("initial", None)
        if "a" in (demands := elements[name].get("classes", {})):
            demands["twin"] = demands["a"]
    for link in data["links"]:
        if link.get("becomes") == "a":
            del link["becomes"]
        links.append(link)
        if link.get("class") == "a":
            links.append(link | {"class": "twin"} | ({"to": "own"} if link["to"] == "out" else {}))
    elements["own"] = {"kind": "sink"}
    for name in drawing.sources:
        source, outgoing = elements[name], [link for link in links if link["from"] == name]
        if source.get("class", "a") != "a":
            continue
        if source["arrivals"]["type"] == "poisson" and "batch" not in source:
            arrivals = source["arrivals"] | {"rate": ratio * source["arrivals"]["rate"]}
            elements[f"{name}t"] = source | {"class": "twin", "arrivals": arrivals}
            links += [link | {"from": f"{name}t"} for link in outgoing]
        else:
            elements[f"{name}x"] = {"kind": "conex"}
            for link in outgoing:
                link["from"] = f"{name}x"
            links += [{"from": name, "to": f"{name}x"}]
            links += [{"from": name, "to": f"{name}x", "becomes": "twin", "weight": ratio}]
    if seed % 3 == 2:
        station, source = elements["s0"], elements[r.choice(drawing.sources)]
        r.choice(
            [
                lambda: station.setdefault("classes", {}).update(twin=drawing.demand()),
                lambda: (data["classes"]["twin"].update(priority=5), station.update(discipline="priority")),
                lambda: source.update(
                    r.choice([{"batch": 2}, {"arrivals": drawing.arrivals()}, {"speed": "1 + s0"}])
                ),
                lambda: r.choice(links).update(
                    r.choice([{"class": "a"}, {"becomes": "twin"}, {"when": "s0[a] < 1"}])
                ),
                lambda: links.append({"from": r.choice(drawing.sources), "to": r.choice(drawing.stations)}),
                lambda: station.update(initial={"a": 1}),
            ]
        )()
    return data | {"links": links}
