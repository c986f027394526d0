"""Storm, given the rates that MACOM exports: `python benchmarks/exported.py [MODEL.macom ...]`.

For each station, Storm is asked for the long-run probability that it holds as many customers as it ever
does, with the states picked from the exported .sta. Exits with 1 if an answer differs from MACOM's.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import stormpy.environments
from measuring import print_head, print_row

import macom
from macom.exchange.export import export_chain, identifiers

CASES = Path(__file__).parent.parent / "tests" / "cases" / "core"
# Storm's elimination takes minutes on the one that is left out.
MODELS = [path for path in sorted(CASES.glob("*.macom")) if path.stem != "overflow-cell"]
RELATIVE_ERROR = 1e-8
# Storm's elimination subtracts, so a tiny probability carries the rounding error of the large ones.
ROUNDING = 1e-16


def storm_probabilities(transitions, conditions):
    """Storm's explicit format differs from PRISM's in its first line, and takes labels from a file."""
    rates, labels = transitions.with_suffix(".storm"), transitions.with_suffix(".lab")
    rates.write_text("ctmc\n" + transitions.read_text().partition("\n")[2])
    names = ["init", *(f"full{number}" for number in range(len(conditions)))]
    marks = np.column_stack([np.arange(len(conditions[0])) == 0, *conditions])
    lines = [f"{state} {' '.join(np.array(names)[row])}\n" for state, row in enumerate(marks) if row.any()]
    labels.write_text(f"#DECLARATION\n{' '.join(names)}\n#END\n{''.join(lines)}")
    chain = stormpy.build_model_from_explicit(str(rates), str(labels))
    environment = stormpy.Environment()
    environment.solver().set_linear_equation_solver_type(stormpy.environments.EquationSolverType.EIGEN)
    environment.solver().force_exact = True  # or else it iterates, and stops too early on small figures
    questions = stormpy.parse_properties(";".join(f'S=? ["{name}"]' for name in names[1:]))
    return [stormpy.model_checking(chain, each, environment=environment).get_value(0) for each in questions]


def compare(path, folder):
    """The number of states, MACOM's probabilities, and Storm's."""
    model = macom.load(path)
    transitions, states = export_chain(model, folder / "chain.tra")
    head, *rows = states.read_text().splitlines()
    counts = np.array([row.partition(":")[2].strip("()").split(",") for row in rows], dtype=int)
    columns = dict(zip(head.strip("()").split(","), counts.T, strict=True))
    stations = [name for name, element in model.elements.items() if element.kind == "station"]
    populations = [columns[name] for name in identifiers(stations)]
    asked = {
        name: f"prob(`{name}` == {held.max()})" for name, held in zip(stations, populations, strict=True)
    }
    ours = macom.solve(model.model_copy(update={"measures": asked})).measures
    theirs = storm_probabilities(transitions, [held == held.max() for held in populations])
    return len(rows), np.array([ours[name] for name in stations]), np.array(theirs)


def main():
    print_head("model", "states", "least probability", "relative difference", "absolute difference")
    agreed = True
    for path in map(Path, sys.argv[1:] or MODELS):
        with tempfile.TemporaryDirectory() as folder:
            states, ours, theirs = compare(path, Path(folder))
        figures = ours.min(), max(abs(theirs / ours - 1)), max(abs(theirs - ours))
        print_row(path.stem, f"{states:,}", *(f"{figure:.0e}" for figure in figures))
        agreed &= np.allclose(theirs, ours, rtol=RELATIVE_ERROR, atol=ROUNDING)
    return 0 if agreed else 1


if __name__ == "__main__":
    sys.exit(main())
