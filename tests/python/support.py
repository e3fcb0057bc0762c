"""What the Python tests share."""

import csv
import os
import re
import shutil
import subprocess
import warnings
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import mirror
import numpy as np
import pytest

import pdsl

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build"
PDSLC = BUILD / "bin/pdslc"
POTENTIALS = Path("/usr/share/lammps/potentials")
# These are the settings of scripts/test, so ccache has the objects already.
CACHED_BUILD = [
    "-DCMAKE_UNITY_BUILD=ON",
    "-DCMAKE_UNITY_BUILD_BATCH_SIZE=0",
    "-DCMAKE_CXX_COMPILER_LAUNCHER=ccache",
    "-DPDSL_WERROR=ON",
]
# Open MPI 5 adds this to what the ranks print when one of them fails, and cannot be told not to.
LAUNCHERS_REMARK = re.compile(r"^-{70,}\nprterun .*?^-{70,}\n", re.MULTILINE | re.DOTALL)

needs_hipcc = pytest.mark.skipif(not shutil.which("hipcc"), reason="ROCm is not installed")
needs_nvcc = pytest.mark.skipif(not shutil.which("nvcc"), reason="the CUDA Toolkit is not installed")

LIQUID = """import std.pair; import std.thermostat;
global DT: f64 = 0.004;
particle Atom { x: mut position, v: mut [f64; 3], F: mut [f64; 3], U: mut f64 }
pair interaction Pair(a: Atom, b: Atom) for r < 1.5 { potential lj -> force F, energy U { wca(r, 1.0, 1.0) } }
simulation {
    init { particle Atom { update Pair } }
    step { particle Atom { x += DT * v; update Pair; v = langevin(v + DT * F, 1.0, 1.0, 1.0, DT) } }
}
"""
CHAINS = LIQUID.replace("update Pair", "update Pair, Bond").replace("r < 1.5", "r < 1.5 except Bond") + (
    "fixed group interaction Bond(a: Atom, b: Atom) "
    "{ potential p -> force F, energy U { dot(distvec(a, b), distvec(a, b)) } }"
)
LATTICE = '[particles.Atom]\nlattice = { kind = "fcc", cells = [3, 3, 3], density = 0.8 }\n'


@dataclass(frozen=True)
class Target:
    name: str
    emulated: bool = False

    def __str__(self):
        return self.name + "-emulated" * self.emulated

    @property
    def is_pretended(self):
        """Whether a GPU's code runs on the processor, in the emulator or on the PTX runner."""
        return self.emulated or (self.name == "cuda" and "PDSL_TEST_PLUGINS" in os.environ)

    @property
    def flags(self):
        return [f"--target={self.name}"] + ["--emulate"] * self.emulated

    @property
    def options(self):
        return {"target": self.name, "emulate": self.emulated}


def require(*things):
    """Skips the test unless these programs and files are there. conda-forge does not give them, as Debian does."""
    for thing in things:
        if not (shutil.which(thing) or Path(thing).exists()):
            pytest.skip(f"{thing} is not installed")


def require_files_of(run_file):
    require(*re.findall(r'"(/usr/share/[^"]+)"', run_file.read_text()))


def launcher(ranks, family="openmpi"):
    """The words that start a program on several ranks, whose traffic stays on this machine."""
    if family == "mpich":
        require("mpirun.mpich", BUILD / "lib/pdsl/libpdsl-mpich.so")
        return ["mpirun.mpich", "-launcher", "fork", "-np", str(ranks)]
    return [*mirror.OPEN_MPI, "-np", str(ranks)]


def command(*arguments, status=0, env=None, program=PDSLC, ranks=None, **more):
    """Runs a program. While the tests are on several ranks, so is `pdslc run`."""
    if ranks is None:
        ranks = mirror.rank_count() if program == PDSLC and arguments[:1] == ("run",) else 1
    # Only the ranks get the variables, since the launcher needs its own path.
    start = [*launcher(ranks), "env", *(f"{name}={value}" for name, value in (env or {}).items())] if ranks > 1 else []
    done = subprocess.run(
        [*start, program, *map(str, arguments)],
        capture_output=True,
        text=True,
        errors="replace",
        timeout=900,
        env=os.environ | (env if env and not start else {}),
        **more,
    )
    assert done.returncode == status, done.stdout[-3000:] + done.stderr[-3000:]
    if start:
        done.stderr = LAUNCHERS_REMARK.sub("", done.stderr)
    return done


def targets():
    """The CPU, both emulated GPUs, and each vendor's real one if there is any."""
    usable = {line.split()[0] for line in command("devices").stdout.splitlines() if line.split()[1:2] == ["usable"]}
    return [Target("cpu"), Target("cuda", True), Target("hip", True), *map(Target, sorted(usable - {"cpu"}))]


def write_run(text, model=LIQUID, name="run.toml"):
    Path("model.pdsl").write_text(model)
    Path(name).write_text('model = "model.pdsl"\n' + text)
    return name


FILES = ["log.csv", "out.csv", "out.gsd", "out.extxyz.gz", "out.dump", "out.data", "out.pdb", "out.gro", "out.dcd"]


def long_run(steps, every, model=LIQUID):
    text = f'steps = {steps}\n{LATTICE}[checkpoint]\nfile = "state.pdslck"\nevery = {7 * every}\n'
    text += f'[log]\nevery = {every}\nfile = "log.csv"\ncolumns = {{ U = "mean(Atom: U)" }}\n'
    return write_run(text + "".join(f'[[output]]\nfile = "{name}"\nevery = {3 * every}\n' for name in FILES[1:]), model)


def assert_same_files(one, other):
    for name in FILES:
        assert Path(one, name).read_bytes() == Path(other, name).read_bytes(), name


def rows_logged():
    return Path("log.csv").read_bytes().count(b"\n") if Path("log.csv").exists() else 0


def chains_run(steps):
    text = f"steps = {steps}\n{LATTICE.replace('3, 3, 3', '4, 3, 3')}[groups.Bond]\nchains = 12\n"
    text += '[log]\nevery = 5\nfile = "log.csv"\ncolumns = { U = "mean(Atom: U)" }\n'
    return write_run(text + '[[output]]\nfile = "out.csv"\n[checkpoint]\nfile = "state.pdslck"', CHAINS)


def read_state(path):
    """A CSV output's numbers, with a row for each line and without the type."""
    with open(path, newline="") as stream:
        return np.array([[float(cell) for key, cell in row.items() if key != "type"] for row in csv.DictReader(stream)])


def lammps(script):
    require("lmp", POTENTIALS)
    Path("in.lammps").write_text(script)
    return command("-in", "in.lammps", "-log", "none", program="lmp").stdout


def from_input(file, model, tables="[particles.Atom]\n", keys="", **options):
    """A simulation that starts from a file."""
    return pdsl.Simulation.from_run_file(
        write_run(f'steps = 0\n[input]\nfile = "{file}"\n{keys}\n{tables}', model), **options
    )


@contextmanager
def warnings_seen():
    """A list that holds the text of each warning once the block has ended."""
    texts = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield texts
    texts += [str(one.message) for one in caught]


def model_with(quantities=""):
    """A model with one type, which has a position and these quantities."""
    return f"particle Atom {{ x: mut position, {quantities} }} simulation {{ }}"


def read_text(name, text, quantities="", keys="", tables=""):
    """A simulation that starts from a file with this text, and all its warnings as one string."""
    Path(name).write_text(text)
    with warnings_seen() as texts:
        sim = from_input(name, model_with(quantities), tables, keys)
    return sim, "\n".join(texts)


def values(sim, quantity="x"):
    return sim.get("Atom", quantity).tolist()
