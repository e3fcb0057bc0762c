"""Measures how the energy of a Lennard-Jones melt with a shifted force drifts, in both precisions and in GROMACS."""

import numpy as np
from numpy.typing import ArrayLike

import gromacs
import pdsl

STEPS = 100_000
STRIDE = 500
CELLS = 12
DENSITY = 0.8442
MODEL = """
particle Atom { x: mut position, v: mut [f64; 3], F: mut [f64; 3], U: mut f64 }
fn lj(r: f64) -> f64 { 4.0 * (pow(r, -12) - pow(r, -6)) }
fn slope(r: f64) -> f64 { 24.0 * pow(r, -7) - 48.0 * pow(r, -13) }
pair interaction Pair(a: Atom, b: Atom) for r < 2.5 {
    potential shifted -> force F, energy U { lj(r) - lj(2.5) - (r - 2.5) * slope(2.5) }
}
simulation {
    init { particle Atom { update Pair } }
    step { particle Atom { v += 0.0025 * F; x += 0.005 * v; update Pair; v += 0.0025 * F } }
}
"""


def settled_melt() -> pdsl.Simulation:
    half = (0.5 / DENSITY) ** (1 / 3)
    sim = pdsl.Simulation.from_source(MODEL, [2 * CELLS * half] * 3, target="cpu")
    sites = np.array([site for site in np.ndindex((2 * CELLS,) * 3) if sum(site) % 2 == 0])
    sim.insert("Atom", x=half * sites, v="1.3 * [random_normal(), random_normal(), random_normal()]")
    sim.run(5000, progress=False)
    return sim


def report(name: str, energies: ArrayLike, temperature: float) -> None:
    """The drift is that of a straight line through the energies of a particle."""
    in_kt = np.asarray(energies) / temperature
    slope, _ = np.polyfit(np.linspace(0, 1, len(in_kt)), in_kt, 1)
    print(f"drift over {STEPS:,} steps, {name}: {slope:+.1e} kT for each particle", flush=True)


def measure() -> None:
    start = settled_melt()
    start.save("settled.pdslck")
    temperature = float(start.evaluate("mean(Atom: dot(v, v)) / 3.0"))
    print(f"{start.count('Atom'):,} particles at kT = {temperature:.2f}")
    for precision in ("double", "mixed"):
        sim = pdsl.Simulation.load("settled.pdslck", target="cpu", precision=precision)
        energies = []
        for _ in range(STEPS // STRIDE):
            sim.run(STRIDE, progress=False)
            energies.append(sim.evaluate("mean(Atom: U + 0.5 * dot(v, v))"))
        report(precision, energies, temperature)

    if (program := gromacs.find()) is None:
        return
    # GROMACS has no linear shift, so its force is switched to zero.
    switch = {"vdw-modifier": "force-switch", "rvdw-switch": 2.0}
    gromacs.prepare(program, start, {"nsteps": STEPS, "nstenergy": STRIDE, "nstcalcenergy": STRIDE, **switch})
    gromacs.run(program, 1, 0)
    report("GROMACS", gromacs.series(program, "Total-Energy") / start.count("Atom"), temperature)
