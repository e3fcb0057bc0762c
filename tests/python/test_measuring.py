"""Histograms, reductions over interactions, averages and logarithmic spacing."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pdsl
from support import LATTICE, LIQUID, command, write_run

MODEL = """particle A, B { x: mut position, w: f64 }
fixed group interaction Bond(a: A, b: A) with (k: f64) { }
pair interaction Near(a: A | B, b: A | B) for r < 2.0 except Bond { }
pair interaction Across(a: A, b: B) for r { }
global PAIRS: mut [f64; 8];
global WEIGHTS: mut [f64; 8];
global PLACES: mut [f64; 5];
global FIGURES: mut [f64; 7];
simulation { step { global {
    PAIRS = histogram(Near: r, 0.4, 2.0, 8);
    WEIGHTS = histogram(Near: r, 0.4, 2.0, 8, a.w - 2.0 * b.w);
    PLACES = histogram(A | B: x[0], 0.0, max(A: x[0]), 5, w);
    FIGURES = [count(Near), count(Bond), mean(Bond: k * r), min(Near: r), sum(Near: d[0]), count(Across: r < 3.0),
               max(Across: r)];
} } }"""


@pytest.mark.parametrize("precision", ["double", "mixed"])
def test_reductions_agree_with_a_sum_over_all_pairs(target, precision):
    numbers = np.random.default_rng(1)
    x, w = numbers.uniform(0, 5, (90, 3)), numbers.normal(size=90) * 10.0 ** numbers.integers(-3, 3, 90)
    sim = pdsl.Simulation.from_source(MODEL, [5, 5, 5], precision=precision, **target.options)
    sim.insert("A", x=x[:60], w=w[:60])
    sim.insert("B", x=x[60:], w=w[60:])
    sim.connect("Bond", [[at + 1, at] for at in range(30)], k=2.0)
    sim.run(1)

    a, b = np.triu_indices(90, 1)
    d = x[b] - x[a] - 5 * np.round((x[b] - x[a]) / 5)
    r = np.linalg.norm(d, axis=1)
    is_bond, is_across = (b == a + 1) & (a < 30), (a < 60) & (b >= 60)
    near = (r < 2) & ~is_bond
    assert_array_equal(sim.globals["PAIRS"], np.histogram(r[near], 8, (0.4, 2))[0])
    weights = np.histogram(r[near], 8, (0.4, 2), weights=(w[a] - 2 * w[b])[near])[0]
    assert_allclose(sim.globals["WEIGHTS"], weights, rtol=1e-11)
    inside = x[:, 0] < x[:60, 0].max()
    places = np.histogram(x[inside, 0], 5, (0, x[:60, 0].max()), weights=w[inside])[0]
    assert_allclose(sim.globals["PLACES"], places, rtol=1e-11)
    figures = [near.sum(), 30, 2 * r[is_bond].mean(), r[near].min(), d[near, 0].sum()]
    assert_allclose(sim.globals["FIGURES"], [*figures, (r[is_across] < 3).sum(), r[is_across].max()], rtol=1e-11)


def test_a_bin_holds_its_lower_edge_and_a_bad_number_shows(target):
    sim = pdsl.Simulation.from_source("particle A { u: f64, w: f64 } simulation { }", [1], **target.options)
    expression = "histogram(A: u, 0.0, 1.0, 10, sqrt(w))"
    assert sim.evaluate(expression).tolist() == [0] * 10
    sim.insert("A", u=[at / 10 for at in range(-1, 11)] + [np.inf], w=1.0)
    assert sim.evaluate(expression).tolist() == [1] * 10
    sim.insert("A", u=[0.5], w=-1.0)
    assert np.isnan(sim.evaluate(expression)).all()


def test_measuring_changes_no_bit_and_an_average_resumes_with_the_same_bits(target):
    plain = f'steps = 40\ncheckpoint.file = "state.pdslck"\noutput = [{{ file = "final.csv" }}]\n{LATTICE}'
    command("run", write_run(plain, LIQUID), *target.flags)
    unmeasured = Path("final.csv").read_text()
    columns = 'columns = { pairs = "histogram(Pair: r, 0.9, 1.5, 3)", U = "mean(Atom: U)" }'
    averaged = f'[[average]]\nfile = "mean.csv"\nevery = 3\nfrom_step = 7\n{columns}\n'
    write_run(f'{plain}[log]\nevery = 1\nfile = "log.csv"\n{columns}\n{averaged}', LIQUID)
    command("run", "run.toml", "--overwrite", *target.flags)
    assert Path("final.csv").read_text() == unmeasured
    log, mean, whole = pdsl.read_log("log.csv"), pdsl.read_log("mean.csv"), Path("mean.csv").read_text()
    assert_allclose(mean["pairs"], [log[f"pairs_{at}"][9::3].mean() for at in range(3)], rtol=1e-13)
    assert_allclose(mean["U"], [log["U"][9::3].mean()] * 3, rtol=1e-13)

    assert command("run", "run.toml", "--overwrite", "--steps", 5, *target.flags).stderr == ""
    for steps in (21, 22, 40):
        command("run", "run.toml", "--resume", "--steps", steps, *target.flags)
    assert Path("mean.csv").read_text() == whole
    Path("run.toml").write_text(Path("run.toml").read_text().replace("every = 3", "every = 2"))
    assert "averaged other columns or steps" in command("run", "run.toml", "--resume", status=1).stderr


def test_the_error_of_an_average_allows_for_correlation():
    model = """global NOISE: mut f64 = 0.0;
        simulation { step { global { NOISE = 0.9 * NOISE + random_normal() } } }"""
    run = 'steps = 100000\nbox.lengths = [1]\n[[average]]\nfile = "mean.csv"\ncolumns = { noise = "NOISE" }'
    command("run", write_run(run, model))
    # If the samples were taken as independent, the error would be 4.4 times smaller.
    assert pdsl.read_log("mean.csv")["noise_error"][0] == pytest.approx(10 / np.sqrt(100000), rel=0.25)


@pytest.mark.parametrize("table", ["steps = 9\n[[average]]", "[[stage]]\nsteps = 9\n[[stage.average]]"])
def test_an_average_that_starts_too_late_gets_a_warning(table):
    run = f'box.lengths = [1]\n{table}\nfile = "mean.csv"\nfrom_step = 10\ncolumns.one = "1"'
    assert "no sample is due by step 9" in command("check", write_run(run, "simulation { }")).stderr


def test_logarithmic_spacing():
    run = 'steps = 1500\nbox.lengths = [1]\nlog = { every = { per_decade = 3 }, file = "log.csv", columns.one = "1" }'
    command("run", write_run(run, "simulation { }"))
    assert pdsl.read_log("log.csv")["step"].tolist() == [0, 1, 2, 5, 10, 22, 46, 100, 215, 464, 1000, 1500]
