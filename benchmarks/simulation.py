"""Services simulated in a second, beside Ciw and LINE's native simulator, and the cost of an event by size.

The model is Poisson 1.6 into stations in a row, each with two servers and Erlang-2 times of mean 1.
"""

import os
import time
from itertools import pairwise

from measuring import apart, line_solver, print_head, print_machine, print_row

RATE, STATIONS, SECONDS = 1.6, 10, 10


def macom_model(stations):
    import macom

    names = [f"q{n}" for n in range(stations)]
    station = macom.Station(servers=2, service=macom.Erlang(phases=2, mean=1))
    ends = {"in": macom.Source(arrivals=macom.Poisson(rate=RATE)), "out": macom.Sink()}
    links = [macom.Link(from_=a, to=b) for a, b in pairwise(["in", *names, "out"])]
    return macom.Model(elements=ends | dict.fromkeys(names, station), links=links)


def run_macom(report, cores):
    """The whole of `macom.solve`, with its statistics."""
    os.environ["MACOM_THREADS"] = str(cores)
    import macom

    options = {"method": "simulation", "precision": 1e-6}
    macom.solve(macom_model(1), max_seconds=0.2, **options)
    began = time.perf_counter()
    result = macom.solve(macom_model(STATIONS), max_seconds=SECONDS, **options)
    rate = result.solver.services / (time.perf_counter() - began)
    report({"rate": rate, "first": result.elements["q0"].figures["mean_number"]})


def run_line(report, services=30_000_000):
    line = line_solver()
    model = line.Network("row")
    source = line.Source(model, "in")
    queues = [line.Queue(model, f"q{n}", line.SchedStrategy.FCFS) for n in range(STATIONS)]
    sink, jobs = line.Sink(model, "out"), line.OpenClass(model, "jobs")
    source.set_arrival(jobs, line.Exp(RATE))
    for queue in queues:
        queue.set_number_of_servers(2)
        queue.set_service(jobs, line.Erlang(2, 2))
    model.link(line.Network.serial_routing(source, *queues, sink))
    began = time.perf_counter()
    numbers = line.SolverLDES(model, samples=services, seed=1).getAvgQLen()
    report({"rate": services / (time.perf_counter() - began), "first": float(numbers[1][0])})


def run_ciw(report, until=5_000):
    import ciw

    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(RATE), *[None] * (STATIONS - 1)],
        service_distributions=[ciw.dists.Gamma(2, 0.5)] * STATIONS,
        number_of_servers=[2] * STATIONS,
        routing=[[float(j == i + 1) for j in range(STATIONS)] for i in range(STATIONS)],
    )
    ciw.seed(1)
    began, simulation = time.perf_counter(), ciw.Simulation(network)
    simulation.simulate_until_max_time(until)
    seconds, records = time.perf_counter() - began, simulation.get_all_records()
    first = sum(own.exit_date - own.arrival_date for own in records if own.node == 1) / until
    report({"rate": len(records) / seconds, "first": first})


def nanoseconds_for_a_service(stations):
    """In one replication that has filled up."""
    from macom.compiler.bounds.populations import Bounds
    from macom.compiler.generation.simulating import advance
    from macom.compiler.machine.simulator_program import Observed, SimulatorProgram
    from macom.modelworld.network.resolving import resolve

    machine = SimulatorProgram(Bounds(resolve(macom_model(stations))), Observed(), 0).machine()
    filled, length = 5.0 * stations, 5e6 / stations
    advance(machine, 0, 0, filled, 2**60)
    began = time.process_time()
    advance(machine, 0, 0, filled + length, 2**60)
    return 1e9 * (time.process_time() - began) / (RATE * stations * length)


def main():
    runs = {
        "Ciw": (run_ciw,),
        "LINE": (run_line,),
        "MACOM, one core": (run_macom, 1),
        "MACOM, two cores": (run_macom, 2),
    }
    found = {
        name: max((apart(*run) for _ in range(2)), key=lambda own: own["rate"]) for name, run in runs.items()
    }
    print_head("simulator", "services a second", "times LINE's", "mean number at the first station")
    for name, own in found.items():
        print_row(
            name, f"{own['rate']:,.0f}", f"{own['rate'] / found['LINE']['rate']:.2f}", f"{own['first']:.2f}"
        )
    print_head("stations", "ns for a service", "times that of 10")
    costs = {n: min(nanoseconds_for_a_service(n) for _ in range(3)) for n in (10, 100, 1000)}
    for stations, cost in costs.items():
        print_row(f"{stations:,}", f"{cost:.0f}", f"{cost / costs[10]:.2f}")
    print_machine()


if __name__ == "__main__":
    main()
