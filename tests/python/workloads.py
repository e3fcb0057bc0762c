"""The benchmark models, each with its start and its counterpart in LAMMPS."""

import itertools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import pdsl

MODELS = Path(__file__).resolve().parents[1] / "benchmarks/workloads"
WCA = "pair_style lj/cut $(2^(1/6))\npair_coeff * * 1 1\npair_modify shift yes\n"
VERLET = "fix move all nve\n"
POTENTIALS = "/usr/share/lammps/potentials"
COPPER = f"{POTENTIALS}/Cu_u3.eam"
MIXTURE = "".join(
    f"pair_coeff {i + 1} {j + 1} {0.85 + 0.05 * ((i * j + i + j) % 7)} {0.94 + 0.02 * ((i * j + i + j) % 7)}\n"
    for i in range(8)
    for j in range(i, 8)
)


def hot_copper(cells: int, **options: Any) -> pdsl.Simulation:
    """An fcc crystal that settles at about 800 K."""
    half = 3.615 / 2
    tables = {part.upper(): pdsl.read_table(COPPER, part=part) for part in ("embedding", "density", "pair_times_r")}
    sim = pdsl.Simulation(MODELS / "eam.pdsl", [2 * cells * half] * 3, globals=tables, **options)
    sites = [site for site in itertools.product(range(2 * cells), repeat=3) if sum(site) % 2 == 0]
    velocity = "4.6 * [random_normal(), random_normal(), random_normal()]"
    sim.insert("Atom", x=[[half * along for along in site] for site in sites], v=velocity)
    return sim


def hot_silicon(cells: int, **options: Any) -> pdsl.Simulation:
    """A diamond crystal that settles at about 1000 K."""
    quarter = 5.431 / 4
    sim = pdsl.Simulation(MODELS / "silicon.pdsl", [4 * cells * quarter] * 3, **options)
    corners = 2 * np.array([site for site in itertools.product(range(2 * cells), repeat=3) if sum(site) % 2 == 0])
    velocity = "7.7 * [random_normal(), random_normal(), random_normal()]"
    sim.insert("Atom", x=quarter * np.concatenate([corners, corners + 1]), v=velocity)
    return sim


def packed_grains(sand: int, boulders: int = 0, ratio: float = 1, **options: Any) -> pdsl.Simulation:
    """A random packing that has just jammed. Sand has unit diameter, and the boulders are a cube's number."""
    # No sand comes nearer to a boulder than its surface, so the layer there is looser.
    side = (np.pi / 6 * (sand / 0.645 + boulders * (ratio + 0.25) ** 3)) ** (1 / 3)
    across = round(boulders ** (1 / 3))
    centres = (
        np.array(list(itertools.product(np.arange(across) + 0.5, repeat=3))).reshape(-1, 3) * side / max(across, 1)
    )
    places = np.random.default_rng(1).uniform(0, side, (3 * sand, 3))
    for centre in centres:
        places = places[np.linalg.norm(places - centre, axis=1) > ratio / 2]
    radius = np.repeat([ratio / 2, 0.5], [boulders, sand])
    packing = pdsl.Simulation(MODELS / "packing.pdsl", [side] * 3, target="cpu")
    packing.insert("Atom", x=np.concatenate([centres, places[:sand]]), radius=radius)
    packing.run(400, progress=False)
    sim = pdsl.Simulation(MODELS / "grains.pdsl", [side] * 3, **options)
    velocity = "[random_normal(), random_normal(), random_normal()] / sqrt(mass)"
    sim.insert("Atom", x=packing.get("Atom", "x"), radius=radius, mass=np.pi / 6 * (2 * radius) ** 3, v=velocity)
    return sim


@dataclass(frozen=True)
class Workload:
    name: str
    lammps: str  # what follows read_data
    skin: float  # for LAMMPS
    density: float = 0.8442
    settle: int = 500  # steps before the clock starts
    groups: tuple[str, ...] = ()  # of two, three and four in a row
    units: str = "lj"
    energy: str = "mean(Atom: U)"
    energy_in_lammps: str = "pe"

    def start(self, side: int = 32, **options: Any) -> pdsl.Simulation:
        """side^3 particles on a simple lattice, whose rows are the chains, if there are groups."""
        if self.name == "eam":
            return hot_copper(round(side / 4 ** (1 / 3)), **options)
        if self.name == "silicon":
            return hot_silicon(round(side / 2), **options)
        if self.name == "grains":
            return packed_grains(side**3, **options)
        dimension = 2 if self.name == "active" else 3
        side = round(side ** (3 / dimension))
        spacing = self.density ** (-1 / dimension)
        sim = pdsl.Simulation(MODELS / f"{self.name}.pdsl", [side * spacing] * dimension, **options)
        sites = [[row // side**axis % side * spacing for axis in range(dimension)] for row in range(side**dimension)]
        if "Angle" in self.groups:  # a straight chain has no torsion angle
            sites = [[x, y + 0.55 * (at % 2), z + 0.3 * (at // 2 % 2)] for at, (x, y, z) in enumerate(sites)]
        motion = (
            {"heading": "2.0 * PI * random_uniform()"}
            if dimension == 2
            else {"v": "[random_normal(), random_normal(), random_normal()]"}
        )
        if self.name == "mixture":
            motion["type"] = "1 + to_i64(8.0 * random_uniform())"
        ids = sim.insert("Atom", x=sites, **motion)
        for size, name in enumerate(self.groups, 2):
            sim.connect(name, [list(range(one, one + size)) for one in ids if one % side + size <= side])
        return sim


WORKLOADS = {
    workload.name: workload
    for workload in (
        Workload("lj", "pair_style lj/cut 2.5\npair_coeff * * 1 1\ntimestep 0.005\n" + VERLET, 0.4),
        Workload("wca", WCA + "timestep 0.005\n" + VERLET, 0.5),
        Workload("morse", "pair_style morse 2.5\npair_coeff * * 1 5 1.1\ntimestep 0.005\n" + VERLET, 0.4),
        Workload(
            "polymer",
            WCA + "special_bonds fene\nbond_style fene\nbond_coeff * 30 1.5 1 1\ntimestep 0.01\n"
            "fix bath all langevin 1 1 1 5\n" + VERLET,
            0.6,
            groups=("Bond",),
        ),
        Workload(
            "torsions",
            WCA + "special_bonds lj 0 1 1\nbond_style harmonic\nbond_coeff * 100 1\n"
            "angle_style harmonic\nangle_coeff * 15 $(1.9*180/PI)\n"
            "dihedral_style harmonic\ndihedral_coeff * 0.5 1 3\ntimestep 0.005\n" + VERLET,
            0.6,
            groups=("Bond", "Angle", "Torsion"),
        ),
        Workload(
            "dpd",
            "pair_style dpd 1 1 5\npair_coeff * * 25 4.5\ncomm_modify vel yes\ntimestep 0.02\n" + VERLET,
            0.3,
            3.0,
        ),
        Workload(
            "active",
            WCA + "timestep 2e-5\nfix move all brownian/sphere 1 5 gamma_t 1 gamma_r 1\n"
            "fix swim all propel/self dipole 100\nfix flat all enforce2d\n",
            0.5,
            0.7,
            30000,
        ),
        Workload("mixture", "pair_style lj/cut 2.5\n" + MIXTURE + "timestep 0.005\n" + VERLET, 0.4),
        Workload(
            "eam",
            f"pair_style eam\npair_coeff 1 1 {COPPER}\ntimestep 0.005\n" + VERLET,
            0.6,
            units="metal",
            energy="mean(Atom: U + EMBEDDING(rho))",
        ),
        Workload(
            "grains",
            "pair_style gran/hooke/history 2e5 NULL 50 NULL 0.5 0\npair_coeff * *\ncomm_modify vel yes\n"
            "timestep 1e-4\nfix move all nve/sphere\n",
            0.05,
            settle=0,  # A data file has no place for the springs.
            energy="mean(Atom: 0.5 * mass * dot(v, v))",
            energy_in_lammps="ke",
        ),
        Workload(
            "silicon",
            f"pair_style sw\npair_coeff * * {POTENTIALS}/Si.sw Si\nmass * 28.0855\ntimestep 0.001\n" + VERLET,
            0.6,
            units="metal",
        ),
    )
}
