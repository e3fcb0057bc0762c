"""Other programs read what we write, and we read what they write."""

import gzip
from pathlib import Path

import ase
import ase.io
import gsd.hoomd
import MDAnalysis
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pdsl
from support import from_input, lammps, warnings_seen

MODEL = """particle Atom { x: mut position, v: mut [f64; 3], q: mut f64, mass: mut f64, spin: mut [f64; 2] }
fixed group interaction Bond(a: Atom, b: Atom) { }
simulation { step { particle Atom { x += v } } }
"""
CELL = np.array([[6.0, 0, 0], [1.5, 7.0, 0], [-1.0, 2.0, 8.0]])
RANDOM = np.random.default_rng(6)
STATE = {
    "x": RANDOM.uniform(-15, 15, (9, 3)),
    "v": RANDOM.normal(size=(9, 3)),
    "q": RANDOM.normal(size=9),
    "mass": np.full(9, 2.5),
    "spin": RANDOM.normal(size=(9, 2)),
}
BONDS = np.array([[0, 1], [4, 2]])
TABLES = '[particles.Atom]\n[groups.Bond]\nfrom = "bonds"\n'

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture
def sim(target):
    sim = pdsl.Simulation.from_source(MODEL, pdsl.Box(CELL, origin=[-1, 2, 0.5]), **target.options)
    sim.insert("Atom", **STATE)
    sim.connect("Bond", BONDS)
    return sim


def write_two_frames(sim, name):
    sim.set("Atom", "x", STATE["x"] - STATE["v"])
    sim.write(name)
    sim.run(1)
    sim.write(name, append=True)


def assert_state(sim, names, tolerance=1e-12):
    assert_allclose(sim.box.vectors, CELL, atol=tolerance)
    for name in names:
        assert_allclose(sim.get("Atom", name), STATE[name], atol=tolerance, err_msg=name)


@pytest.mark.parametrize(
    "name", ["a.extxyz", "a.xyz.gz", "a.dump", "a.lammpstrj.gz", "a.gsd", "a.data", "a.data.gz", "a.csv.gz"]
)
def test_we_read_our_own(sim, target, name):
    write_two_frames(sim, name)
    box = f"[box]\nvectors = {CELL.tolist()}\norigin = [-1, 2, 0.5]" if "csv" in name else ""
    back = from_input(name, MODEL, keys=box, **target.options)
    tolerance = 1e-5 if "gsd" in name else 1e-12
    assert_state(back, set(STATE) - {"spin"} if "data" in name else STATE, tolerance)
    assert_allclose(back.box.origin, [-1, 2, 0.5], atol=tolerance)


def test_ase_reads_ours(sim):
    write_two_frames(sim, "a.extxyz")
    first, last = ase.io.read("a.extxyz", ":")
    assert_allclose(last.positions - first.positions, STATE["v"], atol=1e-12)
    assert_array_equal(last.cell, CELL)
    assert_array_equal(last.arrays["spin"], STATE["spin"])
    assert_allclose(last.get_velocities(), STATE["v"])
    assert_array_equal(last.get_masses(), STATE["mass"])
    sim.write("a.dump")
    assert_allclose(ase.io.read("a.dump", format="lammps-dump-text").cell, CELL, atol=1e-12)


def test_ase_sees_the_velocities_whatever_the_masses():
    model = "particle Cu, Dust { x: position, v: [f64; 2] } particle Wall { x: position, m: f64 } simulation { }"
    sim = pdsl.Simulation.from_source(model, [9, 9])
    sim.insert("Cu", x=[1, 1], v=[1, 2])
    sim.insert("Dust", x=[2, 2], v=[3, 4])
    sim.insert("Wall", x=[[3, 3], [4, 4]], m=[0, 5])
    for quantities in ([], ["x", "v"]):
        sim.write("a.xyz", quantities)
        assert_allclose(ase.io.read("a.xyz").get_velocities(), [[1, 2, 0], [3, 4, 0], [0, 0, 0], [0, 0, 0]])


def test_the_momenta_for_ase_get_a_warning_only_once_ase_has_changed_them():
    sim = pdsl.Simulation.from_source(MODEL, CELL)
    sim.insert("Atom", **STATE)
    sim.write("a.xyz")
    atoms = ase.io.read("a.xyz")
    atoms.set_velocities(2 * STATE["v"])
    ase.io.write("b.xyz", atoms)
    for name in ("a.xyz", "b.xyz"):
        with warnings_seen() as texts:
            from_input(name, MODEL)
        assert ("`momenta`" in "".join(texts)) == (name == "b.xyz"), texts


def test_gsd_in_double_precision_keeps_every_digit(sim):
    sim.write("a.gsd", precision="double")
    with gsd.hoomd.open("a.gsd") as frames:
        assert frames.file.schema_version == (2, 0)
        assert_array_equal(frames[0].particles.velocity, STATE["v"])
    assert_state(from_input("a.gsd", MODEL), STATE, 1e-13)


def test_gsd_reads_ours(sim):
    write_two_frames(sim, "a.gsd")
    sim.delete("Atom", ids=[8])
    sim.write("a.gsd", append=True)
    with gsd.hoomd.open("a.gsd") as frames:
        assert [(frame.configuration.step, frame.particles.N) for frame in frames] == [(0, 9), (1, 9), (1, 8)]
        frame = frames[1]
    centre = np.array([-1, 2, 0.5]) + CELL.sum(axis=0) / 2
    assert_allclose(frame.particles.position + frame.particles.image @ CELL + centre, STATE["x"], atol=1e-5)
    assert_allclose(frame.configuration.box, [6, 7, 8, 1.5 / 7, -1 / 8, 2 / 8], atol=1e-6)
    assert_array_equal(frame.bonds.group, BONDS)
    assert_array_equal(frame.log["particles/spin"], STATE["spin"])


def test_mdanalysis_reads_ours(sim):
    for name in ("a.data", "a.dump", "a.gsd", "a.xyz"):
        sim.write(name)
    data = MDAnalysis.Universe("a.data")
    assert_allclose(data.atoms.charges, STATE["q"], atol=1e-6)
    assert_array_equal(data.bonds.indices, np.sort(BONDS))
    dump = MDAnalysis.Universe("a.data", "a.dump", format="LAMMPSDUMP")
    assert_allclose(dump.dimensions[:3], np.linalg.norm(CELL, axis=1), atol=1e-5)
    cells = (dump.atoms.positions - STATE["x"] - (dump.atoms.positions - STATE["x"])[0]) @ np.linalg.inv(CELL)
    assert_allclose(cells, cells.round(), atol=1e-5)
    assert_allclose(MDAnalysis.Universe("a.gsd").atoms.masses, STATE["mass"])
    assert_allclose(MDAnalysis.Universe("a.xyz").atoms.positions, STATE["x"], atol=1e-5)


def test_lammps_reads_ours_and_we_read_all_that_it_writes(sim, target):
    sim.write("ours.data")
    columns = [
        "id type x y z ix iy iz vx vy vz q",
        "q zu id xu yu vx vy vz type",
        "id xs ys zs ix iy iz vx vy vz q",
        "id xsu ysu zsu vx vy vz q",
    ]
    dumps = "".join(
        f"write_dump all custom {at}.dump {names} modify format float %.17g\n" for at, names in enumerate(columns)
    )
    lammps(
        f"atom_style full\nread_data ours.data\nbond_style zero\nbond_coeff *\n"
        f"pair_style zero 9\npair_coeff * *\nwrite_data theirs.data\n{dumps}"
    )
    back = from_input("theirs.data", MODEL, TABLES, **target.options)
    assert_state(back, ["x", "v", "q", "mass"])
    assert sorted(back.groups("Bond").tolist()) == (BONDS + 1).tolist()
    for at in range(len(columns)):
        assert_state(from_input(f"{at}.dump", MODEL, **target.options), ["x", "v", "q"])


@pytest.mark.parametrize("style", ["atomic", "charge", "bond", "angle", "molecular", "full", "sphere"])
def test_we_read_each_style_of_lammps_data(style):
    extra = {
        "sphere": "set atom * diameter 2\nset atom * mass 3",
        "charge": "set atom * charge -2",
        "full": "set atom * charge -2",
    }.get(style, "")
    lammps(
        f"atom_style {style}\nregion box block 0 9 0 9 0 9\ncreate_box 1 box\n{'mass 1 3' * (style != 'sphere')}\n"
        f"create_atoms 1 single 1.5 2.5 3.5\n{extra}\nvelocity all set 4 5 6\nwrite_data a.data\n"
    )
    Path("bare.data").write_text(Path("a.data").read_text().replace(f"Atoms # {style}", "Atoms"))
    for name, keys in (("a.data", ""), ("bare.data", f'style = "{style}"')):
        sim = from_input(name, MODEL, keys=keys)
        assert_allclose(
            np.hstack([sim.get("Atom", key)[0] for key in ("x", "v", "mass", "q")]),
            [1.5, 2.5, 3.5, 4, 5, 6, 3, -2 * ("charge" in extra)],
        )


def test_we_read_what_ase_writes():
    atoms = ase.Atoms("Cu9", STATE["x"], cell=CELL, pbc=[True, False, True], masses=STATE["mass"], charges=STATE["q"])
    atoms.set_velocities(STATE["v"])
    atoms.new_array("spin", STATE["spin"])
    ase.io.write("a.extxyz", [atoms[:3], atoms, atoms[:1]])
    sim = from_input("a.extxyz", MODEL, keys="frame = 1")
    assert_state(sim, STATE, 1e-7)
    assert sim.box.periodic.tolist() == [True, False, True]
    assert from_input("a.extxyz", MODEL).count("Atom") == 1
    ase.io.write("a.lmp", atoms, format="lammps-data", atom_style="full", masses=True)
    assert_allclose(from_input("a.lmp", MODEL).get("Atom", "q"), STATE["q"])


def test_we_read_what_gsd_writes_with_its_fall_back_to_frame_0():
    frame = gsd.hoomd.Frame()
    frame.configuration.box = [6, 7, 8, 1.5 / 7, -1 / 8, 2 / 8]
    frame.particles.N, frame.particles.charge, frame.particles.mass = 9, STATE["q"], STATE["mass"]
    frame.bonds.N, frame.bonds.group, frame.bonds.types = 2, BONDS, ["link"]
    frame.log["particles/spin"] = STATE["spin"]
    with gsd.hoomd.open("a.gsd", "w") as frames:
        frames.append(frame)
        frame.particles.image = np.round(STATE["x"] @ np.linalg.inv(CELL))
        frame.particles.position, frame.particles.velocity = STATE["x"] - frame.particles.image @ CELL, STATE["v"]
        frames.append(frame)
    sim = from_input("a.gsd", MODEL, TABLES)
    assert_state(sim, STATE, 1e-5)
    assert_array_equal(sim.groups("Bond"), BONDS)


DATA = """title

2 atoms
1 atom types
1 bonds
1 bond types
0 9 xlo xhi
0 9 ylo yhi
0 9 zlo zhi

Atoms # bond

7 1 1 4 5 6
3 1 1 1.5 2 3

Bonds

1 1 3 7
"""
DUMP = """ITEM: TIMESTEP
0
ITEM: NUMBER OF ATOMS
2
ITEM: BOX BOUNDS pp pp pp
0 9
0 9
0 9
ITEM: ATOMS id x y z
3 1.5 2 3
7 4 5 6
"""
XYZ = '2\nLattice="9 0 0 0 9 0 0 0 9"\nAr 1.5 2 3\nAr 4 5 6\n'
CSV = "id,x,y,z\n3,1.5,2,3\n7,4,5,6\n"
SAMPLES = {"a.data": DATA, "a.dump": DUMP, "a.xyz": XYZ, "a.csv": CSV}
BOX = "[box]\nlengths = [9, 9, 9]"
HABITS = {
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "blank lines": lambda text: (text + "\n\n").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "fortran": lambda text: text.replace("1.5", "0.15D+01").encode(),
    "upper case": lambda text: text.upper().encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "semicolons": lambda text: (text.replace(",", ";").replace(".", ",") if text == CSV else text).encode(),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_files_as_people_save_them(name):
    for habit, save in HABITS.items():
        Path(name).write_bytes(save(SAMPLES[name]))
        assert from_input(name, MODEL, keys=BOX).get("Atom", "x").tolist() == [[1.5, 2, 3], [4, 5, 6]], habit


def test_models_and_run_files_as_people_save_them():
    for habit in ("crlf", "byte-order mark", "utf-16", "tabs"):
        Path("m.pdsl").write_bytes(HABITS[habit]("// Ångström\n" + MODEL))
        Path("r.toml").write_bytes(HABITS[habit](f'model = "m.pdsl"\nsteps = 0\n{BOX}\n[particles.Atom]\ncount = 3\n'))
        assert pdsl.Simulation.from_run_file("r.toml").count("Atom") == 3


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.data", DATA.replace("2 atoms", "3 atoms"), r"a.data:\d+:.*3"),
        ("a.data", DATA.replace("2 atoms", "1000000000000 atoms"), "a.data:3:.*1000000000000"),
        ("a.data", DATA.replace("3 1 1 1.5", "7 1 1 1.5"), "a.data:14:.*7"),
        ("a.data", DATA.replace("1 1 3 7", "1 1 3 8"), "a.data:18:.*8"),
        (
            "a.data",
            DATA.replace(" # bond", "")
            .replace("1 bonds\n1 bond types\n", "")
            .split("Bonds")[0]
            .replace("7 1 1", "7 2 1")
            .replace("1 atom", "2 atom"),
            "a.data:.*style",
        ),
        ("a.dump", DUMP[:-8], r"a.dump:\d+:"),
        ("a.dump", DUMP.replace("1.5", "nan"), "a.dump:10:"),
        ("a.xyz", XYZ.replace(' 9"', '"'), "a.xyz:2:.*8"),
        ("a.xyz", XYZ.replace("2\n", "1000000000000\n", 1), "a.xyz:1:"),
        ("a.xyz", XYZ.replace("4 5 6", "4 5"), "a.xyz:4:"),
        ("a.csv", CSV.replace("4,5,6", "4,5"), "a.csv:3:"),
        ("a.csv", CSV.replace("1.5", "one"), "a.csv:2:.*one"),
        ("a.gsd", "not a GSD file", "a.gsd: error"),
    ],
)
def test_a_bad_file_gets_its_name_line_and_cause(name, text, message):
    Path(name).write_text(text)
    with pytest.raises(pdsl.Error, match=message):
        from_input(name, MODEL, keys=BOX)
