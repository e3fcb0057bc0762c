"""`insert`, `delete()`, `connect` and `disconnect` in a model."""

import json
import resource
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import pdsl
from support import LATTICE, LIQUID, command, read_state, write_run

FAMILY = """particle Cell { x: mut position, size: f64, age: mut i64 }
particle Spore { x: position, size: f64, age: mut i64, from: i64, dormant: mut f64 }
fixed group interaction Bond(a: Cell, b: Cell) { }
simulation { step {
    particle Cell {
        age += 1;
        let parent = id();
        for turn in 0..2 { if parent != 1 { insert Spore { from = parent; x[0] += turn } } }
        age += 10;
        if parent == 1 { insert Cell { size *= 0.5 } delete() }
    }
    global { insert Cell { x = [count(Spore)]; size = 9.0 } }
} }"""
LINKS = """global REACH: mut f64 = 1.0;
global LONGEST: mut f64 = 9.0;
particle Bead { x: mut position, links: mut i64 }
fixed group interaction Link(a: Bead, b: Bead) with (r0: f64) {
    quantity ends -[sum]-> a.links = b.links { 1 }
    disconnect if r0 > LONGEST
}
pair interaction Meet(a: Bead, b: Bead) for r < 1.5 { connect Link with (r0 = r) if r < REACH }
simulation { step { particle Bead { update Link; update Meet } } }"""


def test_children_inherit_and_get_their_ids_in_order(target):
    sim = pdsl.Simulation.from_source(FAMILY, [99], **target.options)
    sim.insert("Cell", x=[[30], [20], [10]], size=[1, 2, 3])
    sim.connect("Bond", [[0, 1], [0, 2]])
    sim.run(1)
    assert (sim.ids("Cell").tolist(), sim.ids("Spore").tolist()) == ([0, 2, 3, 6], [4, 5, 7, 8])
    cells = {"x": [30, 10, 0, 20], "size": [1, 3, 9, 1], "age": [11, 11, 0, 11]}
    spores = {"x": [30, 31, 10, 11], "size": [1, 1, 3, 3], "age": [1] * 4, "from": [0, 0, 2, 2], "dormant": [0] * 4}
    for name, wanted in {"Cell": cells, "Spore": spores}.items():
        assert {quantity: sim.get(name, quantity).ravel().tolist() for quantity in wanted} == wanted
    assert sim.groups("Bond").tolist() == [[0, 2]]
    assert sim.insert("Cell", x=[[0]], size=1).tolist() == [9]


@pytest.mark.parametrize("precision", ["double", "mixed"])
def test_links_join_mutual_nearest_once_and_break(target, precision):
    sim = pdsl.Simulation.from_source(LINKS, [20], precision=precision, **target.options)
    sim.insert("Bead", x=[[5.5], [5], [4.5], [19.75], [0.5], [10], [11.25]])
    seen = []
    for _ in range(3):
        sim.run(1)
        seen.append(sim.groups("Link").tolist())
    # Bead 1 is as near to 0 as to 2, and picks the lower id first.
    assert seen == [[[0, 1], [3, 4]]] + [[[0, 1], [3, 4], [1, 2]]] * 2
    sim.globals["REACH"], sim.globals["LONGEST"] = 0.0, 0.6
    sim.run(2)
    assert sim.groups("Link").tolist() == [[0, 1], [1, 2]]
    assert sim.get("Bead", "links").tolist() == [1, 2, 1, 0, 0, 0, 0]


def test_the_outcome_is_the_same_on_any_number_of_threads():
    model = LIQUID.replace(
        "simulation {",
        """simulation { step { particle Atom {
            if random_uniform() < 0.01 { insert Atom { v *= -1.0 } delete() }
        } } """,
    )
    write_run(f'steps = 50\noutput = [{{ file = "final.csv" }}]\n{LATTICE.replace("3", "9")}', model)
    finals = []
    for threads in (1, 2, 5):
        command("run", "run.toml", "--target=cpu", "--threads", threads)
        finals.append(Path("final.csv").read_text())
    assert len(set(finals)) == 1
    assert read_state("final.csv")[:, 1].max() > 4000, "many must have been born"


@pytest.mark.one_process
def test_a_step_without_an_event_makes_no_gpu_wait():
    def statistics(model):
        write_run(f"steps = 200\n{LATTICE}", model)
        command("run", "run.toml", "--target=cuda", "--emulate", "--stats", "stats.json")
        return json.loads(Path("stats.json").read_text())

    watchful = statistics(LIQUID.replace("x += DT * v;", "x += DT * v; if v[0] > 1e6 { insert Atom { } delete() }"))
    plain = statistics(LIQUID)
    assert watchful["neighbor_builds"] == plain["neighbor_builds"]
    assert watchful["host_syncs"] <= plain["host_syncs"] + 2


def test_a_fault_takes_back_the_events_of_its_step(target):
    model = """global BY: mut i64 = 0;
        particle Cell { x: mut position, n: mut i64 }
        simulation { step { particle Cell { insert Cell { n = 6 / (BY + 2 - current_step()) } } } }"""
    sim = pdsl.Simulation.from_source(model, [9], **target.options)
    sim.insert("Cell", x=[[0]])
    with pytest.raises(pdsl.Error, match=r"(?s):3:.*division by zero"):
        sim.run(3)
    assert (sim.step, sim.count("Cell")) == (2, 4)
    sim.globals["BY"] = 1
    sim.run(1)
    assert_array_equal(sim.ids("Cell"), np.arange(8))
    assert sim.get("Cell", "n").tolist() == [0, 3, 6, 6, 6, 6, 6, 6]


def test_events_wait_in_a_checkpoint_from_the_middle_of_a_step(target):
    model = "particle Cell { n: mut i64 } simulation { step { particle Cell { insert Cell { n += 1 } call look } } }"
    sim = pdsl.Simulation.from_source(model, [9], **target.options)
    sim.insert("Cell", 2)
    sim.on("look", lambda sim: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        sim.run(1)
    sim.save("state.pdslck")
    sim = pdsl.Simulation.load("state.pdslck", **target.options)
    sim.on("look", lambda sim: None)
    sim.run(1)
    assert (sim.step, sim.get("Cell", "n").tolist()) == (1, [0, 0, 1, 1])


def test_a_population_that_runs_away_stops_with_its_checkpoint_whole():
    model = """particle Cell { x: mut position, genes: mut [f64; 20] }
        simulation { step { particle Cell { for child in 0..3 { insert Cell { } } } } }"""
    write_run('steps = 99\nbox.lengths = [9]\nparticles.Cell.count = 1\ncheckpoint = { file = "a", every = 4 }', model)
    command("run", "run.toml", "--target=cpu", "--steps", 1)

    def limit_memory():
        resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))

    flags = ["--target=cpu", "--threads=2", "--resume"]
    message = command("run", "run.toml", *flags, status=3, preexec_fn=limit_memory).stderr
    assert "out of memory" in message
    assert "if the population runs away" in message
    sim = pdsl.Simulation.load("a")
    assert (sim.step, sim.count("Cell")) == (8, 4**8)
