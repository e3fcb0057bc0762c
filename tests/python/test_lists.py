"""Lists that are idle, that last, or that cover little of a huge box hold every pair all the same."""

import numpy as np
import pytest

import pdsl

GAS = """particle Atom { x: mut position, v: [f64; 3], near: mut i64, far: mut i64, first: mut i64 }
pair interaction Near(a: Atom, b: Atom) for r < 1.0 { quantity n -[sum]-> a.near { 1 } }
pair interaction Far(a: Atom, b: Atom) for r < 3.0 { quantity n -[sum]-> a.far { 1 } }
pair interaction First(a: Atom, b: Atom) for r < 3.9 { quantity n -[sum]-> a.first { 1 } }
simulation Plain { step { particle Atom { x += v; update Near } } }
simulation Seldom {
    init { particle Atom { update First } }
    step { particle Atom { x += v; update Near } }
    step 49..,50 { particle Atom { update Far } }
}
"""
RANDOM = np.random.default_rng(0)
CLUMP = RANDOM.uniform(0, 8, (600, 3))
VELOCITIES = RANDOM.normal(0, 0.01, (600, 3))


def gas(box, x=CLUMP, v=VELOCITIES, simulation="Plain", **options):
    sim = pdsl.Simulation.from_source(GAS, box, simulation=simulation, **options)
    sim.insert("Atom", x=x, v=v)
    return sim


def assert_counts(sim, quantity, cutoff):
    x, lengths = sim.get("Atom", "x"), sim.box.lengths
    apart = x[:, None] - x
    apart -= sim.box.periodic * lengths * np.round(apart / lengths)
    assert sim.get("Atom", quantity).tolist() == ((np.linalg.norm(apart, axis=2) < cutoff).sum(axis=1) - 1).tolist()


def test_a_list_that_is_seldom_used_is_there_when_it_is(target):
    sim = gas([8] * 3, simulation="Seldom", **target.options)
    sim.run(0)
    assert_counts(sim, "first", 3.9)
    for _ in range(3):
        sim.run(50)
        assert_counts(sim, "near", 1.0)
        assert_counts(sim, "far", 3.0)


def test_a_costly_interaction_that_is_idle_costs_no_builds():
    model = """particle Atom { x: mut position, v: [f64; 3], near: mut i64, cost: mut f64 }
        pair interaction Near(a: Atom, b: Atom) for r < 1.0 { quantity n -[sum]-> a.near { 1 } }
        pair interaction Costly(a: Atom, b: Atom) for r < 1.0 {
            quantity n -[sum]-> a.cost { let sum = 0.0; for k in 0..200 { sum += sin(k * r) }  sum } }
        simulation Plain { step { particle Atom { x += v; update Near } } }
        simulation Later { step { particle Atom { x += v; update Near } }
                           step 1000.. { particle Atom { update Costly } } }
        """
    builds = []
    for name in ("Plain", "Later"):
        sim = pdsl.Simulation.from_source(model, [8] * 3, simulation=name)
        sim.insert("Atom", x=CLUMP, v=VELOCITIES)
        sim.run(300)
        builds.append(sim.statistics["neighbor_builds"])
    assert builds[0] == builds[1] > 5


@pytest.mark.parametrize("speed", [1.0, 1e-3], ids=["gas", "solid"])
def test_pauses_and_checkpoints_change_no_bit(speed, target):
    whole, paused = (gas([8] * 3, v=speed * VELOCITIES, simulation="Seldom", **target.options) for _ in range(2))
    whole.run(330)
    for steps in (0, 20, 29, 1, 80, 200):
        paused.run(steps)
        paused.save("paused.pdslck")
        paused = pdsl.Simulation.load("paused.pdslck", **target.options)
    for name, sim in (("whole", whole), ("paused", paused)):
        sim.save(f"{name}.pdslck")
    with open("whole.pdslck", "rb") as one, open("paused.pdslck", "rb") as other:
        assert one.read() == other.read()


def test_a_skin_that_is_never_used_up_gets_thinner_unless_it_is_fixed():
    tuned, fixed = (gas([4] * 3, x=CLUMP / 2, v=0 * VELOCITIES, **options) for options in ({}, {"skin": 0.2}))
    for sim in (tuned, fixed):
        sim.run(3000)
        assert_counts(sim, "near", 1.0)
    assert fixed.statistics["neighbor_builds"] == 1
    assert 2 < tuned.statistics["neighbor_builds"] < 10


ESCAPERS = [[1e6, 0, 0], [1e6 + 0.9, 0, 0], [-3e5, 2e7, 4], [1e13, 1e13, -1e13], [1e13, 1e13 + 0.5, -1e13]]
OPEN = pdsl.Box([8] * 3, periodic=False)


@pytest.mark.parametrize(
    ("box", "x"),
    [
        ([1e6] * 3, CLUMP - 4),
        (OPEN, np.vstack([ESCAPERS, CLUMP[5:] - 4])),
        (OPEN, CLUMP / 2 + 1e3 * RANDOM.integers(0, 2, (600, 3))),
        (OPEN, np.vstack([ESCAPERS, CLUMP[5:] * [40, 0.2, 0.2]])),
    ],
    ids=["across a corner", "with escapers", "eight clumps", "longer than a fold"],
)
def test_folded_bins_miss_no_pair(box, x, target):
    sim = gas(box, x, **target.options)
    for _ in range(12):
        sim.run(3)
        assert_counts(sim, "near", 1.0)
