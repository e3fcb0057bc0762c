"""Boxes that change, and particles and links that come and go."""

import re

import numpy as np

import pdsl
from support import lammps
from validation.lab import agrees, between, block_means, close, sample

# LAMMPS's velocities include the flow, and for those the SLLOD equations of a steady shear are Newton's own.
# Its `nvt/sllod` of 2021 applies their extra term nonetheless, and so finds a viscosity that is 4 % higher.
LAMMPS_SHEAR = """lattice fcc 0.8442
region box prism 0 {cells} 0 {cells} 0 {cells} 0 0 0
create_box 1 box
create_atoms 1 box
mass 1 1
velocity all create 0.722 1
pair_style lj/cut 1.122462048309373
pair_coeff 1 1 1 1
neigh_modify every 1 delay 0
timestep 0.002
compute against_flow all temp/deform
fix bath all nvt temp 0.722 0.722 0.2
fix_modify bath temp against_flow
fix shear all deform 1 xy erate 0.5 remap v
compute stress all pressure against_flow
variable viscosity equal -c_stress[4]/0.5
thermo_style custom step v_viscosity
run {settle}
thermo {stride}
run {steps}
"""


def constant_pressure(lab):
    side = (lab.pick(500, 108) / 0.814) ** (1 / 3)
    sim = lab.load(count=108, lengths=[side] * 3, steps=500)
    sim.run()
    rdf = np.genfromtxt("rdf.csv", delimiter=",", names=True)
    # NIST's error in the pressure, times the compressibility, is 0.0005 in the density.
    density, error = rdf["density"][0], np.hypot(rdf["density_error"][0], 0.0005)
    yield close("density at T 0.85, pressure 1.266", density, 0.86, lab.pick(4 * error / 0.86, 0.06))
    yield between("distance at the first peak of g(r)", rdf["r"][rdf["g"].argmax()], 1.05, 1.15)
    yield close("mean of g(r) beyond 2", rdf["g"][rdf["r"] > 2].mean(), 1, 0.05)
    if not lab.short:  # The tests of the library have a short form of this.
        yield from ideal_gas(lab)


def ideal_gas(lab):
    """With no forces, the volume has a gamma distribution of shape N + 1 and scale kT/P."""
    atoms, scale = 4, 1000
    pressure = 0.85 / scale
    sim = lab.empty([17] * 3, EPSILON=0.0, PRESSURE=pressure, COMPRESSIBILITY=1 / pressure)
    sim.insert("Atom", x=np.diag([1.0] * atoms)[:, :3])
    sim.begin("Bath")
    volumes = sample(sim, "box_volume()", 40000, 50) / scale
    median = 4.670909
    checks = [
        ("mean volume, in kT/P", volumes, atoms + 1),
        ("share below the median", volumes < median, 0.5),
        ("variance", (volumes - atoms - 1) ** 2, atoms + 1),
    ]
    for what, series, known in checks:
        yield agrees(f"ideal gas: {what}", block_means(series), known)


def steady_shear(lab):
    cells, settle, count, stride, blocks = lab.pick((6, 10000, 4000, 50, 20), (3, 600, 40, 20, 5))
    printed = lammps(LAMMPS_SHEAR.format(cells=cells, settle=settle, stride=stride, steps=count * stride))
    theirs = block_means(np.array(re.findall(r"^ *\d+ +(\S+) *$", printed, re.M)[-count:], float), blocks)
    sim = lab.load(cells=[cells] * 3)
    sim.run(settle)
    ours = block_means(sample(sim, lab.columns("viscosity", "temperature"), count, stride), blocks)
    error = float(f"{theirs.std(ddof=1) / np.sqrt(blocks):.2g}")
    yield agrees("viscosity at the rate 0.5, beside LAMMPS", ours[:, 0], theirs.mean(), error)
    yield agrees("temperature", ours[:, 1], 0.722)


def rod_colony(lab):
    step, doublings = lab.pick((1e-4, 9), (0.005, 6))
    sim = lab.load(globals={"DT": step, "STIFFNESS": 0.4 / step})
    counts = sample(sim, "count(Rod)", 10 * doublings, round(0.1 / step))
    times = 0.1 * np.arange(1, len(counts) + 1)
    rate = np.polyfit(times[-30:], np.log2(counts[-30:]), 1)[0]
    yield close("doubling time of the number of cells", 1 / rate, 1, lab.pick(0.03, 0.1))
    yield close("length of all cells", sim.get("Rod", "size").sum(), 2 * 2**doublings, 1e-9)
    yield between("mean of each cell's deepest overlap", sim.get("Rod", "overlap").mean(), 0, lab.pick(0.1, 0.5))


def reversible_gel(lab):
    beads, side = lab.pick((500, 50), (100, 7))
    rates = lab.pick({"ON_RATE": 20.0, "OFF_RATE": 0.5}, {"ON_RATE": 20.0, "OFF_RATE": 40.0})
    repulsion = lab.pick(50.0, 0.0)  # Without it, the law holds at any density.
    sim = lab.empty(pdsl.Box([side] * 3), VALENCE=1, REPULSION=repulsion, **rates)
    sim.insert("Bead", beads, x=f"{side}.0 * uniform_vector()")
    sim.run(lab.pick(50000, 100))
    links = sample(sim, "count(Link)", *lab.pick((4000, 500), (20, 20)))
    free_pairs = (beads - 2 * links) * (beads - 2 * links - 1) / 2
    blocks = lab.pick(20, 5)
    r = np.linspace(0, 4, 4001)
    energy = 10 * (r - 1) ** 2 + 0.5 * repulsion * np.minimum(r - 1, 0) ** 2
    known = rates["ON_RATE"] / rates["OFF_RATE"] * np.sum(4 * np.pi * r**2 * np.exp(-energy)) * r[1]
    constants = side**3 * block_means(links, blocks) / block_means(free_pairs, blocks)
    error_of_step = round(0.01 * float(known), 2)  # A finite time step softens the repulsion and the spring.
    yield agrees("constant of association, with one link to a bead", constants, known, error_of_step)

    sim = lab.load(count=100, lengths=[7.0] * 3, steps=100)
    sim.run()
    links = np.bincount(sim.groups("Link").ravel(), minlength=sim.count("Bead"))
    yield between("most links of a bead in the gel", links.max(), 3, 3)
    yield between("links for each bead", links.mean(), lab.pick(2.5, 1), 3)
