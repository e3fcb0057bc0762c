"""What is read survives being written, and an output that cannot work costs nothing else."""

import csv
import os
from pathlib import Path

import ase.io
import gsd.hoomd
import numpy as np
import pytest
from numpy.testing import assert_allclose

import pdsl
from support import command, from_input, lammps, model_with, values, write_run

pytestmark = pytest.mark.filterwarnings("ignore")

WATER = """two waters, and types that nothing has

6 atoms
4 bonds
1 impropers
4 atom types
3 bond types
1 improper types
0 10 xlo xhi
0 10 ylo yhi
0 10 zlo zhi

Masses

1 16 # OW
2 23 # Na
3 1 # HW
4 35.5 # Cl

Atoms # full

1 7 1 -0.8 5 5 5
2 7 3 0.4 6 5 5
3 7 3 0.4 5 6 5
4 9 1 -0.8 5 5 8
5 9 3 0.4 6 5 8
6 9 3 0.4 5 6 8

Bonds

1 3 1 2
2 1 1 3
3 3 4 5
4 1 4 6

Impropers

1 1 1 2 3 4
"""
MODEL = """particle Atom { x: mut position, mass: f64, q: f64, type: i64, mol: i64, s: mut f64 }
fixed group interaction Bond(a: Atom, b: Atom) with (k: f64) { quantity q -[sum]-> b.s { k } }
fixed group interaction Again(a: Atom, b: Atom) { }
fixed group interaction Plane(a: Atom, b: Atom, c: Atom, d: Atom) { }
simulation { init { particle Atom { update Bond } } step { particle Atom { x[0] += 0.125 } } }
"""
PARTICLES = '[particles.Atom]\ncolumns = { mol = "molecule" }\n'
GROUPS = """[groups]
Bond = { from = "bonds", by_type = { 1 = { k = 10.0 }, 3 = { k = 30.0 } } }
Again = { from = "bonds" }
Plane = { from = "impropers" }
"""
BOX = "[box]\nlengths = [10, 10, 10]\n"


def water(text=WATER, tables=PARTICLES + GROUPS, **options):
    Path("water.data").write_text(text)
    return from_input("water.data", MODEL, tables, **options)


@pytest.mark.parametrize("name", ["a.data", "a.gsd", "a.dump", "a.xyz", "a.csv"])
def test_types_and_their_names_survive_every_format_and_a_checkpoint(target, name):
    water(**target.options).save("state.pdslck")
    pdsl.Simulation.load("state.pdslck", **target.options).write(name)
    has_groups = name in ("a.data", "a.gsd")
    particles = PARTICLES if name == "a.data" else "[particles.Atom]\n"
    back = from_input(name, MODEL, particles + GROUPS * has_groups, BOX, **target.options)
    back.run(0)
    assert (values(back, "type"), values(back, "mol")) == ([1, 3, 3] * 2, [7] * 3 + [9] * 3)
    assert values(back, "mass") == [16, 1, 1] * 2
    if has_groups:
        assert (values(back, "s"), back.groups("Plane").tolist()) == ([0, 30, 10] * 2, [[1, 2, 3, 4]])
    assert from_input(name, MODEL, particles + 'select = "HW"', BOX).ids("Atom").tolist() == [2, 3, 5, 6]


def test_other_programs_see_the_types():
    sim = water()
    for name in ("a.data", "a.gsd", "a.csv"):
        sim.write(name)
    lammps(
        "atom_style full\nread_data a.data\nbond_style zero\nbond_coeff *\nimproper_style zero\nimproper_coeff *\n"
        "write_data b.data nocoeff\n"
    )
    assert "Masses\n\n1 16\n2 23\n3 1\n4 35.5\n" in Path("b.data").read_text()
    assert "4 bonds\n3 bond types\n" in Path("b.data").read_text()
    with gsd.hoomd.open("a.gsd") as frames:
        particles, bonds = frames[0].particles, frames[0].bonds
    assert (particles.types, particles.typeid.tolist()) == (["OW", "Na", "HW", "Cl"], [0, 2, 2] * 2)
    assert (bonds.types, bonds.typeid.tolist()) == (["1", "2", "3"], [2, 0] * 2)
    with open("a.csv") as stream:
        assert [row["type"] for row in csv.DictReader(stream)] == ["OW", "HW", "HW"] * 2


def test_groups_keep_their_types_as_others_come_and_go():
    sim = water()
    sim.delete("Atom", ids=[2])
    sim.connect("Bond", [[3, 6]], k=1.0)
    sim.write("a.data")
    text = Path("a.data").read_text()
    assert "4 bond types # names: 1 2 3 Bond\n" in text
    assert text.endswith("Bonds\n\n1 1 1 3\n2 3 4 5\n3 1 4 6\n4 4 3 6\n")


def test_sections_of_labels_are_written_if_they_were_read():
    labels = "Bond Type Labels\n\n1 short\n2 none\n3 long\n\nMasses"
    water(WATER.replace("Masses", labels).replace("1 3 1 2", "1 long 1 2")).write("a.data")
    assert "\nBond Type Labels\n\n1 short\n2 none\n3 long\n" in Path("a.data").read_text()


def test_types_from_0_keep_their_names():
    sim = water(tables=PARTICLES + 'set = { type = "type - 1" }')
    for name in ("a.data", "a.dump"):
        sim.write(name)
    assert "1 16 # OW\n2 1\n3 1 # HW\n" in Path("a.data").read_text()
    assert values(from_input("a.dump", MODEL), "type") == [0, 2, 2] * 2


def test_elements_survive_for_ase():
    ase.io.write("in.xyz", ase.Atoms("NaClNa", np.eye(3), cell=[9, 9, 9], pbc=True))
    sim = from_input("in.xyz", model_with("type: i64"), "")
    assert values(sim, "type") == [1, 2, 1]
    for name, kind in (("a.xyz", "extxyz"), ("a.dump", "lammps-dump-text")):
        sim.write(name)
        assert ase.io.read(name, format=kind).get_chemical_symbols() == ["Na", "Cl", "Na"]


@pytest.mark.parametrize("name", ["a.data", "a.gsd", "a.dump", "a.xyz"])
def test_radii_and_spins_survive(name):
    model = model_with("radius: f64, omega: [f64; 3], mass: f64")
    sim = pdsl.Simulation.from_source(model, [9, 9, 9])
    given = {"radius": [0.25, 1.5], "omega": [[1, 2, 3], [4, 5, 6]], "mass": [2, 3]}
    sim.insert("Atom", x=[1, 1, 1], **given)
    sim.write(name)
    back = from_input(name, model.replace("mass", "diameter: f64, mass"))
    for quantity, wanted in (given | {"diameter": [0.5, 3]}).items():
        assert_allclose(back.get("Atom", quantity), wanted, rtol=1e-15)


def test_a_type_that_lacks_a_quantity_gets_the_default_of_gsd():
    sim = pdsl.Simulation.from_source(
        """particle Big { x: position, mass: f64, diameter: f64, orientation: [f64; 4], body: i64 }
        particle Light { x: position, m: f64, radius: f64 } particle Bare { x: position }""",
        [9, 9, 9],
    )
    sim.insert("Big", x=[0, 0, 0], mass=5, diameter=2, orientation=[0, 1, 0, 0], body=0)
    sim.insert("Light", x=[0, 0, 0], m=0.5, radius=0.125)
    sim.insert("Bare", x=[0, 0, 0])
    sim.write("a.gsd")
    with gsd.hoomd.open("a.gsd") as frames:
        got = frames[0].particles
    assert (got.mass.tolist(), got.diameter.tolist(), got.body.tolist()) == ([5, 0.5, 1], [2, 0.25, 1], [0, -1, -1])
    assert got.orientation.tolist() == [[0, 1, 0, 0], [1, 0, 0, 0], [1, 0, 0, 0]]


def test_a_gsd_file_may_have_frames_with_no_particles():
    sim = pdsl.Simulation.from_source(model_with("u: f64"), [9, 9, 9])
    for frame in range(3):
        sim.insert("Atom", frame // 2, x=[1, 1, 1], u=2)
        sim.write("a.gsd", append=True)
    with gsd.hoomd.open("a.gsd") as frames:
        assert [frame.log["particles/u"].tolist() for frame in frames] == [[], [], [2]]
    assert from_input("a.gsd", model_with(), keys="frame = 1").count("Atom") == 0


def test_ids_agree_between_the_files_of_lammps_even_after_the_first_is_gone():
    sim = pdsl.Simulation.from_source(model_with(), [9, 9, 9])
    sim.insert("Atom", x=[[1, 1, 1], [2, 2, 2], [3, 3, 3]])
    sim.write("a.dump")
    sim.delete("Atom", ids=[0])
    sim.save("state.pdslck")
    sim.write("a.dump", append=True)
    pdsl.Simulation.load("state.pdslck").write("a.data")
    for name, keys, ids in (("a.dump", "frame = 0", [1, 2, 3]), ("a.dump", "", [2, 3]), ("a.data", "", [2, 3])):
        back = from_input(name, model_with(), keys=keys)
        assert back.ids("Atom").tolist() == back.get("Atom", "x")[:, 0].tolist() == ids


def test_an_output_selects_particles_and_computes_columns(target):
    run = write_run(
        f"""steps = 1\n{BOX}
        [particles]
        Wall = {{ count = 1 }}
        Cell = {{ positions = [[1, 1, 1], [2, 2, 2], [3, 3, 3]], set = {{ size = "x[0]", kind = "id() % 2" }} }}
        [groups.Tie]\nchains = 3
        [[output]]\nfile = "a.gsd"\ntypes = ["Cell"]\nwhere = "x[2] > 1.5"
        columns = {{ type = "kind + 1", diameter = "2.0 * size" }}""",
        """particle Wall { x: position } particle Cell { x: position, size: f64, kind: i64 }
        fixed group interaction Tie(a: Cell, b: Cell) { } simulation { }""",
    )
    command(run, *target.flags, "-o", "built.so")
    command("run", run, "--module", "built.so", env={"PATH": "/nowhere"})
    with gsd.hoomd.open("a.gsd") as frames:
        particles, bonds = frames[0].particles, frames[0].bonds
    assert (particles.types, particles.typeid.tolist(), particles.diameter.tolist()) == (["1", "2"], [0, 1], [4, 6])
    assert bonds.group.tolist() == [[0, 1]]
    Path(run).write_text(Path(run).read_text().replace('types = ["Cell"]', ""))
    assert "unknown name `kind`" in command("check", run, status=1).stderr


@pytest.mark.parametrize("masses", ["", 'set = { mass = "1.0 + id()" }'])
def test_a_data_file_that_cannot_hold_the_masses_is_refused_before_step_0(masses):
    Path("water.data").write_text(WATER)
    text = f'steps = 9\ninput.file = "water.data"\nlog.file = "log.csv"\n[particles.Atom]\n{masses}\n'
    run = write_run(text + '[[output]]\nfile = "a.data"', model_with("mass: f64, q: f64"))
    for verb in ("check", "run"):
        assert "run.toml:8:8: error: a LAMMPS data file" in command(verb, run, status=1).stderr
    assert Path("log.csv").read_text() == ""


@pytest.mark.parametrize("path", ["folder.csv", "old.csv/a.csv", "/proc/a.csv"])
def test_a_path_that_cannot_be_written_is_refused_before_any_file_is_touched(path):
    Path("folder.csv").mkdir()
    Path("old.csv").write_text("kept")
    run = write_run(f'steps = 1\noutput = [{{ file = "old.csv" }}, {{ file = "{path}" }}]\n{BOX}', model_with())
    assert f"cannot write `{path}`" in command("check", run, status=1).stderr
    assert path in command("run", run, status=3).stderr
    assert Path("old.csv").read_text() == "kept"


@pytest.mark.parametrize(("every", "last"), [("", 9), (", every = 4", 0)])
def test_one_failing_output_does_not_cost_the_others(target, every, last):
    os.symlink("/dev/full", "full.csv")
    run = write_run(
        f"""steps = 9\nparticles.Atom.count = 1\ncheckpoint.file = "state.pdslck"
        output = [{{ file = "full.csv"{every} }}, {{ file = "a.xyz" }}]\n{BOX}""",
        model_with(),
    )
    assert "full.csv`: the disk is full" in command("run", run, *target.flags, status=3).stderr
    assert pdsl.Simulation.load("state.pdslck").step == ase.io.read("a.xyz").info["step"] == last


def test_the_columns_of_a_log_stay_apart_on_the_terminal():
    run = write_run(f'steps = 0\nlog.columns = {{ a = "min(Atom: id())", b = "max(Atom: id())" }}\n{BOX}', model_with())
    assert command("run", run).stdout.split()[-3:] == ["0", str(2**63 - 1), str(-(2**63))]


def test_rows_are_in_the_order_of_ids_however_far_apart_those_are(target):
    random = np.random.default_rng(1)
    ids = np.concatenate([random.integers(0, 2**62, 300), 2**40 + np.arange(300), np.arange(300)])
    x = random.uniform(0, 9, (len(ids), 3))
    rows = "".join(f"{ids[at]},{x[at, 0]},{x[at, 1]},{x[at, 2]}\n" for at in random.permutation(len(ids)))
    Path("start.csv").write_text("id,x,y,z\n" + rows)
    model = """particle Atom { x: mut position, n: mut i64 }
    pair interaction Near(a: Atom, b: Atom) for r < 1.0 { quantity n -[sum]-> a.n { 1 } }
    simulation { step { particle Atom { update Near } } }"""
    sim = from_input("start.csv", model, "[box]\nlengths = [9, 9, 9]\n[particles.Atom]\n", **target.options)
    sim.run(1)
    assert sim.ids("Atom").tolist() == sorted(ids)
    assert sim.get("Atom", "x").tolist() == x[np.argsort(ids)].tolist()
