"""Neighborhoods and torques: values against loops in Python, and forces against finite differences."""

import itertools
import os
import random
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pdsl
from support import command, read_state, write_run

MEMBERS = "bcd"


@dataclass
class Term:
    """One formula, in PDSL and in Python."""

    pdsl: str
    python: str


def combined(form, *terms):
    return Term(*(form.format(*(getattr(term, language) for term in terms)) for language in ("pdsl", "python")))


def random_leaf(rng, depth):
    if depth == 0:
        return Term("a.q", "a.q")
    one, other = rng.choice(MEMBERS[:depth]), rng.choice("a" + MEMBERS[:depth])
    between = rng.choice(
        [f"dot(distvec({other}, {one}), distvec(a, {MEMBERS[depth - 1]}))", f"length(distvec(a, {one}))"]
    )
    own = MEMBERS[depth - 1]
    same = rng.choice([f"{one}.q", f"dot({other}.e, distvec(a, {one}))", between, between])
    return rng.choice([Term("r", f"length(distvec(a, {own}))"), Term(same, same), Term(same, same)])


def random_term(rng, depth, size, deepest):
    """A smooth formula with about `size` operations, inside reductions over `depth` members."""
    if size <= 0:
        return random_leaf(rng, depth)
    if depth < deepest and ((depth == 0 and size < 3) or rng.random() < 0.35):
        how, member = rng.choice(["sum", "sum", "sum", "mean", "max"]), MEMBERS[depth]
        inner = random_term(rng, depth + 1, size - 1 + 2 * (depth == 0), deepest)
        outer = "".join(f"{one}, " for one in MEMBERS[:depth])
        whole = Term(f"{how}({member}: {inner.pdsl})", f"{how}([{inner.python} for {member} in others({outer})])")
        return combined("tanh({})", whole) if how == "max" else whole
    if rng.random() < 0.3:
        form = rng.choice(["sin({})", "exp(-0.1 * pow({}, 2))", "sqrt(1.0 + pow({}, 2))"])
        return combined(form, random_term(rng, depth, size - 1, deepest))
    parts = (random_term(rng, depth, rng.randrange(size), deepest) for _ in range(2))
    return combined(rng.choice(["({} + {})", "(0.3 * {} * {})", "({} / (2.0 + cos({})))"]), *parts)


@dataclass(eq=False)
class Member:
    d: np.ndarray
    q: float
    e: np.ndarray


def neighbours_of(x, edges, cutoff):
    """For each centre, its neighbours' numbers and images."""
    images = np.array(list(itertools.product((-1, 0, 1), repeat=len(edges))))
    distances = np.linalg.norm(x[None, :, None] - x[:, None, None] + images @ edges, axis=3)
    return [[(j, images[k]) for j, k in np.argwhere((row > 0) & (row < cutoff))] for row in distances]


def energies(formula, neighbours, x, edges, q, e):
    names = {name: getattr(np, name) for name in ("sin", "cos", "exp", "sqrt", "tanh", "dot")}
    names |= {"length": np.linalg.norm, "distvec": lambda one, other: other.d - one.d}
    names |= {"mean": lambda terms: sum(terms) / max(len(terms), 1), "max": lambda terms: max(terms, default=-np.inf)}
    code, found = compile(formula, "formula", "eval"), []
    for i, near in enumerate(neighbours):
        members = [Member(x[j] + image @ edges - x[i], q[j], e[j]) for j, image in near]
        others = lambda *outer, members=members: [one for one in members if one not in outer]  # noqa: E731
        found.append(eval(code, names | {"a": Member(0 * x[i], q[i], e[i]), "others": others}))
    return np.array(found, float)


def slope(function, step=1e-5):
    return (function(step) - function(-step)) / (2 * step)


def check_against_differences(term, target, seed, **options):
    model = f"""particle Atom {{
        x: mut position, q: f64, e: [f64; 3], F: mut [f64; 3], T: mut [f64; 3], U: mut f64, W: mut [[f64; 3]; 3]
    }}
    neighborhood interaction I(a: Atom, b: Atom, c: Atom, d: Atom) for r < 1.5 {{
        potential p -> force F, energy U, virial W, torque T, orientation e {{ {term.pdsl} }}
    }}
    simulation {{ init {{ particle Atom {{ update I }} }} }}"""
    rng = np.random.default_rng(seed)
    edges = np.array([[1.4, 0, 0], [0.2, 3.3, 0], [0, 0.3, 5.0]])  # Along the first, a particle meets its own images.
    x, q, e = rng.random((7, 3)) @ edges, rng.uniform(0.5, 1, 7), rng.normal(size=(7, 3))
    sim = pdsl.Simulation.from_source(model, pdsl.Box(edges), **target.options, **options)
    sim.insert("Atom", x=x, q=q, e=e)
    sim.run(0)

    near = neighbours_of(x, edges, 1.5)
    assert_allclose(sim.get("Atom", "U"), energies(term.python, near, x, edges, q, e), atol=1e-10, err_msg=term.pdsl)
    # A slope along a random direction tests all the components at once.
    move, turn, strain = rng.normal(size=(7, 3)), rng.normal(size=(7, 3)), rng.normal(size=(3, 3))
    changes = {
        "F": (move, lambda h: (x + h * move, edges, q, e)),
        "T": (turn, lambda h: (x, edges, q, e + h * np.cross(turn, e))),
        "W": (strain, lambda h: (x + h * x @ strain, edges + h * edges @ strain, q, e)),
    }
    for name, (direction, changed) in changes.items():
        wanted = -slope(lambda h, changed=changed: energies(term.python, near, *changed(h)).sum(), 1e-6)
        assert np.sum(sim.get("Atom", name) * direction) == pytest.approx(wanted, rel=2e-5, abs=2e-6), (name, term.pdsl)


def seeds():
    first, end = map(int, os.environ.get("PDSL_SEEDS", "0:8").split(":"))
    return range(first, end)


@pytest.mark.parametrize("seed", seeds())
def test_random_potentials_have_the_forces_of_their_energies(target, seed):
    rng = random.Random(seed)
    term = combined("{} + {}", *(random_term(rng, 0, 6, 2 + seed % 2) for _ in range(2)))
    check_against_differences(term, target, seed, precision=["double", "mixed"][seed % 4 == 2])


ANGLE = "dot(norm(distvec(a, b)), norm(distvec(a, c)))"
HALVED = {
    f"sum(b: sum(c: 3.0 * pow({ANGLE} + 0.3, 2) * exp(b.q) * a.q * exp(c.q)))": True,
    f"sum(b: r + sin(r) * sum(c: sin(r) * {ANGLE}) / 2.0)": True,
    "sum(b: sum(c: exp(-length(distvec(b, c))) / b.q / c.q))": True,
    f"sum(b: if r < 1.0 {{ sum(c: if r < 1.0 {{ {ANGLE} }} else {{ 0.0 }}) }} else {{ 0.0 }})": True,
    f"sum(b: sum(c: {ANGLE} * r))": False,
    f"sum(b: r * sum(c: {ANGLE}))": False,
    f"sum(b: pow(sum(c: {ANGLE}), 2))": False,
    "sum(b: sum(c: b.q - c.q))": False,
    f"sum(b: if r < 1.0 {{ sum(c: {ANGLE}) }} else {{ 0.0 }})": False,
}


def model_with(value, quantity="potential p -> force F, energy U"):
    return f"""particle Atom {{ x: mut position, q: f64, F: mut [f64; 3], U: mut f64 }}
    neighborhood interaction I(a: Atom, b: Atom, c: Atom) for |d| = r < 1.5 {{ {quantity} {{ {value} }} }}
    simulation {{ init {{ particle Atom {{ update I }} }} }}"""


@pytest.mark.parametrize("value", HALVED)
def test_only_a_symmetric_sum_is_halved(value):
    Path("model.pdsl").write_text(model_with(value))
    assert ("earlier near" in command("model.pdsl", "--emit=ir").stdout) == HALVED[value]


def test_a_halved_sum_is_the_whole_one(target):
    terms = [value for value, is_halved in HALVED.items() if is_halved]
    # The ids spoil the symmetry of the formula, and change no value.
    spoilt = [value.replace("sum(c: ", "sum(c: to_f64(id(c) >= 0) * ") for value in terms]
    results = []
    for values in (terms, spoilt):
        sim = pdsl.Simulation.from_source(model_with(" + ".join(values)), [4, 4, 4], **target.options)
        sim.insert("Atom", x=4 * np.random.default_rng(1).random((50, 3)), q=np.linspace(0.5, 1, 50))
        sim.run(0)
        results.append(sim.evaluate("[U, F[0], F[1], F[2]]", "Atom"))
    assert_allclose(*results, atol=1e-9)


def test_what_belongs_to_one_neighbour_leaves_the_inner_loop():
    Path("model.pdsl").write_text(model_with(f"sum(b: log(2.0 + sum(c: exp(-r) * sqrt(c.q) * pow({ANGLE}, 2))))"))
    source = command("model.pdsl", "--emit=source").stdout.split("---- kernels\n")[1]
    inner_loops = re.findall(r"^( +)for \(auto inner_row(.*?)^\1}", source, re.M | re.S)
    assert len(inner_loops) == 2
    assert not any(re.search(r"exp\(|sqrt\(|root|reciprocal|plane", body) for _, body in inner_loops)


def test_a_clump_has_no_limit(target):
    sim = pdsl.Simulation.from_source(model_with("0.5 * sum(b: r * r) + count(b)"), [9, 9, 9], **target.options)
    x = np.vstack([0.8 * np.random.default_rng(2).random((600, 3)) - 0.4, [[4, 4, 4]]])
    sim.insert("Atom", x=x, q=0.0)
    sim.run(0)
    assert_allclose(sim.get("Atom", "F"), [*(1200 * (x[:600].mean(axis=0) - x[:600])), [0, 0, 0]], atol=1e-9)
    assert sim.get("Atom", "U").astype(int).min(initial=999, where=x[:, 0] < 1) >= 599


MIXTURE = """global WEIGHTS: [f64; 2] = [1.0, 10.0];
particle Core, Ion, Guest {
    x: mut position, kind: i64, q: f64, F: mut [f64; 1], U: mut f64, n: mut [i64; 2], s: mut f64, t: mut f64
}
fixed group interaction Bond(a: Core, b: Ion) { }
neighborhood interaction Shell(a: Core, b: Ion, c: Ion | Guest) for |d| = r < 2.5 except Bond {
    common { let rho = sum(b: WEIGHTS[b.kind] * r) }
    potential p -> force F, energy U { rho * rho + sum(b: sum(c: distvec(b, c)[0])) }
    quantity counts -[sum]-> a.n { [count(b), sum(b: count(c: WEIGHTS[c.kind] > 5.0 * b.q))] }
    quantity slopes -[sum]-> a.s, -a.t { [diff(sum(b: a.q * a.q * r), a.q), min(c: diff(r * r, d)[0])] }
}
pair interaction Push(a: Core | Ion, b: Core | Ion) for r < 1.1 { potential p -> force F { 100.0 * r } }
simulation Alone { step { particle Core, Ion, Guest { update Shell } } }
simulation Joint { step { particle Core, Ion { update Shell, Push } particle Guest { update Shell } } }"""


def test_members_of_several_types(target):
    sim = pdsl.Simulation.from_source(MIXTURE, [30], simulation="Alone", **target.options)
    sim.insert("Core", x=[[0.0], [15.0]], kind=0, q=3.0)
    sim.insert("Ion", x=[[1.0], [28.0], [0.5]], kind=[0, 1, 1], q=1.0)
    sim.insert("Guest", x=[[2.25]], kind=1, q=0.0)
    sim.connect("Bond", [[0, 4]])
    sim.run(1)
    assert sim.get("Core", "U").tolist() == [21**2 + 1.25 + 4.25, 0]
    assert sim.get("Core", "n").tolist() == [[2, 3], [0, 0]]
    assert sim.evaluate("[s, t]", "Core").tolist() == [[18, 4], [0, -np.inf]]
    forces = [sim.get(name, "F").ravel().tolist() for name in ("Core", "Ion", "Guest")]
    assert forces == [[42 - 420, 0], [-42 + 1, 420 + 1, 0], [-2]]

    sim.begin("Joint")
    sim.run(1)
    assert sim.get("Ion", "F").ravel().tolist() == [-41 - 200, 421, 0]
    sim.set("Guest", "kind", 2)
    with pytest.raises(pdsl.Error, match="for `Core` 0: the index is 2"):
        sim.run(1)


def test_a_branch_not_taken_and_an_empty_sum_give_no_nan(target):
    inner = "sum(c: if r < 1.0 { log(1.0 - r) * exp(0.1 / (r - 1.0)) } else { 0.0 })"
    value = f"sum(b: if r < 1.0 {{ {inner} * r }} else {{ 0.0 }})"
    sim = pdsl.Simulation.from_source(model_with(value + " - sqrt(sum(b: r))"), [9, 9, 9], **target.options)
    sim.insert("Atom", x=[[0, 0, 0], [0.5, 0, 0], [0, 0.5, 0], [0, 0, 1.0], [0, 0, -1.2], [4, 4, 4]], q=0.0)
    sim.run(0)
    forces = sim.get("Atom", "F")
    assert np.isfinite(forces).all() and forces[:5].any(axis=1).all() and not forces[5].any()


HOT = """import std.random;
particle Atom { x: mut position, v: mut [f64; 3], F: mut [f64; 3], U: mut f64 }
neighborhood interaction I(a: Atom, b: Atom, c: Atom) for r < 1.5 {
    potential p -> force F, energy U {
        sum(b: pow(1.5 - r, 2) * sqrt(1.0 + sum(c: pow(1.5 - r, 2) * pow(dot(distvec(a, b), distvec(a, c)), 2))))
    }
}
simulation { step { particle Atom { x += 0.02 * v;  update I;  v += 0.02 * F } } }"""


def test_threads_logging_and_resuming_change_no_bit(target):
    cells = 3 if target.is_pretended else 7
    text = 'steps = 120\ncheckpoint.file = "state.pdslck"\n[[output]]\nfile = "final.csv"\n'
    text += '[particles.Atom]\nset.v = "normal_vector()"\n'
    text += f'lattice = {{ kind = "fcc", cells = {[cells] * 3}, density = 0.7 }}\n'
    logged = write_run(text + '[log]\nevery = 7\ncolumns = { U = "mean(Atom: U)" }', HOT, "logged.toml")
    command("run", write_run(text, HOT), "--output-dir=plain", "--threads=1", *target.flags)
    command("run", logged, "--output-dir=parts", "--steps=38", "--threads=3", *target.flags)
    command("run", logged, "--output-dir=parts", "--resume", "--threads=2", *target.flags)
    assert Path("plain/final.csv").read_text() == Path("parts/final.csv").read_text()


@pytest.mark.one_process
def test_ranks_send_the_forces_on_ghosts_home(target):
    lattice = 'lattice = { kind = "fcc", cells = [4, 3, 3], density = 0.7 }\nset.v = "normal_vector()"'
    run = write_run(f'steps = 20\n[[output]]\nfile = "final.csv"\n[particles.Atom]\n{lattice}', HOT)
    command("run", run, "--output-dir=one", *target.flags)
    command("run", run, "--output-dir=three", *target.flags, ranks=3)
    assert_allclose(read_state("three/final.csv"), read_state("one/final.csv"), atol=1e-10)


def turned_quaternion(q, turn):
    return q + 0.5 * np.column_stack([-np.sum(turn * q[:, 1:], axis=1), q[:, :1] * turn + np.cross(turn, q[:, 1:])])


TURNED = {
    "angle": (2, "f64", "[cos({0}.e), sin({0}.e)]", lambda e, turn: e + turn),
    "vector in a plane": (2, "[f64; 2]", "{0}.e", lambda e, turn: e + turn[:, None] * e[:, ::-1] * [-1, 1]),
    "vector": (3, "[f64; 3]", "{0}.e", lambda e, turn: e + np.cross(turn, e)),
    "quaternion": (3, "[f64; 4]", "rotate({0}.e, [0.3, 1.0, -0.5])", turned_quaternion),
}


@pytest.mark.parametrize("kind", TURNED)
def test_a_torque_is_the_slope_by_a_turn(target, kind):
    dimension, declared, axis, turned = TURNED[kind]
    a, b = axis.format("a"), axis.format("b")
    roles = "force F, energy U, torque T, orientation e"
    model = f"""import std.rotation;
    particle Rod {{ x: mut position, e: mut {declared}, F: mut [f64; NDIM],
                    T: mut {"f64" if dimension == 2 else "[f64; 3]"}, U: mut f64 }}
    particle Ball {{ x: mut position, F: mut [f64; NDIM], U: mut f64 }}
    pair interaction Rods(a: Rod, b: Rod) for |d| = r < 9.0 {{
        potential p -> {roles} {{ dot({a}, {b}) / r + dot({a}, d) }}
    }}
    pair interaction Balls(a: Ball, b: Rod) for |d| = r < 9.0 {{ potential p -> {roles} {{ pow(dot({b}, d), 2) }} }}
    fixed group interaction Bend(a: Rod, b: Rod, c: Rod) {{ potential p -> {roles} {{ sin(dot({b}, distvec(a, c))) }} }}
    simulation {{ }}"""
    rng = np.random.default_rng(3)
    e = rng.normal(size=(5, 4 if kind == "quaternion" else dimension))
    e = e[:, 0] if kind == "angle" else e / np.linalg.norm(e, axis=1, keepdims=True)
    sim = pdsl.Simulation.from_source(model, pdsl.Box([9] * dimension, periodic=False), **target.options)
    sim.insert("Rod", x=3 * rng.random((5, dimension)), e=e)
    sim.insert("Ball", x=3 * rng.random((2, dimension)))
    sim.connect("Bend", [[0, 1, 2], [4, 2, 3]])
    turn = rng.normal(size=(5, 3) if dimension == 3 else 5)

    def energy(h):
        sim.set("Rod", "e", turned(e, h * turn))
        sim.update("Rods", "Balls", "Bend")
        return sim.evaluate("sum(Rod | Ball: U)")

    wanted = -slope(energy)
    energy(0)
    assert np.sum(sim.get("Rod", "T") * turn) == pytest.approx(wanted, rel=1e-7)
    # Nothing outside acts on them, so the torques and the moments of the forces cancel.
    assert_allclose(sim.evaluate("sum(Rod: T) + sum(Rod | Ball: cross(x, F))"), 0, atol=1e-11)


MIXED_COMPANY = """global FADE: table;
particle P { x: mut position, F: mut [f64; 2], U: mut f64, W: mut [[f64; 2]; 2] }
fixed group interaction Bond(a: P, b: P) { potential p -> force F, energy U, virial W { length(distvec(a, b)) } }
pair interaction Pair(a: P, b: P) for r < 1.2 { potential p -> force F, energy U, virial W { pow(1.2 - r, 3) } }
neighborhood interaction Many(a: P, b: P, c: P) for r < 1.5 except Bond {
    common { let rho = sum(b: FADE(r)); }
    potential p -> force F, energy U, virial W { rho * rho + sum(b: FADE(r) * max(0.0, max(c: FADE(r)))) }
}
simulation { step {
    particle P {
        update Many, Pair, Bond;
        if id() == 3 { delete() }
        if id() == 4 { insert P { x[0] += 0.3 * (1 + current_step()) } }
    }
    global { deform_box(1.001) }
} }"""


def test_a_joint_update_with_tables_exclusions_events_and_strain(target):
    rng, r, step = np.random.default_rng(0), np.linspace(0, 1.5, 50), 1e-6
    fade = {"FADE": pdsl.Table(r, (1.5 - r) ** 3)}
    sim = pdsl.Simulation.from_source(MIXED_COMPANY, [4, 3.5], globals=fade, **target.options)
    sim.insert("P", x=rng.uniform(0, 4, (25, 2)))
    sim.connect("Bond", [[0, 1], [5, 6], [7, 8]])
    sim.run(2)
    x, lengths = sim.get("P", "x"), sim.box.lengths

    def energy(move, stretch):
        sim.set_box(lengths * [1 + stretch, 1], scale_positions=True)
        sim.set("P", "x", (x + move) * [1 + stretch, 1])
        sim.update("Many", "Pair", "Bond")
        return sim.evaluate("sum(P: U)")

    way = rng.normal(size=x.shape)
    slopes = [(energy(step * way, 0) - energy(-step * way, 0)), energy(0, step) - energy(0, -step)]
    energy(0, 0)
    wanted = [-np.sum(sim.get("P", "F") * way), -sim.evaluate("sum(P: W[0][0])")]
    assert_allclose(np.array(slopes) / (2 * step), wanted, rtol=1e-7)
