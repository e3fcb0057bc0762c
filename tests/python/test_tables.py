"""Tables as functions: their values, their ends, and how a host and a checkpoint handle them."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pdsl
from support import ROOT, command, write_run

PROBE = """global T: [table; 3];
fn with_slopes(f: table, u: f64) -> [f64; 3] { let slope = diff(f(u), u); [f(u), slope, diff(slope, u)] }
particle Atom { u: f64, kind: i64, y: mut [f64; 3] }
simulation { step { particle Atom { y = with_slopes(T[kind], u) } } }
"""
PAIRS = """global T: table;
particle Atom { x: mut position, F: mut [f64; 1], U: mut f64 }
pair interaction Pair(a: Atom, b: Atom) for r < 2.0 { potential u -> force F, energy U { T(r) } }
simulation { step { particle Atom { update Pair } } }
"""
EVEN = np.linspace(-1, 3, 41)
UNEVEN = np.concatenate([-1 + np.geomspace(1e-4, 1, 30) - 1e-4, np.sqrt(np.linspace(0.1, 9, 12))])
CUBIC = np.polynomial.Polynomial([0.3, -1.0, 0.5, 0.2])


def probe(tables, arguments, kinds, **options):
    sim = pdsl.Simulation.from_source(PROBE, [1], globals={"T": tables}, **options)
    sim.insert("Atom", u=arguments, kind=kinds)
    sim.run(1)
    return sim


def test_a_cubic_is_exact_on_any_grid_and_goes_on_as_a_line(target):
    tables = [pdsl.Table(x, (kind + 1) * CUBIC(x), "line") for kind, x in enumerate([EVEN, UNEVEN, EVEN[::5]])]
    u = np.concatenate([np.random.default_rng(0).uniform(-1, 3, 400), UNEVEN[1:-1], [-1e6, -1.5, 3.5, 1e6] * 3])
    kinds = np.arange(len(u)) % 3
    inside = np.clip(u, -1, 3)
    slope = CUBIC.deriv()(inside)
    want = (kinds[:, None] + 1) * np.column_stack(
        [CUBIC(inside) + slope * (u - inside), slope, CUBIC.deriv(2)(u) * (u == inside)]
    )
    got = probe(tables, u, kinds, **target.options).get("Atom", "y")
    assert_allclose(got[:, :2], want[:, :2], rtol=1e-9, atol=1e-9)
    assert_allclose(got[:, 2], want[:, 2], atol=1e-5)


def test_rough_points_are_met_with_a_continuous_slope(target):
    heights = np.random.default_rng(1).normal(size=(3, len(EVEN)))
    u = np.concatenate([EVEN, EVEN[1:-1] - 1e-9, EVEN[1:-1] + 1e-9])
    sim = probe([pdsl.Table(EVEN, y) for y in heights], u, 2, **target.options)
    at, before, after = np.split(sim.get("Atom", "y"), [41, 80])
    assert_allclose(at[:, 0], heights[2], atol=1e-12)
    assert_allclose(before[:, 1], after[:, 1], atol=1e-4)


@pytest.mark.parametrize("u", [-1.001, 3.001, 1e300])
def test_an_argument_past_an_end_stops_the_run(u, target):
    with pytest.raises(pdsl.Error, match=r"(?s)table `T` is called past its ends.*in step 0.*`Atom` 1"):
        probe([pdsl.Table(EVEN, EVEN)] * 3, [0.0, u], [0, 1], **target.options)


def test_an_argument_that_is_not_a_number_stops_the_run(target):
    model = PROBE.replace("T[kind], u)", "T[kind], sqrt(u))")
    sim = pdsl.Simulation.from_source(model, [1], globals={"T": [pdsl.Table(EVEN, EVEN)] * 3}, **target.options)
    sim.insert("Atom", u=[1.0, -1.0], kind=[0, 1])
    with pytest.raises(pdsl.Error, match=r"(?s)table `T` is called past its ends.*in step 0.*`Atom` 1"):
        sim.run(1)


def test_only_pairs_inside_the_cutoff_count_and_new_points_need_no_compiler(target, monkeypatch):
    sim = pdsl.Simulation.from_source(
        PAIRS, [20], globals={"T": pdsl.Table([0, 2], [4, 0])}, skin=1.0, **target.options
    )
    sim.insert("Atom", x=[[0.0], [1.5], [4.0]])
    sim.run(1)
    assert_allclose(sim.get("Atom", "F").ravel(), [-2, 2, 0])
    monkeypatch.setenv("PDSL_CXX", "absent")
    finer = np.geomspace(1.0, 1.6, 5000)
    sim.globals["T"] = pdsl.Table(finer, 3 * finer)
    sim.run(1)
    assert_allclose(sim.get("Atom", "F").ravel(), [3, -3, 0])
    for ends in ([1.6, 2.5], [0.0, 1.4]):
        sim.globals["T"] = pdsl.Table(ends, [0, 1])
        with pytest.raises(pdsl.Error, match="table `T`"):
            sim.run(1)
    assert (sim.step, sim.globals["T"].x.tolist()) == (2, [0.0, 1.4])


def test_a_checkpoint_keeps_the_tables():
    sim = probe([pdsl.Table(x, CUBIC(x), "line") for x in (EVEN, UNEVEN, EVEN)], [0.3, 7.0], [0, 1])
    copy = pickle.loads(pickle.dumps(sim))
    copy.set("Atom", "y", [0, 0, 0])
    copy.run(1)
    assert copy.get("Atom", "y").tolist() == sim.get("Atom", "y").tolist()
    assert [(table.outside, table.x.tolist()) for table in copy.globals["T"]][1] == ("line", UNEVEN.tolist())


def test_a_stored_checkpoint_with_tables_opens():
    sim = pdsl.Simulation.load(shutil.copy(ROOT / "tests/fixtures/checkpoint-v2-tables/state.pdslck", "."))
    assert [table.outside for table in sim.globals["T"]] == ["stop", "line"]
    assert_allclose(sim.evaluate("[T[0](0.25), T[1](5.0)]"), [1.5, 25.0 - 1.0])


def test_a_resumed_run_says_that_a_table_has_changed():
    text = 'steps = 2\nbox.lengths = [9]\nparticles.Atom.count = 0\ncheckpoint.file = "state.pdslck"\n'
    command("run", write_run(text + "globals.T = { x = [0, 2], y = [1, 0] }", PAIRS))
    assert command("run", "run.toml", "--resume").stderr == ""
    write_run(text + 'globals.T = { x = [0, "1 + 1"], y = [3, 0] }', PAIRS)
    assert "the table `T` has changed" in command("run", "run.toml", "--resume").stderr
    assert pdsl.Simulation.load("state.pdslck").globals["T"].y.tolist() == [3, 0]


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("T = { x = [0, 2, 1], y = [1, 2, 3] }", "run.toml:6:11: error: a table's `x` must rise, but 1 follows 2"),
        ("T = { x = [0, 1], y = [1] }", "needs a `y` for each `x`"),
        ("T = { x = [0], y = [1] }", "from 2 to"),
        ("T = { x = [0, 1e-320], y = [1, 2] }", "too steep"),
        ('T = { x = [0, 1], y = [1, 2], outside = "zero" }', '`outside` is "stop" or "line"'),
        ("T = [{ x = [0, 1], y = [1, 2] }]", "`T` needs table here"),
        ("T = 1.0", "`T` is table, which is made of points"),
        ("", "model.pdsl:1:8: error: the table `T` is used, but has no points"),
    ],
)
def test_bad_points_are_located(value, message):
    run = write_run(f"steps = 0\nbox.lengths = [9]\nparticles.Atom.count = 0\n[globals]\n{value}", PAIRS)
    assert message in command("check", run, status=1).stderr


def test_a_host_is_told_what_is_wrong_with_its_tables():
    Path("model.pdsl").write_text(PROBE)
    sim = pdsl.Simulation("model.pdsl", [1])
    line = pdsl.Table([0, 1], [0, 1])
    for value, message in [(line, "is given 1 table"), ([line, 2, line], "must be a table"), (1.0, "made of points")]:
        with pytest.raises(pdsl.Error, match=message):
            sim.globals["T"] = value
    with pytest.raises(pdsl.Error, match="has no points yet"):
        sim.globals["T"]
