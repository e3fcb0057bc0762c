"""`sim.pairs`, against a search of all images."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pdsl
from support import LIQUID

MODEL = """particle A, B { x: mut position, radius: f64 }
fixed group interaction Bond(a: A, b: A) { }
pair interaction Near(a: A | B, b: A | B) for r < 2.6 except Bond { }
pair interaction Unlike(a: B, b: A) for r < a.radius + b.radius { }
pair interaction All(a: A, b: A) for r { }
neighborhood interaction Round(a: A, b: A) for r < 1.0 { }
simulation { }
"""
# A particle meets its own images along the short edge.
CELL = np.array([[2.4, 0, 0], [0.5, 7.0, 0], [-0.3, 1.0, 6.0]])
RANDOM = np.random.default_rng(3)
X = RANDOM.uniform(-1, 2, (50, 3)) @ CELL
RADII = RANDOM.uniform(0.3, 1.2, 50)
FIRST_B = 30
BONDS = [[at, at + 1] for at in range(0, FIRST_B, 2)]


def images(first, second):
    """All separations that could count, the nearest first."""
    d = X[second] - X[first]
    shifts = np.array(list(itertools.product(range(-3, 4), repeat=3))) - np.round(d @ np.linalg.inv(CELL))
    return sorted(d + shifts @ CELL, key=np.linalg.norm)[:12]


def near():
    for first, second in itertools.combinations_with_replacement(range(len(X)), 2):
        for d in images(first, second)[1 if first == second or [first, second] in BONDS else 0 :]:
            if np.linalg.norm(d) < 2.6 and (first < second or d[0] > 0):
                yield first, second, *d


def unlike():
    for first, second in itertools.product(range(FIRST_B, len(X)), range(FIRST_B)):
        yield from (
            (first, second, *d) for d in images(first, second) if np.linalg.norm(d) < RADII[[first, second]].sum()
        )


def every():
    return ((first, second, *images(first, second)[0]) for first, second in itertools.combinations(range(FIRST_B), 2))


@pytest.mark.parametrize(("interaction", "search"), [("Near", near), ("Unlike", unlike), ("All", every)])
def test_the_pairs_are_those_of_a_plain_search(target, interaction, search):
    sim = pdsl.Simulation.from_source(MODEL, CELL, **target.options)
    assert sim.pairs(interaction).d.shape == (0, 3)
    sim.insert("A", x=X[:FIRST_B], radius=RADII[:FIRST_B])
    sim.insert("B", x=X[FIRST_B:], radius=RADII[FIRST_B:])
    sim.connect("Bond", BONDS)
    pairs = sim.pairs(interaction)
    got, wanted = np.column_stack([pairs.first, pairs.second, pairs.d]), np.array(list(search()))
    assert len(pairs) == len(wanted) > 50
    assert got.tolist() == sorted(got.tolist())
    assert_allclose(sorted(got.round(9).tolist()), sorted(wanted.round(9).tolist()), atol=1e-8)
    assert_allclose(pairs.r, np.linalg.norm(got[:, 2:], axis=1))


def test_the_pairs_have_their_state(target):
    model = """particle P { x: mut position }
    pair interaction Touch(a: P, b: P) for |d| = r < 1.0 with (age: mut i64, slip: mut [f64; 2]) {
        common { age += 1; slip += d }
    }
    simulation { step { particle P { x[0] += 0.25 * id(); update Touch } } }"""
    sim = pdsl.Simulation.from_source(model, [20, 20], **target.options)
    sim.insert("P", x=[[5, 5], [4.25, 5.5], [2.25, 5]])
    sim.run(4)
    pairs = sim.pairs("Touch")
    assert (pairs.first.tolist(), pairs.second.tolist()) == ([0, 0], [1, 2])
    assert pairs.state["age"].tolist() == [4, 1]
    assert_allclose(pairs.state["slip"], [[-0.5, 2], [-0.75, 0]], atol=1e-12)


@pytest.mark.parametrize("precision", ["double", "mixed"])
def test_asking_changes_no_bit(precision):
    ends = []
    for asks in (False, True):
        sim = pdsl.Simulation.from_source(LIQUID, [6, 6, 6], precision=precision)
        sim.insert("Atom", x=1.2 * np.array(list(itertools.product(range(5), repeat=3))))
        for _ in range(3):
            sim.run(30)
            assert not asks or len(sim.pairs("Pair")) == sim.evaluate("count(Pair)") > 0
        ends.append(sim.get("Atom", "x"))
    assert_array_equal(*ends)


@pytest.mark.parametrize(
    ("name", "message"), [("Bond", "`groups` gives"), ("Round", "neighborhood"), ("Naer", "`Near`")]
)
def test_only_a_pair_interaction_has_pairs(name, message):
    with pytest.raises(pdsl.Error, match=message):
        pdsl.Simulation.from_source(MODEL, CELL).pairs(name)
