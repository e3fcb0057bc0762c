"""A box that changes: `deform_box`, the host's `set_box`, and `std.barostat`."""

import itertools

import gsd.hoomd
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pdsl
from support import command, from_input, lammps, model_with, write_run
from validation.lab import agrees, block_means

MODEL = """global MAP: mut [[f64; 3]; 3] = identity();
particle Atom { x: mut position, n: mut i64 }
particle Wall { x: position, n: mut i64 }
pair interaction Near(a: Atom, b: Atom | Wall) for r < 1.2 { quantity q -[sum]-> a.n { 1 } }
simulation { step {
    global { deform_box(MAP) }
    particle Atom { x += 0.01 * [random_normal(), random_normal(), random_normal()] }
    particle Atom, Wall { update Near }
} }"""
SHEAR = [[1, 0.03, 0], [0, 1, 0], [0, 0, 1]]
TURN = [[np.cos(0.02), -np.sin(0.02), 0], [np.sin(0.02), np.cos(0.02), 0], [0, 0, 1]]


def scattered(target, precision="double", side=4.0):
    box = pdsl.Box([side] * 3, origin=[-1, 2, 0])
    sim = pdsl.Simulation.from_source(MODEL, box, precision=precision, **target.options)
    numbers = np.random.default_rng(2)
    sim.insert("Atom", x=numbers.uniform(-side, 2 * side, (30, 3)))
    sim.insert("Wall", x=numbers.uniform(0, side, (10, 3)))
    return sim


def neighbours(sim, edges):
    """The edges are to be those of a cell that is not very skewed."""
    atoms = sim.get("Atom", "x")
    d = np.vstack([atoms, sim.get("Wall", "x")])[None] - atoms[:, None]
    d -= np.round(d @ np.linalg.inv(edges)) @ edges
    shifts = np.array(list(itertools.product(range(-2, 3), repeat=3))) @ edges
    return (np.linalg.norm(d[:, :, None] + shifts, axis=-1) < 1.2).sum(axis=(1, 2)) - 1


@pytest.mark.parametrize("precision", ["double", "mixed"])
@pytest.mark.parametrize("change", [SHEAR, TURN, np.diag([0.995, 1.004, 0.997])], ids=["shear", "turn", "squeeze"])
def test_no_pair_is_missed_and_lists_outlive_a_small_strain(target, precision, change):
    sim = scattered(target, precision)
    sim.globals["MAP"] = change
    edges, walls = sim.box.vectors, sim.get("Wall", "x") - sim.box.origin
    for _ in range(30):
        sim.run(4)
        edges, walls = (rows @ np.linalg.matrix_power(change, 4).T for rows in (edges, walls))
        assert_allclose(sim.box.vectors, edges, atol=1e-12)
        assert_allclose(sim.get("Wall", "x") - sim.box.origin, walls, atol=1e-12)
        upright = edges.copy()
        upright[1] -= np.round(edges[1] @ edges[0] / (edges[0] @ edges[0])) * edges[0]
        assert_array_equal(sim.get("Atom", "n"), neighbours(sim, upright))
    assert sim.statistics["neighbor_builds"] < 50


def test_a_strained_run_resumes_with_the_same_bits(target):
    straight, broken = scattered(target), scattered(target)
    for sim in (straight, broken):
        sim.globals["MAP"] = SHEAR
    straight.run(30)
    for _ in range(6):
        broken.run(5)
        broken.save("state.pdslck")
        broken = pdsl.Simulation.load("state.pdslck", **target.options)
    for quantity in "xn":
        assert_array_equal(straight.get("Atom", quantity), broken.get("Atom", quantity))


def test_a_small_change_by_the_host_keeps_the_lists(target):
    sim = scattered(target)
    for _ in range(20):
        sim.set_box(pdsl.Box(0.999 * sim.box.vectors, origin=sim.box.origin), scale_positions=True)
        sim.run(1)
        assert_array_equal(sim.get("Atom", "n"), neighbours(sim, sim.box.vectors))
    assert sim.statistics["neighbor_builds"] < 8


@pytest.mark.parametrize("factor", [0, np.inf])
def test_a_box_that_is_flat_or_not_finite_is_a_fault_and_costs_no_state(target, factor):
    sim = scattered(target)
    sim.run(2)
    before = sim.get("Atom", "x")
    sim.globals["MAP"] = np.diag([1, factor, 1])
    with pytest.raises(pdsl.Error, match=r"(?s):6:.*box.*step 2"):
        sim.run(1)
    assert_array_equal(sim.get("Atom", "x"), before)
    assert_array_equal(sim.box.vectors, 4 * np.eye(3))


def test_a_box_that_collapses_is_a_failure_of_the_run():
    run = "steps = 99\nbox.lengths = [4, 4, 4]\nglobals.MAP = '0.5 * identity()'\nparticles.Atom.count = 2\n"
    message = command("run", write_run(run, MODEL), status=3).stderr
    assert "note: this was in step" in message
    assert "makes the box collapse" in message


@pytest.mark.filterwarnings("ignore:.*no quantity takes")
def test_a_file_gets_an_equivalent_cell_within_its_limits():
    names = ["a.data", "a.gsd", "a.dump", "a.extxyz"]
    run = f"steps = 110\nbox.lengths = [4, 4, 4]\nglobals.MAP = {SHEAR}\nparticles.Atom.count = 9\n"
    sim = pdsl.Simulation.from_run_file(write_run(run, MODEL))
    sim.run()
    assert sim.box.vectors[1, 0] == pytest.approx(13.2)
    for name in names:
        sim.write(name, ["x"])
        back = from_input(name, model_with(), tables="")
        assert_allclose(back.box.vectors, [[4, 0, 0], [1.2, 4, 0], [0, 0, 4]], atol=1e-6, err_msg=name)
        assert_allclose(np.ptp(back.get("Atom", "x") - sim.get("Atom", "x"), axis=0), 0, atol=1e-4, err_msg=name)
    with gsd.hoomd.open("a.gsd") as frames:
        assert frames[0].configuration.box[3] == pytest.approx(0.3)
    assert "9 atoms" in lammps("read_data a.data")


BAROSTATS = """import std.barostat; import std.thermostat;
global DT: f64 = 0.02;
global P: f64 = 2.0;
global RATE: mut [f64; 3];
global SCALE: mut [f64; 3] = [1.0; 3];
particle Atom { x: mut position, v: mut [f64; 3] }
fn refreshed(v: [f64; 3], scale: [f64; 3]) -> [f64; 3] { langevin(scale_by_axis(v, scale), 1.0, 1.0, 2.0, DT) }
simulation { step {
    global {
        let p = diagonal(sum(Atom: outer(v, v))) / box_volume();
        let mean_p = dot(p, [1.0; 3]) / 3.0;
        let kinetic = sum(Atom: 0.5 * dot(v, v));
        let freedom = 3 * count(Atom);
        let mass = mtk_mass(freedom, 1.0, 1.0);
        %s
    }
    particle Atom { v = refreshed(v, SCALE) }
} }"""
RESCALED = "deform_box(factors); SCALE = exp(-log(factors))"
PISTON = "deform_box(exp(DT * RATE)); SCALE = "
RIGHT_SPREAD = {
    "cell rescaling": f"let factors = [cell_rescaling_scale(mean_p, P, 1.0, 0.5, 1.0, DT); 3]; {RESCALED}",
    "cell rescaling by axis": f"let factors = cell_rescaling_scale_by_axis(p, [P; 3], 1.0, 0.5, 1.0, DT); {RESCALED}",
    "mtk": "RATE = langevin(RATE, mass, 1.0, 1.0, DT);"
    f"RATE = [mtk_rate(RATE[0], mean_p, P, kinetic, freedom, mass, DT); 3]; {PISTON}"
    "[mtk_velocity_scale(RATE[0], freedom, DT); 3]",
    "mtk by axis": "RATE = langevin(RATE, mass / 3.0, 1.0, 4.0, DT);"
    f"RATE = mtk_rate_by_axis(RATE, p, [P; 3], kinetic, freedom, mass, DT); {PISTON}"
    "mtk_velocity_scale_by_axis(RATE, freedom, DT)",
}


def volumes_of_a_gas(statements):
    # In an open box the gas is the same, and its shape may wander as far as it likes.
    run = """steps = 100000\nbox = { lengths = [1.4, 1.4, 1.4], periodic = false }\nparticles.Atom.count = 5
        log = { every = 10, file = "log.csv", columns = { V = "box_volume()" } }"""
    command("run", write_run(run, BAROSTATS % statements), "--quiet")
    return pdsl.read_log("log.csv")["V"][1:]


@pytest.mark.parametrize("barostat", RIGHT_SPREAD)
def test_an_ideal_gas_gets_the_right_mean_and_spread_of_its_volume(barostat):
    # P V / kT has a gamma distribution of shape N + 1. Its logarithm has no long tail, and so settles sooner.
    digamma, trigamma = 1.7061177, 0.1813230
    offsets = np.log(2 * volumes_of_a_gas(RIGHT_SPREAD[barostat])) - digamma
    for result in (agrees("mean", block_means(offsets), 0), agrees("variance", block_means(offsets**2), trigamma)):
        assert result.passes, result


def test_berendsens_barostat_relaxes_each_axis_to_its_own_pressure(target):
    model = """import std.barostat;
        global ISOTROPIC: mut bool;
        simulation { step { global {
            let p = exp(-3.0 * log(box_lengths()));
            if ISOTROPIC { deform_box(berendsen_scale(1.0 / box_volume(), 8.0, 0.1, 2.0, 1.0)) }
            else { deform_box(berendsen_scale_by_axis(p, [1.0, 8.0, 3.375], 0.1, 2.0, 1.0)) }
        } } }"""
    sim = pdsl.Simulation.from_source(model, [1, 1, 1], globals={"ISOTROPIC": True}, **target.options)
    sim.run(1)
    assert np.prod(sim.box.lengths) == pytest.approx(1 - 0.05 * 7)
    sim.globals["ISOTROPIC"] = False
    sim.run(400)
    assert_allclose(sim.box.lengths, [1, 0.5, 1 / 1.5], rtol=1e-6)
