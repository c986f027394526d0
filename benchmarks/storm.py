"""MACOM beside Storm on the large test models: `python benchmarks/storm.py [MODEL ...]`.

Both build the chain and solve it, timed inside a warm process. Storm is asked for one long-run
probability; MACOM reports all its figures. Exits with 1 if the answers or the state counts differ.
"""

import argparse
import os
import tempfile
import time
from pathlib import Path

import prism_models
from measuring import (
    apart,
    compile_kernels,
    fastest,
    memory_speed,
    peak_gib,
    print_head,
    print_machine,
    print_row,
    run_macom,
)

MODELS = {
    "qvbs-tandem-127": prism_models.tandem(127),
    "three-in-line-40": prism_models.three_in_line(40),
    "mutual-overflow-10": prism_models.mutual_overflow(10),
    "mmpp-ph-10-100": prism_models.mmpp_ph(10),
    "overflow-cell-2": prism_models.overflow_cell(2),
    "three-in-line-99": prism_models.three_in_line(99),
    "overflow-cell-3": prism_models.overflow_cell(3),
    "qvbs-tandem-1023": prism_models.tandem(1023),
    "mmpp-ph-20-200": prism_models.mmpp_ph(20),
}
PATIENCE = {True: 21, False: 4}  # Storm's solve also gets so many times MACOM's whole time, by soundness
SOUND_ERROR = 2e-6  # twice what Storm's default promises


def run_storm(report, name, sound):
    import stormpy

    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Storm prints its warnings into the table

    def once():
        began = time.perf_counter()
        program = stormpy.parse_prism_program(str(path), prism_compatibility=True)
        properties = stormpy.parse_properties('S=? ["asked"]', program)
        chain = stormpy.build_model(program, properties)
        build = time.perf_counter() - began
        report({"build": build, "states": chain.nr_states, "memory": peak_gib()})
        options = {} if sound else {"environment": stormpy.Environment()}
        value = stormpy.model_checking(chain, properties[0], **options).get_value(chain.initial_states[0])
        return {"build": build, "total": time.perf_counter() - began, "value": value, "memory": peak_gib()}

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.sm"
        path.write_text(MODELS[name])
        report(fastest(once))


def against(storm, ours, cap):
    """Storm's time, its ratio to ours, and the relative difference of the answers."""
    if "total" not in storm:
        least = storm["build"] + cap
        return f"> {least:.0f}", f"> {least / ours['total']:.0f}", "–"
    difference = abs(storm["value"] / ours["value"] - 1)
    return f"{storm['total']:.2f}", f"{storm['total'] / ours['total']:.1f}", f"{difference:.0e}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", metavar="MODEL", help=", ".join(MODELS))
    parser.add_argument("--cap", type=float, default=20, help="the least seconds that Storm's solve is given")
    options = parser.parse_args()
    if unknown := set(options.models) - set(MODELS):
        parser.error(f"no such model: {', '.join(unknown)}")

    builds, wrong = [], []
    compile_kernels()
    columns = ("ratio", "difference")
    print_head("model", "states", "MACOM, s", "Storm default, s", *columns, "Storm unsound, s", *columns)
    for name in options.models or MODELS:
        ours = apart(run_macom, name)
        caps = {setting: max(options.cap, times * ours["total"]) for setting, times in PATIENCE.items()}
        sound, unsound = (apart(run_storm, name, setting, cap=cap) for setting, cap in caps.items())
        cells = [*against(sound, ours, caps[True]), *against(unsound, ours, caps[False])]
        print_row(name, f"{ours['states']:,}", f"{ours['total']:.3f}", *cells)
        builds.append(
            (name, ours, min(sound["build"], unsound["build"]), max(sound["memory"], unsound["memory"]))
        )
        differs = "value" in sound and abs(sound["value"] / ours["value"] - 1) > SOUND_ERROR
        if differs or sound["states"] != ours["states"]:
            wrong.append(name)

    speed = memory_speed()
    solving = "solve, s", "cycles", "cores", "share of the memory's speed"
    print_head("model", "MACOM build, s", "Storm build, s", "ratio", *solving, "MACOM, GiB", "Storm, GiB")
    for name, ours, build, memory in builds:
        times = f"{ours['build']:.3f}", f"{build:.2f}", f"{build / ours['build']:.1f}", f"{ours['solve']:.3f}"
        share = f"{ours['read'] / speed / ours['total']:.0%}"
        work = str(ours["cycles"]), f"{ours['cores']:.1f}", share
        print_row(name, *times, *work, f"{ours['memory']:.2f}", f"{memory:.2f}")
    print(f"\nThe memory is read at {speed / 1e9:.0f} GB/s.")
    print_machine()
    if wrong:
        raise SystemExit(f"Storm's default disagrees with MACOM on {', '.join(wrong)}")


if __name__ == "__main__":
    main()
