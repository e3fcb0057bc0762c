"""The host's edits: on the device, waiting for the end of a step, and in a checkpoint from the middle of one."""

import copy
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import pdsl
from support import from_input

CHAIN = """global D: mut i64 = 1;
particle A { x: mut position, n: mut i64, pull: mut f64 }
fixed group interaction Link(a: A, b: A) with (k: f64) { quantity q -[sum]-> a.pull = b.pull { k } }
simulation { step { particle A { call look; n += 1 / D; update Link } } }"""


class Stop(Exception):
    pass


def chain(target, count=4):
    sim = pdsl.Simulation.from_source(CHAIN, [9, 9, 9], **target.options)
    ids = sim.insert("A", x=[[at, 1, 1] for at in range(count)])
    sim.connect("Link", np.column_stack([ids[:-1], ids[1:]]), k=ids[1:] * 1.0)
    return sim


def in_step_one(sim, work):
    sim.on("look", lambda sim: work(sim) if sim.step == 1 else None)


def stop_in_step_one(sim, work):
    def work_and_stop(sim):
        work(sim)
        raise Stop

    in_step_one(sim, work_and_stop)
    with pytest.raises(Stop):
        sim.run(3)


def contents(sim):
    return [sim.step, sim.ids("A").tolist(), sim.groups("Link").tolist()] + [
        sim.get("A", quantity).tolist() for quantity in sim.quantities("A")
    ]


def every_kind_of_edit(sim):
    new = sim.insert("A", x=[[5, 5, 5], [6, 6, 6]], n="10 * id() + to_i64(5.0 * random_uniform())")
    sim.connect("Link", [[new[0], new[1]], [1, new[0]]], k=[0.5, 0.25])
    sim.disconnect("Link", [[1, 2]])
    sim.delete("A", ids=[0])
    sim.delete("A", where="id() == 3")


@pytest.mark.parametrize("way", ["checkpoint", "copy"])
def test_waiting_edits_go_along_into_a_checkpoint(target, way):
    unbroken, stopped = chain(target), chain(target)
    in_step_one(unbroken, every_kind_of_edit)
    unbroken.run(3)
    stop_in_step_one(stopped, every_kind_of_edit)

    stopped.save("state.pdslck")
    again = copy.copy(stopped) if way == "copy" else pdsl.Simulation.load("state.pdslck", **target.options)
    for sim in (again, stopped):
        assert sim.count("A") == 4
        sim.on("look", lambda sim: None)
        sim.run(2)
        assert contents(sim) == contents(unbroken)
    assert again.ids("A").tolist() == [1, 2, 4, 5]
    assert again.get("A", "pull").tolist() == [0.25, 0, 0.75, 0.5]
    assert again.insert("A", x=[[0, 0, 0]]).tolist() == [6]


def test_a_checkpoint_does_not_take_along_a_save_that_waits(target):
    sim = chain(target)
    stop_in_step_one(sim, lambda sim: sim.save("later.pdslck"))
    copy.copy(sim).run(1)
    assert not Path("later.pdslck").exists()
    sim.run(1)
    assert pdsl.Simulation.load("later.pdslck", **target.options).step == 2


def test_an_edit_that_fails_does_not_drop_the_others(target):
    def edits(sim):
        sim.disconnect("Link", [[3, 0]])
        sim.insert("A", x=[[5, 5, 5]])
        sim.connect("Link", [[0, 77]], k=1.0)
        sim.save("state.pdslck")

    sim = chain(target)
    in_step_one(sim, edits)
    with pytest.raises(pdsl.Error, match=r"(?s)no group \[3, 0\].*names the id 77.*the other changes .* were made"):
        sim.run(3)
    assert (sim.step, sim.count("A"), len(sim.groups("Link"))) == (2, 5, 3)
    assert pdsl.Simulation.load("state.pdslck", **target.options).count("A") == 5


def test_an_edit_of_a_particle_that_waits_waits_too(target):
    sim = chain(target)
    stop_in_step_one(sim, lambda sim: sim.insert("A", x=[[5, 5, 5], [6, 6, 6]]))
    sim.delete("A", ids=[4])
    sim.connect("Link", [[0, 5]], k=8.0)
    sim.run(2)
    assert sim.ids("A").tolist() == [0, 1, 2, 3, 5]
    assert sim.get("A", "pull")[-1] == 8.0


def test_a_step_that_is_taken_back_inserts_once(target):
    sim = chain(target)
    in_step_one(sim, lambda sim: sim.insert("A", x=[[5, 5, 5]]))
    sim.run(1)
    sim.globals["D"] = 0
    with pytest.raises(pdsl.Error, match="division by zero"):
        sim.run(1)
    sim.globals["D"] = 1
    sim.run(1)
    assert sim.ids("A").tolist() == [0, 1, 2, 3, 4]


KICKS = """global KICK: bool = false;
particle A { x: mut position, v: mut f64, n: mut i64 }
particle B { m: mut i64 }
simulation {
    init { particle A { if KICK { v += 100.0 }; call first; n += 100 } }
    step { particle A, B { call first } particle A { if KICK { v += 1.0 }; let one = 1; call second; n += one } }
    step 2..3 { particle A { if KICK { v += 10.0 } } global { call third } particle A { n += 10 } }
}"""


@pytest.mark.parametrize("stops_at", [0, 5, 6, 7])
@pytest.mark.parametrize("saved", [False, True])
def test_a_place_in_a_step_holds_with_other_globals(target, saved, stops_at):
    calls = []

    def answer(sim, stop):
        def note(sim, name):
            calls.append((sim.step, name))
            if len(calls) == stop:
                raise Stop

        for name in ("first", "second", "third"):
            sim.on(name, lambda sim, name=name: note(sim, name))

    sim = pdsl.Simulation.from_source(KICKS, [5, 5, 5], globals={"KICK": saved}, **target.options)
    sim.insert("A", x=[[1, 1, 1]])
    answer(sim, stops_at + 1)
    with pytest.raises(Stop):
        sim.run(4)
    sim.save("state.pdslck")

    sim = pdsl.Simulation.load("state.pdslck", globals={"KICK": not saved}, **target.options)
    answer(sim, None)
    sim.run(4 - sim.step)
    in_each_step = [(step, name) for step in range(4) for name in ["first", "second"] + ["third"] * (step == 2)]
    assert calls == [(0, "first"), *in_each_step]
    assert sim.get("A", "n").tolist() == [114]


def test_a_copy_from_any_call_goes_on_from_there(target):
    sim = pdsl.Simulation.from_source(KICKS, [5, 5, 5], **target.options)
    sim.insert("A", x=[[1, 1, 1]])
    copies = []
    for name in ("first", "second", "third"):
        sim.on(name, lambda sim: copies.append(copy.copy(sim)))
    sim.run(4)

    assert len(copies) == 10
    for again in copies:
        for name in ("first", "second", "third"):
            again.on(name, lambda sim: None)
        again.run(4 - again.step)
        assert again.get("A", "n").tolist() == [114]


STARS = """particle A, B { x: mut position, links: mut i64, near: mut i64 }
fixed group interaction Link(a: A | B, b: A | B) { quantity q -[sum]-> a.links = b.links { 1 } }
pair interaction Near(a: A | B, b: A | B) for r < 3.0 except Link { quantity q -[sum]-> a.near { 1 } }
simulation { step { particle A, B { update Link; update Near } } }"""


@pytest.mark.parametrize("spacing", [1, 1024, 2**40 + 1])
def test_groups_follow_deletions_whatever_the_ids(target, spacing):
    """All particles are within the cutoff of one another, and one has a link to most of the others."""
    random = np.random.default_rng(spacing)
    count = 300
    ids = random.permutation(count) * spacing
    rows = [f"{id},{'AB'[at % 2]},{random.random()},1,1" for at, id in enumerate(ids)]
    Path("start.csv").write_text("\n".join(["id,type,x,y,z", *rows, ""]))
    tables = "[box]\nlengths = [9, 9, 9]\n[particles.A]\n[particles.B]\n[groups.Link]\nmembers = []\n"
    sim = from_input("start.csv", STARS, tables, **target.options)

    links = [(ids[0], other) for other in ids[1:250]] + [
        tuple(random.choice(ids, 2, replace=False)) for _ in range(400)
    ]
    sim.connect("Link", links)
    for _ in range(3):
        sim.run(1)
        present = {name: sim.ids(name) for name in "AB"}
        for name in "AB":
            partners = [[sum(link) - id for link in links if id in link] for id in present[name]]
            assert sim.get(name, "links").tolist() == [len(some) for some in partners]
            assert sim.get(name, "near").tolist() == [count - 1 - len(set(some)) for some in partners]

        doomed = random.choice(present["B"], 20, replace=False)
        sim.delete("B", ids=doomed)
        count -= len(doomed)
        links = [link for link in links if not set(link) & set(doomed)]
        sim.disconnect("Link", [links[-1]])
        links = [link for link in links if link != links[-1]]
        assert_array_equal(sim.groups("Link"), links)
