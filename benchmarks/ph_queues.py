"""MACOM beside phph on PH/PH/c queues of unlimited capacity: `python benchmarks/ph_queues.py`.

Both start from the two distributions, in a warm process, timed by the CPU. They are asked for the mean wait
and the chance of waiting, and then for the chance of waiting longer than a mean service time as well. MACOM
reports all its other figures too. Exits with 1 if the answers differ.
"""

import contextlib
import time
import warnings

import numpy as np
import phph
from measuring import fastest, print_head, print_machine, print_row

import macom

AGREEMENT = 1e-6  # phph cuts its sums off at 1e-9, and takes differences


def erlang(phases):
    return np.eye(phases)[0], phases * (np.eye(phases, k=1) - np.eye(phases))


def hyperexponential(phases):
    """Equally likely branches whose means double, scaled to a mean of 1."""
    means = 2.0 ** np.arange(phases)
    return np.full(phases, 1 / phases), np.diag(-means.mean() / means)


# Name: gaps between arrivals, service times, servers, load.
QUEUES = {
    "E2/E2/1": (erlang(2), erlang(2), 1, 0.8),
    "H2/H3/2": (hyperexponential(2), hyperexponential(3), 2, 0.8),
    "E2/H3/5": (erlang(2), hyperexponential(3), 5, 0.8),
    "E2/H3/5, heavy": (erlang(2), hyperexponential(3), 5, 0.99),
    "H2/E2/15": (hyperexponential(2), erlang(2), 15, 0.9),
    "E3/E4/4": (erlang(3), erlang(4), 4, 0.8),
}


def by_phph(gaps, service, servers, load, tail):
    matrices = gaps[0], gaps[1] * servers * load, *service
    queue = phph.model(*matrices, servers)
    with contextlib.redirect_stdout(None):  # it complains of a helper queue's load, which it does not use
        return [queue.meanWaitingTime(), queue.probWait(), *([queue.waitDist(1.0)] if tail else [])]


def by_macom(gaps, service, servers, load, tail):
    arrivals = macom.PhaseType(alpha=gaps[0].tolist(), T=(gaps[1] * servers * load).tolist())
    holding = macom.PhaseType(alpha=service[0].tolist(), T=service[1].tolist())
    elements = {
        "calls": macom.Source(arrivals=arrivals),
        "queue": macom.Station(servers=servers, service=holding),
        "done": macom.Sink(),
    }
    measures = {"wait": "queue.mean_wait", "waiting": "queue.p_wait"}
    measures |= {"late": "1 - wait_cdf(queue, 1)"} if tail else {}
    links = [{"from": "calls", "to": "queue"}, {"from": "queue", "to": "done"}]
    return list(macom.solve(macom.Model(elements=elements, links=links, measures=measures)).measures.values())


def timed(solver, *problem):
    def once():
        began = time.process_time()
        answer = solver(*problem)
        return {"total": time.process_time() - began, "answer": np.array(answer, float)}

    return fastest(once, most=20)


def main():
    # phph stores 1 × 1 matrices as numbers, which NumPy first warned of and now refuses.
    if np.lib.NumpyVersion(np.__version__) >= "2.4.0":
        raise SystemExit("phph does not run on this NumPy. Use: pip install 'numpy<2.4'")
    warnings.simplefilter("ignore", DeprecationWarning)
    by_macom(*QUEUES["E2/H3/5"], True)
    print_machine()
    columns = "phph ms", "MACOM ms", "ratio"
    print_head("queue", "load", *columns, *(f"with tail: {column}" for column in columns), "difference")
    worst = 0.0
    for name, queue in QUEUES.items():
        cells, difference = [], 0.0
        for tail in (False, True):
            theirs, ours = timed(by_phph, *queue, tail), timed(by_macom, *queue, tail)
            cells += [f"{1000 * run['total']:,.1f}" for run in (theirs, ours)]
            cells.append(f"{theirs['total'] / ours['total']:.1f}")
            difference = max(difference, np.abs(theirs["answer"] / ours["answer"] - 1).max())
        print_row(name.partition(",")[0], f"{queue[-1]:g}", *cells, f"{difference:.0e}")
        worst = max(worst, difference)
    if not worst <= AGREEMENT:
        raise SystemExit(f"The answers differ by {worst:.0e}.")


if __name__ == "__main__":
    main()
