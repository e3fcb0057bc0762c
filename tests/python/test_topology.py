"""Coefficients, pairs by bond distance and copies of a data file, and lattices."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pdsl
from support import command, from_input, lammps, model_with, warnings_seen, write_run

# A ring of four that crosses a face and has no image flags, and a chain of three that closes through the box.
DATA = """two molecules

7 atoms
7 bonds
2 atom types
2 bond types

0 6 xlo xhi
0 5 ylo yhi
0 4 zlo zhi
1 0 0 xy xz yz

Pair Coeffs

1 0.5 1.1
2 0.25 0.9

Bond Coeffs

1 harmonic 10 1.0
2 harmonic 20 1.5

Atoms # bond

1 1 1 5.8 1 1
2 1 1 0.8 1 1
3 1 2 0.8 2 1
4 1 2 5.8 2 1
5 2 1 1.0 4 3
6 2 1 3.0 4 3
7 2 2 5.0 4 3

Bonds

1 1 1 2
2 1 2 3
3 1 3 4
4 1 4 1
5 2 5 6
6 2 6 7
7 2 7 5
"""
MODEL = """particle Atom { x: mut position, type: i64, molecule: i64, lj: [f64; 2], sums: mut [f64; 2] }
fixed group interaction Bond(a: Atom, b: Atom) with (k: f64, r0: f64) {
    quantity given -[sum]-> a.sums { [k, r0] }
}
simulation { init { particle Atom { update Bond } } }
"""
ATOMS = '[particles.Atom]\ncoeffs = ["lj"]\n'
BONDS = '[groups.Bond]\nfrom = "bonds"\ncoeffs = ["_", "k", "r0"]\n'


def start(tables, keys="", data=DATA, **options):
    Path("in.data").write_text(data)
    sim = from_input("in.data", MODEL, ATOMS + tables, keys, **options)
    sim.run(0)
    return sim


def test_coefficients_go_by_type_and_can_be_converted(target):
    with warnings_seen() as texts:
        sim = start(BONDS + 'set.k = "2.0 * k + type"\nby_type.2.r0 = "r0 + b.lj[0]"', **target.options)
    assert not texts
    assert sim.get("Atom", "lj")[:, 1].tolist() == [1.1, 1.1, 0.9, 0.9, 1.1, 1.1, 0.9]
    assert sim.get("Atom", "sums").tolist() == [[21, 1]] * 4 + [[42, 2], [42, 1.75], [42, 2]]


def test_several_tables_feed_one_interaction(target):
    sim = start(
        """[[groups.Bond]]
        from = "bonds"
        select = [1]
        apart = 2
        set = { k = "id(a) + 0.1 * id(b)", r0 = "length(distvec(a, b))" }
        [[groups.Bond]]
        from = "bonds"
        select = 2
        coeffs = ["_", "k", "r0"]
        [[groups.Bond]]
        members = [[3, 5]]
        set = { k = 7, r0 = "distvec(a, b)[0]" }""",
        **target.options,
    )
    want = [[1.3, 2**0.5], [2.4, 2**0.5], [7, 0.2], [0, 0]] + [[20, 1.5]] * 3
    assert_allclose(sim.get("Atom", "sums"), want)


@pytest.mark.parametrize(
    ("apart", "pairs"), [(2, [[1, 3], [2, 4]]), ([1, 3], [[1, 2], [1, 4], [2, 3], [3, 4], [5, 6], [5, 7], [6, 7]])]
)
def test_a_pair_is_as_far_apart_as_its_shortest_path(apart, pairs):
    with warnings_seen():
        sim = start(f'[groups.Bond]\nfrom = "bonds"\napart = {apart}\nset = {{ k = 0, r0 = 0 }}')
    assert sim.groups("Bond").tolist() == pairs


def test_copies_keep_molecules_whole_and_join_what_runs_through(target):
    sim = start(BONDS + 'set.r0 = "length(distvec(a, b))"', "replicate = [3, 2, 1]", **target.options)
    assert sim.box.vectors.tolist() == [[18, 0, 0], [2, 10, 0], [0, 0, 4]]
    assert sim.ids("Atom").tolist() == list(range(1, 43))
    assert sim.get("Atom", "molecule").tolist() == [2 * copy + one for copy in range(6) for one in [1] * 4 + [2] * 3]
    assert_allclose(sim.get("Atom", "sums")[:, 1], ([1] * 4 + [2] * 3) * 6)
    rings = sim.get("Atom", "x").reshape(6, 7, 3)[:, :4]
    assert_allclose(np.ptp(rings, axis=1), [[1, 1, 0]] * 6, atol=1e-12)
    assert [[a, b] for a, b in sim.groups("Bond").tolist() if abs(a - b) > 3][:3] == [[6, 14], [13, 21], [20, 7]]


def test_copies_have_the_ids_and_places_that_lammps_gives_them():
    data = "/usr/share/lammps/examples/peptide/data.peptide"
    lammps(f"""units real
        atom_style full
        pair_style zero 1 nocoeff
        bond_style zero nocoeff
        angle_style zero nocoeff
        dihedral_style zero nocoeff
        improper_style zero nocoeff
        read_data {data} nocoeff
        replicate 2 1 3
        write_dump all custom copies mol xu yu zu modify sort id format float %.17g""")
    with warnings_seen():
        sim = from_input(data, model_with("molecule: i64"), keys="replicate = [2, 1, 3]")
    theirs = np.loadtxt("copies", skiprows=9)
    assert sim.get("Atom", "molecule").tolist() == theirs[:, 0].tolist()
    assert_allclose(sim.get("Atom", "x"), theirs[:, 1:], atol=1e-9)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("20 1.5", "20", "in.data:21:1: error: `Bond Coeffs` has 2 columns for the type `2`, and `coeffs` names 3"),
        ("2 0.25 0.9\n", "", "in.data:13:1: error: `Pair Coeffs` has no row for the type `2`"),
        ("2 0.25", "1 0.25", "in.data:16:1: error: this type has coefficients already"),
        ("20 1.5", "20 long", "in.data:21:1: error: `r0` is f64, and cannot hold `long`"),
        ("Pair Coeffs", "PairIJ Coeffs", "has no section `Pair Coeffs`"),
        ('"_", "k", "r0"', '"_", "k", "_"', "the constant `r0` of `Bond` has no value for the types `1` and `2`"),
        ('"_", "k", "r0"', '"_", "k", "k"', "`k` is named twice"),
        ('"_", "k", "r0"', '"_", "k", "r1"', "`Bond` has no constant `r1`"),
        ('from = "bonds"', 'from = "bonds"\napart = 2', "cannot both be given"),
        ('from = "bonds"', 'from = "bonds"\nset.k = "random_normal()"', "cannot depend on tables, the box, the step"),
        ('from = "bonds"', 'from = "bonds"\nset.k = "1 / (a.type - 1)"', "division by zero, for the group of 1, 2"),
        ("[input]", "[input]\nreplicate = [2, 0, 1]", "at least 1"),
        ("[input]", "[input]\nreplicate = [9999, 9999, 9999]", "the limit is"),
    ],
)
def test_faults_are_located(old, new, message):
    Path("in.data").write_text(DATA.replace(old, new))
    run = write_run(('steps = 0\n[input]\nfile = "in.data"\n' + ATOMS + BONDS).replace(old, new), MODEL)
    assert message in command("run", run, status=1).stderr


def test_what_coeffs_leaves_out_gets_a_warning():
    with warnings_seen() as texts:
        start(BONDS.replace(', "r0"', "") + "set.r0 = 1")
    assert len(texts) == 1 and "so the rest is left out" in texts[0]
    with warnings_seen() as texts:
        start('[groups.Bond]\nfrom = "bonds"\nset = { k = 1, r0 = 1 }', data=DATA.replace("2 harmonic", "9 harmonic"))
    assert len(texts) == 1 and "left out of the input: the section `Bond Coeffs`" in texts[0]


@pytest.mark.parametrize(
    ("keys", "sites", "nearest", "neighbours"),
    [
        ('kind = "diamond"', 8, 3**0.5 / 2, 4),
        ('kind = "hcp"', 4, 2, 12),
        ("basis = [[0.25, 0.25, 0.25], [0.75, 0.75, 0.75]]", 2, 3**0.5, 8),
    ],
)
def test_lattices(keys, sites, nearest, neighbours):
    text = f"steps = 0\nparticles.Atom.lattice = {{ {keys}, cells = [3, 3, 3], spacing = 2.0 }}"
    sim = pdsl.Simulation.from_run_file(write_run(text, model_with()))
    x, lengths = sim.get("Atom", "x"), sim.box.lengths
    apart = x[:, None] - x
    distances = np.sort(np.linalg.norm(apart - lengths * np.round(apart / lengths), axis=2))
    assert len(x) == 27 * sites
    assert_allclose(distances[:, 1 : neighbours + 1], nearest)
    assert distances[:, neighbours + 1].min() > 1.1 * nearest
