"""Runs each workload on the PTX runner at about 32,000 particles, and holds its counts for sm_80 against their budgets.

"melt" is the Lennard-Jones workload from an fcc lattice of exactly 32,000.
"""

import argparse
import contextlib
import itertools
import multiprocessing
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import gpu_tools
import pdsl
from gpu_tools import BUILD, Event
from workloads import MODELS, WORKLOADS

Counts = dict[str, float]
STEPS = 80
STEPS_TO_TUNE_SKIN = 240
MELT = f"""model = "{MODELS / "lj.pdsl"}"
steps = 0
[particles.Atom]
lattice = {{ kind = "fcc", cells = [20, 20, 20], density = 0.8442 }}
set = {{ v = "1.2 * [random_normal(), random_normal(), random_normal()]" }}
"""

NAMES = ["melt", "wca", "morse", "polymer", "torsions", "dpd", "active"]
# A row has a budget for each of those. Raise one only for work that a change is meant to add.
BUDGETS: dict[str, list[float]] = {
    "step, for each warp: PTX instructions": [1e9] * 7,
    "step, for each warp: FP64 operations": [1e9] * 7,
    "step, for each warp: cache lines": [1e9] * 7,
    "search, for each warp: PTX instructions": [1e9] * 7,
    "search, for each warp: FP64 operations": [1e9] * 7,
    "search, for each warp: cache lines": [1e9] * 7,
    "rest of a rebuild, for each warp: PTX instructions": [1e9] * 7,
    "rest of a rebuild, for each warp: cache lines": [1e9] * 7,
    "row of the pair loop: SASS instructions": [1e9] * 7,
    "row of the pair loop: FP64 among them": [1e9] * 7,
    "registers of the pair kernel": [1e9] * 7,
    "bytes spilled, module and plug-in": [0] * 7,
    "rebuild: launches and memsets": [1e9] * 7,
    "rebuild: memsets": [0] * 7,
    "rebuild: syncs": [1] * 7,
    "launches a step": [1e9] * 7,
    "syncs a step": [1e9] * 7,
    "error of --stats": [0] * 7,
    "distance from the CPU, in 1e-9": [1] * 7,
}


def save_steady_state(name: str) -> None:
    """The CPU melts the lattice. The emulator then tunes the skin, as a GPU would and much faster than the runner."""
    Path("melt.toml").write_text(MELT)
    workload = WORKLOADS["lj" if name == "melt" else name]
    sim = pdsl.Simulation.from_run_file("melt.toml", target="cpu") if name == "melt" else workload.start(target="cpu")
    sim.run(workload.settle)
    sim.save("steady.pdslck")
    sim = pdsl.Simulation.load("steady.pdslck", target="cuda", emulate=True)
    sim.run(STEPS_TO_TUNE_SKIN)
    sim.save("steady.pdslck")


def is_search(event: Event) -> bool:
    return "list_neighbors" in event.kernel


def rebuilds_in(events: list[Event]) -> list[list[Event]]:
    """Each runs from the wait that finds the lists stale up to the first exchange on the new ones."""
    rebuilds = []
    for search in (at for at, event in enumerate(events) if is_search(event)):
        start = max(at for at in range(search) if events[at].is_of_model or "FillGhosts" in events[at].kernel) + 1
        end = next(at for at in range(search, len(events)) if "FillGhosts" in events[at].kernel)
        rebuilds.append(events[start:end])
    return rebuilds


def count_run() -> tuple[Counts, str]:
    """Gives the counts, and the name of the kernel that does the most."""
    sim = pdsl.Simulation.load("steady.pdslck", target="cuda")
    # The first rebuild also makes its memory.
    while sim.statistics["neighbor_builds"] == 0:
        sim.run(4)
    before = sim.statistics
    os.environ["PDSL_PTX_LOG"] = str(Path("runner.log").absolute())
    sim.run(STEPS)
    del os.environ["PDSL_PTX_LOG"]
    events = gpu_tools.read_events(Path("runner.log"))
    launches, syncs = (sim.statistics[key] - before[key] for key in ("kernel_launches", "host_syncs"))

    on_cpu = pdsl.Simulation.load("steady.pdslck", target="cpu")
    on_cpu.run(sim.step - on_cpu.step)

    # Python's `run` copies the state before it steps, so that it can take back a fault.
    events = list(itertools.dropwhile(lambda event: not event.is_of_model, events))
    rebuilds = rebuilds_in(events)
    in_rebuilds = list(itertools.chain.from_iterable(rebuilds))
    searches = list(filter(is_search, events))
    warps = sim.count("Atom") / 32

    def total(chosen: list[Event], field: str) -> float:
        return float(sum(getattr(event, field) for event in chosen)) / warps

    counts = {}
    for label, field in {
        "PTX instructions": "instructions",
        "FP64 operations": "fp64_operations",
        "cache lines": "lines",
    }.items():
        counts[f"step, for each warp: {label}"] = (total(events, field) - total(in_rebuilds, field)) / STEPS
        counts[f"search, for each warp: {label}"] = max(total([search], field) for search in searches)
        rest = total(in_rebuilds, field) - total(searches, field)
        counts[f"rest of a rebuild, for each warp: {label}"] = rest / len(rebuilds)
    seen_launches = sum(event.is_launch for event in events)
    seen_syncs = sum(event.kind == "sync" for event in events)
    counts |= {
        "rebuild: launches and memsets": max(sum(event.is_launch for event in one) for one in rebuilds),
        "rebuild: memsets": max(sum(event.kind == "memset" for event in one) for one in rebuilds),
        "rebuild: syncs": max(sum(event.kind == "sync" for event in one) for one in rebuilds),
        "launches a step": seen_launches / STEPS,
        "syncs a step": seen_syncs / STEPS,
        "error of --stats": abs(launches - seen_launches) + abs(syncs - seen_syncs),
        "distance from the CPU, in 1e-9": 1e9 * np.abs(sim.get("Atom", "x") - on_cpu.get("Atom", "x")).max(),
    }
    work: dict[str, int] = {}
    for event in events:
        if event.is_of_model and "Pair" in event.kernel:
            work[event.kernel] = work.get(event.kernel, 0) + event.instructions
    return counts, max(work, key=work.__getitem__)


def count_machine_code(name: str, kernel: str) -> Counts:
    model = MODELS / f"{'lj' if name == 'melt' else name}.pdsl"
    pdslc = [str(BUILD / "bin/pdslc"), str(model), "--target=cuda", f"--dim={2 if name == 'active' else 3}"]
    subprocess.run([*pdslc, "--arch=sm_80", "-o", "module.so"], check=True)
    (_, cubin), (_, ptx) = gpu_tools.binaries_of("module.so")
    resources = gpu_tools.resources_of(ptx)

    # The pair loop loads an entry of 32 bits and a record for each row of a bundle.
    source = subprocess.check_output([*pdslc, "--emit=source"], text=True)
    rows = int(re.findall(r"Bundle<(\d+)", source.split(f"\n{kernel}(")[1])[0])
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
        counts, kernel = count_run()
        return counts | count_machine_code(name, kernel)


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

    with multiprocessing.get_context("spawn").Pool(maxtasksperchild=1) as pool:
        results = dict(zip(names, pool.map(count, names, chunksize=1), strict=True))
    plugin = gpu_tools.resources_of(gpu_tools.ptx_of_plugin(BUILD / "lib/pdsl/libpdsl-cuda.so"))
    for counts in results.values():
        counts["bytes spilled, module and plug-in"] += sum(one.spilled_bytes for one in plugin.values())
    sys.exit("\n".join(report(results)) or None)


if __name__ == "__main__":
    main()
