"""Compare many more random networks with the reference than the tests do, and shrink each disagreement.

python -m tests.properties.campaign FIRST_SEED COUNT MOST_STATES FOLDER
"""

import copy
import json
import sys
from pathlib import Path

import macom
from macom.modelworld.problems import ModelError
from tests.properties import comparing
from tests.properties.random_models import model_of, random_model
from tests.reference.chains import TooBig
from tests.reference.solution import Solution


def disagreements(data, reference):
    """The first group of numbers in which the product differs, as {name: (product, reference)}."""
    try:
        result = macom.solve(model_of(data))
        found = comparing.steady_numbers(result, reference.network)
        return (
            comparing.differences(found, comparing.reference_steady_numbers(reference))
            or comparing.measure_differences(
                result, reference, comparing.transient_measures(reference.network)
            )
            or comparing.measure_differences(result, reference, comparing.passage_measures(reference))
        )
    except TooBig:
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
                    changed[group][key][field] = value if value in ("inf", 1) else value - 1
                elif field not in ("kind", "from", "to"):
                    del changed[group][key][field]
                if changed != data:
                    yield changed


def shrink(data, faults, most):
    for candidate in simpler(data):
        try:
            found = disagreements(candidate, Solution(model_of(candidate), most=most))
        except (ModelError, TooBig):
            continue
        if found and ("error" in found) == ("error" in faults):
            return shrink(candidate, found, most)
    return data, faults


def main(first, count, most, folder):
    failed = 0
    for seed in range(first, first + count):
        data, reference = random_model.__wrapped__(seed, most)
        if faults := disagreements(data, reference):
            data, faults = shrink(data, faults, most)
            (folder / f"seed-{seed}.macom").write_text(json.dumps(data))
            print(seed, dict(list(faults.items())[:4]), flush=True)
            failed += 1
    print(f"{count - failed} of {count} agree")
    return failed > 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:4]), Path(sys.argv[4])))
