"""Mixed precision gives what double does, to the rounding of a float, and keeps the promises of exactness."""

import platform
from pathlib import Path

import numpy as np
import pytest

import pdsl
from float_models import EVERY_FUNCTION, FUNCTIONS, LOOK_UPS, NUMBERS, beside_double, liquid, model, stepped
from support import LATTICE, command, write_run


def check_functions(options):
    sizes = np.concatenate([np.geomspace(1e-6, 120, 300), np.linspace(0.01, 10, 300), [0, 0.5, 2.5, 3e4, 1e7]])
    p = np.concatenate([sizes, -sizes]).astype(np.float32).astype(float)
    q = NUMBERS(0).uniform(-1, 1, len(p)).astype(np.float32).astype(float)
    x = (4 * np.arange(len(p))[:, None] + [0, 0.5]).reshape(-1, 1)
    found = stepped(EVERY_FUNCTION, [4.0 * len(p)], options, x=x, p=p.repeat(2), q=q.repeat(2)).get("Atom", "y")[::2]
    for column, (name, (function, most_ulp)) in zip(found.T, FUNCTIONS.items(), strict=True):
        with np.errstate(all="ignore"):
            wanted = np.clip(np.nan_to_num(function(p, q), nan=-7), -1e30, 1e30)
        ulp = np.maximum(np.spacing(np.abs(wanted).astype(np.float32)), 1.2e-38)
        errors = np.abs(column - wanted) / ulp
        assert errors.max() <= most_ulp + 0.5, f"{name} misses by {errors.max()} at {p[errors.argmax()]}"


def test_every_function_is_right_to_a_few_ulp(target):
    check_functions(target.options)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="it names processors of x86-64")
def test_the_narrowest_vectors_are_right_too_and_the_widest_compile():
    check_functions({"target": "cpu", "arch": "x86-64"})
    Path("model.pdsl").write_text(LOOK_UPS)
    command("model.pdsl", "--precision=mixed", "--arch=x86-64-v4", "-o", "module.so")


def test_tables_arrays_draws_and_whole_numbers_agree_with_double(target):
    x, box = liquid()
    numbers = NUMBERS(2)
    even, uneven = np.linspace(0, 2, 400), np.geomspace(1e-3, 2, 60)
    constants = {
        "EVEN": pdsl.Table(even, np.cos(3 * even)),
        "CURVES": [pdsl.Table(even, even**2), pdsl.Table(uneven, np.exp(-uneven))],
        "SMALL": numbers.normal(size=(3, 3)),
        "LARGE": numbers.normal(size=(9, 9)),
    }
    values = {
        "kind": numbers.integers(0, 3, len(x)),
        "tag": numbers.integers(-2, 3, len(x)) * 2**32 + numbers.integers(0, 2, len(x)),
        "on": numbers.random(len(x)) < 0.5,
        "w": numbers.uniform(0.5, 1.5, len(x)),
    }
    names = "F small large changing curve noise series near far same big"
    mixed, double = beside_double(LOOK_UPS, box, target, names, x=x, globals=constants, **values)
    assert not np.array_equal(mixed.get("Atom", "F"), double.get("Atom", "F"))


@pytest.mark.parametrize("index", [3, -1, 2**32 + 1])
def test_an_index_out_of_range_is_found_whatever_its_high_word(target, index):
    text = model(
        "kind: i64, s: mut f64",
        "pair interaction Pair(a: Atom, b: Atom) for r < 1.0 { quantity q -[sum]-> a.s { K[b.kind] } }",
        "global K: [f64; 3] = [1.0, 5.0, 2.0];",
    )
    with pytest.raises(pdsl.Error, match="out of range") as caught:
        stepped(text, [9.0], target.options, x=[[0], [0.5], [5]], kind=[0, index, 99])
    assert abs(index) > 2**30 or f"the index is {index}\n" in str(caught.value)


def test_all_pairs_keep_their_digits_far_away_and_over_many_particles(target):
    text = model(
        "m: f64, F: mut [f64; 3], total: mut f64",
        """pair interaction Gravity(a: Atom, b: Atom) for |d| = r {
    quantity f -[sum]-> a.F = -b.F { a.m * b.m * d / pow(r * r + 0.01, 1.5) }
    quantity t -[sum]-> a.total { 0.1 }
}""",
    )
    count = 601 if target.is_pretended else 6001
    x = NUMBERS(3).normal(size=(count, 3)) + 1e7
    mixed, _ = beside_double(text, pdsl.Box([1, 1, 1], periodic=False), target, "F", x=x, m=1 + np.arange(count) % 3)
    # One sum in float over all 6,000 would be off by 5e-5.
    np.testing.assert_allclose(mixed.get("Atom", "total"), 0.1 * (count - 1), rtol=4e-6)


FORCES = [
    "(pow(r, -14) - 0.5 * pow(r, -8)) * d",
    "(a.p / (a.q * a.q) + b.p / (b.q * b.q)) * (1.5 - r) * d",
    "(3.0 * a.p * a.q + 3.0 * b.p * b.q + 0.0) * d",
    "(a.p * b.q + b.p * a.q) * exp(-r) * d",
    "sqrt(a.p) * sqrt(b.p) * pow((a.q + b.q) / r, 7) * d",
    "(2.0 / a.p) * (3.0 / a.p) * ((2.0 / b.p) * (3.0 / b.p)) * d",
    "(1.0 / sqrt(a.p) + 1.0 / sqrt(b.p)) * d",
    "(a.p * r + 0.7) * (b.p * r + 0.7) * d",
    "0.3 * a.p * b.p * d",
    "(a.p + 2.0 * b.q) * d",
    "(sqrt(1.0 - r / 1.5) * random_normal() - dot(d, a.v - b.v)) * d",
    "(K[a.kind] * a.p + K[b.kind] * b.p) * d",
]


def test_the_two_ends_of_a_pair_get_exactly_opposite_forces(target):
    written = [
        f"pair interaction Pair{at}(a: Atom, b: Atom) for |d| = r < 1.5 {{\n"
        f"quantity f -[sum]-> a.F{at} = -b.F{at} {{ {formula} }} }}"
        for at, formula in enumerate(FORCES)
    ]
    derived = """pair interaction Derived(a: Atom, b: Atom) for r < 1.5 {
    potential u -> force G { sqrt(a.p * b.p) * (pow(0.5 * (a.q + b.q) / r, 12) + (a.p + b.p) * erfc(r) / r) }
}"""
    results = ", ".join(f"F{at}: mut [f64; 3]" for at in range(len(FORCES)))
    text = model(
        f"p: f64, q: f64, v: [f64; 3], kind: i64, G: mut [f64; 3], {results}",
        "\n".join([*written, derived]),
        "global K: [f64; 2] = [0.37, 1.91];",
    )
    # The pairs are far from one another. Some lie across a face of a tilted box, and all are far from the origin.
    numbers = NUMBERS(4)
    edges = np.array([[30.1, 0, 0], [7.3, 31.7, 0], [-4.9, 3.1, 29.3]])
    centres = (np.array(list(np.ndindex(5, 5, 5))) / 5 + numbers.integers(-9999, 9999, (125, 3))) @ edges
    arms = numbers.normal(size=centres.shape)
    arms *= numbers.uniform(0.4, 0.74, (125, 1)) / np.linalg.norm(arms, axis=1, keepdims=True)
    x = np.stack([centres + arms, centres - arms], axis=1).reshape(-1, 3)
    values = {"p": numbers.uniform(1, 2, 250), "q": numbers.uniform(1, 2, 250), "v": numbers.normal(size=x.shape)}
    sim = stepped(text, pdsl.Box(edges), target.options, x=x, kind=numbers.integers(0, 2, 250), **values)
    for name, formula in [("G", "the potential"), *((f"F{at}", one) for at, one in enumerate(FORCES))]:
        forces = sim.get("Atom", name)
        assert np.all(forces != 0), formula
        np.testing.assert_array_equal(forces[::2], -forces[1::2], err_msg=formula)


COUNTS = model(
    "v: [f64; NDIM], long: mut i64, short: mut i64, gap: mut f64",
    """pair interaction Long(a: Atom, b: Atom) for r < 1.0 { quantity n -[sum]-> a.long = b.long { 1 } }
pair interaction Short(a: Atom, b: Atom) for r < 0.001 {
    quantity n -[sum]-> a.short = b.short { 1 }
    quantity g -[min]-> a.gap = b.gap { r }
}""",
).replace("{ update Long", "{ x += v; update Long")


def test_far_particles_never_look_close_and_close_ones_are_never_missed(target):
    """The clumps lie whole periods of the fixed point apart, in a box so empty that its bins fold."""
    numbers = NUMBERS(5)
    clumps = 8.0 * numbers.integers(0, 2000, (150, 1, 3))
    edge = [[0.001 * (1 - 1e-6), 0, 0], [0, 0, 0], [0, 1 - 1e-6, 0], [0, 0, 1 + 1e-6]]
    x = (clumps + edge).reshape(-1, 3)
    sim = pdsl.Simulation.from_source(COUNTS, [16000.0] * 3, precision="mixed", skin=50.0, **target.options)
    sim.insert("Atom", x=x, v=[[0, 0, 0], [0, 0, 0], [0, 0, 0], [0, 0, 0.5]] * 150)
    sim.set("Atom", "x", x - sim.get("Atom", "v"))
    for _ in range(20):
        sim.run(1)
        assert sim.get("Atom", "long").reshape(-1, 4).tolist() == [[2, 2, 2, 0]] * 150
        assert sim.get("Atom", "short").reshape(-1, 4).tolist() == [[1, 1, 0, 0]] * 150
    np.testing.assert_allclose(sim.get("Atom", "gap")[::4], 0.001 * (1 - 1e-6), rtol=3e-7)


def test_the_bits_do_not_depend_on_threads_or_logging(target):
    def final_state(*flags, log=""):
        run = write_run(f'steps = 120\nprecision = "mixed"\n{LATTICE}[[output]]\nfile = "final.csv"\n{log}')
        command("run", run, "--overwrite", *target.flags, *flags)
        return Path("final.csv").read_text()

    plain = final_state("--threads=1")
    assert final_state("--threads=3") == plain
    assert final_state(log='[log]\nevery = 7\ncolumns = { U = "sum(Atom: U)" }\n') == plain
    assert final_state("--precision=double") != plain
