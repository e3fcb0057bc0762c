"""LAMMPS data files: every atom style, the guess where none is named, and the odd things that LAMMPS allows."""

import gzip
import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pdsl
from support import from_input, lammps, model_with, read_text, values

pytestmark = pytest.mark.filterwarnings("ignore")

BOUNDS = "0 10 xlo xhi\n0 10 ylo yhi\n0 10 zlo zhi\n"
MASSES = "Masses\n\n1 2.0\n\n"


def data(rows, style="", counts="1 atom types", before="", after="", bounds=BOUNDS):
    title = f"Atoms # {style}" if style else "Atoms"
    return f"title\n\n{len(rows)} atoms\n{counts}\n{bounds}\n{before}{title}\n\n" + "\n".join(rows) + f"\n\n{after}"


TWO = ["1 1 1 2 3", "2 1 4 5 6"]
PLACES = [[1, 2, 3], [4, 5, 6]]
SPH = ["1 1 1000.0 0.5 2.0 1.0 2.0 3.0", "2 1 999.0 0.5 2.0 4.0 5.0 6.0"]


@pytest.mark.parametrize(
    ("style", "settings", "wanted"),
    [
        ("dipole", "mass 1 3\nset atom * charge -2 dipole 0 0.5 1", {"mass": 3, "q": -2, "mu": [0, 0.5, 1]}),
        (
            "ellipsoid",
            "set atom * shape 1 2 3 mass 3 quat 0 0 1 180 angmom 7 8 9",
            {"mass": 3, "shape": [1, 2, 3], "orientation": [0, 0, 0, 1], "angmom": [7, 8, 9]},
        ),
        (
            "hybrid full sphere dipole",
            "mass 1 9\nset atom * mol 4 charge -2 diameter 2 mass 3 omega 7 8 9 dipole 1 0 0",
            {"molecule": 4, "mass": 3, "q": -2, "radius": 1, "omega": [7, 8, 9], "mu": [1, 0, 0]},
        ),
    ],
)
def test_a_style_goes_from_lammps_to_us_and_back(style, settings, wanted):
    lammps(
        f"atom_style {style}\nregion box block 0 9 0 9 0 9\ncreate_box 1 box\ncreate_atoms 1 single 1.5 2.5 3.5\n"
        f"{settings}\nset atom * image 1 0 0\nvelocity all set 4 5 6\nwrite_data first.data\n"
    )
    wanted = wanted | {"v": [4, 5, 6]}
    kinds = {name: f"[f64; {len(value)}]" if np.ndim(value) else "f64" for name, value in wanted.items()}
    model = model_with(", ".join(f"{name}: {kind}" for name, kind in kinds.items()))
    from_input("first.data", model, keys=f'style = "{style}"').write("ours.data")
    assert f"Atoms # {style}\n" in Path("ours.data").read_text()
    lammps(f"atom_style {style}\nread_data ours.data\nwrite_data again.data\n")
    for name, keys in (("first.data", f'style = "{style}"'), ("ours.data", ""), ("again.data", f'style = "{style}"')):
        sim = from_input(name, model, keys=keys)
        for quantity, value in (wanted | {"x": [10.5, 2.5, 3.5]}).items():
            assert_allclose(sim.get("Atom", quantity)[0], value, atol=1e-14, err_msg=f"{quantity} of {name}")


def test_sph_is_read_and_written():
    sim, _ = read_text("a.data", data(SPH, "sph"), "rho: f64, esph: f64, cv: f64")
    sim.write("b.data")
    assert "Atoms # sph\n\n1 1 1000 0.5 2 1 2 3 0 0 0\n" in Path("b.data").read_text()


def test_any_style_is_read_from_a_list_of_its_columns():
    text = data(["1 1 2.5 1 2 3 0 0 1 a 1 0 0", "2 1 1.5 4 5 6 1 0 0 b 0 0 0"], "spin")
    with pytest.raises(pdsl.Error, match=r"atom style `spin`.*\n.*\nhelp: .*style = \["):
        read_text("a.data", text)
    columns = 'style = ["id", "type", "q", "x", "y", "z", "spx", "spy", "spz", "_"]'
    sim, warned = read_text("a.data", text, "q: f64, sp: [f64; 3]", columns)
    assert (values(sim), values(sim, "q"), warned) == ([[11, 2, 3], [4, 5, 6]], [2.5, 1.5], "")
    assert values(sim, "sp") == [[0, 0, 1], [1, 0, 0]]
    with pytest.raises(pdsl.Error, match="must have a column `z`"):
        read_text("a.data", text, keys='style = ["id", "type", "x", "y"]')


def test_a_hybrid_of_unknown_parts_gives_what_is_certain():
    text = data(["1 1 1 2 3 0.5 2.5 0 0 0", "2 1 4 5 6 0.5 2.5 0 0 0"], "hybrid", before=MASSES)
    sim, warned = read_text("a.data", text)
    assert values(sim) == PLACES
    assert "what follows each position is left out" in warned
    with pytest.raises(pdsl.Error, match=r"`hybrid`.*a mass of its own"):
        read_text("a.data", text, "mass: f64")
    with pytest.raises(pdsl.Error, match=r"`hybrid`.*image flags"):
        read_text("a.data", text.replace("2.5 0 0 0", "2.5 0 0 1"))


@pytest.mark.parametrize(
    ("text", "style"),
    [
        (data(["1 1 1 2 3 0 0 0", "2 1 4 5 6 0 0 0"]), "atomic"),
        (data(["1 1 -0.5 1 2 3", "2 1 0.5 4 5 6"]), "charge"),
        (data(["1 7 1 1 2 3", "2 7 1 4 5 6"]), "molecular"),
        (data(["1 1 1 0.5 1 2 3", "2 1 1 0.5 4 5 6"], before=MASSES), "full"),
        (data(["1 1 1 2.5 1 2 3", "2 1 1 2.5 4 5 6"], after="Velocities\n\n1 0 0 0 0 0 0\n2 0 0 0 0 0 0\n"), "sphere"),
        (
            data(
                ["1 1 1 2.5 1 2 3", "2 1 0 2.5 4 5 6"],
                counts="1 atom types\n1 ellipsoids",
                before=MASSES,
                after="Ellipsoids\n\n1 3 1 1 2 0 0 0\n",
            ),
            "ellipsoid",
        ),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_a_guess_is_printed(text, style):
    sim, warned = read_text("a.data", text)
    assert values(sim) == PLACES
    assert f"so it is read as `{style}`" in warned


@pytest.mark.parametrize(
    ("rows", "style"),
    [
        (SPH, "sph"),
        (["1 1 1000 0 1 1 2 3", "2 1 1000 0 1 4 5 6"], "sph"),
        (["1 1 3.0 0 0.0 2.2 2.2 2.2"], "electron"),
        (["1 1 0.0 1 2 3 0 0 1", "2 1 0.0 4 5 6 1 0 0"], "dipole"),
        (["1 1 300.0 1 2 3"], "dpd"),
        (["1 1 1 2.5 1 2 3"], "sphere"),
        (["1 1 1.5 2.5 3.5 1"], "hybrid"),
    ],
)
def test_a_style_that_is_not_certain_is_refused_by_name(rows, style):
    with pytest.raises(pdsl.Error, match=rf"a.data:\d+:1: error: .*`{style}`"):
        read_text("a.data", data(rows), "q: mut f64")


def test_other_sections_are_named_and_those_of_a_fix_can_be_taken():
    text = data(TWO, counts="1 atom types\n3 crossterms", after="Pair Coeffs\n\n1 1 1\n\nCS-Info\n\n2 8\n1 7\n")
    _, warned = read_text("a.data", text)
    assert all(part in warned for part in ("`3 crossterms`", "`Pair Coeffs`", "`CS-Info`"))
    sim, warned = read_text("a.data", text, "shell: i64", tables='[particles.Atom]\ncolumns = { shell = "CS-Info" }')
    assert values(sim, "shell") == [7, 8]
    assert "CS-Info" not in warned


@pytest.mark.parametrize(
    "text",
    [
        data(TWO).replace("2 atoms", "2 atoms in total"),
        data(TWO).replace("Atoms\n\n", "Atoms\nid type x y z\n"),
        data(TWO).replace("Atoms\n\n", "Atoms\n9 9 9 9 9\n"),
        data(TWO).replace("Atoms\n\n", "Atoms\n"),
        data(["0 1 1 2 3", "0 1 4 5 6"]),
    ],
    ids=["words in the header", "a heading", "a skipped row", "no blank line", "no ids"],
)
def test_what_lammps_allows_is_read(text):
    assert values(read_text("a.data", text)[0]) == PLACES


def test_a_general_box_starts_at_zero():
    sim, _ = read_text("a.data", data(TWO, bounds="0 5 5 avec\n5 0 5 bvec\n5 5 0 cvec\n"))
    assert sim.box.origin.tolist() == [0, 0, 0]


def test_a_number_in_a_comment_is_no_name():
    text = data(["1 1 1 2 3", "2 2 4 5 6"], counts="2 atom types", before="Masses\n\n1 1.0 # 2\n2 1.0 # 1\n\n")
    assert read_text("a.data", text, tables="[particles.Atom]\nselect = 2")[0].ids("Atom").tolist() == [2]


def test_an_open_axis_has_no_images():
    text = data(["1 1 1 2 3 1 0 2"], "atomic")
    sim, warned = read_text("a.data", text, keys="[box]\nperiodic = [true, true, false]")
    assert values(sim) == [[11, 2, 3]]
    assert "image flags of 1 of the particles are left out" in warned
    assert "land in other places" in read_text("a.data", text, keys="[box]\nlengths = [12, 10, 10]")[1]


EXAMPLES = Path("/usr/share/lammps/examples")
# Where the type and the position stand on a line, counted from 0.
LAYOUTS = {"atomic": (1, 2), "hybrid": (1, 2), "charge": (1, 3), "dpd": (1, 3), "full": (2, 4), "line": (2, 5)}
LAYOUTS |= dict.fromkeys(["molecular", "bond", "angle"], (2, 3)) | {"tri": (2, 5)}
LAYOUTS |= dict.fromkeys(["sphere", "ellipsoid", "body"], (1, 4))


def example_files():
    """Each data file of LAMMPS's examples, with its text and the styles that it or the scripts beside it give."""
    for folder in sorted({path.parent for path in EXAMPLES.rglob("*")}):
        texts = {}
        for path in filter(Path.is_file, sorted(folder.iterdir())):
            with (gzip.open if path.suffix == ".gz" else open)(path, "rt", errors="replace") as stream:
                start = stream.read(30000)
                is_data = re.search(r"^\s*\d+\s+atoms\b", start, re.M) and re.search(r"xlo +xhi", start)
                texts[path] = start + stream.read() if is_data else start
        for path, text in texts.items():
            title = re.search(r"^[ \t]*Atoms[ \t]*(?:# *(\w+).*)?$", text, re.M)
            if title and re.search(r"^\s*\d+\s+atoms\b", text, re.M):
                scripts = "\n".join(one for one in texts.values() if "read_data" in one)
                styles = [title[1]] if title[1] else re.findall(r"^\s*atom_style\s+(\w+)", scripts, re.M)
                yield path, text, title.end(), set(styles)


@pytest.mark.skipif(not EXAMPLES.exists(), reason="it needs Debian's lammps-examples")
def test_each_of_the_examples_of_lammps_is_read_correctly_or_refused_with_its_style():
    read = refused = 0
    for path, text, start, styles in example_files():
        try:
            sim = from_input(path, model_with("type: i64"), "", target="cpu", skin=0.0)
        except pdsl.Error as error:
            assert any(f"`{style}`" in str(error) for style in styles), error
            refused += 1
            continue
        lines = (line.split("#")[0].split() for line in text[start:].splitlines()[2:])
        rows = np.array([row for row in lines if row][: sim.count("Atom")], dtype=float)
        rows = rows[np.argsort(rows[:, 0])]
        matches = []
        for style in (styles or LAYOUTS.keys()) & LAYOUTS.keys():
            kind, first = LAYOUTS[style]
            if first + 3 <= rows.shape[1]:
                flags = rows[:, -3:] * (rows.shape[1] >= first + 6)
                is_placed = np.allclose(sim.get("Atom", "x"), rows[:, first : first + 3] + flags @ sim.box.vectors)
                matches.append(is_placed and (sim.get("Atom", "type") == rows[:, kind]).all())
        assert any(matches), path
        read += 1
    assert read >= 227
    assert read + refused == 267
