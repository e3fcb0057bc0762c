"""Each worked case of the manual gives the result that its page tells of."""

import re
from pathlib import Path

import gsd.hoomd
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import pdsl
from manual import follow
from support import ROOT, lammps

pytestmark = pytest.mark.one_process


def follow_how_to(name):
    return follow(ROOT / f"docs/how-to/{name}.md")


def first_row(file):
    return {name: column[0] for name, column in pdsl.read_log(file).items()}


def numbers_after(label, printed):
    return [float(word) for word in re.search(f"^{re.escape(label)} (.*)", printed, re.M)[1].split()]


def thermo_of(script):
    """The rows that LAMMPS prints of its runs, whatever their columns are."""
    rows = re.findall(r"^ *(\d+(?: +-?\d[\d.e+-]*)+) *$", lammps(script).split("Step", 1)[1], re.M)
    return np.array([row.split() for row in rows], dtype=float)


def test_every_page_has_a_test():
    for page in ROOT.glob("docs/how-to/*.md"):
        assert f'follow_how_to("{page.stem}")' in Path(__file__).read_text()


def test_constant_pressure():
    follow_how_to("constant-pressure")
    mean = first_row("mean.csv")
    assert mean["pressure"] == approx(2.0, abs=0.15)
    assert mean["density"] == approx(0.87, abs=0.01)


def test_shear():
    follow_how_to("shear")
    assert [first_row(f"{rate}/viscosity.csv")["viscosity"] for rate in ("slow", "fast")] == approx(
        [2.0, 1.7], abs=0.12
    )


def test_mixture():
    follow_how_to("mixture")
    mean = first_row("mean.csv")
    assert mean["energy"] == approx(-6.0, abs=0.1)
    assert mean["large_round_a_small"] == approx(8.1, abs=0.3)
    with gsd.hoomd.open("mixture.gsd") as frames:
        particles = frames[-1].particles
    assert np.bincount(particles.typeid).tolist() == [400, 100]
    assert_allclose(particles.diameter, np.where(particles.typeid, 0.88, 1))


def test_data_file():
    follow_how_to("data-file")
    log = pdsl.read_log("log.csv")
    assert_allclose(log["total"], 2.1165, atol=0.01)
    theirs = thermo_of("""units real
        atom_style molecular
        pair_style lj/cut 12
        pair_modify mix arithmetic
        bond_style harmonic
        angle_style harmonic
        dihedral_style opls
        read_data butane.data
        thermo_style custom step pe
        thermo_modify format float %.15g
        run 0""")
    assert log["potential"][0] == approx(theirs[0, 1], rel=1e-10)


def test_orientations():
    follow_how_to("orientations")
    assert first_row("free/alignment.csv")["along_field"] == approx(1 / np.tanh(1) - 1, abs=0.04)
    assert first_row("coupled/alignment.csv")["along_field"] == approx(0.76, abs=0.04)


def test_measuring():
    printed = follow_how_to("measuring")
    assert numbers_after("diffusion constant", printed) == approx([0.07], abs=0.02)
    assert numbers_after("first peak of g(r)", printed) == approx([2.6], abs=0.15)
    assert numbers_after("mean coordination", printed) == approx([12], abs=0.5)


def test_sweep():
    printed = follow_how_to("sweep")
    energies = [numbers_after(temperature, printed)[0] for temperature in ("0.5", "1.0", "2.0", "4.0")]
    assert energies == approx([0.29, 0.58, 1.08, 2.0], rel=0.05)
    # The same commands again find that every job has ended.
    assert follow_how_to("sweep") == printed


def test_fitting():
    printed = follow_how_to("fitting")
    assert numbers_after("parameters", printed) == approx([0.342, 1.364, 2.864], abs=6e-4)
    assert numbers_after("worst miss", printed)[0] < 1.1e-3


def test_the_script_of_lammps_and_its_translation_agree():
    follow(ROOT / "docs/coming-from.md")
    ours = np.column_stack(list(pdsl.read_log("log.csv").values()))
    theirs = thermo_of(Path("melt.lammps").read_text())
    theirs = theirs[np.unique(theirs[:, 0], return_index=True)[1]]
    assert_allclose(ours[0], theirs[0], atol=1e-6)
    assert_allclose(ours[0], [0, 1.44, -6.7734, -5.0211], atol=1e-4)
    assert (np.abs((ours - theirs)[2:].mean(axis=0)) <= [0, 0.08, 0.12, 0.6]).all()
