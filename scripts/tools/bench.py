"""Times pdslc in both precisions beside its peers, from the same state, and then against itself.

Each time is the best of the repeats.
"""

import argparse
import contextlib
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import molecule_bench
import numpy as np
import protocol_costs
import size_costs

import drift
import gromacs
import pdsl
from workloads import MODELS, WORKLOADS, Workload

BUILD = Path(__file__).resolve().parents[2] / "build"
PYPI = Path(sys.executable).parent
STEPS = 1000
PRECISIONS = ("double", "mixed")


def lammps_commands(cores: int) -> list[list[str]]:
    """Debian's and PyPI's, each with its own MPI."""
    launchers = {
        "/usr/bin/lmp": ["/usr/bin/mpirun", "--allow-run-as-root", "--oversubscribe"],
        str(PYPI / "lmp"): [str(PYPI / "mpiexec")],
    }
    return [
        [*launcher, "-np", str(cores), program, "-sf", "opt", "-log", "none", "-in", "in.lammps"]
        for program, launcher in launchers.items()
        if shutil.which(program)
    ]


def write_for_lammps(workload: Workload, sim: pdsl.Simulation) -> None:
    if workload.name == "active":  # a heading is a dipole there
        (x, y), heading = sim.evaluate("wrap(x)", "Atom").T, sim.get("Atom", "heading")
        side = sim.box.lengths[0]
        header = f"\n\n{len(x)} atoms\n1 atom types\n0 {side} xlo xhi\n0 {side} ylo yhi\n-0.5 0.5 zlo zhi\n\nAtoms\n"
        rows = np.column_stack([np.arange(len(x)) + 1, x, y, np.cos(heading), np.sin(heading)])
        np.savetxt("start.data", rows, "%d 1 %.17g %.17g 0 1 1 0 %.17g %.17g 0", header=header, comments="")
        style = "dimension 2\natom_style hybrid sphere dipole"
    elif workload.name == "grains":
        sim.write("start.data", ["x", "v", "omega", "radius", "mass"])
        style = "atom_style sphere"
    else:
        sim.write("start.data", ["x", "v"])
        style = f"atom_style {'molecular' if workload.groups else 'atomic'}"
    masses = "" if workload.name == "grains" else "mass * 1\n"
    Path("in.lammps").write_text(
        f"units {workload.units}\n{style}\nread_data start.data\n{masses}{workload.lammps}"
        f"neighbor {workload.skin} bin\nneigh_modify every 1 delay 0 check yes\n"
        f"thermo_style custom {workload.energy_in_lammps}\nthermo_modify norm yes\nrun {STEPS}\n"
    )


def time_lammps(command: list[str], energy: float) -> float:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if "Unrecognized" in done.stdout:  # this build lacks the style
        return np.inf
    found = re.search(r"(\S+)\s+Loop time of (\S+)", done.stdout)
    if not found or abs(float(found[1]) - energy) > 0.05 * abs(energy):
        sys.exit(f"LAMMPS did not end near our energy of {energy}:\n{done.stdout[-2000:]}{done.stderr}")
    return float(found[2])


def time_steps(sim: pdsl.Simulation, steps: int = STEPS) -> float:
    before = sim.statistics["loop_seconds"]
    sim.run(steps, progress=False)
    return float(sim.statistics["loop_seconds"] - before)


def time_from_start(threads: int, precision: str, steps: int = STEPS) -> float:
    return time_steps(pdsl.Simulation.load("start.pdslck", target="cpu", threads=threads, precision=precision), steps)


def best_of(repeats: int, *measures: Callable[[], float]) -> list[float]:
    """They take turns, so that a slow spell of the machine hits them all."""
    return [min(times) for times in zip(*([measure() for measure in measures] for _ in range(repeats)), strict=True)]


def settled(workload: Workload) -> pdsl.Simulation:
    sim: pdsl.Simulation = workload.start(target="cpu")
    sim.run(workload.settle)
    sim.save("start.pdslck")
    return sim


def beside(
    peer: str, name: str, cores: int, repeats: int, measures: list[Callable[[], float]], steps: int = STEPS
) -> dict[str, float]:
    """Gives the ratio of each precision to the fastest of some ways to run a peer."""
    times = best_of(
        repeats, *(partial(time_from_start, cores, precision, steps) for precision in PRECISIONS), *measures
    )
    ours, theirs = dict(zip(PRECISIONS, times, strict=False)), min(times[len(PRECISIONS) :])
    columns = ", ".join(f"{precision} {one:5.2f} s ({theirs / one:.1f} times)" for precision, one in ours.items())
    print(f"{name:8} {cores} cores: {peer} {theirs:5.2f} s, {columns}", flush=True)
    return {precision: theirs / one for precision, one in ours.items()}


def beside_lammps(workload: Workload, cores: int, repeats: int) -> dict[str, float]:
    sim = settled(workload)
    write_for_lammps(workload, sim)
    sim.run(STEPS)
    energy = sim.evaluate(workload.energy)
    measures: list[Callable[[], float]] = [partial(time_lammps, command, energy) for command in lammps_commands(cores)]
    return beside("LAMMPS", workload.name, cores, repeats, measures)


def beside_gromacs(cores: int, repeats: int) -> None:
    if (program := gromacs.find()) is None:
        print("skipped: there is no GROMACS with AVX2; conda-forge has one")
        return
    sim = settled(WORKLOADS["lj"])
    gromacs.prepare(program, sim, {"nsteps": STEPS, "vdw-modifier": "none"})
    layouts = {(1, cores), (cores, 1)}
    beside("GROMACS", "lj", cores, repeats, [partial(gromacs.run, program, *layout) for layout in layouts])
    sim.run(STEPS)
    ours, theirs = sim.evaluate("sum(Atom: U)"), gromacs.series(program, "Potential")[-1]
    if abs(theirs - ours) > 0.05 * abs(ours):
        sys.exit(f"GROMACS ended at an energy of {theirs}, and we at {ours}")


def molecules_beside_both(name: str, cores: int, repeats: int) -> dict[str, float]:
    system, steps = molecule_bench.MOLECULES[name], molecule_bench.STEPS
    sim = system.start()
    sim.save("start.pdslck")
    Path("in.lammps").write_text(
        f"{system.for_lammps(sim)}thermo_style custom pe\nthermo_modify norm yes\nrun {steps}\n"
    )
    x, v = (sim.get("Atom", one).reshape(-1, 3, 3)[:, system.order_in_threes].reshape(-1, 3) for one in "xv")
    state = {"POSITIONRED": x / 10, "VELOCITYRED": 100 * v, "BOX": sim.box.lengths / 10}
    sim.run(steps, progress=False)
    energy = sim.evaluate(system.energy)
    measures: list[Callable[[], float]] = [partial(time_lammps, command, energy) for command in lammps_commands(cores)]
    ratios = beside("LAMMPS", name, cores, repeats, measures, steps)
    if program := gromacs.find():
        gromacs.prepare_from(program, system.topology(sim), state, system.settings | {"nsteps": steps})
        layouts = {(1, cores), (cores, 1)}
        beside("GROMACS", name, cores, repeats, [partial(gromacs.run, program, *one) for one in layouts], steps)
        theirs = gromacs.series(program, "Potential")[-1] / molecule_bench.KILOJOULES / len(x)
        if abs(theirs - energy) > 0.02 * abs(energy):
            sys.exit(f"GROMACS ended at an energy of {theirs}, and we at {energy}")
    return ratios


def stars_by_count(repeats: int) -> None:
    def seconds_of_step(count: int) -> float:
        sim = molecule_bench.example("star-cluster", r"count = \d+", f"count = {count}")
        sim.run(1, progress=False)
        return time_steps(sim, 1)

    many, few = best_of(repeats, partial(seconds_of_step, 10**6), partial(seconds_of_step, 10**5))
    print(f"a step of 1,000,000 stars over one of 100,000: {many / few:.1f} ({many:.2f} s and {few:.2f} s)", flush=True)


def time_on_ranks(ranks: int) -> float:
    host = f"""import pdsl
sim = pdsl.Simulation.load("start.pdslck", target="cpu", threads=1)
sim.run({STEPS})
if sim.rank == 0:
    print(sim.statistics["loop_seconds"])"""
    launcher = ["mpirun.openmpi", "--allow-run-as-root", "--oversubscribe", "-np", str(ranks)]
    return float(subprocess.check_output([*launcher, sys.executable, "-c", host]))


def ranks_beside_threads(workload: Workload, cores: int, repeats: int) -> None:
    settled(workload)
    ratios = [time_on_ranks(cores) / time_from_start(cores, "double") for _ in range(repeats)]
    spread = f"{np.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
    print(f"{workload.name:8} the time of {cores} ranks over that of {cores} threads: {spread}", flush=True)


def melt(cells: int, **options: Any) -> pdsl.Simulation:
    lattice = f'lattice = {{ kind = "fcc", cells = {[cells] * 3}, density = 0.8442 }}'
    Path("run.toml").write_text(
        f'model = "{MODELS}/lj.pdsl"\nsteps = {STEPS}\n[particles.Atom]\n{lattice}\n'
        'set.v = "1.2 * [random_normal(), random_normal(), random_normal()]"'
    )
    return pdsl.Simulation.from_run_file("run.toml", target="cpu", **options)


def run_command(*flags: str) -> tuple[float, int]:
    """The stepping's seconds, and the most bytes that the process held."""
    job = subprocess.Popen(
        [BUILD / "bin/pdslc", "run", "run.toml", "--target=cpu", "--quiet", "--stats", "stats.json", *flags]
    )
    memory = os.wait4(job.pid, 0)[2].ru_maxrss * 1024
    return json.loads(Path("stats.json").read_text())["loop_seconds"], memory


def wall_time(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def deletion_over_list_build(repeats: int) -> float:
    sim = melt(29, profile=True)
    sim.run(200, progress=False)
    build: float = sim.statistics["profile"]["(neighbour lists)"] / sim.statistics["neighbor_builds"]
    times = []
    for victim in range(repeats):
        times.append(wall_time(partial(sim.delete, "Atom", ids=[victim])))
        sim.run(1, progress=False)
    return min(times) / build


def against_itself(repeats: int) -> None:
    def ratio(what: str, slower: Callable[[], float], faster: Callable[[], float]) -> None:
        one, other = best_of(repeats, slower, faster)
        print(f"{what}: {one / other:.2f}", flush=True)

    def from_python(calls: int) -> float:
        sim = melt(20)
        sim.run(0)
        return wall_time(lambda: [sim.run(STEPS // calls, progress=False) for _ in range(calls)])  # type: ignore[func-returns-value]

    ratio(
        "one thread over two, 32,000 particles",
        lambda: time_steps(melt(20, threads=1)),
        lambda: time_steps(melt(20, threads=2)),
    )
    ratio(
        "one thread over two, 500 particles",
        lambda: time_steps(melt(5, threads=1), 10000),
        lambda: time_steps(melt(5, threads=2), 10000),
    )
    ratio(
        "time for each particle, 318,028 over 32,000",
        lambda: time_steps(melt(43), 200) / 43**3,
        lambda: time_steps(melt(20), 200) / 20**3,
    )
    ratio(
        "AVX2 over this machine's widest", lambda: time_steps(melt(20, arch="x86-64-v3")), lambda: time_steps(melt(20))
    )
    ratio("sim.run(1000) over the command", lambda: from_python(1), lambda: run_command()[0])
    ratio("1000 sim.run(1) over the command", lambda: from_python(STEPS), lambda: run_command()[0])
    Path("run.toml").write_text(Path("run.toml").read_text().replace("20, 20, 20", "100, 100, 100"))
    print(f"bytes for each of 4 million particles: {run_command('--steps=40')[1] / 4e6:.0f}")
    print(f"deleting one of 97,556 particles over a list build: {deletion_over_list_build(repeats):.2f}")


def draw(ratios: dict[str, dict[str, float]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 3), layout="constrained")
    axes = figure.add_subplot()
    for at, precision in enumerate(PRECISIONS):
        bars = axes.bar(
            np.arange(len(ratios)) + 0.4 * at - 0.2,
            [one[precision] for one in ratios.values()],
            0.38,
            label=precision,
        )
        axes.bar_label(bars, fmt="%.1f")
    axes.set(xticks=range(len(ratios)), xticklabels=list(ratios), ylabel="times as fast as LAMMPS", ymargin=0.3)
    axes.legend(ncols=2, loc="upper left")
    figure.savefig(path, dpi=90, metadata={"Software": None})


def main() -> None:
    parts = [
        *WORKLOADS,
        *molecule_bench.MOLECULES,
        "stars",
        "gromacs",
        "drift",
        "scaling",
        "protocols",
        "sizes",
        "ranks",
        "kernels",
    ]
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("parts", nargs="*", default=parts, help=", ".join(parts))
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--cores", type=int, default=len(os.sched_getaffinity(0)), help="by default all")
    parser.add_argument("--plot", type=lambda name: Path(name).resolve(), help="draw the ratios into this file")
    options = parser.parse_args()
    for name in set(options.parts) - set(parts):
        parser.error(f"there is no part {name}")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        workloads = [WORKLOADS[name] for name in options.parts if name in WORKLOADS]
        ratios = {one.name: beside_lammps(one, options.cores, options.repeats) for one in workloads}
        for name in filter(options.parts.__contains__, molecule_bench.MOLECULES):
            ratios[name] = molecules_beside_both(name, options.cores, options.repeats)
        if "stars" in options.parts:
            stars_by_count(options.repeats)
        if options.plot and ratios:
            draw(ratios, options.plot)
        if "gromacs" in options.parts:
            beside_gromacs(options.cores, options.repeats)
        if "drift" in options.parts:
            drift.measure()
        if "scaling" in options.parts:
            against_itself(options.repeats)
        if "protocols" in options.parts:
            protocol_costs.measure(options.repeats)
        if "sizes" in options.parts:
            size_costs.measure(options.repeats)
        for name in ("lj", "wca", "polymer") if "ranks" in options.parts else ():
            ranks_beside_threads(WORKLOADS[name], options.cores, options.repeats)
    if "kernels" in options.parts:
        subprocess.run([BUILD / "bin/pdsl-benchmarks"], check=True)


main()
