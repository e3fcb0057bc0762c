"""State on pairs and groups, and cutoffs by size, against dictionaries kept by brute force."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pdsl
from support import Target, command, write_run

# A pair's `mark` tells its ids and its age, so state that has gone to the wrong pair cannot cancel in a sum.
WANDERERS = """global GROWTH: mut f64 = 1.0;
global SHEAR: mut f64 = 0.0;
particle Atom {
    x: mut position, v: [f64; NDIM], radius: mut f64, marks: mut i64, firsts: mut i64, path: mut [f64; NDIM]
}
pair interaction Touch(a: Atom, b: Atom) for |d| = r < CUTOFF with (mark: mut i64, path: mut [f64; NDIM]) {
    common { mark += 1 + id(a) + 1000 * id(b);  path += d }
    quantity both -[sum]-> a.marks = b.marks { mark }
    quantity first -[sum]-> a.firsts { 1 }
    quantity opposite -[sum]-> a.path = -b.path { path }
}
simulation { step {
    global { let strain = identity(NDIM);  strain[0][NDIM - 1] += SHEAR;  deform_box(strain) }
    particle Atom { x += v;  radius *= GROWTH;  update Touch }
} }"""


def images_of(sim):
    """Each pair at each image that could be near, once: the ids, the image, and the separation."""
    ids, x, edges = sim.ids("Atom"), sim.get("Atom", "x"), sim.box.vectors
    first, second = np.triu_indices(len(ids))
    nearest = -np.round((x[second] - x[first]) @ np.linalg.inv(edges)) * sim.box.periodic
    for shift in itertools.product(*((-2, -1, 0, 1, 2) if is_periodic else (0,) for is_periodic in sim.box.periodic)):
        is_once = (first < second) | (shift > (0,) * len(shift))
        yield first, second, nearest + shift, x[second] - x[first] + (nearest + shift) @ edges, is_once


def advance(states, sim, reach):
    """Gives the dictionary after an update, and what the particles get from it."""
    ids, radius = sim.ids("Atom"), sim.get("Atom", "radius")
    now, wanted = {}, {"marks": 0 * ids, "firsts": 0 * ids, "path": 0 * sim.get("Atom", "x")}
    for first, second, images, d, is_once in images_of(sim):
        for at in np.flatnonzero(is_once & (np.linalg.norm(d, axis=1) < reach(radius[first], radius[second]))):
            a, b = first[at], second[at]
            key = (ids[a], ids[b], *images[at])
            mark, path = states.get(key, (0, 0))
            mark, path = now[key] = mark + 1 + ids[a] + 1000 * ids[b], path + d[at]
            np.add.at(wanted["marks"], [a, b], mark)
            wanted["firsts"][a] += 1
            np.add.at(wanted["path"], [a, b], [path, -path])
    return now, wanted


CUTOFFS = {"1.3": lambda a, b: 1.3, "a.radius + b.radius + 0.25": lambda a, b: a + b + 0.25}
BOXES = {
    "wide": pdsl.Box([13.0, 12.0]),
    "tiny": pdsl.Box([[1.9, 0, 0], [0.4, 2.3, 0], [0, 0.3, 2.1]]),
    "open": pdsl.Box([9.0, 9.0], periodic=[True, False]),
}


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4])
def test_pair_state_is_that_of_a_dictionary(target, seed):
    rng = np.random.default_rng(seed)
    cutoff, box = list(CUTOFFS)[seed % 2], list(BOXES.values())[[0, 1, 1, 0, 2][seed]]
    model = WANDERERS.replace("CUTOFF", cutoff)
    sim = pdsl.Simulation.from_source(model, box, precision=["double", "mixed"][seed == 3], **target.options)
    dimension = len(box.lengths)

    def insert(count):
        radius = np.where(rng.random(count) < 0.06 * (dimension == 2), 2.0, rng.uniform(0.2, 0.6, count))
        x, v = rng.random((count, dimension)) @ box.vectors, rng.normal(0.1, 0.03, (count, dimension))
        sim.insert("Atom", x=x, v=v, radius=radius)

    insert(90 if dimension == 2 else 9)
    states = {}
    for step in range(36):
        edit = rng.integers(12)
        if edit == 0:
            sim.delete("Atom", ids=rng.choice(sim.ids("Atom"), 2, replace=False))
        elif edit == 1:
            insert(2)
        elif edit == 2:
            sim.set_box(pdsl.Box(1.01 * sim.box.vectors, periodic=box.periodic), scale_positions=step % 2 == 0)
        elif edit == 3:
            sim.save("state.pdslck")
            sim = pdsl.Simulation.load("state.pdslck", **target.options)
        elif edit == 4:
            sim.globals["GROWTH"], sim.globals["SHEAR"] = rng.uniform(0.97, 1.04), rng.uniform(-0.01, 0.02)
        sim.update("Touch") if edit == 5 else sim.run(1)
        states, wanted = advance(states, sim, CUTOFFS[cutoff])
        for name, values in wanted.items():
            assert_allclose(sim.get("Atom", name), values, rtol=0, atol=1e-9, err_msg=f"{name} in step {step}")
        if step % 5 == 0:
            assert sim.evaluate("sum(Touch: mark)") == sum(mark for mark, _ in states.values())
    assert len(states) > 10


GRAINS = """import std.contact; import std.random;
particle Atom { x: mut position, v: mut [f64; 3], F: mut [f64; 3], radius: f64, whole: mut i64 }
pair interaction Touch(a: Atom, b: Atom) for |d| = r < a.radius + b.radius with (slip: mut [f64; 3]) {
    common { slip = friction_spring(slip, d / r, sliding_velocity(d / r, a.v - b.v, [0.0; 3]), 50.0, 0.0, 2.0, 0.01) }
    quantity force -[sum]-> a.F = -b.F { -50.0 * slip - 100.0 * (a.radius + b.radius - r) * d / r }
    quantity last_bits -[sum]-> a.whole = -b.whole { to_i64(1e18 * slip[0]) }
}
simulation { step { particle Atom { update Touch;  v += 0.01 * F;  x += 0.01 * v } } }"""
PACKING = """steps = 90
[box]
origin = [-0.3, 0.1, 17.3]
[particles.Atom]
lattice = { kind = "fcc", cells = [3, 3, 3], density = 1.1 }
set = { v = "normal_vector()", radius = "0.45 + 0.15 * random_uniform()" }
[checkpoint]
file = "state.pdslck"
[[output]]
file = "final.csv"
"""


def test_logging_and_resuming_change_no_bit(target):
    log = '[log]\nevery = 7\nfile = "log.csv"\ncolumns = { s = "sum(Touch: length(slip))", bits = "sum(Atom: whole)" }'
    plain, logged = write_run(PACKING, GRAINS), write_run(PACKING + log, GRAINS, "logged.toml")
    command("run", plain, "--output-dir=plain", *target.flags)
    command("run", logged, "--output-dir=parts", "--steps=38", *target.flags)
    command("run", logged, "--output-dir=parts", "--resume", *target.flags)
    assert pdsl.read_log("parts/log.csv")["s"][-1] > 0
    with open("plain/final.csv") as one, open("parts/final.csv") as other:
        assert one.read() == other.read()
    # Both ends of each pair have the same state to the last bit, across the faces too.
    assert not pdsl.read_log("parts/log.csv")["bits"].any()


@pytest.mark.one_process
def test_state_goes_from_rank_to_rank(target):
    run = write_run(PACKING, GRAINS)
    command("run", run, "--steps=30", "--output-dir=one", *target.flags)
    command("run", run, "--steps=30", "--output-dir=three", *target.flags, ranks=3)
    one, three = (pdsl.Simulation.load(f"{folder}/state.pdslck", target="cpu") for folder in ("one", "three"))
    assert_allclose(three.get("Atom", "v"), one.get("Atom", "v"), atol=1e-9)
    assert three.evaluate("sum(Touch: slip)") == pytest.approx(one.evaluate("sum(Touch: slip)"))


LEAVES = [
    "a.p",
    "b.p",
    "a.q",
    "b.q",
    "d[0]",
    "d[1]",
    "s",
    "0.7",
    "(a.p - b.p)",
    "(a.q * b.q)",
    "(a.p * a.q + b.p * b.q)",
]
FORMS = ["({} + {})", "({} - {})", "({} * {})", "({} * {} - {})", "abs({})", "sin({})", "positive({}, {}, {})"]
FORMULAS = """fn positive(test: f64, yes: f64, no: f64) -> f64 { if test > 0.1 { yes } else { no } }
particle Atom { x: mut position, p: f64, q: f64, sums: mut [f64; 8], bits: mut [i64; 8] }
pair interaction Touch(a: Atom, b: Atom) for |d| = r < 1.0 with (s: mut f64) {
    common { s += FIRST;  let values = [s, atan2(a.q - b.q, -1.0), OTHERS] }
    quantity values_of_both -[sum]-> a.sums, b.sums { [values, 0.5 * values] }
    quantity last_bits -[sum]-> a.bits = -b.bits {
        let bits = [0; 8];
        for i in 0..8 { bits[i] = to_i64(1e17 * tanh(values[i])) }
        bits
    }
}
simulation { step { particle Atom { update Touch } } }"""


def random_formula(rng, depth):
    if depth == 0:
        return rng.choice(LEAVES)
    return rng.choice(FORMS).format(*(random_formula(rng, rng.integers(depth)) for _ in range(3)))


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_both_ends_of_a_pair_get_the_same_bits_from_any_formula(target, seed):
    rng = np.random.default_rng(seed)
    first, *others = (random_formula(rng, 4) for _ in range(7))
    model = FORMULAS.replace("FIRST", first).replace("OTHERS", ", ".join(others))
    sim = pdsl.Simulation.from_source(model, [40, 5], **target.options)
    # Each even particle has the next as its only partner. Equal values of q give zeros, whose signs must agree too.
    x = np.repeat([[3.0 * pair, 0] for pair in range(13)], 2, axis=0) + rng.uniform(-0.3, 0.3, (26, 2))
    p, q = rng.normal(size=26), rng.choice([0.3, -1.1], 26)
    sim.insert("Atom", x=x, p=p, q=q)
    sim.run(2)
    a, b = (SimpleNamespace(p=p[end::2], q=q[end::2]) for end in (0, 1))
    names = {"a": a, "b": b, "d": (x[1::2] - x[::2]).T, "s": 0 * a.p, "sin": np.sin}
    names["positive"] = lambda test, yes, no: np.where(test > 0.1, yes, no)
    for _ in range(2):
        names["s"] = names["s"] + eval(first, names)
    wanted = np.broadcast_arrays(names["s"], np.arctan2(a.q - b.q, -1), *(eval(one, names) for one in others))
    sums, bits = sim.get("Atom", "sums"), sim.get("Atom", "bits")
    assert_allclose([sums[::2].T, 2 * sums[1::2].T], [wanted, wanted], rtol=1e-10, atol=1e-11)
    assert_array_equal(bits[::2], -bits[1::2])


AGES = """global BAD: mut i64 = 1;
particle Atom, Other { x: mut position, v: [f64; 1], age: mut i64, n: mut i64 }
pair interaction Touch(a: Atom, b: Atom | Other) for r < 1.0 with (age: mut i64) {
    common { age += 1 / BAD }
    quantity q -[max]-> a.age { age }
}
pair interaction Far(a: Atom, b: Atom) for r < 0.5 { quantity q -[sum]-> a.n { 1 } }
simulation {
    step { particle Atom { x += v * (1.5 - current_step() % 4);  update Far } }
    step 3..,4 { particle Atom, Other { update Touch } }
}"""


def ages(target):
    sim = pdsl.Simulation.from_source(AGES, [40], **target.options)
    sim.insert("Atom", x=[[1.0], [1.5], [20.0]], v=[[0], [3], [0]])
    sim.insert("Other", x=[[20.5]], v=[0])
    return sim


def test_only_an_update_drops_state(target):
    # Between the updates the second particle goes far out of every list, and comes back.
    sim = ages(target)
    sim.run(16)
    assert sim.get("Atom", "age")[[0, 2]].tolist() == [4, 4]
    sim.set("Atom", "x", "wrap(x) + [40.0 * id()]")
    sim.run(4)
    assert sim.evaluate("sum(Touch: age)") == 10


def test_state_outlives_a_stage(target):
    model = AGES.replace("simulation {", "simulation First {")
    model += "simulation Twice { step { particle Atom, Other { update Touch;  update Touch } } }"
    sim = pdsl.Simulation.from_source(model, [40], simulation="First", **target.options)
    sim.insert("Atom", x=[[1.0], [1.5]], v=[0])
    sim.run(4)
    sim.begin("Twice")
    sim.run(3)
    assert sim.evaluate("sum(Touch: age)") == 1 + 2 * 3


def test_a_fault_takes_the_state_back(target):
    sim = ages(target)
    sim.run(10)
    sim.globals["BAD"] = 0
    with pytest.raises(pdsl.Error, match="division by zero"):
        sim.run(10)
    sim.globals["BAD"] = 1
    sim.run(12 - sim.step)
    assert sim.evaluate("[min(Touch: age), max(Touch: age)]").tolist() == [3, 3]


def test_a_checkpoint_with_other_state_is_refused():
    ages(Target("cpu")).save("state.pdslck")
    run = write_run(
        'steps = 9\nbox.lengths = [40]\ncheckpoint.file = "state.pdslck"',
        AGES.replace("(age: mut i64)", "(age: mut i64, more: mut f64)"),
    )
    assert (
        "the state of `Touch` is (Atom, Atom | Other) with (age: i64, more: f64)"
        in command("run", run, "--resume", status=1).stderr
    )


RIPENING = """particle Atom { x: mut position, ripe: mut i64, load: mut f64, U: mut f64, F: mut [f64; 1] }
global RATES: [f64; 2] = [1.0, 2.0];
pair interaction Meet(a: Atom, b: Atom) for r < 1.0 with (age: mut i64) {
    common { age += 1 }
    quantity q -[sum]-> a.ripe = b.ripe { age }
    connect Link with (kind = id(a) / 2) if age == 4
}
fixed group interaction Link(a: Atom, b: Atom) with (kind: i64, damage: mut f64, rest: mut f64) {
    common { damage += RATES[kind];  rest = 0.5 * length(distvec(a, b)) }
    quantity q -[sum]-> a.load = b.load { damage }
    potential p -> force F, energy U { pow(length(distvec(a, b)) - rest, 2) }
    disconnect if damage >= 4.0
}
simulation { step { particle Atom { update Meet.q;  update Meet;  update Link } } }"""


def test_links_form_by_a_pair_s_age_and_break_by_their_own_damage(target):
    sim = pdsl.Simulation.from_source(RIPENING, [40], **target.options)
    sim.insert("Atom", x=[[39.75], [0.25], [20.0], [20.5]])
    loads = []
    for _ in range(7):
        sim.run(1)
        loads.append(sim.get("Atom", "load")[[0, 2]].tolist())
        if sim.step == 3:
            # The rest length is state, so the force is the slope with that held.
            assert sim.get("Atom", "F").ravel().tolist() == [0.5, -0.5, 0.5, -0.5]
            assert sim.evaluate("sum(Link: damage)") == 3
            sim.save("state.pdslck")
            sim = pdsl.Simulation.load("state.pdslck", **target.options)
    assert loads == [[0, 0], [0, 0], [1, 2], [2, 4], [3, 0], [4, 0], [0, 0]]
    assert sim.get("Atom", "ripe").tolist() == [14] * 4

    sim.connect("Link", [[0, 1]], kind=2)
    with pytest.raises(pdsl.Error, match="for `Atom` 0: the index is 2"):
        sim.run(1)


CHAIN = """particle Atom { x: mut position, v: [f64; 2], total: mut f64, n: mut i64 }
pair interaction Near(a: Atom, b: Atom) for r < 1.0 { quantity q -[sum]-> a.n { 1 } }
fixed group interaction Bend(a: Atom, b: Atom, c: Atom) with (k: f64, sum: mut f64, turns: mut i64) {
    common { sum += k * distvec(a, c)[0];  turns += 1 }
    quantity q -[sum]-> a.total = b.total = c.total { sum }
}
simulation { step { particle Atom { x += v;  update Near;  update Bend;  update Bend } } }"""


def test_group_state_goes_with_its_group(target):
    run = "steps = 0\nbox.lengths = [30, 30]\nparticles.Atom.positions = " + str([[0.5 * at, at] for at in range(24)])
    run += "\nparticles.Atom.set.v = [0.125, 0.25]\n[groups.Bend]\nchains = 12\nset = { k = 2.0, sum = 10.0 }"
    sim = pdsl.Simulation.from_run_file(write_run(run, CHAIN), **target.options)
    sim.run(110)
    sim.delete("Atom", ids=[0])
    sim.connect("Bend", [[1, 3, 5]], k=1.0)
    sim.run(20)
    assert sim.evaluate(
        "[count(Bend: turns == 260 && sum == 530.0), count(Bend: turns == 40 && sum == 80.0)]"
    ).tolist() == [19, 1]
    assert sim.evaluate("sum(Atom: total)") == 3 * (19 * 530 + 80)


SIZES = """particle Atom, Rock {
    x: mut position, radius: f64, sense: f64, touches: mut i64, sees: mut i64, mutual: mut i64
}
fixed group interaction Bond(a: Atom, b: Atom) { }
pair interaction Touch(a: Atom | Rock, b: Atom | Rock) for r < a.radius - 0.05 + b.radius except Bond {
    quantity q -[sum]-> a.touches = b.touches { 1 }
}
pair interaction See(a: Atom, b: Atom) for r < a.sense + b.radius {
    quantity q -[sum]-> a.sees { 1 }
    quantity p -[sum]-> a.mutual = b.mutual { 1 }
}
simulation { step {
    particle Atom, Rock { x += 0.05 * [random_normal(), random_normal(), 0.0];  update Touch }
    particle Atom { update See }
} }"""


@pytest.mark.parametrize(("periodic", "spread"), [(True, 40), (False, 10), (True, 1)])
def test_cutoffs_by_size_find_every_contact(target, periodic, spread):
    rng = np.random.default_rng(spread)
    sim = pdsl.Simulation.from_source(SIZES, pdsl.Box([14, 12, 9], periodic=periodic), **target.options)
    radius = 0.5 if spread == 1 else 0.1 * spread ** rng.random(400) ** 4
    radius, sense = np.broadcast_to(radius, 400), rng.uniform(0, 1.5, 400)
    x = rng.random((400, 3)) * [14, 12, 9]
    x[1] = x[0] + 0.01
    sim.insert("Atom", x=x[:380], radius=radius[:380], sense=sense[:380])
    sim.insert("Rock", x=x[380:], radius=radius[380:], sense=0.0)
    sim.connect("Bond", [[0, 1]])
    for factor in (1, 1.3):
        for name in ("Atom", "Rock"):
            sim.set(name, "radius", f"{factor} * radius")
        sim.run(6)
        x, radius = (np.concatenate([sim.get(name, one) for name in ("Atom", "Rock")]) for one in ("x", "radius"))
        touches, sees = np.zeros((2, 400, 400), int)
        d = x - x[:, None]
        d -= np.round(d / [14, 12, 9]) * [14, 12, 9] * periodic
        for shift in itertools.product((-1, 0, 1) if periodic else (0,), repeat=3):
            r = np.linalg.norm(d + np.multiply(shift, [14, 12, 9]), axis=2)
            r[r == 0] = np.inf
            sees += r < sense[:, None] + radius
            r[0, 1] = r[1, 0] = r[0, 1] if any(shift) else np.inf
            touches += r < radius[:, None] + radius - 0.05
        assert_array_equal(np.concatenate([sim.get(name, "touches") for name in ("Atom", "Rock")]), touches.sum(axis=1))
        assert sim.evaluate("count(Touch)") == touches.sum() // 2
        sees = sees[:380, :380]
        assert_array_equal(sim.get("Atom", "sees"), sees.sum(axis=1))
        assert_array_equal(sim.get("Atom", "mutual"), (np.triu(sees, 1) + np.triu(sees).T).sum(axis=1))


def test_sizes_may_start_at_zero_and_must_stay_finite(target):
    sim = pdsl.Simulation.from_source(
        WANDERERS.replace("CUTOFF", "a.radius + b.radius").replace("radius *= GROWTH", "radius += 0.125 / GROWTH"),
        [9, 9],
        **target.options,
    )
    sim.run(2)
    sim.insert("Atom", x=[[1, 1], [1, 3.125]], v=[0, 0])
    sim.run(11)
    assert sim.get("Atom", "marks").tolist() == [3003, 3003]
    sim.globals["GROWTH"] = 0
    with pytest.raises(pdsl.Error, match="the `radius` of some `Atom` is not finite"):
        sim.run(1)
