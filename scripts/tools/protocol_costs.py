"""What shear, measuring and events add to the time of a fluid of 32,000 particles."""

import statistics
import time
from pathlib import Path

import pdsl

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


def start(fluid: str, simulation: str = "Plain", more: str = "") -> pdsl.Simulation:
    Path("run.toml").write_text(
        f'model = "{ROOT}/tests/benchmarks/workloads/protocols.pdsl"\nsimulation = "{simulation}"\nsteps = 1000\n'
        f"globals.CUTOFF = {CUTOFFS[fluid]}\n[particles.Atom]\n"
        'lattice = { kind = "fcc", cells = [20, 20, 20], density = 0.8442 }\n'
        f'set.v = "1.2 * [random_normal(), random_normal(), random_normal()]"\n{more}'
    )
    sim: pdsl.Simulation = pdsl.Simulation.from_run_file("run.toml", target="cpu", undo_faults=False)
    sim.run(0)
    return sim


def seconds(sim: pdsl.Simulation) -> float:
    """Recording counts too, so this goes by the clock."""
    before = time.perf_counter()
    sim.run(200, progress=False)
    return time.perf_counter() - before


def measure(repeats: int) -> None:
    """The two runs take short turns, so that a slow spell of the machine hits both."""
    for what, (fluid, simulation, more) in CASES.items():
        ratios = []
        for _ in range(repeats):
            plain, other = start(fluid), start(fluid, simulation, more)
            ratios += [seconds(other) / seconds(plain) for _ in range(5)]
        low, middle, high = statistics.quantiles(ratios)
        print(f"{what}: {middle:.2f} times, with quartiles of {low:.2f} and {high:.2f}", flush=True)
