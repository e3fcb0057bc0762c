"""The benchmark models, each with its start and its counterpart in LAMMPS."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pdsl

MODELS = Path(__file__).resolve().parents[1] / "benchmarks/workloads"
WCA = "pair_style lj/cut $(2^(1/6))\npair_coeff * * 1 1\npair_modify shift yes\n"
VERLET = "fix move all nve\n"


@dataclass(frozen=True)
class Workload:
    name: str
    lammps: str  # what follows read_data
    skin: float  # for LAMMPS
    density: float = 0.8442
    settle: int = 500  # steps before the clock starts
    groups: tuple[str, ...] = ()  # of two, three and four in a row

    def start(self, side: int = 32, **options: Any) -> pdsl.Simulation:
        """side^3 particles on a simple lattice, whose rows are the chains, if there are groups."""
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
    )
}
