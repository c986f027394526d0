"""Models for the tests of dialogs and panels."""

from macom.modelworld.model import Model


def model(**tables):
    """A source, an overflow conex, two stations, a pool and two exits; `tables` replace or add entries."""
    exponential = {"type": "exponential", "mean": 1}
    written = {
        "parameters": {"load": 8, "lines": 10},
        "elements": {
            "calls": {"kind": "source", "arrivals": {"type": "poisson", "rate": "load"}, "at": [0, 0]},
            "route": {"kind": "conex", "rule": "overflow"},
            "direct": {"kind": "station", "servers": "lines", "capacity": "lines", "service": exponential},
            "shared": {"kind": "station", "servers": 4, "capacity": 6, "service": exponential, "at": [9, 9]},
            "trunks": {"kind": "pool", "size": 12},
            "done": {"kind": "sink"},
            "lost": {"kind": "loss"},
        },
        "links": [
            {"from": "calls", "to": "route"},
            {"from": "route", "to": "direct"},
            {"from": "direct", "to": "done"},
            {"from": "route", "to": "shared", "when": "shared < 5", "via": [[1, 2]]},
            {"from": "route", "to": "lost"},
            {"from": "shared", "to": "done"},
        ],
        "measures": {"blocking": "calls.call_congestion", "slow": "1 - wait_cdf(shared, 0.5)"},
    }
    for key, table in tables.items():
        written[key] = {**written.get(key, {}), **table} if isinstance(table, dict) else table
    return Model.model_validate(written)


def two_classes(**tables):
    return model(classes={"voice": {"priority": 2}, "data": {}}, **tables)


ODD_TIMES = [
    {"type": "exponential"},
    {"type": "exponential", "rate": 2, "mean": "0,5"},
    {"type": "erlang", "phases": 2.0, "mean": " 1 +\n1 "},
    {"type": "fit", "mean": "", "cv": 1e-300},
    {"type": "fit", "mean": 1e150, "cv": 1e6},
    {"type": "hyperexponential", "probabilities": [], "rates": [1, "2", 0.0]},
    {"type": "coxian", "rates": [], "continue": [1, 1.0, "x"]},
    {"type": "phase_type", "alpha": [1], "T": [[-1, "(", 3], []]},
    {"type": "phase_type", "alpha": [1, 0], "T": [["-inf", "inf"], [10**400, "1e999/0"]]},
]
ODD_ARRIVALS = [
    *ODD_TIMES,
    {"type": "poisson", "rate": 0},
    {"type": "ipp", "rate": 0, "mean_on": 1, "mean_off": 1},
    {"type": "mmpp", "Q": [[5, 1], [1, 0.0]], "rates": [1]},
    {"type": "map", "D0": [], "D1": [[1], [2, 3]]},
]
MARKUP = "<b>a&b</b> [*] `x`"


def odd_model():
    """Whatever a file can hold and a dialog could be tempted to tidy."""
    stations = {f"s.{at}": {"kind": "station", "service": time} for at, time in enumerate(ODD_TIMES)}
    sources = {f"a{at}": {"kind": "source", "arrivals": each} for at, each in enumerate(ODD_ARRIVALS)}
    poisson = {"type": "poisson", "rate": 0.1 + 0.2}
    own = {"gone": {"holds": {}}, "data": {}, MARKUP: {"patience": "", "service": ODD_TIMES[7]}}
    changes = [{"from": "gone", "to": "", "when": "", "after": ODD_TIMES[2]}, {"from": "", "to": ""}]
    return model(
        title=" two\nlines ",
        description="a\r\nb\u00a0c\u2028d",
        solver={"method": "newer", "omega": 1.1, "tolerance": 1 / 3, "max_states": 10**20 + 1},
        parameters={"": "", "a b": "later", "later": 10**400, "text": "1,5"},
        classes={"data": {"priority": "?"}, MARKUP: {}, "": {}},
        measures={"empty": "", "number": 3.0, MARKUP: "a\nb"},
        elements={
            **stations,
            **sources,
            "": {"kind": "sink"},
            " padded\n": {"kind": "station", "servers": "1", "capacity": "", "speed": 1.0, "initial": 0.0},
            "n" * 40_000: {"kind": "pool", "size": "1+" * 20_000},
            MARKUP: {"kind": "station", "holds": {"gone": "", "trunks": 0}, "initial": {}, "classes": own},
            "start": {"kind": "station", "initial": {"gone": 1, "data": "0"}, "patience": "inf"},
            "single": {"kind": "station", "initial": "lines", "capacity": " inf"},
            "bulk": {"kind": "station", "bulk": {"least": 1.0, "most": ""}, "servers": "gone[up]"},
            "one by one": {"kind": "station", "bulk": {"most": 1}},
            "line": {"kind": "line", "rank": "", "capacity": -1, "classes": {"gone": {}}, "initial": {}},
            "fork": {"kind": "fork", "tasks": {"01": "", "x": 2}},
            "join": {"kind": "join", "fork": "gone", "needed": ""},
            "no states": {"kind": "mode", "states": []},
            "mode": {"kind": "mode", "states": [MARKUP, "", "", " a\n"], "changes": changes},
            "none": {"kind": "source", "arrivals": poisson, "batch": {}, "class": "gone"},
            "twice": {"kind": "source", "arrivals": poisson, "batch": {"01": 0.5, "1": "", "1,0": 0}},
        },
        links=[
            {"from": "route", "to": "nowhere", "when": "", "weight": "", "class": "gone", "becomes": ""},
            {"from": "nowhere", "to": "trunks", "when": 1},
            {"from": MARKUP, "to": MARKUP, "when": 0.0, "weight": 1.0, "class": MARKUP},
            {"from": "route", "to": "route", "weight": "1"},
            {"from": "done", "to": "calls"},
            {"from": "fork", "to": "join", "tasks": {}, "weight": 2},
            {"from": "fork", "to": "join", "tasks": "", "weight": 1.0},
            {"from": "line", "to": "fork", "tasks": 0.0},
        ],
    )
