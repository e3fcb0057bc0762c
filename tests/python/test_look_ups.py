"""What the compiler does to make arrays, types, erfc and long loops cheap must change no result."""

import math
import platform
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pdsl
from support import command

RANDOM = np.random.default_rng(0)
SIDE = 6.0
SITES = (np.mgrid[:5, :5, :5].reshape(3, -1).T + RANDOM.uniform(0, 0.3, (125, 3))) * SIDE / 5


def pair_model(energies, declarations="", cutoff=2.5):
    """A model with a force and an energy for each of these potentials."""
    return (
        f"import std.pair; {declarations} particle Atom {{ x: mut position, kind: i64, q: f64, "
        + "".join(f"F{at}: mut [f64; 3], U{at}: mut f64, " for at in range(len(energies)))
        + "}"
        + "".join(
            f"pair interaction P{at}(a: Atom, b: Atom) for r < {cutoff} {{"
            f"  potential u -> force F{at}, energy U{at} {{ {energy} }} }}"
            for at, energy in enumerate(energies)
        )
        + f"simulation {{ step {{ particle Atom {{ {' '.join(f'update P{at};' for at in range(len(energies)))} }} }} }}"
    )


def assert_pairs(sim, at, energy, x=SITES, cutoff=2.5, rtol=1e-11):
    """`energy` takes the rows of the two members, the lower first, and a distance that may be complex."""
    apart = x[None] - x[:, None]
    apart -= SIDE * np.round(apart / SIDE)
    own, other = np.nonzero((np.linalg.norm(apart, axis=2) < cutoff) & ~np.eye(len(x), dtype=bool))
    r = np.linalg.norm(apart[own, other], axis=1)
    value = energy(np.minimum(own, other), np.maximum(own, other), r + 1e-30j)
    forces = np.zeros_like(x)
    np.add.at(forces, own, (value.imag * 1e30 / r)[:, None] * apart[own, other])
    assert_allclose(sim.get("Atom", f"U{at}"), np.bincount(own, value.real / 2, len(x)), rtol, rtol)
    assert_allclose(sim.get("Atom", f"F{at}"), forces, rtol, 10 * rtol)


def lennard_jones(r, epsilon, sigma):
    return 4 * epsilon * ((sigma / r) ** 12 - (sigma / r) ** 6)


@pytest.mark.parametrize("kinds", [2, 7, 14])
def test_coefficients_by_type(kinds, target):
    epsilon, sigma = RANDOM.uniform(0.8, 1.1, (2, kinds, kinds))
    epsilon[0, 1] = 0
    rows = RANDOM.normal(size=(260, 3))
    kind = np.arange(125) * 5 % kinds
    model = pair_model(
        [
            "lennard_jones(r, E[a.kind - 1][b.kind - 1], S[a.kind - 1][b.kind - 1])",
            "lennard_jones(r, mix_geometric(E[1][a.kind - 1], E[1][b.kind - 1]), mixed(S[0], a.kind, b.kind))",
            "let i = to_i64(100.0 * r); let c = ROWS[i]; (c[2] * r + c[1]) * r + ROWS[259 - i][0] * LATER[b.kind - 1]",
        ],
        f"""global E: [[f64; {kinds}]; {kinds}]; global S: [[f64; {kinds}]; {kinds}]; global ROWS: [[f64; 3]; 260];
        global LATER: mut [f64; {kinds}];
        fn mixed(s: [f64; {kinds}], i: i64, j: i64) -> f64 {{ mix_arithmetic(s[i - 1], s[j - 1]) }}""",
    )
    given = {"E": epsilon, "S": sigma, "ROWS": rows, "LATER": sigma[1]}
    sim = pdsl.Simulation.from_source(model, [SIDE] * 3, globals=given, **target.options)
    sim.insert("Atom", x=SITES, kind=kind + 1, q=0)
    sim.run(1)

    def from_rows(_, b, r):
        at = (100 * r.real).astype(int)
        return (rows[at, 2] * r + rows[at, 1]) * r + rows[259 - at, 0] * sigma[1, kind[b]]

    def mixed(a, b, r):
        return lennard_jones(
            r, np.sqrt(epsilon[1, kind[a]] * epsilon[1, kind[b]]), (sigma[0, kind[a]] + sigma[0, kind[b]]) / 2
        )

    assert_pairs(sim, 0, lambda a, b, r: lennard_jones(r, epsilon[kind[a], kind[b]], sigma[kind[a], kind[b]]))
    assert_pairs(sim, 1, mixed)
    assert_pairs(sim, 2, from_rows)


@pytest.mark.parametrize("bad", [3, -1, 2**40])
def test_a_bad_index_counts_only_in_a_pair_that_does(bad, target):
    model = pair_model(["E[a.kind][b.kind] / r"], "global E: [[f64; 3]; 3] = [[1, 2, 3], [2, 5, 7], [3, 7, 4]];")
    sim = pdsl.Simulation.from_source(model, [20] * 3, skin=1.0, **target.options)
    sim.insert("Atom", x=[[0, 0, 0], [2, 0, 0], [5, 0, 0]], kind=[0, 0, bad], q=0)
    sim.run(1)
    assert sim.get("Atom", "U0").tolist() == [0.25, 0.25, 0]
    sim.set("Atom", "x", [[0, 0, 0], [2, 0, 0], [4, 0, 0]])
    with pytest.raises(pdsl.Error, match=f"(?s)out of range.* {bad}\\b"):
        sim.run(1)


def test_a_derivative_follows_an_element_that_is_chosen_at_run_time(target):
    sim = pdsl.Simulation.from_source(
        """global T: [f64; 3] = [2.0, 3.0, 5.0]; particle Atom { i: i64, g: mut [f64; 3] }
        simulation { init { particle Atom { let y = T[i] * T[i]; g = diff(y, T) } } }""",
        [1],
        **target.options,
    )
    sim.insert("Atom", i=[2, 0])
    sim.run(0)
    assert sim.get("Atom", "g").tolist() == [[0, 0, 10], [4, 0, 0]]


def test_screened_charges_keep_their_precision_at_every_distance(target):
    def erfc(x):
        slope = -2 / math.sqrt(math.pi) * np.exp(-(x.real**2))
        return np.vectorize(math.erfc)(x.real) + 1j * x.imag * slope

    energies = ["a.q * b.q * erfc(1.3 * r) / r", "lennard_jones(r, 1.0, 0.001) + coulomb_dsf(r, a.q * b.q, 0.8, 2.5)"]
    r = np.concatenate([np.geomspace(1e-3, 2.4999, 400), [0.125, 1.0, 2.0]])
    x = np.zeros((2 * len(r), 3))
    x[:, 1] = np.repeat(np.arange(len(r)), 2) * 4.0
    x[1::2, 0] = r
    sim = pdsl.Simulation.from_source(pair_model(energies), [9, 4 * len(r), 9], **target.options)
    sim.insert("Atom", x=x, kind=0, q=[2.0, -0.5] * len(r))
    sim.run(1)
    z = r + 1e-30j
    screened = -erfc(1.3 * z) / z
    assert_allclose(sim.get("Atom", "U0")[::2], screened.real / 2, rtol=2e-14)
    assert_allclose(sim.get("Atom", "F0")[::2, 0], screened.imag * 1e30, rtol=2e-14)
    edge = erfc(0.8 * np.array([2.5 + 1e-30j])) / (2.5 + 1e-30j)
    shifted = lennard_jones(z, 1, 1e-3) - (erfc(0.8 * z) / z - edge.real - edge.imag * 1e30 * (z - 2.5))
    assert_allclose(sim.get("Atom", "F1")[::2, 0], shifted.imag * 1e30, rtol=1e-13, atol=1e-15)


LOOPS = """global C: [f64; 300]; global SCALE: mut f64 = 0.5; global T: table;
particle Atom { u: f64, n: i64, y: mut [f64; 4], noise: mut f64, count: mut i64 }
fn series(u: f64) -> f64 {
    let sum = 0.0;
    let power = 1.0;
    for k in 0..300 { if k % 7 != 3 { sum += C[k] * sin(k * u) * power }  power *= SCALE + 0.4 * u }
    sum
}
simulation { step { particle Atom {
    let slope = diff(series(u), u);
    y = [series(u), slope, diff(slope, u), 0.0];
    for i in 0..40 { for j in 0..60 { let w = u + 0.01 * j; y[3] += diff(cos(i * w), w) * T(0.01 * j) } }
    let turns = 0;
    for k in 0..200 { noise += random_normal(); count += 1000 / (k + n); turns += 1 }
    for k in 198..turns { count += k }
} } }
"""


def test_long_loops_give_what_unrolled_ones_do(target):
    c, u, k = RANDOM.normal(size=300), np.array([0.2, 0.7, 1.1]), np.arange(300)
    given = {"C": c, "T": pdsl.Table([0, 1], [1, 3])}
    sim = pdsl.Simulation.from_source(LOOPS, [1], globals=given, seed=5, **target.options)
    sim.insert("Atom", u=u, n=[1, 2, 3])
    sim.run(1)

    def series(z):
        return (c * (k % 7 != 3) * np.sin(k * z[:, None]) * (0.5 + 0.4 * z[:, None]) ** k).sum(axis=1)

    def slope(z):
        return series(z + 1e-30j).imag * 1e30

    i, w = np.mgrid[:40, :60] * np.array([1, 0.01])[:, None, None]
    double_sum = [(-i * np.sin(i * (one + w)) * (1 + 2 * w)).sum() for one in u]
    y = sim.get("Atom", "y")
    assert_allclose(y[:, [0, 1, 3]], np.column_stack([series(u), slope(u), double_sum]), rtol=1e-10)
    assert_allclose(y[:, 2], (slope(u + 1e-6) - slope(u - 1e-6)) / 2e-6, rtol=1e-6)
    assert sim.get("Atom", "count").tolist() == [sum(1000 // (k[:200] + n)) + 397 for n in (1, 2, 3)]
    # The loop draws these when it is unrolled.
    assert_allclose(
        sim.get("Atom", "noise"), [-3.9993084971655546, -16.171600798894964, -3.825066217617402], rtol=1e-12
    )
    sim.set("Atom", "n", [1, -150, 3])
    with pytest.raises(pdsl.Error, match=r"(?s)division by zero.*`Atom` 1"):
        sim.run(1)


def test_loops_that_cannot_stay_loops_are_unrolled():
    sim = pdsl.Simulation.from_source(
        """particle Atom { u: f64, y: mut [f64; 3] }
        simulation { init { particle Atom {
            for i in 0..20 { for j in 0..i { y[0] += exp(0.01 * j * u) } }
            let s = u;
            let square = 0.0;
            for i in 0..80 { s = sin(s) + u; square = s * s }
            y[1] = diff(square, s) / s;
            for i in 0..80 { y[2] += diff(sin(i * u), u) }
        } } }""",
        [1],
    )
    sim.insert("Atom", u=[0.4])
    sim.run(0)
    triangle = sum(math.exp(0.004 * j) for i in range(20) for j in range(i))
    assert_allclose(sim.get("Atom", "y")[0], [triangle, 2, sum(i * math.cos(0.4 * i) for i in range(80))])


def test_the_code_does_not_grow_with_a_loop_or_with_an_array_that_is_passed():
    def lines_for(length):
        Path("model.pdsl").write_text(f"""global E: [f64; {length}] = {RANDOM.normal(size=length).tolist()};
            fn look(t: [f64; {length}], i: i64) -> f64 {{ t[i] }}
            particle Atom {{ u: mut f64, i: i64 }}
            simulation {{ step {{ particle Atom {{
                for k in 0..{length} {{ u += sin(k * u) * look(E, i + k) }} }} }} }}""")
        return command("model.pdsl", "--emit=ir").stdout.count("\n")

    assert lines_for(100) == lines_for(5000) < 100


JOINT = """particle A, B { x: mut position, q: f64, F: mut [f64; 3], U: mut f64, gap: mut f64, noise: mut f64 }
pair interaction P(a: A, b: A | B) for r < 2.5 {
    potential u -> force F, energy U { pow(r, -6) }
    quantity least -[min]-> a.gap { r }
}
pair interaction Q(a: A, b: A | B) for r < CUTOFF {
    potential u -> force F, energy U { a.q * b.q * erfc(r) / r }
    quantity least -[min]-> a.gap { 2.0 * r - 1.0 }
    quantity drawn -[sum]-> a.noise = -b.noise { random_normal() }
}
pair interaction R(a: A, b: A | B) for r < CUTOFF { potential u -> force F { exp(-r) } }
simulation { step { particle A, B { update P, Q, R; x += 1e-3 * F } } }
"""


def test_updates_over_the_same_pairs_share_their_loops(target):
    results, loops = [], []
    for cutoffs in (["2.5", "2.5"], ["2.50", "2.500"]):
        Path("model.pdsl").write_text(JOINT.replace("CUTOFF", cutoffs[0], 1).replace("CUTOFF", cutoffs[1]))
        loops.append(command("model.pdsl", "--emit=ir").stdout.count("over the neighbours"))
        sim = pdsl.Simulation("model.pdsl", [SIDE] * 3, **target.options)
        sim.insert("A", x=SITES[::2], q="0.01 * id()")
        sim.insert("B", x=SITES[1::2], q=-0.5)
        sim.run(4)
        results.append(np.concatenate([sim.get(kind, name).ravel() for kind in "AB" for name in sim.quantities(kind)]))
    assert_allclose(*results, rtol=1e-11, atol=1e-13)
    assert 3 * loops[0] == loops[1]


def test_a_module_with_a_fitted_erfc_refuses_another_cutoff():
    Path("model.pdsl").write_text(pair_model(["erfc(r) / r"], "global CUTOFF: f64 = 2.0;", "CUTOFF"))
    command("model.pdsl", "-o", "module.so")
    with pytest.raises(pdsl.Error, match="built with another value of `CUTOFF`"):
        pdsl.Simulation.from_module("module.so", [9] * 3, globals={"CUTOFF": 4.0}).run(1)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="these are x86's sets of instructions")
@pytest.mark.parametrize("arch", ["x86-64", "x86-64-v3", "x86-64-v4"])
def test_every_width_of_vector_looks_up_alike(arch):
    x = np.geomspace(0.5, 2.5, 50)
    given = {"S": RANDOM.uniform(0.8, 1.1, (7, 7)), "C": RANDOM.normal(size=(250, 2)), "T": [pdsl.Table(x, x**3)] * 7}
    energy = """let c = C[to_i64(100.0 * r)];
        lennard_jones(r, S[0][a.kind], S[a.kind][b.kind]) + T[b.kind](r) + c[0] * r + c[1]
        + to_f64(a.kind - 9) * erfc(r)"""
    model = pair_model([energy], "global S: [[f64; 7]; 7]; global C: [[f64; 2]; 250]; global T: [table; 7];")
    Path("model.pdsl").write_text(model)
    numbers = [f"-D{name}={given[name].tolist()}" for name in "SC"]
    command("model.pdsl", *numbers, f"--arch={arch}", "-o", "module.so")
    if {"x86-64-v3": "avx2", "x86-64-v4": "avx512dq"}.get(arch, "sse2") not in Path("/proc/cpuinfo").read_text():
        pytest.skip("it compiles, but this processor cannot run it")
    built = pdsl.Simulation.from_module("module.so", [SIDE] * 3, globals={"T": given["T"]})
    scalar = pdsl.Simulation("model.pdsl", [SIDE] * 3, globals=given, target="cuda", emulate=True)
    for sim in (built, scalar):
        sim.insert("Atom", x=SITES, kind=np.arange(125) % 7, q=0)
        sim.run(1)
    assert_allclose(built.get("Atom", "F0"), scalar.get("Atom", "F0"), rtol=1e-11, atol=1e-11)
