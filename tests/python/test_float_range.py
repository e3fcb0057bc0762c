"""In mixed precision, numbers that a float cannot hold give the right result or a clear refusal."""

from pathlib import Path

import numpy as np
import pytest

import pdsl
from float_models import beside_double, liquid, model, stepped
from support import command

OUT_OF_RANGE = r"(?s)<model>:\d+:\d+: error: in mixed precision, `Pair` would compute with a number near 1e{}.*double"
CPU = {"target": "cpu"}


def pairs(formula, quantities="", before="", cutoff="< 1.5"):
    interaction = (
        f"pair interaction Pair(a: Atom, b: Atom) for r {cutoff} {{ quantity q -[sum]-> a.s {{ {formula} }} }}"
    )
    return model(f"s: mut f64, {quantities}", interaction, before)


def test_argon_and_krypton_in_si_units_are_right(target):
    text = model(
        "kind: i64, F: mut [f64; 3], U: mut f64, W: mut f64",
        """pair interaction Pair(a: Atom, b: Atom) for r < 8.5e-10 {
    potential lj -> force F, energy U, virial W {
        lennard_jones(r, sqrt(EPSILON[a.kind] * EPSILON[b.kind]), 0.5 * (SIGMA[a.kind] + SIGMA[b.kind]))
        + 1e-15 * exp(-r / 2.7e-11) - 6e-78 * pow(r, -6)
    }
}""",
        "import std.pair; global EPSILON: [f64; 2] = [1.65e-21, 2.3e-21]; global SIGMA: [f64; 2] = [3.4e-10, 3.6e-10];",
    )
    x, box = liquid(spacing=3.9e-10)
    beside_double(text, box, target, "F U W", x=x, kind=np.arange(len(x)) % 2)


@pytest.mark.parametrize("formula", ["1e-80 * r", "1e90 / r", "1.0 / (r + 1e-300)", "if r < 1e300 { r } else { 0.0 }"])
def test_a_constant_out_of_range_is_scaled_or_does_not_matter(formula):
    sim = stepped(pairs(formula), [9.0], CPU, x=[[0], [1]])
    wanted = {"1e-80 * r": 1e-80, "1e90 / r": 1e90}.get(formula, 1)
    np.testing.assert_allclose(sim.get("Atom", "s"), wanted, rtol=1e-6)


@pytest.mark.parametrize(("formula", "size"), [("log(1e-60 * r)", "-60"), ("if r < 1.2 { r } else { 1e200 }", "200")])
def test_a_constant_that_cannot_be_scaled_is_refused_when_compiling(formula, size):
    with pytest.raises(pdsl.Error, match=OUT_OF_RANGE.format(size)):
        stepped(pairs(formula), [9.0], CPU, x=[[0], [1]])


def test_quantities_whose_product_would_vanish_are_refused_before_the_run_and_after_an_edit(target):
    text = pairs("1e50 * (a.m * b.m) / r", "m: f64")
    with pytest.raises(pdsl.Error, match=OUT_OF_RANGE.format("-50")):
        stepped(text, [9.0], target.options, x=[[0], [1]], m=1e-25)
    sim = stepped(text, [9.0], target.options, x=[[0], [1]], m=2.0)
    np.testing.assert_allclose(sim.get("Atom", "s"), 4e50, rtol=1e-6)
    sim.set("Atom", "m", 1e-25)
    with pytest.raises(pdsl.Error, match=OUT_OF_RANGE.format("-50")):
        sim.run(1)
    assert sim.step == 1


def test_a_quantity_that_the_model_itself_makes_too_large_is_noticed():
    text = pairs("1.0 / (b.n * b.n)", "n: mut f64").replace("{ update", "{ n = 1e28; update")
    with pytest.raises(pdsl.Error, match=OUT_OF_RANGE.format("")):
        stepped(text, [9.0], CPU, x=[[0], [1]])


def test_tables_and_changing_globals_are_looked_at():
    text = pairs("K * T(r)", before="global K: mut f64; global T: table;")

    def run(k, height):
        options = CPU | {"globals": {"K": k, "T": pdsl.Table([0, 2], [height, height])}}
        return stepped(text, [9.0], options, x=[[0], [1]]).get("Atom", "s")

    np.testing.assert_allclose(run(1e-10, 1e-21), 1e-31, rtol=1e-6)
    for k, height, size in [(1e-60, 1, "-60"), (1, 1e-50, "-50"), (1e-25, 1e-25, "-50")]:
        with pytest.raises(pdsl.Error, match=OUT_OF_RANGE.format(size)):
            run(k, height)


def test_a_module_is_judged_by_what_it_could_not_scale():
    Path("model.pdsl").write_text(pairs("K * r", before="global K: f64;"))
    command("model.pdsl", "--dim=1", "--precision=mixed", "-o", "module.so")
    sim = pdsl.Simulation.from_module("module.so", [9.0], globals={"K": 1e-60})
    sim.insert("Atom", x=[[0], [1]])
    with pytest.raises(pdsl.Error, match="in mixed precision, `Pair` would compute with a number near 1e-"):
        sim.run(1)


def test_all_pairs_are_judged_by_how_far_apart_the_particles_are():
    text, space = pairs("1.0 / (r * r)", cutoff=""), pdsl.Box([1.0, 1.0], periodic=False)
    np.testing.assert_allclose(stepped(text, space, CPU, x=[[0, 0], [1e11, 0]]).get("Atom", "s"), 1e-22, rtol=1e-6)
    with pytest.raises(pdsl.Error, match=OUT_OF_RANGE.format("42")):
        stepped(text, space, CPU, x=[[0, 0], [1e21, 0]])


def test_an_overflow_says_so_and_suggests_double(target):
    text = pairs("pow(r, -12)")
    with pytest.raises(pdsl.Error, match=r"(?s)`Pair` gives a result that a float cannot hold in step 0.*\"double\""):
        stepped(text, [9.0], target.options, x=[[0], [1e-4]])
    assert stepped(text, [9.0], CPU, "double", x=[[0], [1e-4]]).get("Atom", "s")[0] == pytest.approx(1e48)


def test_an_infinity_that_the_model_writes_is_no_overflow():
    sim = stepped(pairs("if r < 1.0 { 1.0 / 0.0 } else { 0.0 }"), [9.0], CPU, x=[[0], [0.5], [1.7]])
    assert sim.get("Atom", "s").tolist() == [np.inf, np.inf, 0]
