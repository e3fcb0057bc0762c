"""ASE's tools on our models."""

import warnings
from pathlib import Path

import ase.build
import numpy as np
import pytest
from ase.calculators.fd import calculate_numerical_forces, calculate_numerical_stress
from ase.calculators.lj import LennardJones
from ase.filters import FrechetCellFilter
from ase.optimize import BFGS
from ase.phonons import Phonons
from numpy.testing import assert_allclose

import pdsl
from support import ROOT

# It asks for no energy and no virial, and has no `init`.
BARE = """import "shifted.pdsl";
particle Atom { x: mut position, v: mut [f64; 3], F: mut [f64; 3] }
simulation { step { particle Atom { update Pair; v += 0.01 * F; x += 0.01 * v; call look } } }
"""
SHIFTED = """import std.pair;
pair interaction Pair(a: Atom, b: Atom) for r < 2.5 {
    potential lj -> force F { lennard_jones(r, 1.0, 1.0) - lennard_jones(2.5, 1.0, 1.0) }
}
"""
COPPER = ROOT / "examples/eam-copper/copper.pdsl"


@pytest.fixture(autouse=True)
def no_warning():
    with warnings.catch_warnings():
        warnings.filterwarnings("error", message="warning: ")
        yield


def calculator_of(text, *arguments, **options):
    Path("shifted.pdsl").write_text(SHIFTED)
    Path("model.pdsl").write_text(text)
    return pdsl.ase.Calculator("model.pdsl", *arguments, **options)


def shaken(atoms):
    atoms.rattle(0.03, seed=1)
    atoms.set_cell(atoms.cell @ [[1.01, 0.02, 0], [0, 0.99, 0.01], [0.03, 0, 1]], scale_atoms=True)
    return atoms


def assert_consistent(atoms):
    assert_allclose(atoms.get_forces(), calculate_numerical_forces(atoms, 1e-5), atol=1e-6)
    assert_allclose(atoms.get_stress(), calculate_numerical_stress(atoms), atol=1e-6)
    assert np.abs(atoms.get_stress()).min() > 1e-5


@pytest.mark.parametrize(("precision", "tolerance"), [("double", 1e-11), ("mixed", 1e-3)])
def test_a_model_with_only_forces_equals_the_calculator_of_ase(target, precision, tolerance):
    ours = calculator_of(BARE, precision=precision, **target.options)
    theirs = LennardJones(rc=2.5)
    small, large = (shaken(ase.build.bulk("Ar", a=1.6).repeat(count)) for count in (2, 3))
    cluster = large.copy()
    cluster.cell, cluster.pbc = None, False
    for atoms in (small, shaken(small.copy()), large, cluster):
        for name in ("energy", "energies", "forces", "stress")[: 3 if atoms is cluster else 4]:
            assert_allclose(ours.get_property(name, atoms), theirs.get_property(name, atoms), atol=tolerance)


def test_silicon_relaxes_and_has_its_optical_phonon():
    atoms = shaken(ase.build.bulk("Si", a=5.6))
    atoms.calc = pdsl.ase.Calculator(ROOT / "examples/tersoff-silicon/tersoff.pdsl")
    assert BFGS(FrechetCellFilter(atoms), logfile=None).run(fmax=1e-5, steps=200)
    assert (4 * atoms.get_volume()) ** (1 / 3) == pytest.approx(5.4312, abs=1e-4)
    assert atoms.get_potential_energy() / 2 == pytest.approx(-4.6304, abs=1e-4)
    # The ranks of the tests would each want the files of the cache for themselves.
    if pdsl.Simulation.from_source("", [1]).rank_count > 1:
        return
    phonons = Phonons(atoms, atoms.calc, supercell=(2, 2, 2))
    phonons.run()
    phonons.read(acoustic=True)
    in_terahertz = 241.799 * phonons.band_structure(np.zeros((1, 3)), verbose=False)[0]
    # ASE's own Tersoff calculator gives this, with the parameters of LAMMPS's Si.tersoff.
    assert_allclose(in_terahertz, [0, 0, 0, 16.662, 16.662, 16.662], atol=0.03)


def test_an_energy_that_the_model_does_not_keep_is_noticed_and_can_be_given():
    atoms = shaken(ase.build.bulk("Cu", cubic=True))
    with pytest.warns(match="not the slope of its energy"):
        pdsl.ase.Calculator(COPPER).get_forces(atoms)
    atoms.calc = pdsl.ase.Calculator(COPPER, energy="U + embedding(rho)")
    assert_consistent(atoms)


def test_types_charges_bonds_and_forces_made_by_hand():
    model = """particle Na, Cl { x: mut position, F: mut [f64; 3], U: mut f64, W: mut f64, q: f64, size: f64 }
    pair interaction Core(a: Na | Cl, b: Na | Cl) for r < 4.0 {
        potential p -> force F, energy U, virial W { (a.size + b.size + a.q * b.q) * pow(4.0 - r, 3) }
    }
    fixed group interaction Bond(a: Na, b: Cl) { SPRING }
    simulation { init { particle Na, Cl { update Core, Bond } } }"""
    derived = "potential p -> force F { 0.5 * dot(distvec(a, b), distvec(a, b)) }"
    by_hand = """quantity pull -[sum]-> a.F = -b.F { distvec(a, b) }
    quantity energy -[sum]-> a.U = b.U { 0.25 * dot(distvec(a, b), distvec(a, b)) }"""
    energies = []
    for spring in (derived, by_hand):
        atoms = shaken(ase.build.bulk("NaCl", "rocksalt", a=5.6).repeat(2))
        atoms.set_initial_charges([1, -1] * 8)
        atoms.calc = calculator_of(
            model.replace("SPRING", spring),
            set={"size": {"Na": 0.1, "Cl": 0.2}},
            prepare=lambda sim: sim.connect("Bond", [[0, 1]]),
        )
        assert_consistent(atoms)
        energies.append(atoms.get_potential_energy())
        atoms.new_array("q", np.zeros(16))
        assert abs(atoms.get_potential_energy() - energies[-1]) > 1
    assert energies[0] == pytest.approx(energies[1], abs=1e-10)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (BARE.replace("update Pair;", "update Pair; F -= x;"), r"model.pdsl:3:.*only in a step"),
        (BARE.replace("step {", "init { particle Atom { x *= 2.0; update Pair } } step {"), "changes the atoms"),
        ("particle Atom { x: mut position } simulation { }", "no interaction"),
        (COPPER.read_text().replace("init {", "once 0 {"), "`Force` may need another update"),
    ],
    ids=["field", "moves", "free", "two passes"],
)
def test_a_model_that_cannot_serve_is_refused(model, message):
    with pytest.raises(pdsl.Error, match=message):
        calculator_of(model).get_forces(ase.build.bulk("Ar", a=1.6).repeat(2))
