"""What shear, measuring and events add to the time of a fluid of 32,000 particles."""

import statistics
import subprocess
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
CUTOFFS = {"lj": 2.5, "wca": 2 ** (1 / 6)}
RDF = '[[average]]\nfile = "rdf.csv"\nevery = 100\ncolumns.pairs = "histogram(Pair: r, 0.0, 2.5, 50)"'
# Each is a fluid, a simulation of the model, and more lines for the run file.
CASES = {
    "shear in every step, lj": ("lj", "Sheared", ""),
    "shear in every step, wca": ("wca", "Sheared", ""),
    "g(r) every 100 steps, lj": ("lj", "Plain", RDF),
    "an insertion and a deletion every 10 steps, wca": ("wca", "Exchanged", ""),
    "a deletion that never comes, wca": ("wca", "Uneventful", ""),
}


def wall_time(*flags: str) -> float:
    start = time.perf_counter()
    subprocess.run([f"{ROOT}/build/bin/pdslc", "run", "run.toml", "--target=cpu", "--quiet", *flags], check=True)
    return time.perf_counter() - start


def seconds(fluid: str, simulation: str, more: str) -> float:
    """The whole of the run but its start, so that recording counts too."""
    Path("run.toml").write_text(
        f'model = "{ROOT}/tests/benchmarks/workloads/protocols.pdsl"\nsimulation = "{simulation}"\nsteps = 1000\n'
        f"globals.CUTOFF = {CUTOFFS[fluid]}\n[particles.Atom]\n"
        'lattice = { kind = "fcc", cells = [20, 20, 20], density = 0.8442 }\n'
        f'set.v = "1.2 * [random_normal(), random_normal(), random_normal()]"\n{more}'
    )
    wall_time("--steps=0")  # This compiles the model.
    return wall_time() - wall_time("--steps=0")


def measure(repeats: int) -> None:
    for what, (fluid, simulation, more) in CASES.items():
        ratios = [seconds(fluid, simulation, more) / seconds(fluid, "Plain", "") for _ in range(repeats)]
        print(f"{what}: {statistics.median(ratios):.2f} times, from {min(ratios):.2f} to {max(ratios):.2f}", flush=True)
