"""Where the true force is finite, the derived one is: at overflows, at ties, and at each function's special points."""

import re
from math import exp, pi, sqrt

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pdsl
from support import ROOT

IMPORTS = "".join(
    f"import std.{name}; " for name in ("pair", "bonded", "rotation", "contact", "thermostat", "barostat", "minimise")
)


def slopes_at(target, cases):
    """The derivative of each expression of `t` at its own point, which is data, so that nothing is folded."""
    sim = pdsl.Simulation.from_source(IMPORTS + "particle P { t: f64 }", [1, 1, 1], **target.options)
    sim.insert("P", t=[float(case[1]) for case in cases])
    expressions = list(dict.fromkeys(case[0] for case in cases))
    table = sim.evaluate("[" + ", ".join(f"diff({expression}, t)" for expression in expressions) + "]", "P")
    return [row[expressions.index(case[0])] for row, case in zip(table, cases, strict=True)]


def assert_slopes(target, cases):
    for slope, (expression, point, wanted) in zip(slopes_at(target, cases), cases, strict=True):
        assert slope == pytest.approx(wanted, rel=1e-12, abs=1e-13), f"{expression} at {point}"


def logistic(z):
    return 0.5 + 0.5 * np.tanh(z / 2)


# Each is a function of z, with its derivative.
OVERFLOWING = {
    "1.0 / (1.0 + exp(z))": lambda z: -logistic(z) * logistic(-z),
    "pow(1.0 / (1.0 + exp(z)), 3)": lambda z: -3 * logistic(z) * logistic(-z) ** 3,
    "z / (1.0 + z * z * exp(z))": lambda z: (1 - z * z * (1 + z) * exp(z)) / (1 + z * z * exp(z)) ** 2 if z < 99 else 0,
    "exp(z) / (1.0 + exp(z))": lambda z: logistic(z) * logistic(-z),
    "exp(z) * pow(1.0 + exp(z), -2)": lambda z: -logistic(z) * logistic(-z) * np.tanh(z / 2),
    "pow(cosh(z), -2)": lambda z: -2 * np.tanh(z) * (1 - np.tanh(z) ** 2),
    "1.0 / (cosh(z) * cosh(z))": lambda z: -2 * np.tanh(z) * (1 - np.tanh(z) ** 2),
    "sinh(z) / cosh(z)": lambda z: 1 - np.tanh(z) ** 2,
    "log(cosh(z))": np.tanh,
    "pow(log(1.0 + exp(z)), 2)": lambda z: 2 * np.logaddexp(0, z) * logistic(z),
    "log(exp(z) + exp(2.0 * z))": lambda z: 1 + logistic(z),
    "atan(exp(z))": lambda z: exp(-abs(z)) / (1 + exp(-2 * abs(z))),
    "exp(-exp(z))": lambda z: -exp(z - exp(z)) if z < 99 else 0,
    "tanh(sinh(z))": lambda z: np.cosh(z) * (1 - np.tanh(np.sinh(z)) ** 2) if abs(z) < 99 else 0,
}
EXPONENTS = [-900, -710, -400, -33.5, -0.5, 0, 2, 32.5, 40, 400, 709.5, 711, 900]


def test_a_force_stays_right_where_an_exponential_overflows(target):
    quantities = ", ".join(f"F{at}: mut [f64; 1], U{at}: mut f64" for at in range(len(OVERFLOWING)))
    potentials = " ".join(
        f"potential p{at} -> force F{at}, energy U{at} {{ {energy} }}" for at, energy in enumerate(OVERFLOWING)
    )
    sim = pdsl.Simulation.from_source(
        f"""particle P {{ x: position, {quantities} }}
        pair interaction I(a: P, b: P) for r < 2.5 {{ common {{ let z = 1024.0 * (r - 1.0) }} {potentials} }}
        simulation {{ init {{ particle P {{ update I }} }} }}""",
        [512],
        **target.options,
    )
    sim.insert("P", x=[[8 * at + end] for at, z in enumerate(EXPONENTS) for end in (0, 1 + z / 1024)])
    sim.run(0)
    for at, (energy, slope) in enumerate(OVERFLOWING.items()):
        wanted = [slope(z) for z in EXPONENTS]
        assert_allclose(sim.get("P", f"F{at}")[::2, 0] / 1024, wanted, rtol=1e-10, atol=1e-12, err_msg=energy)
        assert np.isfinite(sim.get("P", f"U{at}")).all(), energy


def test_so_does_a_derivative_by_diff_and_what_is_truly_infinite_stays_so(target):
    cases = [(energy.replace("z", "t"), z, slope(z)) for energy, slope in OVERFLOWING.items() for z in (-900, 2, 900)]
    assert_slopes(target, [*cases, ("diff(log(cosh(t)), t)", 900, 0), ("exp(t)", 900, np.inf)])


def test_pieces_that_join_smoothly_have_their_slope_where_they_tie(target):
    assert_slopes(
        target,
        [
            ("pow(max(t, 1.0), -2) - 2.0 * (min(t, 1.0) - 1.0)", 1, -2),
            ("pow(max(1.0, t), -2) - 2.0 * (min(1.0, t) - 1.0)", 1, -2),
            ("pow(max(1.0, t), -2) - 2.0 * (min(t, 1.0) - 1.0)", 1, -2),
            ("max(t, 0.0) - max(-t, 0.0)", 0, 1),
            ("max(t, t)", 3, 1),
            ("pow(max(t, 0.0), 2) + max(t, 0.0) + min(t, 0.0)", 0, 1),
            ("pow(max(t, 0.0), 2.5)", 0, 0),
            ("sqrt(max(t, 0.0))", 0, 0),
            ("pow(2.0 * max(t, 0.0), 0.25)", 0, 0),
            ("pow(max(t, 1.0), 2) + pow(min(t, 1.0), 2)", 1, 2),
            ("max(t, 1.0) * (2.0 - max(t, 1.0)) + sin(max(t - 1.0, 0.0)) + min(t, 1.0)", 1, 1),
        ],
    )


X, Y, Z = "[1.0, 0.0, 0.0]", "[0.0, 1.0, 0.0]", "[0.0, 0.0, 1.0]"
TURN = "quaternion_from_turn([0.0, 0.0, t])"
SPECIAL_POINTS = [
    ("lennard_jones(t, 1.0, 1.0)", 2 ** (1 / 6), 0),
    ("lennard_jones(1.0, 1.0, t)", 0, 0),
    ("wca(t, 1.0, 1.0)", 2 ** (1 / 6), 0),
    ("wca(1.0, 1.0, t)", 0, 0),
    ("mie(t, 1.0, 1.0, 14.0, 7.0)", 2 ** (1 / 7), 0),
    ("morse(t, 1.0, 2.0, 1.0)", 1, 0),
    ("morse(t, 1.0, 2.0, 1.0)", 0, -4 * exp(2) * (exp(2) - 1)),
    ("morse(t, 1.0, 2.0, 1.0)", 1000, 0),
    ("yukawa(2.0, 1.0, t)", 0, -1),
    ("yukawa(t, 1.0, 1.0)", 1000, 0),
    ("buckingham(t, 1.0, 0.001, 0.0)", 2, 0),
    ("gaussian(length([t, 0.0, 0.0]), 1.0, 1.0)", 0, 0),
    ("harmonic_contact(t, 3.0, 1.0)", 1, 0),
    ("harmonic_contact(t, 3.0, 1.0)", 0, -3),
    ("hertz_contact(t, 3.0, 1.0)", 1, 0),
    ("hertz_contact(t, 3.0, 1.0)", 2, 0),
    ("coulomb_dsf(t, 1.0, 0.5, 2.0)", 2, 0),
    ("coulomb_dsf(1.0, 1.0, t, 2.0)", 0, 0),
    ("smooth_switch(t, 1.0, 2.0)", 1, 0),
    ("smooth_switch(t, 1.0, 2.0)", 2, 0),
    ("charmm_switch(t, 1.0, 2.0)", 2, 0),
    ("mix_arithmetic(t, 1.0)", 0, 0.5),
    ("mix_geometric(t, 4.0)", 1, 1),
    ("mix_sixth_power_sigma(t, 1.0)", 0, 0),
    ("mix_sixth_power_epsilon(1.0, 1.0, t, 0.0)", 0, 0),
    ("harmonic_bond(length([t, 0.0, 0.0]), 3.0, 0.0)", 0, 0),
    ("fene(length([t, 0.0, 0.0]), 3.0, 1.5)", 0, 0),
    (f"harmonic_angle(angle({X}, [-1.0, t, 0.0]), 3.0, PI)", 0, 0),
    (f"harmonic_angle(angle({X}, [-1.0, t, 0.0]), 3.0, PI)", 1e-9, 3e-9),
    (f"harmonic_angle(angle({X}, [1.0, t, 0.0]), 3.0, 0.0)", 0, 0),
    (f"cosine_angle(angle({X}, [-1.0, t, 0.0]), 3.0, PI)", 0, 0),
    (f"angle({X}, [t, 1.0, 0.0])", 0, -1),
    (f"angle({X}, [t, 0.0, 0.0])", 0, 0),
    (f"dihedral({X}, {Z}, [-1.0, t, 0.0])", 0, -1),
    (f"dihedral({X}, {Z}, [1.0, t, 0.0])", 0, 1),
    (f"dihedral({X}, {Z}, [1.0, t, 0.0])", -0.0, 1),
    (f"dihedral([t, 0.0, 1.0], {Z}, {Y})", 0, 0),
    (f"dihedral({X}, [0.0, 0.0, t], {Y})", 0, 0),
    ("periodic_torsion(t, 1.0, 3.0, 0.0)", pi, 0),
    ("opls_torsion(t, 1.0, 2.0, 3.0, 4.0)", 0, 0),
    ("opls_torsion(t, 1.0, 2.0, 3.0, 4.0)", pi, 0),
    ("improper_torsion(t, 3.0, PI)", -pi, 0),
    *[(f"rotate({TURN}, {X})[1]", t, np.cos(t)) for t in (0, 1e-200, 1e-12, 0.99e-4, 1.01e-4, pi, 2 * pi)],
    (f"diff({TURN}[0], t)", 0, -0.25),
    (f"rotation_matrix({TURN})[0][1]", 0, -1),
    (f"quaternion_product({TURN}, {TURN})[3]", 0, 1),
    (f"quaternion_conjugate({TURN})[3]", 0, -0.5),
    ("nose_hoover_friction(0.0, t, 4.0, 1.0, 1.0, 0.5)", 0, 0.25),
    ("nose_hoover_scale(t, 0.5)", 0, -0.5),
    (f"scale_by_axis({X}, diagonal(t * identity()))[0]", 0, 1),
    ("berendsen_scale(t, 0.0, 3.0, 2.0, 1.0)", 0, 0.5),
    (f"berendsen_scale_by_axis(t * {X}, {Y}, 3.0, 6.0, 1.0)[0]", 0, 1 / 6),
    ("mtk_mass(5.0, t, 2.0)", 0, 32),
    ("mtk_rate(0.0, 1.0, 1.0, t, 4.0, 3.0, 1.0)", 0, 0.5),
    (f"mtk_rate_by_axis({X}, t * {X}, {X}, 0.0, 4.0, 3.0, 1.0)[0]", 0, 1),
    ("mtk_velocity_scale(t, 3.0, 1.0)", 0, -2),
    (f"mtk_velocity_scale_by_axis(t * {X}, 4.0, 1.0)[1]", 0, -0.25),
    ("fire_time_step(t, fire_streak(5, 0.0), 2.0)", 1, 1.1),
    ("fire_mixing(t, 6)", 0, 0.99),
    (f"fire_velocity({X}, t * {X}, 1, 0.1, 1.0, t * t)[0]", 0, 0),
    (f"fire_kick(0.0 * {X}, t * {X}, 0.5, 1.0)[0]", 0, 0.5),
    (f"angular_velocity({TURN}, t * {X}, [2.0, 0.0, 0.0])[0]", 0, 0.5),
    (f"turn_freely({TURN}, t * {X}, [2.0, 3.0, 0.0], 1.0)[1]", 0, 0.25),
    ("reduced(t, 2.0)", 0, 1),
    ("contact_modulus(1.0, t) + contact_shear_modulus(1.0, t)", 0, -1 / 16),
    ("hertz_push(t, 0.0, hertz_stiffness(t, 1.0, 1.0), 0.0)", 0, 0),
    ("mindlin_stiffness(t, 1.0, 1.0)", -1, 0),
    ("hooke_push(t, t, 2.0, 3.0)", 0, 5),
    ("hooke_damping(t, 1.0, 1.0) + hertz_damping(t, 1.0, 1.0)", 1, -2 / pi * (1 + sqrt(5 / 6))),
    (f"(sliding_velocity({X}, t * {Y}, t * {Z}) + rolling_velocity({X}, t * {Z}, 0.5))[1]", 0, 2.5),
    (f"friction_force(t * {Y}, t * {Y}, 2.0, 3.0)[1]", 0, -5),
    (f"friction_spring(0.0 * {Y}, {X}, t * {Y}, 2.0, 3.0, 1.0, 0.1)[1]", 0, 0.1),
    # The builtins.
    ("pow(t, 0)", 0, 0),
    ("pow(t, 1)", 0, 1),
    ("pow(t, 7)", -2, 448),
    ("pow(0.0, t)", 2, 0),
    ("pow(sqrt(t), 3)", 0, 0),
    ("pow(cbrt(t), 4)", 0, 0),
    ("pow(abs(t), 1.5)", 0, 0),
    ("pow(acos(cos(t)), 2)", 0, 0),
    ("atan2(t, -1.0)", -0.0, -1),
    ("atan2(t, 0.0)", 0, 0),
    ("atan(t) + tanh(t) + erf(t) + erfc(t)", 1e200, 0),
    ("asin(t) + tan(t) + sinh(t) + cosh(t) + erf(t)", 0, 3 + 2 / sqrt(pi)),
    ("norm([t, 0.0, 0.0])[0]", 0, 0),
    ("floor(t) + ceil(t) + round(t) + sign(t) + t % 1.0", 0, 1),
]


def test_every_function_has_its_slope_at_its_special_points(target):
    assert_slopes(target, SPECIAL_POINTS)


def test_every_function_of_the_library_has_a_special_point_unless_it_draws_or_is_a_constant():
    covered = " ".join(case[0] for case in SPECIAL_POINTS)
    for module in ROOT.glob("compiler/stdlib/*.pdsl"):
        for name, body in re.findall(r"^fn (\w+)(.*?)(?=^fn |\Z)", module.read_text(), re.M | re.S):
            assert f"{name}(" in covered or re.search(r"^\(\)|random_|_vector\(|thermal_velocity\(", body), name


def test_a_straight_rod_feels_no_torsion_in_any_direction(target):
    sim = pdsl.Simulation.from_source(
        """import std.bonded; particle P { x: position, F: mut [f64; 3] }
        fixed group interaction T(a: P, b: P, c: P, d: P) { potential p -> force F {
            let phi = dihedral(distvec(a, b), distvec(b, c), distvec(c, d));
            opls_torsion(phi, 1.3, -0.05, 0.2, 0.0) + periodic_torsion(phi, 1.0, 3.0, 0.4) } }
        simulation { init { particle P { update T } } }""",
        [50, 50, 50],
        **target.options,
    )
    random = np.random.default_rng(5)
    rods = random.uniform(-500, 500, (200, 1, 3)) + np.arange(4)[:, None] * random.normal(size=(200, 1, 3))
    rods[100:, 3] += 1  # These have only their first three in a line.
    sim.connect("T", sim.insert("P", x=rods.reshape(-1, 3)).reshape(-1, 4))
    sim.run(0)
    assert not sim.get("P", "F").any()


def test_arithmetic_is_that_of_c_at_its_edges(target):
    sim = pdsl.Simulation.from_source("particle P { a: f64, b: f64 }", [1], **target.options)
    edges = [0.0, -0.0, 1.0, -1.0, 0.3, 1e-310, 1.7e308, -1.7e308]
    a, b = (grid.ravel() for grid in np.meshgrid(edges, edges))
    sim.insert("P", a=a, b=b)
    with np.errstate(all="ignore"):
        assert_allclose(sim.evaluate("atan2(a, b)", "P"), np.arctan2(a, b), rtol=1e-15, atol=1e-307)
        assert_allclose(sim.evaluate("a % b", "P"), np.fmod(a, b), rtol=0)
        assert_allclose(sim.evaluate("[pow(a, 9), pow(a, -8)]", "P").T, [a**9, a**-8], rtol=1e-15)
    sim.set("P", "a", base := np.linspace(1, 30, len(a)))
    exponents = [-64, -12, -6.5, 5, 7, 33.5, 64]
    got = sim.evaluate("[" + ", ".join(f"pow(a, {exponent})" for exponent in exponents) + "]", "P")
    wanted = base[:, None] ** exponents
    assert (abs(got - wanted) <= 4 * np.spacing(wanted)).all()


VIRIALS = """particle P { x: mut position, q: f64, W: mut f64, T: mut [[f64; 3]; 3], S: mut [[f64; 3]; 3] }
pair interaction I(a: P, b: P) for |d| = r < 2.0 {
    potential central -> virial W { 3.0 * a.q * b.q / r }
    potential again -> virial T { 3.0 * a.q * b.q / r }
    potential flattened -> virial S { pow(d[0] * d[1], 2) / (r * r) }
}
simulation { init { particle P { update I } } }"""


@pytest.mark.parametrize(("precision", "tolerance"), [("double", 1e-12), ("mixed", 1e-4)])
def test_a_virial_is_separation_times_force_whether_that_is_central_or_not(target, precision, tolerance):
    numbers = np.random.default_rng(2)
    x = np.indices((4, 4, 4)).reshape(3, -1).T + numbers.uniform(0, 0.5, (64, 3))
    q = numbers.normal(size=64)
    sim = pdsl.Simulation.from_source(VIRIALS, [9, 9, 9], precision=precision, **target.options)
    sim.insert("P", x=x, q=q)
    sim.run(0)

    d = x[None] - x[:, None]
    r = np.linalg.norm(d, axis=2, keepdims=True) + 9 * np.eye(64)[..., None]
    product = d[..., :1] * d[..., 1:2]
    central = 3 * np.outer(q, q)[..., None] * d / r**3
    flattened = 2 * product**2 * d / r**4 - 2 * product * d[..., [1, 0, 2]] * [1, 1, 0] / r**2
    tensor, other = (np.einsum("abi,abj->aij", d, (r < 2) * force) / 2 for force in (central, flattened))
    assert_allclose(sim.get("P", "W"), np.einsum("aii->a", tensor), atol=tolerance)
    assert_allclose(sim.get("P", "T"), tensor, atol=tolerance)
    assert_allclose(sim.get("P", "S"), other, atol=tolerance)
