"""PDB, GRO and DCD files, against MDAnalysis in both directions."""

import gzip
from pathlib import Path

import MDAnalysis
import numpy as np
import pytest
from MDAnalysis.lib.mdamath import triclinic_box
from numpy.testing import assert_allclose, assert_array_equal

import pdsl
from support import ROOT, command, from_input, model_with, read_text, values, warnings_seen, write_run

MODEL = """particle Atom { x: mut position, v: mut [f64; 3], type: mut i64, residue: mut i64, chain: mut i64 }
fixed group interaction Bond(a: Atom, b: Atom) { }
simulation { step { particle Atom { x += v } } }
"""
WITH_BONDS = '[particles.Atom]\n[groups.Bond]\nfrom = "bonds"\n'
CELL = np.array([[16.0, 0, 0], [1.5, 17.0, 0], [-1.0, 2.0, 18.0]])
X = np.random.default_rng(1).uniform(-25, 25, (7, 3))
V = np.random.default_rng(2).normal(size=(7, 3))
BONDS = [[0, 1], [0, 2], [0, 3], [0, 4], [0, 6], [4, 5]]
NAMES = ["N", "CA", "HD11", "OW", "HW1", "CA", "OW"]
RESIDUES = ["LEU"] * 3 + ["SOL"] * 2 + ["CA", "SOL"]
NUMBERS = [7, 7, 7, 8, 8, 12, 13]
ELEMENTS = ["N", "C", "H", "O", "H", "Ca", "O"]

# The fuzzer starts from these too.
PDB = (ROOT / "tests/fuzz/corpus/pdb/water").read_text()
GRO = (ROOT / "tests/fuzz/corpus/gro/water").read_text()
WATER = [[1.5, 2, 3], [2.25, 2.5, 3], [0.75, 2.5, -3]]

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture
def sim(target):
    sim = pdsl.Simulation.from_source(MODEL, CELL, **target.options)
    sim.insert("Atom", x=X, v=V, type=[1, 2, 3, 1, 2, 3, 1], residue=NUMBERS, chain=2)
    sim.connect("Bond", BONDS)
    return sim


def theirs():
    universe = MDAnalysis.Universe.empty(7, 4, atom_resindex=[0, 0, 0, 1, 1, 2, 3], trajectory=True, velocities=True)
    for name, value in {
        "names": NAMES,
        "elements": ELEMENTS,
        "resnames": ["LEU", "SOL", "CA", "SOL"],
        "resids": [7, 8, 12, 13],
        "chainIDs": ["A"] * 3 + ["W"] * 4,
        "bonds": BONDS,
    }.items():
        universe.add_TopologyAttr(name, value)
    universe.atoms.positions, universe.atoms.velocities, universe.dimensions = X, V, triclinic_box(*CELL)
    return universe


def test_mdanalysis_reads_our_trajectories(sim):
    sim.write("a.gro", units="metal")
    for _ in range(3):
        for name in ("a.pdb", "a.pdb.gz", "a.dcd"):
            sim.write(name, append=True)
        sim.run(2)
    for files in (["a.pdb"], ["a.pdb.gz"], ["a.gro", "a.dcd"]):
        universe = MDAnalysis.Universe(*files)
        assert len(universe.trajectory) == 3
        for frame in universe.trajectory:
            assert_allclose(frame.positions, X + 2 * frame.frame * V, atol=6e-4)
            assert_allclose(frame.dimensions, triclinic_box(*CELL), atol=6e-3)
        assert universe.atoms.ids.tolist() == [1, 2, 3, 4, 5, 6, 7]
        assert universe.atoms.resids.tolist() == NUMBERS
        assert "".join(universe.atoms.names) == "1231231"
    assert_allclose([frame.time for frame in universe.trajectory], [0, 2, 4], rtol=1e-6)
    pdb, gro = MDAnalysis.Universe("a.pdb"), MDAnalysis.Universe("a.gro")
    assert_array_equal(pdb.bonds.indices, BONDS)
    assert set(pdb.atoms.chainIDs) == {"B"}
    assert_allclose(gro.atoms.positions, X, atol=6e-3)
    assert_allclose(gro.atoms.velocities, V, atol=6e-4)
    assert_allclose(gro.dimensions, triclinic_box(*CELL), atol=1e-3)


@pytest.mark.parametrize("name", ["a.pdb", "a.gro"])
def test_names_and_residues_survive_a_run_and_a_checkpoint(target, name):
    theirs().atoms.write(name)
    sim = from_input(name, MODEL, WITH_BONDS if name == "a.pdb" else "", 'units = "metal"', **target.options)
    assert_allclose(sim.get("Atom", "x"), X, atol=6e-3)
    assert_allclose(sim.box.vectors, CELL, atol=3e-3)
    assert values(sim, "residue") == NUMBERS
    assert values(sim, "type") == [1, 2, 3, 4, 5, 6, 4]
    sim.save("state.pdslck")
    pdsl.Simulation.load("state.pdslck").write(f"back{name[1:]}", units="metal")
    back = MDAnalysis.Universe(f"back{name[1:]}")
    assert (back.atoms.names.tolist(), back.atoms.resnames.tolist()) == (NAMES, RESIDUES)
    if name == "a.gro":
        assert_allclose(sim.get("Atom", "v"), V, atol=6e-4)
    else:
        assert (sim.groups("Bond") - 1).tolist() == BONDS
        assert (back.atoms.elements.tolist(), "".join(back.atoms.chainIDs)) == (ELEMENTS, "AAAWWWW")
        assert [line[12:16] for line in Path("back.pdb").read_text().splitlines() if "CA" in line] == [" CA ", "CA  "]


def test_we_read_each_model_that_mdanalysis_writes():
    universe = theirs()
    with MDAnalysis.Writer("a.pdb", multiframe=True) as writer:
        for _ in range(3):
            writer.write(universe.atoms)
            universe.atoms.positions += 1
    for frame in (0, 1, -1):
        sim = from_input("a.pdb", MODEL, WITH_BONDS, f"frame = {frame}")
        assert_allclose(sim.get("Atom", "x"), X + frame % 3, atol=6e-4)
        assert sim.box.vectors[0, 0] == 16
        assert len(sim.groups("Bond")) == len(BONDS)


@pytest.mark.parametrize("name", ["a.pdb", "a.gro"])
def test_each_frame_has_its_own_cell(sim, name):
    for scale in (1, 2, 3):
        sim.set_box(scale * CELL)
        sim.write(name, append=True)
    for frame in range(3):
        assert_allclose(from_input(name, MODEL, keys=f"frame = {frame}").box.vectors, (frame + 1) * CELL, atol=1e-2)


@pytest.mark.parametrize(
    ("units", "length", "speed"), [("", 1, 1), ("gromacs", 1, 1), ("metal", 10, 10), ("real", 10, 0.01)]
)
def test_units_are_converted_only_on_request(units, length, speed):
    sim, _ = read_text("a.gro", GRO, "v: mut [f64; 3]", f'units = "{units}"' if units else "")
    assert_allclose(values(sim), length * np.array(WATER))
    assert_allclose(values(sim, "v")[0], speed * np.array([0.5, -0.25, 0.125]))
    assert_allclose(sim.box.lengths, length * 9)


def test_a_residue_can_be_selected_and_an_element_gives_the_mass():
    theirs().atoms.write("a.pdb")
    sim = from_input("a.pdb", model_with("m: f64"), '[particles.Atom]\nselect = ["SOL"]')
    assert sim.ids("Atom").tolist() == [4, 5, 7]
    assert values(sim, "m") == [15.999, 1.008, 15.999]


@pytest.mark.one_process
@pytest.mark.parametrize("name", ["a.pdb", "a.gro"])
def test_numbers_that_outgrow_their_columns_start_again(name):
    count = 100_003
    sim = pdsl.Simulation.from_source(MODEL, [9, 9, 9])
    sim.insert("Atom", x=np.linspace(0, 9, count)[:, None] * [1, 1, 1], residue=np.arange(count) + 1)
    sim.write(name)
    back = from_input(name, MODEL)
    assert_array_equal(back.ids("Atom"), np.arange(count) + 1)
    assert_array_equal(back.get("Atom", "residue"), np.arange(count) + 1)


@pytest.mark.parametrize("name", ["a.pdb", "a.gro"])
def test_open_axes_and_far_particles(name):
    sim = pdsl.Simulation.from_source(MODEL, pdsl.Box([10, 10, 10], periodic=[True, True, False]))
    sim.insert("Atom", x=[[-12345.5, 1, 20], [25, 2, 3]], v=[[-1234.5, 0, 0], [0, 0, 0]])
    sim.write(name)
    back = from_input(name, MODEL)
    assert back.box.periodic.tolist() == [True, True, False]
    assert values(back) == [[4.5, 1, 20], [25, 2, 3]]
    assert name == "a.pdb" or values(back, "v")[0][0] == -1234.5
    sim.set("Atom", "x", [1, 1, 1e4])
    with pytest.raises(pdsl.Error, match=r"room for coordinates.*the particle 0"):
        sim.write(name)


def test_a_gro_file_may_have_more_decimals_and_a_blank_title():
    line = "    1SOL     OW    1   1.50001   2.00000-103.00000  0.500000 -0.250000  0.125000"
    sim, _ = read_text("a.gro", f"\n1\n{line}\n 9 9 9 0 0 1 0 2 3\n\n", "v: [f64; 3]")
    assert (values(sim), values(sim, "v")) == ([[1.50001, 2, -103]], [[0.5, -0.25, 0.125]])
    assert sim.box.vectors.tolist() == [[9, 0, 0], [1, 9, 0], [2, 3, 9]]


def test_what_a_structure_has_beyond_its_atoms_is_named():
    first = next(line for line in PDB.splitlines() if " OW " in line)
    other_place = first[:6] + "    9" + first[11:16] + "B" + first[17:]
    text = PDB.replace(first, f"{first[:16]}A{first[17:]}\n{other_place}\nANISOU").replace("P 1     ", "P 21 21 ")
    sim, warned = read_text("a.pdb", text)
    assert values(sim) == WATER
    for part in ("other locations of 1 atoms", "space group `P 21 21`", "records ANISOU"):
        assert part in warned


def test_a_structure_with_no_cell_is_in_open_space():
    for text in (PDB.replace("    9.000", "    1.000"), PDB.replace("CRYST1", "REMARK")):
        sim, warned = read_text("a.pdb", text)
        assert not sim.box.periodic.any()
        assert "open space" in warned


def test_repeated_atom_numbers_are_replaced():
    sim, warned = read_text("a.gro", GRO.replace("HW2    3", "HW2    1"))
    assert (sim.ids("Atom").tolist(), values(sim)) == ([1, 2, 3], WATER)
    assert "a.gro:5:1: warning: the atom number 1 is repeated" in warned


@pytest.mark.parametrize(("name", "text"), [("a.pdb", PDB), ("a.gro", GRO)], ids=["pdb", "gro"])
def test_files_as_people_save_them(name, text):
    for saved in (
        text.replace("\n", "\r\n").encode("utf-8-sig"),
        text.encode("utf-16"),
        text.lower().encode(),
        text.rstrip().encode(),
        text.replace("\n", "  \n").encode() + b"\n\n",
        gzip.compress(text.encode()),
    ):
        Path(name).write_bytes(saved)
        assert values(from_input(name, model_with())) == WATER


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.pdb", PDB.replace("   2.250", "  2.250"), "a.pdb:5:31: .*columns 31 to 38"),
        ("a.pdb", PDB.replace("   2.250", "    2.250"), "a.pdb:5:39: .*columns 39 to 46"),
        ("a.pdb", PDB.replace("   2.250", "     nan"), "a.pdb:5:"),
        ("a.pdb", PDB.replace("HETATM    2", " HETATM    2"), "a.pdb:5:.*first column"),
        ("a.pdb", PDB.replace("  90.00  90.00  90.00", "  10.00  10.00  90.00"), "a.pdb:2:.*no cell has"),
        ("a.pdb", PDB.split("ENDMDL")[0], "a.pdb:6:.*ENDMDL"),
        ("a.pdb", PDB.replace("HETATM    3", "HETATM    2"), "a.pdb:8:.*several have that number"),
        ("a.pdb", PDB.replace("CONECT    1    2    3", "CONECT 1 2 3"), "a.pdb:8:.*five columns"),
        ("a.pdb", "REMARK nothing\n", "a.pdb:1:.*no frame"),
        ("a.gro", GRO.replace("\n    3\n", "\n    4\n"), "a.gro:6:"),
        ("a.gro", GRO.replace("\n    3\n", "\n    2\n"), r"a.gro:\d:"),
        ("a.gro", GRO.replace("\n    3\n", "\n1000000000000\n"), "a.gro:2:"),
        ("a.gro", GRO.replace("   2.250", "  2.250"), "a.gro:4:21:"),
        ("a.gro", GRO.replace("  0.1250", "  0.1"), "a.gro:3:61: .*velocity"),
        ("a.gro", GRO.rsplit("   9.00000", 1)[0] + "\n", "a.gro:6:.*3 or 9"),
        ("a.dcd", "", "writes DCD files, and does not support reading"),
        ("a.xtc", "\0\0\x07\xcb", "XTC, and does not support it"),
        ("a.psf", "PSF\n\n 1 !NTITLE\n", "PSF, and does not support it"),
        ("POSCAR", "Cu, fcc\n3.6\n1 0 0\n", "POSCAR, and does not support it"),
        ("a.pdb.bz2", "BZh", "compression other than gzip"),
    ],
    ids=lambda value: value[:12],
)
def test_a_bad_file_gets_its_name_line_and_cause(name, text, message):
    with pytest.raises(pdsl.Error, match=message):
        read_text(name, text)


@pytest.mark.parametrize(("name", "text"), [("a.pdb", PDB.split("CONECT")[0]), ("a.gro", GRO)], ids=["pdb", "gro"])
def test_the_frame_before_one_that_is_cut_short_can_be_read(name, text):
    cut = text + text[: text.index("2.250")]
    with pytest.raises(pdsl.Error, match="frame = -2"):
        read_text(name, cut)
    assert values(read_text(name, cut, keys="frame = -2")[0]) == WATER


def test_a_file_of_ours_may_be_named_like_another_program_s():
    sim, _ = read_text("start.cfg", "x,y,z\n1,2,3\n", keys="[box]\nlengths = [9, 9, 9]")
    assert values(sim) == [[1, 2, 3]]


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ('file = "a.xtc"', "XTC, and does not support it"),
        ('file = "a", format = "netcdf"', "NetCDF, and does not support it"),
        ('file = "a.dcd.gz"', "cannot be gzipped"),
        ('file = "a.pdb", precision = "double"', "only a GSD file"),
        ('file = "a.gsd", precision = "mixed"', "`single` or `double`"),
        ('file = "a.gsd", units = "real"', "only PDB, GRO and DCD"),
        ('file = "a.gro", units = "reals"', "`real`"),
        ('file = "a.gro"', "room for coordinates"),
    ],
)
def test_an_output_that_cannot_work_is_refused_by_check(output, message):
    text = "steps = 1\nbox.periodic = false\nparticles.Atom.positions = [[0, 0, 1e5]]\n"
    error = command("check", write_run(f"{text}output = [{{ {output} }}]", model_with()), status=1).stderr
    assert error.startswith("run.toml:5:")
    assert message in error


@pytest.mark.parametrize("name", ["a.pdb", "a.gro", "a.dcd"])
def test_a_cell_that_the_format_cannot_hold_is_refused(name):
    with pytest.raises(pdsl.Error, match="first vector along x"):
        pdsl.Simulation.from_source(MODEL, CELL.T).write(name)


def test_a_dcd_file_keeps_its_particles():
    sim = pdsl.Simulation.from_source(MODEL, CELL)
    sim.insert("Atom", x=X)
    sim.write("a.dcd")
    before = Path("a.dcd").read_bytes()
    sim.delete("Atom", ids=[3])
    for _ in range(2):
        with pytest.raises(pdsl.Error, match="must have the same particles"):
            sim.write("a.dcd", append=True)
        sim.insert("Atom", x=[0, 0, 0])
    assert Path("a.dcd").read_bytes() == before


def test_our_own_files_are_read_with_no_warning():
    sim = pdsl.Simulation.from_source(MODEL, CELL)
    sim.insert("Atom", x=X, v=V, residue=NUMBERS)
    for name in ("a.pdb", "a.gro"):
        sim.write(name)
        with warnings_seen() as texts:
            from_input(name, model_with("v: mut [f64; 3], residue: i64"))
        assert texts == []
