"""The Python package."""

import gc
import os
import signal
import threading
import weakref
from pathlib import Path
from xml.etree import ElementTree

import ase.build
import matplotlib
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pdsl
from support import LATTICE, LIQUID, command, read_state, write_run

matplotlib.use("Agg")

CALLING = """global GAIN: mut f64 = 1.0; global FIXED: f64 = 2.0;
particle P { x: mut position, n: mut i64, on: mut bool, count: mut f64 }
fixed group interaction Tie(a: P, b: P) with (k: f64) { quantity q -[sum]-> a.count { k } }
simulation { step { particle P { x[0] += GAIN * FIXED; update Tie; call look } } }"""


@pytest.fixture
def liquid(target):
    return pdsl.Simulation.from_run_file(write_run("steps = 12\n" + LATTICE), **target.options)


@pytest.fixture
def calling(target):
    sim = pdsl.Simulation.from_source(CALLING, [9, 9], **target.options)
    sim.insert("P", x=np.zeros((3, 2), np.float32), n=np.array([5, 6, 7], np.uint8), on=[True, False, True])
    return sim


def test_it_gives_the_commands_bits(target, liquid):
    liquid.run()
    command("run", write_run("steps = 12\n" + LATTICE + '[[output]]\nfile = "out.csv"'), *target.flags)
    assert_array_equal(liquid.get("Atom", "x"), read_state("out.csv")[:, 2:5])


def test_values_keep_their_kinds_and_shapes(calling):
    assert [calling.get("P", name).dtype for name in ("x", "n", "on")] == [np.float64, np.int64, np.bool_]
    calling.set("P", "x", np.arange(12.0).reshape(4, 3).T[:, ::2])
    assert calling.get("P", "x").tolist() == [[0, 6], [1, 7], [2, 8]]
    calling.connect("Tie", [[0, 1], [2, 1]], k=[3, 4])
    calling.globals["GAIN"] = 0.25
    calling.on("look", lambda sim: sim.delete("P", where="!on"))
    calling.run(1)
    assert calling.get("P", "count").tolist() == [3, 4]
    assert calling.evaluate("sum(P: x[0])") == 3
    assert dict(calling.globals) == {"GAIN": 0.25, "FIXED": 2}
    calling.delete("P", ids=calling.ids("P"))
    assert calling.get("P", "x").shape == (0, 2)


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda sim: sim.set("P", "x", np.zeros((2, 2))), "`x`"),
        (lambda sim: sim.set("P", "x", [[1, 2], [3]]), "`x`"),
        (lambda sim: sim.set("P", "x", np.zeros((3, 2), complex)), "complex"),
        (lambda sim: sim.set("P", "x", [np.nan, 0]), "nan"),
        (lambda sim: sim.set("P", "n", 2**70), "`n`"),
        (lambda sim: sim.insert("Q"), "`Q`"),
        (lambda sim: sim.insert("P", x=np.zeros((2, 2)), n=[1, 2, 3]), "`[xn]`"),
        (lambda sim: sim.delete("P", ids=[True, False, True]), "mask"),
        (lambda sim: sim.delete("P"), "either"),
        (lambda sim: sim.connect("Tie", [[0, 9]], k=1), "9"),
        (lambda sim: sim.connect("Tie", [[0, 1]]), "`k`"),
        (lambda sim: sim.on("lok", print), "`look`"),
        (lambda sim: sim.run(1.5), "whole number"),
        (lambda sim: sim.set_box([1, -1]), "positive"),
        (lambda sim: pdsl.Simulation.from_source(CALLING, [9], sead=1), "`sead`"),
    ],
)
def test_a_slip_is_named_and_changes_nothing(calling, slip, message):
    calling.write("before.csv")
    with pytest.raises(pdsl.Error, match=message):
        slip(calling)
    calling.write("after.csv")
    assert Path("after.csv").read_text() == Path("before.csv").read_text()


def test_an_exception_passes_through_and_the_run_goes_on(calling):
    calling.on("look", lambda sim: 1 / (sim.step - 2))
    with pytest.raises(ZeroDivisionError):
        calling.run(5)
    calling.run(3)
    assert (calling.step, calling.get("P", "x")[0, 0]) == (5, 10)


def test_arrays_outlive_a_simulation_that_its_own_callback_refers_to(target):
    sim = pdsl.Simulation.from_source(CALLING, [9, 9], **target.options)
    sim.insert("P", x=[1.0, 2.0])
    sim.on("look", lambda _, held=sim: held.insert("P", 500, x=[0.0, 0.0]))
    x = sim.get("P", "x")
    sim.run(2)
    watcher = weakref.ref(sim)
    del sim
    gc.collect()
    assert watcher() is None
    assert x.tolist() == [[1, 2]]


def test_other_threads_run_meanwhile_and_ctrl_c_ends_a_whole_step(target, liquid):
    liquid.run(1)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A job in the background starts with it ignored.
    threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        liquid.run(10**12)
    again = pdsl.Simulation.from_run_file("run.toml", **target.options)
    again.run(liquid.step)
    assert_array_equal(again.get("Atom", "v"), liquid.get("Atom", "v"))


def test_a_bar_is_shown_when_asked_for_and_not_in_a_pipe(liquid, capsys):
    liquid.run(5)
    assert capsys.readouterr().err == ""
    liquid.run(5, progress=True)
    assert "5/5" in capsys.readouterr().err


def test_to_and_from_ase(target):
    atoms = ase.build.bulk("NaCl", "rocksalt", a=5.6).repeat(2)
    atoms.set_velocities(np.random.default_rng(2).normal(size=(16, 3)))
    Path("salt.pdsl").write_text("particle Na, Anion { x: mut position, v: mut [f64; 3], mass: f64, size: f64 }")
    sim = pdsl.Simulation.from_ase("salt.pdsl", atoms, types={"Cl": "Anion"}, set={"size": 2.0}, **target.options)
    assert sim.ids("Anion").tolist() == list(range(1, 16, 2))
    back = sim.to_ase({"Anion": "Cl"})
    assert back == atoms
    assert_allclose(back.get_momenta(), atoms.get_momenta())
    assert back.arrays["size"].tolist() == [2] * 16


@pytest.mark.parametrize("dimension", [1, 2, 3, 4])
def test_a_snapshot_draws_every_particle(dimension):
    from pdsl import plot

    sim = pdsl.Simulation.from_source("particle P { x: mut position }", [5] * dimension)
    sim.insert("P", x=np.random.default_rng(0).uniform(-9, 9, (40, dimension)))
    figure = plot.snapshot(sim, color="x[0]")
    figure.savefig("picture.png")
    assert_array_equal(np.sort(figure.axes[0].collections[0].get_array()), np.sort(sim.get("P", "x")[:, 0]))


def test_a_log_is_drawn_column_by_column():
    from pdsl import plot

    command(
        "run",
        write_run(
            "steps = 4\n" + LATTICE + '[log]\nevery = 2\nfile = "log.csv"\ncolumns = { a = "1", b = "current_step()" }',
            LIQUID,
        ),
    )
    assert [panel.lines[0].get_ydata().tolist() for panel in plot.log("log.csv").axes] == [[1, 1, 1], [0, 2, 4]]


def test_a_notebook_shows_a_summary():
    model = """global DT: f64 = 0.25; global LATE: f64; global MANY: mut [f64; 20]; global RHO: table;
    particle Atom { x: mut position } mesh Air { c: mut f64 } pair interaction Near(a: Atom, b: Atom) for r < 1.0 { }
    simulation Drift { }"""
    box = pdsl.Box([4, 5], periodic=[True, False])
    sim = pdsl.Simulation.from_source(model, box, meshes={"Air": {"cells": [2, 3]}}, target="cpu")
    sim.insert("Atom", 1200, x=[1, 1])
    table = ElementTree.fromstring(sim._repr_html_())
    rows = {row[0].text: row[1].text for row in table.iter("tr")}
    assert table.find("caption").text == "pdsl.Simulation Drift"
    assert rows["Atom"] == "1,200 particles with x"
    assert rows["Air"] == "a mesh of [2, 3] cells with c"
    assert rows["box"] == "4 \N{MULTIPLICATION SIGN} 5, open along the axes 1"
    assert rows["globals"] == "DT = 0.25; LATE: no value yet; MANY: 20 values; RHO: a table"
    assert rows["interactions"] == "Near"
    assert rows["runs on"].startswith("cpu, in double precision")
