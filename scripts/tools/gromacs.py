"""Runs a Lennard-Jones melt in GROMACS, whose units are the reduced ones if sigma is 1 nm and epsilon 1 kJ/mol."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import pdsl

INSTALLED = Path(__file__).resolve().parents[2] / "build/gromacs/bin/gmx"
TOPOLOGY = """[ defaults ]
1 2
[ atomtypes ]
A 1.0 0.0 A 1.0 1.0
[ moleculetype ]
A 0
[ atoms ]
1 A 1 A A 1
[ system ]
melt
[ molecules ]
A {}
"""
SETTINGS = {"dt": 0.005, "rvdw": 2.5, "rcoulomb": 2.5, "nstlist": 20, "nstcalcenergy": 1000, "nstcomm": 1000}


def find() -> str | None:
    """A build with wide vectors, if there is one. Debian's has only SSE4.1, and is no fair peer."""
    for program in filter(None, [shutil.which(INSTALLED), shutil.which("gmx")]):
        if not re.search(r"SIMD instructions: *(SSE|None)", call(program, "--version")):
            return program
    return None


def call(program: str, *arguments: object, answer: str = "") -> str:
    command = [program, "-nobackup", *map(str, arguments)]
    return subprocess.run(command, input=answer, capture_output=True, text=True, check=True).stdout


def prepare(program: str, sim: pdsl.Simulation, settings: dict[str, object]) -> None:
    """Makes a run that starts from a simulation's state."""

    def block(name: str, rows: NDArray[np.float64]) -> str:
        return "\n".join([name, *("".join(f"{number:15.9f}" for number in row) for row in rows), "END\n"])

    state = block("POSITIONRED", sim.evaluate("wrap(x)", "Atom")) + block("VELOCITYRED", sim.get("Atom", "v"))
    Path("melt.g96").write_text("TITLE\nmelt\nEND\n" + state + block("BOX", np.array([sim.box.lengths])))
    Path("melt.top").write_text(TOPOLOGY.format(sim.count("Atom")))
    Path("melt.mdp").write_text("".join(f"{key} = {value}\n" for key, value in (SETTINGS | settings).items()))
    call(program, "grompp", "-f", "melt.mdp", "-c", "melt.g96", "-p", "melt.top", "-o", "melt.tpr", "-maxwarn", 3)


def run(program: str, ranks: int, threads: int) -> float:
    """Gives the seconds that the steps took."""
    call(program, "mdrun", "-deffnm", "melt", "-ntmpi", ranks, "-ntomp", threads, "-nb", "cpu", "-noconfout")
    return float(re.findall(r"Time: +\S+ +(\S+)", Path("melt.log").read_text())[-1])


def series(program: str, name: str) -> NDArray[np.float64]:
    """Gives one of the last run's energies, at each step that recorded them."""
    call(program, "energy", "-f", "melt.edr", "-o", "energy.xvg", "-xvg", "none", "-dp", answer=name)
    return np.loadtxt("energy.xvg", ndmin=2)[:, 1]
