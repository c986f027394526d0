"""Small random networks that have a product form, or miss it by a little."""

from tests.properties.random_models import _Drawing, busy

OVERTAKING = ["priority", "preemptive", "lcfs", "lcfs_preemptive"]
DISCIPLINES = ["fcfs", "fcfs", "fcfs", "random", "ps", "ps", *OVERTAKING]


def _exponential(drawing):
    return {"type": "exponential", "mean": drawing.number()}


def _station(drawing, name, slip):
    """One of the kinds that Baskett, Chandy, Muntz and Palacios allow, unless it slips."""
    r = drawing.random
    station = {"kind": "station", "service": _exponential(drawing), "discipline": r.choice(DISCIPLINES)}
    station["servers"] = r.choice([1, 1, 1, 2, 3, "inf", "inf"])
    if station["servers"] in (3, "inf") or station["discipline"] in ("ps", "lcfs_preemptive") or slip():
        station["classes"] = {drawing.some_class(): {"service": drawing.time()}}
    speeds = [1.7, f"min({name}, 3)", f"1 + {name} / 2", f"2 if {name} == 2 else 1", f"1 + 1 / {name}"]
    return station | drawing.optional(
        speed=(0.3, lambda: drawing.factor() if slip() else r.choice(speeds)),
        patience=(slip(), drawing.number),
        blocking=(0.3, lambda: r.choice(["repeat", "stall", "hold"])),
    )


def _make_odd(drawing, elements, links):
    """What is drawn and never used, or only until the start is forgotten."""
    r, name = drawing.random, drawing.random.choice(drawing.stations)
    other, idle = r.choice(drawing.stations), {"kind": "station", "service": _exponential(drawing)}
    stream = {"kind": "source", "arrivals": {"type": "poisson", "rate": 0.003}, "class": drawing.some_class()}
    feed = next((link for link in links if elements.get(link["from"], {}).get("kind") == "source"), None)
    match r.randrange(7):
        case 0:
            links.append({"from": name, "to": other} | r.choice([{"weight": 0}, {"when": "0"}]))
        case 1:
            elements[name].setdefault("initial", {drawing.some_class(): 1})
        case 2 | 3:
            elements["idle"] = idle | drawing.optional(initial=(0.7, lambda: 1))
            links.append({"from": "idle", "to": r.choice([name, name, "out", "idle"])})
        case 4:
            elements["off"] = stream | {"speed": 0}
            links.append({"from": "off", "to": name})
        case _ if feed:
            own = elements[feed["from"]]
            elements["twin"] = own | {"class": drawing.some_class()}
            links.append({"becomes": own.get("class", "a")} | feed | {"from": "twin"})
            links += [{"from": "twin", "to": r.choice(["out", "lost"])}] * drawing.chance(0.5)


def _model(drawing, elements, links):
    if drawing.chance(0.4):
        _make_odd(drawing, elements, links)
    targets = {link["to"] for link in links}
    exits = {name: {"kind": kind} for name, kind in (("out", "sink"), ("lost", "loss")) if name in targets}
    classes = {kind: {"priority": int(drawing.chance(0.2))} for kind in drawing.classes}
    return {"classes": classes, "elements": elements | exits, "links": links}


def closed_network(seed, mixed=False):
    """With `mixed`, class c comes from a source at a light load."""
    drawing = _Drawing(f"closed/{seed}/{mixed}", busy)
    r, drawing.pools = drawing.random, []
    slip = lambda: drawing.chance(0.03)  # noqa: E731
    drawing.stations = names = ["s0", "s1", "s2", "s3"][: r.choice([2, 2, 3] if mixed else [2, 3, 3, 4])]
    closed = "abc"[: r.choice([1, 1, 2] if mixed else [1, 2, 2, 3])]
    drawing.classes = [*closed, "c"] if mixed else list(closed)
    elements, links = {name: _station(drawing, name, slip) for name in names}, []
    if plain := seed % 4 == 0:  # single servers, at which the classes may fail to mix
        elements = {name: {"kind": "station", "service": _exponential(drawing)} for name in names}
        for name in names if seed % 8 else ():
            elements[name]["discipline"] = r.choice(["fcfs", "random", "lcfs", "lcfs_preemptive"])
    customers = [r.choice(closed) for _ in range(r.randint(1, 3) if mixed else r.randint(2, 5))]
    for kind in customers:
        initial = elements[r.choice(names[:2])].setdefault("initial", {})
        initial[kind] = initial.get(kind, 0) + 1
    switching = r.choice([0, 0, 0.3])
    for kind in closed:
        for at, name in enumerate(names):
            ring = names[(at + 1) % len(names)]
            targets = [ring if drawing.chance(0.8) else r.choice(names)]
            targets += r.choices([*names, "x"], k=r.choice([0, 0, 0, 1] if plain else [0, 1, 2]))
            for target in targets:
                link = {"from": name, "to": "out" if slip() and slip() else target, "class": kind}
                links.append(
                    link
                    | drawing.optional(
                        weight=(0.7, drawing.number),
                        becomes=(switching, lambda: r.choice(closed)),
                        when=(slip() / 4, drawing.condition),
                    )
                )
    elements["x"] = {"kind": "conex", "rule": r.choice(["random", "overflow"])}
    links += [{"from": "x", "to": name} for name in r.sample(names, 2)]
    if mixed:
        elements["in"] = {"kind": "source", "class": "c", "arrivals": {"type": "poisson", "rate": 0.02}}
        visited = names[: r.choice([1, 1, 2])]
        links += [{"from": "in", "to": target} for target in (names[0], r.choice([names[0], "lost"]))]
        for name in visited:
            elements[name]["discipline"] = r.choice(["ps", "random"])
            links += [{"from": name, "to": "out", "class": "c", "weight": 3}]
            links += [{"from": name, "to": r.choice([*visited, "lost"]), "class": "c"}]
    for name in names:
        if drawing.chance(0.05 if mixed else 0.3):
            elements[name]["capacity"] = max(
                len(customers) - slip(), sum(elements[name].get("initial", {}).values())
            )
    return _model(drawing, elements, links)


def mixed_network(seed):
    return closed_network(seed, mixed=True)


def loss_network(seed):
    drawing = _Drawing(f"loss/{seed}", busy, may_close=False)
    r, slip = drawing.random, lambda: drawing.chance(0.04)
    drawing.stations = names = ["s0", "s1", "s2"][: r.choice([1, 2, 2, 3])]
    drawing.pools, drawing.classes = ["p0", "p1", "p2"][: r.choice([0, 1, 1, 2, 3])], ["a", "b"]
    step = r.choice([1, 1, 3])
    holds = lambda: {pool: step * r.choice([1, 1, 2, 3]) for pool in drawing.pools if drawing.chance(0.7)}  # noqa: E731
    elements = {
        pool: {"kind": "pool", "size": step * r.choice([2, 3, 4, 5, 30]) + r.randrange(step)}
        for pool in drawing.pools
    }
    links = []
    for name in names:
        station = _station(drawing, name, slip) | {"holds": holds(), "capacity": r.choice([2, 3, 4, "inf"])}
        if drawing.chance(0.6):
            station["servers"] = r.choice([station["capacity"], "inf"])
        if drawing.chance(0.4):
            station.setdefault("classes", {}).setdefault("b", {})["holds"] = holds()
        elements[name] = station
        links += [{"from": name, "to": r.choice(names) if slip() else "out"}]
        links += [{"from": name, "to": "lost", "weight": 0.5}] * drawing.chance(0.2)
    places = [(name, kind) for name in names for kind in "ab"[: r.choice([1, 1, 2])]]
    r.shuffle(places)
    while places:
        own, places = places[: (count := r.choice([1, 1, 2]))], places[count:]
        total = " + ".join(f"{name}[{kind}]" for name, kind in own)
        speeds = [f"{r.randint(1, 5)} - ({total})", f"max(3 - ({total}), 0)", f"1 + ({total}) / 4"]
        speed = drawing.factor() if slip() else r.choice([*speeds, 1, 1, 1, 0.5])
        for _ in range(r.choice([1, 1, 1, 2])):
            name, rate = f"in{len(elements)}", drawing.number() * drawing.chance(0.97)
            elements[name] = {"kind": "source", "arrivals": {"type": "poisson", "rate": rate}, "speed": speed}
            for target, kind in own:
                sender = name
                if drawing.chance(0.3):
                    elements[sender := f"x{len(elements)}"] = {"kind": "conex", "rule": "overflow"}
                    links.append({"from": name, "to": sender, "weight": drawing.number()})
                links.append(
                    {"from": sender, "to": target, "becomes": kind}
                    | drawing.optional(when=(slip(), drawing.condition))
                )
                links += [{"from": sender, "to": r.choice(names if slip() else ["lost", "out"])}] * (
                    sender != name
                )
    return _model(drawing, elements, links)


def ranked_queue(seed):
    """Poisson streams at a light load, at a queue with no limit."""
    drawing = _Drawing(f"ranked/{seed}", busy, may_close=False)
    r, slip = drawing.random, lambda: drawing.chance(0.04)
    drawing.stations, drawing.pools, drawing.classes = ["q"], [], list("abc"[: r.choice([2, 2, 2, 3])])
    servers, discipline = r.choice([1, 1, 1, 2, 3]), r.choice(OVERTAKING)
    drawing.classes = (
        drawing.classes[: r.choice([1, 2])] if discipline.startswith("lcfs") else drawing.classes
    )
    station = {
        "kind": "station",
        "service": _exponential(drawing),
        "servers": servers,
        "discipline": discipline,
    }
    if servers == 1 or slip():
        times = [drawing.time(), drawing.time(), {"type": "erlang", "phases": 2, "mean": drawing.number()}]
        station["classes"] = {kind: {"service": r.choice(times)} for kind in drawing.classes}
    station |= drawing.optional(
        speed=(0.3, lambda: "1 + q / 4" if slip() else 1.5), patience=(slip(), drawing.number)
    )
    ranks = r.sample(range(3), 3) if drawing.chance(0.85) else [0, 1, 1]
    # The chain keeps the order within a priority, and so grows fast with the queue.
    scale = (
        3_000
        if discipline.startswith("lcfs") or len(set(ranks)) < 3
        else 20 * 10 ** (len(drawing.classes) - 2)
    )
    elements, links = (
        {"q": station},
        [{"from": "q", "to": "q" if slip() else "lost"}, {"from": "q", "to": "out"}],
    )
    for kind in drawing.classes:
        arrivals = {"type": "poisson", "rate": drawing.number() * servers / scale}
        elements[f"in_{kind}"] = {"kind": "source", "class": kind, "arrivals": arrivals, "batch": 1 + slip()}
        links.append({"from": f"in_{kind}", "to": "q"})
    classes = {kind: {"priority": rank} for kind, rank in zip(drawing.classes, ranks, strict=False)}
    return _model(drawing, elements, links) | {"classes": classes}
