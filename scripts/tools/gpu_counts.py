"""Runs each workload on the PTX runner at about 32,000 particles, and holds its counts for sm_80 against their budgets.

"melt" is the Lennard-Jones workload from an fcc lattice of exactly 32,000, and "mixed" is that in mixed precision.
"""

import argparse
import contextlib
import itertools
import multiprocessing
import os
import platform
import re
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

import gpu_tools
import pdsl
from gpu_tools import BUILD, Event
from workloads import MODELS, WORKLOADS

Counts = dict[str, float]
FIELDS = {"PTX instructions": "instructions", "FP64 operations": "fp64_operations", "cache lines": "lines"}
STEPS = 80
STEPS_TO_TUNE_SKIN = 240
MELT = f"""model = "{MODELS / "lj.pdsl"}"
steps = 0
[particles.Atom]
lattice = {{ kind = "fcc", cells = [20, 20, 20], density = 0.8442 }}
set = {{ v = "1.2 * [random_normal(), random_normal(), random_normal()]" }}
"""

NAMES = ["melt", "wca", "morse", "polymer", "torsions", "dpd", "active", "mixture", "eam", "mixed"]
MELTS = ("melt", "mixed")
# A row has a budget for each of those. Raise one only for work that a change is meant to add.
BUDGETS: dict[str, list[float]] = {
    "step, for each warp: PTX instructions": [3_700, 1_100, 7_300, 1_850, 2_300, 13_700, 1_400, 6_000, 12_800, 3_700],
    "step, for each warp: FP64 operations": [1_800, 470, 3_300, 650, 920, 4_000, 400, 2_150, 5_800, 66],
    "step, for each warp: cache lines": [4_200, 870, 4_100, 1_270, 1_650, 3_500, 240, 5_200, 14_200, 1_850],
    "search, for each warp: PTX instructions": [
        10_200,
        3_200,
        9_300,
        3_900,
        8_300,
        5_100,
        1_200,
        10_300,
        8_600,
        10_200,
    ],
    "search, for each warp: FP64 operations": [10] * 10,
    "search, for each warp: cache lines": [5_000, 1_050, 3_700, 1_350, 2_800, 2_100, 240, 5_100, 3_800, 5_000],
    "rest of a rebuild, for each warp: PTX instructions": [*[3_100] * 4, 4_300, 3_100, 2_000, 3_100, 3_100, 3_100],
    "rest of a rebuild, for each warp: cache lines": [600, 660, 600, 680, 1_400, 640, 410, 600, 600, 600],
    "row of the pair loop: SASS instructions": [27, 31, 90, 27, 27, 315, 23, 50, 260, 27],
    "row of the pair loop: FP64 among them": [17, 19, 41, 17, 17, 101, 14, 19, 91, 0],
    "registers of the pair kernel": [64, 64, 64, 96, 96, 128, 72, 96, 104, 64],
    "bytes spilled, module and plug-in": [0] * 10,
    "rebuild: launches and memsets": [20, 20, 20, 22, 32, 20, 20, 20, 20, 20],
    "rebuild: memsets": [0] * 10,
    "rebuild: syncs": [1] * 10,
    "launches a step": [4, 3.6, 4, 5, 7.1, 8, 2.8, 4.8, 8.2, 4],
    "syncs a step": [0.12, 0.09, 0.12, 0.15, 0.1, 0.3, 0.06, 0.15, 0.2, 0.12],
    "error of --stats": [0] * 10,
    "distance from the CPU, in 1e-9": [*[1] * 9, 20_000],
}


def precision_of(name: str) -> str:
    return "mixed" if name == "mixed" else "double"


def save_steady_state(name: str) -> None:
    """The CPU melts the lattice. The emulator then tunes the skin, as a GPU would and much faster than the runner."""
    # With the same instructions on every machine, the state and so the counts are the same too.
    options: dict[str, Any] = {"target": "cpu", "arch": ["x86-64-v3"] if platform.machine() == "x86_64" else []}
    Path("melt.toml").write_text(MELT)
    workload = WORKLOADS["lj" if name in MELTS else name]
    sim = pdsl.Simulation.from_run_file("melt.toml", **options) if name in MELTS else workload.start(**options)
    sim.run(workload.settle)
    sim.save("steady.pdslck")
    sim = pdsl.Simulation.load("steady.pdslck", target="cuda", emulate=True, precision=precision_of(name))
    sim.run(STEPS_TO_TUNE_SKIN)
    sim.save("steady.pdslck")


def run_on_runner(steps: int) -> tuple[list[Event], float, Counts]:
    """Gives what the runner saw, how many warps the particles fill, and the checks of the run."""
    sim = pdsl.Simulation.load("steady.pdslck", target="cuda")
    while sim.statistics["neighbor_builds"] == 0:  # The first rebuild also makes its memory.
        sim.run(4)
    before = sim.statistics
    os.environ["PDSL_PTX_LOG"] = str(Path("runner.log").absolute())
    sim.run(steps)
    del os.environ["PDSL_PTX_LOG"]
    # Before it steps, `run` copies the state so that it can take back a fault.
    events = list(itertools.dropwhile(lambda event: not event.is_of_model, gpu_tools.read_events(Path("runner.log"))))

    on_cpu = pdsl.Simulation.load("steady.pdslck", target="cpu")
    on_cpu.run(sim.step - on_cpu.step)
    launches, syncs = (sim.statistics[key] - before[key] for key in ("kernel_launches", "host_syncs"))
    checks = {
        "error of --stats": abs(launches - launches_in(events)) + abs(syncs - syncs_in(events)),
        "distance from the CPU, in 1e-9": 1e9 * np.abs(sim.get("Atom", "x") - on_cpu.get("Atom", "x")).max(),
    }
    return events, sim.count("Atom") / 32, checks


def launches_in(events: list[Event]) -> int:
    return sum(event.is_launch for event in events)


def syncs_in(events: list[Event]) -> int:
    return sum(event.kind == "sync" for event in events)


def is_search(event: Event) -> bool:
    return "list_neighbors" in event.kernel


def fills_ghosts(event: Event) -> bool:
    return "FillGhosts" in event.kernel or "FillFloatGhosts" in event.kernel


def is_of_step(event: Event) -> bool:
    return event.is_of_model or fills_ghosts(event)


def find_rebuilds(events: list[Event]) -> list[slice]:
    """Each runs from the wait that finds the lists stale up to the first exchange on the new ones."""
    return [
        slice(
            max(at for at in range(search) if is_of_step(events[at])) + 1,
            next(at for at in range(search, len(events)) if fills_ghosts(events[at])),
        )
        for search, event in enumerate(events)
        if is_search(event)
    ]


def busiest_pair_kernel(events: list[Event]) -> str:
    work: Counter[str] = Counter()
    for event in events:
        work[event.kernel] += event.instructions if event.is_of_model and "Pair" in event.kernel else 0
    return work.most_common(1)[0][0]


def count_events(all_events: list[Event], warps: float) -> Counts:
    """Counts from the first rebuild to the last, so that a step has its fair part of them."""
    places = find_rebuilds(all_events)
    events = all_events[places[0].start : places[-1].start]
    rebuilds = [all_events[place] for place in places[:-1]]
    in_rebuilds = list(itertools.chain.from_iterable(rebuilds))
    searches = list(filter(is_search, events))
    # A launch that comes after a halt touches no line but that of the halt word.
    kernel = busiest_pair_kernel(events)
    steps = sum(event.kernel == kernel and event.lines > event.warps for event in events)

    def for_each_warp(chosen: list[Event], field: str) -> float:
        return float(sum(getattr(event, field) for event in chosen)) / warps

    counts: Counts = {
        "rebuild: launches and memsets": max(map(launches_in, rebuilds)),
        "rebuild: memsets": max(sum(event.kind == "memset" for event in one) for one in rebuilds),
        "rebuild: syncs": max(map(syncs_in, rebuilds)),
        "launches a step": launches_in(events) / steps,
        "syncs a step": syncs_in(events) / steps,
    }
    for label, field in FIELDS.items():
        of_rebuilds = for_each_warp(in_rebuilds, field)
        counts[f"step, for each warp: {label}"] = (for_each_warp(events, field) - of_rebuilds) / steps
        counts[f"search, for each warp: {label}"] = max(for_each_warp([search], field) for search in searches)
        rest = of_rebuilds - for_each_warp(searches, field)
        counts[f"rest of a rebuild, for each warp: {label}"] = rest / len(rebuilds)
    return counts


def count_machine_code(name: str, kernel: str) -> Counts:
    model = MODELS / f"{'lj' if name in MELTS else name}.pdsl"
    pdslc = [str(BUILD / "bin/pdslc"), str(model), "--target=cuda", f"--dim={2 if name == 'active' else 3}"]
    pdslc.append(f"--precision={precision_of(name)}")
    subprocess.run([*pdslc, "--arch=sm_80", "-o", "module.so"], check=True)
    (_, cubin), (_, ptx) = gpu_tools.binaries_of("module.so")
    resources = gpu_tools.resources_of(ptx)

    # The pair loop loads an entry of 32 bits and a record for each row of a bundle.
    source = subprocess.check_output([*pdslc, "--emit=source"], text=True)
    rows = int(re.findall(r"Bundle\d*<(\d+)", source.split(f"\n{kernel}(")[1])[0])
    loop = next(
        loop
        for loop in gpu_tools.loops_of(cubin, kernel)
        if sum("LDG.E R" in line for line in loop) == rows and sum("LDG.E.128" in line for line in loop) >= rows
    )
    return {
        "row of the pair loop: SASS instructions": len(loop) / rows,
        "row of the pair loop: FP64 among them": len(re.findall(r"\bD(?:ADD|MUL|FMA|SETP)", " ".join(loop))) / rows,
        "registers of the pair kernel": resources[kernel].registers,
        "bytes spilled, module and plug-in": sum(one.spilled_bytes for one in resources.values()),
    }


def count(name: str) -> Counts:
    os.environ.update(gpu_tools.ON_RUNNER)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        save_steady_state(name)
        # The lists of the active discs last longest.
        events, warps, checks = run_on_runner(3 * STEPS if name == "active" else STEPS)
        return checks | count_events(events, warps) | count_machine_code(name, busiest_pair_kernel(events))


def report(results: dict[str, Counts]) -> list[str]:
    """Prints a table, and gives a line for each count that is over its budget."""
    width = max(map(len, BUDGETS))
    print(" " * width, *(f"{name:>9}" for name in results))
    excesses = []
    for label, budgets in BUDGETS.items():
        print(
            label.ljust(width), *(f"{round(one[label], 0 if one[label] >= 100 else 3):9g}" for one in results.values())
        )
        for name, counts in results.items():
            budget = budgets[NAMES.index(name)]
            if not counts[label] <= budget:
                excesses.append(f"over budget: {name}, {label}: {counts[label]:g}, and the budget is {budget:g}")
    return excesses


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/gpu-counts", description=__doc__)
    parser.add_argument("workloads", nargs="*", default=NAMES, help=f"some of {', '.join(NAMES)}")
    names = parser.parse_args().workloads
    if not set(names) <= set(NAMES):
        parser.error(f"the workloads are {', '.join(NAMES)}")
    if not (gpu_tools.RUNNER / "libpdsl-cuda.so").exists():
        sys.exit("the PTX runner is not built, since it needs nvcc")

    # The longest start first, so that no core waits for them at the end.
    cost = dict(zip(NAMES, BUDGETS["step, for each warp: PTX instructions"], strict=True))
    with multiprocessing.get_context("spawn").Pool(maxtasksperchild=1) as pool:
        jobs = {name: pool.apply_async(count, [name]) for name in sorted(names, key=lambda name: -cost[name])}
        results = {name: jobs[name].get() for name in names}
    plugin = gpu_tools.resources_of(gpu_tools.ptx_of_plugin(BUILD / "lib/pdsl/libpdsl-cuda.so"))
    for counts in results.values():
        counts["bytes spilled, module and plug-in"] += sum(one.spilled_bytes for one in plugin.values())
    sys.exit("\n".join(report(results)) or None)


if __name__ == "__main__":
    main()
