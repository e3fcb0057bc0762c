"""What a host can count on: after a fault, in a copy, and when it edits the box or the particles."""

import copy
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pdsl
from support import LATTICE, command, write_run

# The fault comes after the step has moved the particles, and where it is fused with the step before.
FRAGILE = """import std.pair; import std.thermostat;
global BAD_STEP: mut i64 = -1; global KT: mut f64 = 1.0; global STEPS: mut i64 = 0;
global TABLE: [f64; 2] = [0.0, 0.0];
particle Atom { x: mut position, v: mut [f64; 3], F: mut [f64; 3], U: mut f64, n: mut i64 }
pair interaction Pair(a: Atom, b: Atom) for r < 1.5 { potential lj -> force F, energy U { wca(r, 1.0, 1.0) } }
simulation {
    init { particle Atom { n += 1; v[0] += TABLE[if BAD_STEP == -2 { -5 } else { 0 }]; update Pair } }
    step { particle Atom {
        n += 1; x += 0.004 * v; v[0] += TABLE[if current_step() == BAD_STEP && id() == 9 { 1234567 } else { 0 }];
        update Pair; v = langevin(v + 0.004 * F, 1.0, KT, 1.0, 0.004)
    } }
    step 10 { global { STEPS += 10; call look } }
}"""
SMALL = LATTICE.replace("3, 3, 3", "2, 2, 2")


def fragile(target, **options):
    sim = pdsl.Simulation.from_run_file(write_run("steps = 50\n" + SMALL, FRAGILE), **target.options, **options)
    sim.on("look", lambda sim: sim.globals.__setitem__("KT", 1 + sim.step % 3))
    return sim


def assert_same(one, other):
    assert (one.step, one.globals["KT"], one.globals["STEPS"]) == (
        other.step,
        other.globals["KT"],
        other.globals["STEPS"],
    )
    for quantity in one.quantities("Atom"):
        assert_array_equal(one.get("Atom", quantity), other.get("Atom", quantity), err_msg=quantity)


@pytest.mark.parametrize("bad_step", [3, 4, 20, 27, 1234])
def test_a_step_that_faults_is_taken_back_to_the_bit(target, bad_step):
    sound, faulty = fragile(target), fragile(target)
    for sim in (sound, faulty):
        sim.run(2)
        sim.globals["KT"] = 0.5
        sim.run(1)
    faulty.globals["BAD_STEP"] = bad_step
    with pytest.raises(pdsl.Error, match=f"in step {bad_step}, for `Atom` 9: the index is 1234567"):
        faulty.run(2000)
    sound.run(bad_step - 3)
    assert_same(faulty, sound)
    assert Path("failed-state.csv").exists()
    faulty.globals["BAD_STEP"] = -1
    for sim in (sound, faulty):
        sim.run(30)
    assert_same(faulty, sound)


def test_so_is_init(target):
    sim = fragile(target, globals={"BAD_STEP": -2})
    with pytest.raises(pdsl.Error, match=r"in `init`.*the index is -5"):
        sim.run(1)
    sim.globals["BAD_STEP"] = -1
    sim.run(1)
    assert set(sim.get("Atom", "n")) == {2}


def test_so_is_what_the_steps_callbacks_did(target):
    sim = pdsl.Simulation.from_source(
        """global D: mut i64 = 1; particle A { n: mut i64, m: f64 }
        simulation { step { particle A { call look; n += 1 / D } } }""",
        [9],
        **target.options,
    )
    sim.insert("A", m=1.0)

    def look(sim):
        sim.set("A", "m", sim.get("A", "m") + 1)
        sim.set_box(sim.box.lengths + 1)
        sim.insert("A", m=0.0)

    sim.on("look", look)
    sim.run(1)
    sim.globals["D"] = 0
    with pytest.raises(pdsl.Error, match="division by zero"):
        sim.run(1)
    sim.globals["D"] = 1
    sim.run(1)
    assert (sim.get("A", "m").tolist(), sim.get("A", "n").tolist()) == ([3, 1, 0], [2, 1, 0])
    assert sim.box.lengths.tolist() == [11]


def test_a_step_that_is_not_taken_back_is_not_repeated_in_silence(target):
    sim = fragile(target, globals={"BAD_STEP": 0}, undo_faults=False)
    with pytest.raises(pdsl.Error):
        sim.run(1)
    sim.globals["BAD_STEP"] = -1
    with pytest.warns(UserWarning, match="step 0 faulted and was not taken back"):
        sim.run(1)
    assert set(sim.get("Atom", "n")) == {3}


def test_an_index_is_given_from_within_a_loop_too(target):
    sim = pdsl.Simulation.from_source(
        """global K: [f64; 2] = [1.0, 2.0]; particle A { x: position, kind: i64, s: mut f64 }
        pair interaction I(a: A, b: A) for r < 1.5 { quantity q -[sum]-> a.s { K[b.kind] } }
        simulation { step { particle A { update I } } }""",
        [99],
        **target.options,
    )
    sim.insert("A", x=np.arange(50.0)[:, None], kind=[0] * 49 + [7])
    with pytest.raises(pdsl.Error, match="for `A` 48: the index is 7"):
        sim.run(1)


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda sim: pickle.loads(pickle.dumps(sim))])
def test_a_copy_is_independent_and_goes_on_alike(target, duplicate):
    sim = fragile(target, seed=5)
    sim.note = "mine"
    sim.run(7)
    twin = duplicate(sim)
    if duplicate not in (copy.copy, copy.deepcopy):
        twin.on("look", sim._callbacks["look"])
    twin.run()
    assert (sim.step, twin.step, twin.target, twin.note) == (7, 50, target.name, "mine")
    sim.run()
    assert_same(twin, sim)


def test_a_copy_of_a_module_needs_no_compiler(monkeypatch):
    Path("m.pdsl").write_text("particle A { n: mut i64 } simulation { step { particle A { n += 1 } } }")
    command("m.pdsl")
    monkeypatch.setenv("PATH", "/nowhere")
    sim = pdsl.Simulation.from_module("m.so", [9, 9, 9])
    sim.insert("A")
    twin = copy.copy(sim)
    twin.run(3)
    assert twin.get("A", "n").tolist() == [3]


def test_a_new_box_keeps_each_place_in_the_cell_and_each_count_of_crossings(target):
    before, after = np.array([[4.0, 0], [1, 5]]), np.array([[6.0, 0], [2, 7]])
    places, crossings = np.array([[1.5, 1.0], [3.0, 4.0]]), np.array([[3, -2], [0, 1]])
    sim = pdsl.Simulation.from_source("particle A { x: position }", before, **target.options)
    sim.insert("A", x=places + crossings @ before)
    sim.set_box(after)
    assert_allclose(sim.get("A", "x"), places + crossings @ after)
    sim.set_box(pdsl.Box(after, periodic=[True, False]))
    assert_allclose(sim.get("A", "x"), places + crossings * [1, 0] @ after)


def test_an_edit_that_is_repeated_within_a_step_draws_anew(target):
    sim = pdsl.Simulation.from_source("particle A { u: mut f64 }", [1], **target.options)
    sim.insert("A", 4000)
    for left in (2000, 1000, 500):
        sim = copy.copy(sim)
        sim.delete("A", where="random_uniform() < 0.5")
        assert sim.count("A") == pytest.approx(left, rel=0.15)
    for _ in range(4):
        sim.set("A", "u", "u + random_normal()")
    assert sim.get("A", "u").var() == pytest.approx(4, rel=0.25)


def test_two_updates_of_one_interaction_share_their_draws_and_two_quantities_do_not(target):
    sim = pdsl.Simulation.from_source(
        """particle A { x: position, k: mut f64, other: mut f64, first: mut f64 }
        pair interaction P(a: A, b: A) for r < 1.0 {
            quantity one -[sum]-> a.k = b.k { random_normal() }
            quantity two -[sum]-> a.other = b.other { random_normal() }
        }
        simulation { step { particle A { update P.one; first = k; update P } } }""",
        [5],
        **target.options,
    )
    sim.insert("A", x=[[1.0], [1.5]])
    sim.run(1)
    assert sim.get("A", "first")[0] == sim.get("A", "k")[0] != sim.get("A", "other")[0]
