"""Lengths, bounds and steps that follow from globals, numbers in quotes, and the algebra of matrices."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pdsl
from support import command, read_state, write_run

SIZED = """global N: i64 = 2;
global RATE: f64 = 0.5;
global COUNTS: mut [i64; 2 * N];
fn twice(n: i64) -> i64 { 2 * n }
particle Atom { x: mut position, h: mut [f64; twice(N) + 1] }
simulation {
    step N..to_i64(3.0 / RATE),N - 1 {
        particle Atom { for i in 0..to_i64(1.0 / RATE) { h += [1.5; twice(N) + 1] } }
        global { COUNTS[N] += 1 }
    }
    once N * N { particle Atom { h[0] = -h[0] } }
}
"""
ONE_ATOM = "box.lengths = [9.0]\nparticles.Atom.positions = [[0.0]]\n"


def sized(**options):
    sim = pdsl.Simulation.from_source(SIZED, [9], **options)
    sim.insert("Atom", x=[[0.0]])
    return sim


def test_lengths_bounds_and_steps_follow_the_globals(target):
    sim = sized(globals={"N": 3}, **target.options)
    sim.run(12)
    assert sim.get("Atom", "h").tolist() == [[-6.0] + [6.0] * 6]
    assert sim.globals["COUNTS"].tolist() == [0, 0, 0, 2, 0, 0]


def test_a_length_is_kept_by_a_checkpoint_and_a_module():
    sized(globals={"N": "1 + 2"}).save("state.pdslck")
    assert pdsl.Simulation.load("state.pdslck").get("Atom", "h").shape == (1, 7)
    run = write_run('steps = "2 * N"\n' + ONE_ATOM + '[[output]]\nfile = "end.csv"', SIZED)
    command(run, "-D", "N=3", "-o", "module.so")
    assert "6 steps" in command("run", run, "--module", "module.so").stdout
    assert read_state("end.csv")[0, -7:].tolist() == [6.0] * 7
    refusal = command("run", run, "--module", "module.so", "-D", "N=4", status=1).stderr
    assert "`N` gives a length or a range of steps" in refusal


def test_a_resumed_run_keeps_the_length_that_it_was_given():
    run = write_run('steps = "4 * N"\n' + ONE_ATOM + '[checkpoint]\nfile = "state.pdslck"', SIZED)
    command("run", run, "-D", "N=3", "--steps", 4)
    assert command("run", run, "--resume").stderr == ""
    sim = pdsl.Simulation.load("state.pdslck")
    assert (sim.step, sim.get("Atom", "h")[0, 6], sim.globals["COUNTS"][3]) == (12, 6.0, 2)


def test_a_length_cannot_be_changed_later():
    sim = sized()
    with pytest.raises(pdsl.Error, match="`N` gives a length"):
        sim.globals["N"] = 5
    assert sim.globals["N"] == 2


def test_any_number_of_a_run_file_may_be_an_expression():
    model = """global L: f64 = 2.0; global W: [f64; 2];
        particle Atom { x: mut position, v: mut [f64; 2] } simulation { }"""
    text = """steps = "to_i64(W[1])"
        seed = "3 * 4"
        globals.W = [0.5, "5 * L"]  # a comment
        box.lengths = ["4.0 * L", 9.0]
        particles.Atom = { lattice = { kind = "square", cells = ["L", 1] }, set.v = ["x[0] / L", -1] }"""
    sim = pdsl.Simulation.from_run_file(write_run(text, model), globals={"L": 3.0})
    assert (sim.final_step, sim.box.lengths.tolist()) == (15, [12.0, 9.0])
    assert_allclose(sim.get("Atom", "v"), [[0, -1], [4 / 3, -1], [8 / 3, -1]])


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ('"RATE"', "run.toml:2:9: error: `steps` must be a whole number, but comes to 0.5"),
        ('"2 * M"', "run.toml:2:14: error: unknown name `M`"),
        ('"[1, 2]"', "`steps` must be one number"),
        ('"-N"', "`steps` must be at least 0"),
        ('"current_step()"', "this must be a constant"),
    ],
)
def test_a_bad_expression_for_a_number_is_located(steps, message):
    assert message in command("check", write_run(f"steps = {steps}\n" + ONE_ATOM, SIZED), status=1).stderr


def test_determinants_and_inverses(target):
    sides = range(1, 7)
    quantities = ", ".join(f"m{n}: [[f64; {n}]; {n}], inverse{n}: mut [[f64; {n}]; {n}]" for n in sides)
    sim = pdsl.Simulation.from_source(
        f"""particle Atom {{ {quantities}, dets: mut [f64; 6], slope: mut [[f64; 3]; 3] }}
        simulation {{ init {{ particle Atom {{
            {" ".join(f"inverse{n} = inverse(m{n}); dets[{n - 1}] = det(m{n});" for n in sides)}
            slope = diff(det(m3), m3) }} }} }}""",
        [1],
        **target.options,
    )
    given = {f"m{n}": np.random.default_rng(n).normal(size=(9, n, n)) for n in sides}
    given["m5"][0] = np.eye(5)[::-1]  # only pivoting gets past its first element
    given["m6"][1, :, 0] = 0
    sim.insert("Atom", **given)
    sim.run(0)
    assert_allclose(sim.get("Atom", "dets").T, [np.linalg.det(given[f"m{n}"]) for n in sides], rtol=1e-11)
    for n in sides:
        rows = [0, *range(2, 9)]
        assert_allclose(sim.get("Atom", f"inverse{n}")[rows], np.linalg.inv(given[f"m{n}"][rows]), 1e-9, 1e-13)
    assert not np.isfinite(sim.get("Atom", "inverse6")[1]).all()
    cofactors = np.linalg.det(given["m3"])[:, None, None] * np.linalg.inv(given["m3"]).transpose(0, 2, 1)
    assert_allclose(sim.get("Atom", "slope"), cofactors, rtol=1e-11)


def test_a_long_chain_is_refused_before_it_is_parsed():
    Path("model.pdsl").write_text("global G: f64 = " + "+".join("1" * 400_000) + " ? ;")
    assert "chains more than 1000 operations" in command("check", "model.pdsl", status=1).stderr
    Path("model.pdsl").write_text("global G: f64 = " + "+".join(["2 * -3 / 4.0"] * 600) + ";")
    command("check", "model.pdsl")
