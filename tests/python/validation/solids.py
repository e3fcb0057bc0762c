"""Chains, crystals and a packing."""

import re

import numpy as np

import pdsl
from support import BUILD, POTENTIALS, command, lammps
from validation.lab import agrees, between, close, sample

LAMMPS_POLYMER = """atom_style molecular
read_data melt.data
mass * 1
special_bonds lj 0 1 1
comm_modify cutoff 3.5  # with less, a torsion across a face gets the wrong image of its last bead
pair_style lj/cut $(2^(1/6))
pair_modify shift yes
pair_coeff * * 1 1
bond_style fene
bond_coeff * 30 1.5 1 1
angle_style harmonic
angle_coeff * 15 $(1.9*180/PI)
dihedral_style harmonic
dihedral_coeff * 0.5 1 3
thermo_style custom pe
run 0
print "energy $(pe:%.17g)"
"""


def polymer_melt(lab):
    sim = lab.load(cells=[20, 3, 3], lengths=[15.8, 3.66, 3.66], steps=200)
    sim.run(0)
    for when in ("at the start", "in the melt"):
        sim.write("melt.data", ["x"])
        theirs = float(re.search(r"^energy (\S+)$", lammps(LAMMPS_POLYMER), re.M)[1])
        yield close(f"energy {when}, beside LAMMPS", sim.evaluate("mean(Bead: U)"), theirs, lab.rounding(1e-10))
        sim.run()

    # Without repulsion each chain is alone, and each of its angles has Boltzmann's distribution.
    sim = lab.load(globals={"REPULSION": 0.0}, cells=[20, 3, 3], lengths=[15.8, 3.66, 3.66])
    angles = []
    for _ in range(lab.pick(41, 3)):
        sim.run(lab.pick(1000, 600))
        x = sim.get("Bead", "x").reshape(-1, 20, 3)
        bonds = np.diff(x, axis=1) / np.linalg.norm(np.diff(x, axis=1), axis=2, keepdims=True)
        angles.append(np.arccos(-np.sum(bonds[:, 1:] * bonds[:, :-1], axis=2)))
    settled = np.concatenate(angles[lab.pick(5, 1) :])
    theta = np.linspace(0, np.pi, 10001)
    weights = np.sin(theta) * np.exp(-15 * (theta - 1.9) ** 2)
    mean = np.average(theta, weights=weights)
    yield agrees("mean angle of a lone chain", settled.mean(axis=1), mean)
    yield agrees("its variance", ((settled - mean) ** 2).mean(axis=1), np.average((theta - mean) ** 2, weights=weights))


def eam_copper(lab):
    sites = np.array([site for site in np.ndindex(13, 13, 13) if sum(site) % 2 == 0 and site != (6, 6, 6)])
    r = np.linalg.norm(sites - 6, axis=1) / 2  # in lattice constants
    left = np.clip((2.2**2 - r**2) / (2.2**2 - 2**2), 0, 1)
    fade = left**2 * (3 - 2 * left)
    direct = 1.2382e-2 * (0.5 * np.sum(fade / r**9) - 39.432 * np.sqrt(np.sum(fade / r**6)))
    sim = lab.load(cells=[3, 3, 3])
    potential, energy = sample(sim, lab.columns("potential", "energy"), 1, 0)[0]
    yield close("cohesive energy in eV, beside a direct sum", potential, direct, lab.rounding(1e-12))
    yield close("energy after a run", sample(sim, lab.columns("energy"), 1, lab.pick(2000, 50))[0, 0], energy, 2e-5)
    sim = lab.load("from-file.toml", cells=[3, 3, 3])
    potential, energy = sample(sim, lab.columns("potential", "energy"), 1, 0)[0]
    yield close("from the file: cohesive energy in eV", potential, -3.54, lab.rounding(1e-7))
    later = sample(sim, lab.columns("energy"), 1, lab.pick(2000, 50))[0, 0]
    yield close("from the file: energy after a run", later, energy, 2e-5)


LAMMPS_SILICON = f"""units metal
read_data silicon.data
mass * 28
pair_style tersoff
pair_coeff * * {POTENTIALS}/Si.tersoff Si
dump forces all custom 1 forces.dump fx fy fz
dump_modify forces sort id format float %.17g
run 0
print "energy $(pe/atoms:%.17g)"
"""


def tersoff_silicon(lab):
    sim = lab.load(cells=[2, 2, 2])
    sim.run(0)
    # The virial is zero at the lattice constant, and the secant method finds that.
    cells = round((sim.count("Atom") / 8) ** (1 / 3))
    spacings, virials = [], []
    for turn in range(5):
        slope = (virials[-1] - virials[-2]) / (spacings[-1] - spacings[-2]) if turn >= 2 else 0
        spacings.append(spacings[-1] - virials[-1] / slope if turn >= 2 else 5.3 + 0.2 * turn)
        sim.set_box([cells * spacings[-1]] * 3, scale_positions=True)
        sim.update("Tersoff")
        virials.append(sim.evaluate("mean(Atom: W)"))
    yield close("lattice constant in angstroms", spacings[-1], 5.431, 1e-4)
    yield close("cohesive energy in eV", sim.evaluate("mean(Atom: U)"), -4.63, 2e-4)

    energy = sim.evaluate(lab.columns("energy"))[0]
    yield close("energy after a run", sample(sim, lab.columns("energy"), 1, lab.pick(1000, 50))[0, 0], energy, 1e-4)

    # So much disorder brings some neighbours into the range of the switch.
    sim.set("Atom", "x", "x + 0.25 * [random_normal(), random_normal(), random_normal()]")
    sim.update("Tersoff")
    sim.write("silicon.data", ["x"])
    theirs = float(re.search(r"^energy (\S+)$", lammps(LAMMPS_SILICON), re.M)[1])
    yield close("energy in disorder, beside LAMMPS", sim.evaluate("mean(Atom: U)"), theirs, 1e-9)
    forces = np.loadtxt("forces.dump", skiprows=9)
    yield between("largest error of a force there, in eV/Å", abs(sim.get("Atom", "F") - forces).max(), 0, 1e-6)


def jamming(lab):
    run = lab.copy(count=120)
    tolerance = lab.rounding(1e-12, 1e-6)
    sim = pdsl.Simulation.from_run_file(run, globals={"TOLERANCE": tolerance}, **lab.target.options)
    sim.run()
    yield between("steps until it stops", sim.step, 10, 99999)
    yield between("largest force then", np.linalg.norm(sim.get("Sphere", "F"), axis=1).max(), 0, tolerance)

    command("-S", run.parent, "-B", "host-build", f"-Dpdsl_DIR={BUILD}", program="cmake")
    command("--build", "host-build", program="cmake")
    printed = command(run, *lab.target.flags, program="host-build/host").stdout
    (above_force, above_energy), (below_force, below_energy) = (
        map(float, row) for row in re.findall(r"force (\S+), energy (\S+)", printed)
    )
    yield between("largest force above jamming", above_force, 0, lab.rounding(1e-12))
    yield between("energy above jamming", above_energy, 1e-5, 1)
    yield between("largest force below jamming", below_force, 0, lab.rounding(1e-12))
    yield between("energy below jamming", below_energy, 0, lab.rounding(1e-22, 1e-12))
