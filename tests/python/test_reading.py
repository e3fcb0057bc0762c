"""Dumps, XYZ, CSV and GSD files as other programs write them. What is guessed or left out is said."""

import gzip
from pathlib import Path

import ase
import ase.io
import gsd.hoomd
import numpy as np
import pytest
from numpy.testing import assert_allclose

import pdsl
from support import from_input, lammps, model_with, read_text, values, warnings_seen

PLACES = [[1, 2, 3], [4, 5, 6]]
BOX = "[box]\nlengths = [10, 10, 10]"
LATTICE = 'Lattice="10 0 0 0 10 0 0 0 10"'
PROPERTIES = "Properties=species:S:1:pos:R:3"


def dump(columns, *rows, bounds="pp pp pp\n0 10\n0 10\n0 10", step=0):
    items = f"ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n{len(rows)}\nITEM: BOX BOUNDS {bounds}\n"
    return items + f"ITEM: ATOMS {columns}\n" + "".join(row + "\n" for row in rows)


def xyz(comment, extra=""):
    return f"2\n{comment}\nAr 1 2 3{extra}\nAr 4 5 6{extra}\n"


@pytest.mark.parametrize("tilt", [0, 2])
@pytest.mark.parametrize("columns", ["xu yu z iz", "x y z xu yu ix iy iz", "xsu ysu zs iz", "xs ys zu ix iy"])
def test_each_axis_of_a_dump_has_its_own_form(columns, tilt):
    lammps(
        f"region box prism -1 9 0 8 2 9 {tilt} 0 0\ncreate_box 1 box\nmass 1 1\ncreate_atoms 1 single 1.5 2.5 3.5\n"
        f"set atom * image 1 -1 2\nwrite_dump all custom a.dump id {columns} modify format float %.17g\n"
    )
    assert_allclose(from_input("a.dump", model_with()).get("Atom", "x"), [[11.5 - tilt, -5.5, 17.5]], atol=1e-13)


def test_the_axes_of_a_tilt_need_one_form():
    with pytest.raises(pdsl.Error, match=r"a.dump:9:.*one form"):
        read_text("a.dump", dump("xu y z", "1 2 3", bounds="xy xz yz pp pp pp\n0 11 1\n0 10 0\n0 10 0"))


def test_a_dump_without_z_is_told_unless_the_run_is_flat():
    assert "no z" in read_text("a.dump", dump("x y", "1 2"))[1]
    assert read_text("a.dump", dump("x y", "1 2"), keys="[box]\ndimension = 2")[1] == ""


def test_the_boundaries_of_a_dump_may_come_before_its_tilts():
    sim, _ = read_text("a.dump", dump("x y z", "1 2 3", bounds="pp fs pp xy xz yz\n0 11 1\n0 10 0\n0 10 0"))
    assert (sim.box.periodic.tolist(), sim.box.vectors[1].tolist()) == ([True, False, True], [1, 10, 0])


@pytest.mark.parametrize("name", ["a.dump", "a.csv"])
def test_a_column_may_stand_twice_while_it_agrees(name):
    def text(row):
        return dump("type type x y z q q", row) if name == "a.dump" else f"type type x y z q q\n{row}\n"

    assert values(read_text(name, text("1 1 1 2 3 5 5.0"), "q: f64", BOX)[0], "q") == [5]
    assert values(read_text(name, text("1 1 1 2 3 5 6"), keys=BOX)[0]) == [[1, 2, 3]]
    for row, column in (("1 1 1 2 3 5 6", "q"), ("1 2 1 2 3 5 5", "type")):
        with pytest.raises(pdsl.Error, match=f"two columns called `{column}`, and they differ"):
            read_text(name, text(row), "q: f64", BOX)


TWO_FRAMES = {
    "a.dump": dump("x y z", "1 2 3", "4 5 6") + dump("x y z", "7 7 7", "8 8 8.125", step=10),
    "a.xyz": xyz(LATTICE) + f"2\n{LATTICE}\nAr 7 7 7\nAr 8 8 8.125\n",
    "a.csv": "step,x,y,z\n0,1,2,3\n0,4,5,6\n10,7,7,7\n10,8,8,8.125\n",
}


@pytest.mark.parametrize("name", TWO_FRAMES)
def test_a_last_frame_that_is_cut_short_leaves_the_others(name):
    text = TWO_FRAMES[name]
    with pytest.raises(pdsl.Error, match="cut short; `frame = -2`"):
        read_text(name, text[:-8], keys=BOX)
    assert values(read_text(name, text[:-8], keys="frame = -2\n" + BOX)[0]) == PLACES
    assert "last value may be cut short" in read_text(name, text[:-2], keys=BOX)[1]
    assert read_text(name, text[:-2], keys="frame = 0\n" + BOX)[1] == ""


def test_a_dump_may_be_cut_anywhere_in_its_last_frame():
    text = TWO_FRAMES["a.dump"]
    for end in range(len(text) // 2 + 3, len(text), 7):
        assert values(read_text("a.dump", text[:end], keys="frame = -2")[0]) == PLACES
    Path("a.dump.gz").write_bytes(gzip.compress(text.encode(), compresslevel=0)[:-30])
    assert values(from_input("a.dump.gz", model_with(), keys="frame = -2")) == PLACES


@pytest.mark.parametrize(
    ("comment", "periodic"),
    [
        (f'{LATTICE} {PROPERTIES} note= pbc="T T F"', [True, True, False]),
        (f'{LATTICE} {PROPERTIES} lattice=fcc pbc = "T F T"', [True, False, True]),
        (f"{LATTICE} {PROPERTIES} era='90s pbc=[T, F, F]", [True, False, False]),
        (f'{PROPERTIES} pbc="F F F"', [False] * 3),
        ("fcc argon, lattice = 5.26 A, properties = none", [False] * 3),
    ],
)
def test_an_odd_xyz_comment_is_understood(comment, periodic):
    sim, warned = read_text("a.xyz", xyz(comment))
    assert (values(sim), sim.box.periodic.tolist()) == (PLACES, periodic)
    assert ("in open space" in warned) == ("pbc" not in comment)


def test_xyz_columns_are_not_misread():
    sim, _ = read_text("a.xyz", xyz(f"{LATTICE} {PROPERTIES}:label:S:1:q:R:1", " #C1 7 # a comment"), "q: f64")
    assert values(sim, "q") == [7, 7]
    assert "columns after the position" in read_text("a.xyz", xyz(LATTICE, " 0.1 0.2"))[1]
    for first in ("1.5", "1.0"):
        with pytest.raises(pdsl.Error, match=f"a.xyz:3:.*`{first}` is neither"):
            read_text("a.xyz", f"1\n{LATTICE}\n{first} 2.5 3.5 0.1 0.2 0.3\n")


def test_the_momenta_of_ase_go_with_the_masses_of_the_elements():
    atoms = ase.Atoms(numbers=range(1, 104), cell=[9, 9, 9], pbc=True)
    atoms.set_velocities(np.tile([1.0, -2.0, 3.0], (103, 1)))
    ase.io.write("a.xyz", atoms)
    with pytest.warns(UserWarning, match="each element's own mass"):
        assert_allclose(
            from_input("a.xyz", model_with("v: [f64; 3], type: i64")).get("Atom", "v"),
            atoms.get_velocities(),
            rtol=1e-7,
        )


@pytest.mark.parametrize(("header", "delimiter"), [("x,y,z", ","), ("x y z", " "), ("made today\nx, y, z", " ")])
def test_numpy_puts_its_header_in_a_comment(header, delimiter):
    np.savetxt("a.txt", PLACES, header=header, delimiter=delimiter)
    assert values(from_input("a.txt", model_with(), keys=BOX)) == PLACES


def test_a_vector_may_come_from_the_columns_of_paraview_or_from_a_list():
    text = '"Vel:0","Vel:1","Vel:2","Points:0","Points:1","Points:2"\n7,8,9,1,2,3\n'
    sim, warned = read_text("a.csv", text, "v: [f64; 3]", BOX)
    assert (values(sim), values(sim, "v"), warned) == ([[1, 2, 3]], [[7, 8, 9]], "")
    text = "x,y,z,u,v,w\n1,2,3,7,8,9\n"
    sim, _ = read_text("a.csv", text, "v: [f64; 3]", BOX, '[particles.Atom]\ncolumns = { v = ["u", "v", "w"] }')
    assert values(sim, "v") == [[7, 8, 9]]
    for tables in ("", '[particles.Atom]\ncolumns = { v = ["u", "v"] }'):
        with pytest.raises(pdsl.Error, match="`columns` can list them"):
            read_text("a.csv", text, "v: [f64; 3]", BOX, tables)


def test_a_frame_of_a_csv_file_is_whole_however_the_rows_are_sorted():
    by_particle = "step,id,x,y,z\n0,0,7,7,7\n10,0,1,2,3\n0,1,8,8,8\n10,1,4,5,6\n"
    assert values(read_text("a.csv", by_particle, keys=BOX)[0]) == PLACES
    assert values(read_text("a.csv", by_particle, keys="frame = 0\n" + BOX)[0]) == [[7] * 3, [8] * 3]
    two_runs = "step,id,x,y,z\n0,0,7,7,7\n10,0,8,8,8\n0,0,9,9,9\n10,0,1,2,3\n"
    assert values(read_text("a.csv", two_runs, keys=BOX)[0]) == [[1, 2, 3]]
    with pytest.raises(pdsl.Error, match=r"a.csv:4:.*step 0 comes in two places"):
        read_text("a.csv", by_particle.replace("id", "q"), keys=BOX)


def test_unused_columns_are_named():
    with pytest.raises(pdsl.Error, match=r"(?s)`x` of `Atom` must be given.*`east`, `north` and `up`"):
        read_text("a.csv", "east,north,up\n1,2,3\n", keys=BOX)
    text = dump("type x y z molecule omegax omegay omegaz", "1 1 2 3 1 0 0 1", "2 4 5 6 1 0 0 1")
    with pytest.raises(pdsl.Error, match=r"(?s)`mol` of `Atom` must be given.*`molecule`"):
        read_text("a.dump", text, "mol: i64")
    warned = read_text("a.dump", text, "angular_velocity: mut [f64; 3]")[1]
    assert "`molecule`, `omegax`, `omegay` and `omegaz`" in warned
    assert "2 of the input's types become one `Atom`" in warned
    replaced = "[particles.Atom]\nset = { molecule = 3 }"
    assert read_text("a.dump", text, "type: i64, molecule: i64, omega: [f64; 3]", tables=replaced)[1] == ""


def gsd_frame():
    frame = gsd.hoomd.Frame()
    frame.configuration.box = [20, 20, 20, 0, 0, 0]
    frame.particles.N, frame.particles.position = 2, PLACES
    return frame


def read_gsd(frame, model, tables=""):
    with gsd.hoomd.open("a.gsd", "w") as frames:
        frames.append(frame)
    with warnings_seen() as texts:
        sim = from_input("a.gsd", model, tables)
    return sim, "\n".join(texts)


def test_all_defaults_of_gsd_apply():
    sizes = {"velocity": 3, "orientation": 4, "angmom": 4, "moment_inertia": 3}
    quantities = ", ".join(f"{name}: [f64; {size}]" for name, size in sizes.items())
    sim, warned = read_gsd(gsd_frame(), model_with(f"{quantities}, mass: f64, charge: f64, diameter: f64, body: i64"))
    with gsd.hoomd.open("a.gsd") as frames:
        for name in (*sizes, "mass", "charge", "diameter", "body"):
            assert values(sim, name) == getattr(frames[0].particles, name).tolist(), name
    assert warned == ""
    sim, _ = read_gsd(gsd_frame(), model_with("radius: f64, orientation: mut f64"))
    assert (values(sim, "radius"), values(sim, "orientation")) == ([0.5, 0.5], [0, 0])


@pytest.mark.parametrize("speed", [0, 1])
def test_a_logged_value_does_not_hide_the_schemas(speed):
    frame = gsd_frame()
    frame.particles.velocity = np.full((2, 3), speed)
    frame.log = {"particles/averaged/velocity": np.full((2, 3), 7.0), "particles/md/LJ/energies": [1.0, 2.0]}
    tables = '[particles.Atom]\ncolumns = { mean = "log/particles/averaged/velocity" }'
    sim, warned = read_gsd(frame, model_with("v: [f64; 3], mean: [f64; 3], energies: f64"), tables)
    assert (values(sim, "v")[0], values(sim, "mean")[0], values(sim, "energies")) == ([speed] * 3, [7] * 3, [1, 2])
    assert warned == ""


def test_what_a_gsd_file_has_besides_is_named():
    frame = gsd_frame()
    frame.constraints.N, frame.constraints.group, frame.constraints.value = 1, [[0, 1]], [1.0]
    frame.pairs.N, frame.pairs.group, frame.pairs.types = 1, [[0, 1]], ["p"]
    frame.log["md/pressure"] = [1.0]
    assert "1 constraint; 1 special pair; `log/md/pressure`" in read_gsd(frame, model_with())[1]


def test_a_name_wins_over_a_number():
    frame = gsd_frame()
    frame.particles.types, frame.particles.typeid = ["1", "2"], [0, 1]
    frame.bonds.N, frame.bonds.group, frame.bonds.types, frame.bonds.typeid = 2, [[0, 1], [1, 0]], ["1", "2"], [0, 1]
    sim, _ = read_gsd(frame, model_with("type: i64"), "[particles.Atom]\nselect = 1")
    assert (sim.ids("Atom").tolist(), values(sim, "type")) == ([0], [1])
    model = """particle Atom { x: mut position, s: mut f64 }
        fixed group interaction Bond(a: Atom, b: Atom) with (k: f64) { quantity q -[sum]-> a.s { k } }
        simulation { init { particle Atom { update Bond } } }"""
    table = '[groups.Bond]\nfrom = "bonds"\nset = { k = 10.0 }\nby_type = { 1 = { k = 100.0 } }'
    sim, _ = read_gsd(frame, model, table)
    sim.run(0)
    assert values(sim, "s") == [100, 10]
    with pytest.raises(pdsl.Error, match="has the type `1` already"):
        read_gsd(frame, model, table.replace("{ 1 =", "{ 0 = {}, 1 ="))
    with pytest.raises(pdsl.Error, match="`k` of `Bond` has no value for the type `2`"):
        read_gsd(frame, model, table.replace("set = { k = 10.0 }", ""))
    sim, _ = read_gsd(frame, model, table.replace("10.0 }", '"1.0 + type" }'))
    sim.run(0)
    assert values(sim, "s") == [100, 3]
