"""Small models for the tests of mixed precision, and their comparison with double."""

import math

import numpy as np

import pdsl

NUMBERS = np.random.default_rng


def model(quantities, interactions, before="", types="Atom"):
    """A model whose every step updates all its interactions."""
    names = [
        line.split("interaction ")[1].split("(")[0] for line in interactions.splitlines() if "interaction " in line
    ]
    updates = "; ".join(f"update {name}" for name in names)
    particles = "".join(f"particle {name} {{ x: mut position, {quantities} }}\n" for name in types.split())
    filters = " ".join(f"particle {name} {{ {updates} }}" for name in types.split())
    return f"{before}\n{particles}{interactions}\nsimulation {{ step {{ {filters} }} }}"


def stepped(text, box, options, precision="mixed", **values):
    sim = pdsl.Simulation.from_source(text, box, precision=precision, **options)
    sim.insert("Atom", **values)
    sim.run(1)
    return sim


def beside_double(text, box, target, names, tolerance=1e-5, **values):
    """Each quantity must be near double's, on the scale of its largest value."""
    options = {"globals": values.pop("globals", {})}
    mixed = stepped(text, box, options | target.options, **values)
    double = stepped(text, box, options | {"target": "cpu"}, "double", **values)
    for name in names.split():
        found, wanted = mixed.get("Atom", name), double.get("Atom", name)
        if wanted.dtype.kind == "f":
            scale = np.abs(wanted[np.isfinite(wanted)]).max()
            np.testing.assert_allclose(found, wanted, rtol=0, atol=tolerance * scale, err_msg=name)
            assert scale > 0, name
        else:
            np.testing.assert_array_equal(found, wanted, err_msg=name)
    return mixed, double


def liquid(side=6, spacing=1.1):
    sites = np.array(list(np.ndindex(side, side, side)), float)
    return spacing * (sites + NUMBERS(1).uniform(-0.1, 0.1, sites.shape)), [side * spacing] * 3


# Each has its reference, and the most ulp by which it may miss. The arguments are floats already.
FUNCTIONS = {
    "sqrt(p)": (lambda p, _: np.sqrt(p), 2),
    "1.0 / sqrt(p)": (lambda p, _: 1 / np.sqrt(p), 3),
    "1.0 / p": (lambda p, _: 1 / p, 2),
    "p / q": (np.divide, 3),
    "p % q": (np.fmod, 0),
    "cbrt(p)": (lambda p, _: np.cbrt(p), 4),
    "exp(p)": (lambda p, _: np.exp(p), 3),
    "log(p)": (lambda p, _: np.log(p), 4),
    "pow(p, q)": (np.power, 8),
    "sin(p)": (lambda p, _: np.sin(p), 4),
    "cos(p)": (lambda p, _: np.cos(p), 4),
    "tan(p)": (lambda p, _: np.tan(p), 5),
    "asin(q)": (lambda _, q: np.arcsin(q), 4),
    "acos(q)": (lambda _, q: np.arccos(q), 4),
    "atan(p)": (lambda p, _: np.arctan(p), 4),
    "atan2(q, p)": (lambda p, q: np.arctan2(q, p), 4),
    "sinh(p)": (lambda p, _: np.sinh(p), 5),
    "cosh(p)": (lambda p, _: np.cosh(p), 5),
    "tanh(p)": (lambda p, _: np.tanh(p), 6),
    "erf(p)": (lambda p, _: np.vectorize(math.erf)(p), 4),
    "erfc(p)": (lambda p, _: np.vectorize(math.erfc)(p), 12),
    "floor(p)": (lambda p, _: np.floor(p), 0),
    "ceil(p)": (lambda p, _: np.ceil(p), 0),
    "round(p)": (lambda p, _: np.trunc(p + np.copysign(0.5, p)), 0),
    "to_f64(to_i64(p))": (lambda p, _: np.trunc(p), 0),
    "min(p, q) + max(abs(p), q)": (lambda p, q: np.minimum(p, q) + np.maximum(abs(p), q), 1),
}
EVERY_FUNCTION = model(
    f"p: f64, q: f64, y: mut [f64; {len(FUNCTIONS)}]",
    "pair interaction Pair(a: Atom, b: Atom) for r < 1.0 { common { let p = b.p; let q = b.q; }\n"
    f"quantity all -[sum]-> a.y {{ [{', '.join(f'shown({one})' for one in FUNCTIONS)}] }} }}",
    "fn shown(y: f64) -> f64 { if y != y { -7.0 } else { max(min(y, 1e30), -1e30) } }",
)

LOOK_UPS = model(
    "kind: i64, tag: i64, on: bool, w: f64, F: mut [f64; 3], small: mut f64, large: mut f64, changing: mut f64, "
    "curve: mut f64, noise: mut [f64; 2], series: mut f64, near: mut f64, far: mut f64, same: mut i64, big: mut i64",
    """pair interaction Pair(a: Atom, b: Atom) for |d| = r < 1.7 {
    potential p -> force F { EVEN(r) + CURVES[WHICH[b.kind] * WHICH[a.kind]](r) + a.w * b.w * erfc(0.9 * r) / r }
    quantity s -[sum]-> a.small { SMALL[a.kind][b.kind] * if b.on { r } else { -1.0 } }
    quantity l -[sum]-> a.large { LARGE[3 * a.kind + 1][3 * b.kind] / r + LARGE[b.kind][a.kind] }
    quantity c -[sum]-> a.changing { CHANGING[b.kind] * a.w }
    quantity u -[sum]-> a.curve { CURVES[1](a.w) * EVEN(b.w) }
    quantity n -[sum]-> a.noise = b.noise { [random_uniform(), random_normal()] }
    quantity f -[sum]-> a.series { let mut y = b.w; for k in 0..500 { y = 0.99 * y + 0.01 * cos(r * y) }; y }
    quantity lo -[min]-> a.near = b.near { r }
    quantity hi -[max]-> a.far = b.far { r * r }
    quantity e -[sum]-> a.same = b.same { to_i64(a.tag == b.tag) }
    quantity g -[max]-> a.big { b.tag * 3 + id(b) + WHICH[b.tag - a.tag - (b.tag - a.tag) / 2 * 2 + 1] }
}""",
    "global EVEN: table; global CURVES: [table; 2]; global CHANGING: mut [f64; 3] = [0.3, -2.0, 7.0];\n"
    "global WHICH: [i64; 3] = [1, 0, 1]; global SMALL: [[f64; 3]; 3]; global LARGE: [[f64; 9]; 9];",
)
