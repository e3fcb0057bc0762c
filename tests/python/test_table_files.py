"""Tables from files, beside LAMMPS where it reads them too."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pdsl
from support import POTENTIALS, command, from_input, lammps, require, warnings_seen, write_run

ALLOY = """global N: i64; global CUTOFF: f64; global MASS: [f64; N];
global EMBED: [table; N]; global DENSITY: [[table; N]; N]; global PAIR: [[table; N]; N];
particle Atom { x: mut position, F: mut [f64; 3], type: i64, rho: mut f64, slope: mut f64, U: mut f64 }
pair interaction Density(a: Atom, b: Atom) for r < CUTOFF {
    quantity electrons -[sum]-> a.rho { DENSITY[a.type - 1][b.type - 1](r) }
}
pair interaction Force(a: Atom, b: Atom) for r < CUTOFF {
    common { let i = a.type - 1; let j = b.type - 1; }
    potential total -> force F { PAIR[i][j](r) / r + a.slope * DENSITY[i][j](r) + b.slope * DENSITY[j][i](r) }
    quantity pairs -[sum]-> a.U = b.U { 0.5 * PAIR[i][j](r) / r }
}
simulation { init { particle Atom { update Density; slope = diff(EMBED[type - 1](rho), rho); update Force } } }
"""
PARTS = {"CUTOFF": "cutoff", "MASS": "mass", "EMBED": "embedding", "DENSITY": "density", "PAIR": "pair_times_r"}
SETFL = "one\ntwo\nthree\n2 Al Cu\n2 1.0 2 1.0 1.0\n13 27.0\n0 1\n2 3\n29 63.5\n4 5\n6 7\n8 9\n10 11\n12 13\n"
SECTIONS = "# units real\n\nFIRST\nN 2\n\n1 1.0 5.0 1.0\n2 2.0 4.0 1.0\n\n"
SECTIONS += "SECOND\nN 3 R 1 2\n\n1 1.0 0 -2\n2 1.5 1 -2\n3 2.0 2 -2\n"


def energy_and_forces_in_lammps(types, style):
    lammps(f"""units metal
        lattice fcc 3.8
        region box block 0 3 0 3 0 3
        create_box {types} box
        create_atoms 1 box
        variable kind atom id%{types}+1
        set group all type v_kind
        displace_atoms all random 0.08 0.08 0.08 1
        mass * 1
        {style}
        run 0
        print "$(pe:%.17g)" file energy
        write_data start.data nocoeff
        write_dump all custom forces fx fy fz modify sort id format float %.17g""")
    return float(Path("energy").read_text()), np.loadtxt("forces", skiprows=9)


@pytest.mark.parametrize(
    ("file", "elements"),
    [("Cu_u3.eam", ["Cu"]), ("AlCu.eam.alloy", ["Cu", "Al"]), ("NiAlH_jea.eam.fs", ["H", "Ni", "Al"])],
)
def test_embedded_atoms_agree_with_lammps(file, elements, target):
    style = file.split(".", 1)[1].replace(".", "/")
    names = " ".join(elements) if "/" in style else ""
    energy, forces = energy_and_forces_in_lammps(
        len(elements), f"pair_style {style}\npair_coeff * * {POTENTIALS / file} {names}"
    )
    tables = f"[globals]\nN = {len(elements)}\n" + "".join(
        f'{name} = {{ file = "{POTENTIALS / file}", part = "{part}", elements = {elements} }}\n'
        for name, part in PARTS.items()
    )
    with warnings_seen():
        sim = from_input("start.data", ALLOY, tables, **target.options)
    sim.run(0)
    assert sim.evaluate("sum(Atom: U + EMBED[type - 1](rho))") == pytest.approx(energy, rel=1e-11)
    assert_allclose(sim.get("Atom", "F"), forces, atol=1e-9)
    assert_allclose(sim.globals["MASS"][0], {"Cu": 63.55, "H": 1.008}[elements[0]], rtol=1e-3)


def test_every_potential_of_lammps_opens():
    require(POTENTIALS)
    files = [path for ending in ("eam", "eam.alloy", "eam.fs") for path in POTENTIALS.glob(f"*.{ending}")]
    assert len(files) > 20
    for path in files:
        assert 3 < pdsl.read_table(path, part="cutoff") < 12, path


@pytest.mark.parametrize("spacing", ["r", "rsq"])
def test_a_table_that_lammps_wrote_gives_its_forces(spacing):
    energy, forces = energy_and_forces_in_lammps(
        1,
        f"pair_style morse 6\npair_coeff * * 0.3 1.4 2.8\npair_write 1 1 900 {spacing} 1.5 5.5 pair.table MORSE\n"
        "pair_style morse 5.5\npair_coeff * * 0.3 1.4 2.8",
    )
    model = """global T: table; particle Atom { x: mut position, F: mut [f64; 3], U: mut f64, mass: f64, v: [f64; 3] }
        pair interaction Pair(a: Atom, b: Atom) for r < 5.5 { potential u -> force F, energy U { T(r) } }
        simulation { init { particle Atom { update Pair } } }"""
    with warnings_seen() as texts:
        sim = from_input("start.data", model, '[globals]\nT = { file = "pair.table", section = "MORSE" }')
    sim.run(0)
    assert not texts
    assert sim.evaluate("sum(Atom: U)") == pytest.approx(energy, rel=1e-9)
    assert_allclose(sim.get("Atom", "F"), forces, atol=1e-6)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("r,u\n1,5\n2,7\n", ()),
        ("1 5 0\n2 7 0\n", ()),
        ("sep=;\nR;U\n1,0;5,0\n2,0;7\n", ("r", "u")),
        ('"f";"u";"r"\r\n0;5;1\r\n0;7;2\r\n', ("r", "u")),
        ("# made by hand\n# r f u\n1\t0  5\n\n2 0 7 # the last\n", ("r", "u")),
        ('@ title "u"\n1 0 5\n2 0 7\n', (1, 3)),
    ],
)
def test_columns_in_their_usual_forms(text, columns):
    Path("u.txt").write_text(text)
    table = pdsl.read_table("u.txt", columns=columns)
    assert (table.x.tolist(), table.y.tolist()) == ([1, 2], [5, 7])


def test_forces_that_are_not_the_slopes_get_a_warning():
    Path("a.table").write_text(SECTIONS.replace("-2", "2"))
    with pytest.warns(UserWarning, match="a.table:9:1: warning: this section's forces are not the slopes"):
        assert pdsl.read_table("a.table", section="SECOND").y.tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("name", "text", "keys", "message"),
    [
        ("u.csv", "r,u\n1,5\n3,7\n2,6\n", "", "u.csv:4:1: error: a table's arguments must rise, but 2 follows 3"),
        ("u.csv", "r,u\n1,5\n#N/A,6\n3,7\n", "", "u.csv:3:1:"),
        ("u.csv", "r,u\n1,5\n3\n", "", "u.csv:3:"),
        ("u.csv", "r,u\n1,5\n3,nan\n", "", "u.csv:3:3:"),
        ("u.csv", "r,u\n1,5\n", "", "but this has 1"),
        ("u.csv", "r,u\n1,5\n2,6\n", 'columns = ["r", "v"]', "run.toml:4:14: error: `u.csv` has no column `v`"),
        ("a.table", SECTIONS, 'section = "THIRD"', "run.toml:4:14: error: `a.table` has no section `THIRD`"),
        ("a.table", SECTIONS[:-11], 'section = "SECOND"', "a.table:13:1: error: the section ends after 2 of its 3"),
        ("a.table", SECTIONS.replace("N 2", "N 3"), 'section = "FIRST"', "a.table:9:1: error: the section ends after"),
        ("a.table", SECTIONS.replace("N 3", "N 2"), 'section = "SECOND"', "more than the 2 rows"),
        ("a.table", SECTIONS.replace("2 1.5", "2 0.5"), 'section = "SECOND"', "a.table:13:3: error: a table's arg"),
        ("a.table", SECTIONS.replace(" R ", " BITMAP "), 'section = "SECOND"', "`BITMAP`"),
        ("a.eam.alloy", SETFL[:-3] + "\n", 'part = "embedding", elements = "Al"', "ends after 1 of the 2 values"),
        ("a.eam.alloy", SETFL, 'part = "embedding", elements = "Ni"', "has no element `Ni`"),
        ("a.eam.alloy", SETFL, 'part = "embedding"', "`elements` must give their order"),
        ("a.eam.alloy", SETFL, 'part = "densty"', "`density`"),
        ("a.eam.alloy", SETFL, "", "needs a `part`"),
        ("a.eam.alloy", SETFL + "14 15\n", 'part = "embedding", elements = "Al"', "a.eam.alloy:15:1: error: the pot"),
        ("a.eam.alloy", SETFL, 'part = "density", elements = ["Al", "Cu"]', "gives [table; 2], but `T` needs table"),
        ("a.eam.alloy", SETFL, 'part = "cutoff"', "gives f64, but `T` needs table"),
    ],
)
def test_a_fault_in_a_file_is_located(name, text, keys, message):
    Path(name).write_text(text)
    keys = ", ".join(filter(None, [f'file = "{name}"', keys]))
    run = write_run(f"steps = 0\n[globals]\nT = {{ {keys} }}\n[box]\nlengths = [1]", "global T: table; simulation { }")
    assert message in command("check", run, status=1).stderr


def test_an_output_does_not_overwrite_a_table():
    Path("u.csv").write_text("r,u\n1,5\n2,7\n")
    text = 'steps = 0\nbox.lengths = [1]\nglobals.T.file = "u.csv"\nlog.file = "u.csv"'
    command("run", write_run(text, "global T: table; simulation { }"), status=1)
    assert Path("u.csv").read_text() == "r,u\n1,5\n2,7\n"
