"""The large test models in the PRISM language. Each has the same states as ours, and a label "asked"."""


def _ctmc(variables, commands, asked):
    declared = [f"{name} : [0..{top}] init 0;" for name, top in variables.items()]
    moves = [f"[] {guard} -> {rate} : {_updates(changes)};" for guard, rate, changes in commands]
    return "\n".join(
        ["ctmc", "module network", *declared, *moves, "endmodule", f'label "asked" = {asked};\n']
    )


def _updates(changes):
    return " & ".join(f"({name}' = {name} + {step})" for name, step in changes.items())


def _trunk_group(name, size, erlangs):
    return [(f"{name} < {size}", erlangs, {name: 1}), (f"{name} > 0", name, {name: -1})]


def tandem(c):
    commands = [
        (f"first < {c}", 4 * c, {"first": 1}),
        ("first > 0 & phase = 0", 0.2, {"phase": 1}),
        (f"first > 0 & phase = 0 & second < {c}", 1.8, {"first": -1, "second": 1}),
        (f"phase = 1 & second < {c}", 2, {"first": -1, "second": 1, "phase": -1}),
        ("second > 0", 4, {"second": -1}),
    ]
    return _ctmc({"first": c, "phase": 1, "second": c}, commands, "second > 0")


def three_in_line(c):
    commands = [(f"q1 < {c}", 0.95, {"q1": 1}), ("q3 > 0", 1, {"q3": -1})]
    for here, there in (("q1", "q2"), ("q2", "q3")):
        commands.append((f"{here} > 0 & {there} < {c}", 1, {here: -1, there: 1}))
        commands.append((f"{here} > 0 & {there} = {c}", 1, {here: -1}))
    return _ctmc(dict.fromkeys(("q1", "q2", "q3"), c), commands, f"q3 = {c}")


def mutual_overflow(k):
    n1, n2 = 30 * k, 60 * k
    commands = [
        *_trunk_group("g1", n1, 70 * k),
        *_trunk_group("g2", n2, 70 * k),
        (f"g1 = {n1} & g2 < {n2}", 30 * k, {"g2": 1}),
        (f"g2 = {n2} & g1 < {n1}", 60 * k, {"g1": 1}),
    ]
    return _ctmc({"g1": n1, "g2": n2}, commands, f"g1 = {n1} & g2 = {n2}")


def overflow_cell(k):
    groups = {"g0": (4, 3.01), "g1": (12, 6.19), "g2": (36, 33.71), "g3": (11, 12.89)}
    commands = []
    for name, (size, erlangs) in groups.items():
        commands += _trunk_group(name, size * k, erlangs * k)
        if name != "g0":
            commands.append((f"{name} = {size * k} & g0 < {4 * k}", erlangs * k, {"g0": 1}))
    return _ctmc({name: size * k for name, (size, _) in groups.items()}, commands, f"g0 = {4 * k}")


def mmpp_ph(n):
    commands = [("burst = 0", 0.5, {"burst": 1}), ("burst = 1", 2, {"burst": -1})]
    for burst, rate in enumerate((0.75 * n, 1.5 * n)):
        commands.append((f"burst = {burst} & q < {n}", rate, {"q": 1, "p1": 1}))
        commands.append((f"burst = {burst} & q >= {n} & q < {10 * n}", rate, {"q": 1}))
    commands += [(f"p{p} > 0", f"5 * p{p}", {f"p{p}": -1, f"p{p + 1}": 1}) for p in range(1, 5)]
    commands.append((f"p5 > 0 & q <= {n}", "5 * p5", {"p5": -1, "q": -1}))
    commands.append((f"p5 > 0 & q > {n}", "5 * p5", {"p5": -1, "q": -1, "p1": 1}))
    return _ctmc({"q": 10 * n, "burst": 1, **{f"p{p}": n for p in range(1, 6)}}, commands, f"q >= {n}")
