"""Compare many more random networks with the reference than the tests do, and shrink each disagreement.

python -m tests.properties.campaign core|extended FIRST_SEED COUNT MOST_STATES [FOLDER]
"""

import copy
import json
import random
import sys
from collections import Counter
from pathlib import Path

import macom
from macom.compiler.bounds.populations import Bounds
from macom.modelworld.network.features import why_no_chain
from macom.modelworld.network.resolving import resolve
from macom.modelworld.problems import ModelError
from tests.properties import comparing
from tests.properties.extended_models import extended_model
from tests.properties.random_models import model_of, random_model
from tests.reference.chains import TooBig
from tests.reference.solution import Solution
from tests.reference.state import Endless, LeftToChance
from tests.reference.steps import Step

FAR = 2.6  # half-widths, or five standard deviations
tally = Counter()


def beyond_bounds(model, reference):
    """The quotas and the stations' bounds that some state exceeds."""
    bounds, faults = Bounds(resolve(model)), {}
    for now in (Step(reference.network, state) for state in reference.states):
        faults |= {
            name: (most, now.number(name))
            for name, most in bounds.stations.items()
            if now.number(name) > most
        }
        for quota in bounds.quotas:
            used = sum(units * now.number(*own) for own, units in quota.units.items())
            if used > quota.limit or (quota.always_met and used < quota.limit):
                faults[str(quota.units)] = quota.limit, used
    return faults


def times_asked(reference, seed):
    """All waits and stays, and two of the journeys, as these take the reference longest."""
    journeys = list(comparing.journey_measures(reference))
    chosen = random.Random(seed).sample(journeys, min(2, len(journeys)))
    return comparing.passage_measures(reference, times=[0.7]) + [text for own in chosen for text in own]


def in_the_chain(model, reference, texts):
    """The first group of numbers in which the product differs, as {name: (product, reference)}."""
    if why_no_chain(resolve(model).features):
        return {}
    tally["networks with a chain"] += 1
    result, network = macom.solve(model), reference.network
    found = comparing.steady_numbers(result, network)
    return (
        comparing.differences(found, comparing.reference_steady_numbers(reference))
        or comparing.measure_differences(result, reference, comparing.transient_measures(network)[-4:])
        or comparing.measure_differences(result, reference, comparing.first_passage_measures(network)[:2])
        or comparing.measure_differences(result, reference, texts)
    )


def in_the_simulation(model, reference, texts, seed=1):
    """A short run, and if anything lies far off a longer one, which aims at that too."""
    truths = comparing.reference_steady_numbers(reference) | {text: reference.value(text) for text in texts}
    # The times are named so that one run observes them all, but they are no part of its goal.
    goals = [f"network.mean_number if network.mean_number >= 0 else {' + '.join([*texts, '1'])}"]
    for precision, own_seed in ((0.1, seed), (0.005, seed + 10**6)):
        asked = model.model_copy(update={"measures": {f"goal{at}": own for at, own in enumerate(goals)}})
        result = macom.solve(asked, method="simulation", precision=precision, seed=own_seed, max_seconds=3)
        found = comparing.steady_numbers(result, reference.network) | {
            own: result.value(own) for own in texts
        }
        away = comparing.distances(found, truths)
        far = {name: (found[name], truths.get(name, 0.0)) for name, own in away.items() if own > FAR}
        if own_seed == seed:
            tally.update(
                "estimates within" if own <= 1 else "estimates outside" for own in away.values() if own
            )
            tally["longer runs"] += bool(far)
        if not far:
            break
        goals += [
            *(far.keys() & texts),
            " + ".join(f"{name}.throughput" for name in reference.network.stations),
        ]
    return far


def disagreements(data, reference, seed=1):
    try:
        model, texts = model_of(data), times_asked(reference, seed)
        return (
            beyond_bounds(model, reference)
            or in_the_chain(model, reference, texts)
            or {
                f"simulated {name}": pair
                for name, pair in in_the_simulation(model, reference, texts, seed).items()
            }
        )
    except TooBig:
        tally["not finished, as the reference's tagged chain is too large"] += 1
        return {}
    except Exception as error:  # a crash is to be shrunk like any other fault
        return {"error": repr(error)}


def simpler(data):
    """Copies with one thing removed or made plain."""
    for name in data["elements"]:
        elements = {other: element for other, element in data["elements"].items() if other != name}
        yield data | {
            "elements": elements,
            "links": [k for k in data["links"] if name not in (k["from"], k["to"])],
        }
    for at in range(len(data["links"])):
        yield data | {"links": data["links"][:at] + data["links"][at + 1 :]}
    plain = {"service": {"type": "exponential", "rate": 1}, "arrivals": {"type": "poisson", "rate": 1}}
    for group, keys in (("elements", data["elements"]), ("links", range(len(data["links"])))):
        for key in keys:
            for field, value in data[group][key].items():
                changed = copy.deepcopy(data)
                if field in plain:
                    changed[group][key][field] = plain[field]
                elif field in ("capacity", "size"):
                    changed[group][key][field] = value if value in ("inf", 0, 1) else value - 1
                elif field not in ("kind", "from", "to", "fork", "states"):
                    del changed[group][key][field]
                if changed != data:
                    yield changed


def shrink(data, faults, most, seed):
    for candidate in simpler(data):
        try:
            found = disagreements(candidate, Solution(model_of(candidate), most=most), seed)
        except (ModelError, TooBig, Endless, LeftToChance):
            continue
        if found and ("error" in found) == ("error" in faults):
            return shrink(candidate, found, most, seed)
    return data, faults


def main(family, first, count, most, folder=None):
    """With no folder, nothing is shrunk."""
    draw, failed = {"core": random_model, "extended": extended_model}[family].__wrapped__, 0
    for seed in range(int(first), int(first) + int(count)):
        data, reference = draw(seed, int(most))
        if faults := disagreements(data, reference, seed):
            if folder:
                data, faults = shrink(data, faults, int(most), seed)
                Path(folder, f"seed-{seed}.macom").write_text(json.dumps(data))
            print(seed, dict(list(faults.items())[:4]), flush=True)
            failed += 1
    print(f"{int(count) - failed} of {count} agree", dict(tally))
    return failed > 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
