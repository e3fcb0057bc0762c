"""The standard library: its energies against finite differences and LAMMPS, and its random pieces against theory."""

import re
from dataclasses import dataclass
from math import erfc, exp, pi, sqrt
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pdsl
from support import ROOT, lammps


@dataclass
class Case:
    kind: str
    energy: str
    style: str
    coefficients: str = ""
    same_energy: bool = True  # the granular styles report none, and Wolf's sum has our force with another energy


BOND = "length(distvec(a, b))"
THETA = "angle(distvec(b, a), distvec(b, c))"
PHI = "dihedral(distvec(a, b), distvec(b, c), distvec(c, d))"
CASES = {
    "lennard_jones": Case("pair", "lennard_jones(r, 1.3, 0.9)", "lj/cut 2.5", "1.3 0.9"),
    "wca": Case("pair", "wca(r, 1.3, 1.1)", "lj/cut $(1.1*2^(1/6))\npair_modify shift yes", "1.3 1.1"),
    "mie": Case("pair", "mie(r, 1.3, 0.9, 14.0, 7.5)", "mie/cut 2.5", "1.3 0.9 14 7.5"),
    "morse": Case("pair", "morse(r, 1.3, 2.0, 1.1)", "morse 2.5", "1.3 2.0 1.1"),
    "yukawa": Case("pair", "yukawa(r, 1.3, 0.7)", "yukawa 0.7 2.5", "1.3"),
    "buckingham": Case("pair", "buckingham(r, 90.0, 0.3, 1.2)", "buck 2.5", "90 0.3 1.2"),
    "gaussian": Case("pair", "gaussian(r, 1.3, 0.5)", "gauss 2.5", "-1.3 2.0"),
    "harmonic_contact": Case("pair", "harmonic_contact(r, 7.0, 1.5)", "gran/hooke 7 0 0 0 0 0", same_energy=False),
    "hertz_contact": Case(
        "pair", "hertz_contact(r, 7.0, 1.5)", "gran/hertz/history $(7/sqrt(0.375)) 0 0 0 0 0", same_energy=False
    ),
    "coulomb_dsf": Case("pair", "coulomb_dsf(r, 0.25, 0.6, 2.5)", "coul/wolf 0.6 2.5", same_energy=False),
    "smooth_switch": Case(
        "pair",
        "lennard_jones(r, 1.3, 0.9) * smooth_switch(r, 1.5, 2.5)",
        "lj/charmm/coul/charmm 1.5 2.5\nset atom * charge 0",
        "1.3 0.9",
    ),
    "harmonic_bond": Case("bond", f"harmonic_bond({BOND}, 8.0, 1.1)", "harmonic", "4 1.1"),
    "fene": Case("bond", f"fene({BOND}, 8.0, 2.4) + wca({BOND}, 1.0, 1.1)", "fene", "8 2.4 1 1.1"),
    "harmonic_angle": Case("angle", f"harmonic_angle({THETA}, 8.0, PI * 100 / 180)", "harmonic", "4 100"),
    "cosine_angle": Case("angle", f"cosine_angle({THETA}, 8.0, PI)", "cosine", "8"),
    "periodic_torsion": Case("dihedral", f"periodic_torsion({PHI}, 1.3, 3.0, PI * 40 / 180)", "charmm", "1.3 3 40 0"),
    "opls_torsion": Case("dihedral", f"opls_torsion({PHI}, 1.3, -0.4, 0.7, 0.2)", "opls", "1.3 -0.4 0.7 0.2"),
    "improper_torsion": Case("improper", f"improper_torsion({PHI}, 8.0, 0.0)", "harmonic", "4 0"),
}
SIZES = {"bond": 2, "angle": 3, "dihedral": 4, "improper": 4}
SIDE = 6.4


def zigzag_rows():
    """Rows of four along x, which cross a face of the box and are nowhere near straight."""
    sites = np.array([(x, y + 0.4 * (x % 2), z + 0.3 * (x // 2)) for z in range(4) for y in range(4) for x in range(4)])
    return 1.3 * sites - 2 + np.random.default_rng(4).uniform(-0.17, 0.17, sites.shape)


def groups_of(kind):
    return np.array([range(first, first + SIZES[kind]) for first in range(64) if first % 4 + SIZES[kind] <= 4])


@pytest.fixture
def everything(target):
    """One simulation with every energy, each into quantities of its own."""
    quantities = ", ".join(f"F_{name}: mut [f64; 3], U_{name}: mut f64, W_{name}: mut f64" for name in CASES)
    model = f"import std.pair; import std.bonded; particle P {{ x: mut position, {quantities} }}\n"
    for name, case in CASES.items():
        members = ", ".join(f"{letter}: P" for letter in "abcd"[: SIZES.get(case.kind, 2)])
        model += (
            f"pair interaction {name}({members}) for r < 2.5"
            if case.kind == "pair"
            else f"fixed group interaction {name}({members})"
        )
        model += f" {{ potential p -> force F_{name}, energy U_{name}, virial W_{name} {{ {case.energy} }} }}\n"
    model += f"simulation {{ step ..99 {{ particle P {{ update {', '.join(CASES)} }} }} }}"
    sim = pdsl.Simulation.from_source(model, [SIDE] * 3, **target.options)
    sim.insert("P", x=zigzag_rows())
    for name, case in CASES.items():
        if case.kind != "pair":
            sim.connect(name, groups_of(case.kind))
    sim.run(1)
    return sim


def in_lammps(case):
    """The energy, the virial and the forces."""
    groups = [] if case.kind == "pair" else groups_of(case.kind) + 1
    text = "\n\n64 atoms\n1 atom types\n" + f"{len(groups)} {case.kind}s\n1 {case.kind} types\n" * bool(len(groups))
    text += "".join(f"0 {SIDE} {axis}lo {axis}hi\n" for axis in "xyz") + "\nAtoms # hybrid\n\n"
    text += "".join(
        f"{at + 1} 1 {x!r} {y!r} {z!r} 1 0.5 1.5 1\n" for at, (x, y, z) in enumerate(zigzag_rows().tolist())
    )
    text += f"\n{case.kind.title()}s\n\n" * bool(len(groups)) + "".join(
        f"{at + 1} 1 {' '.join(map(str, group))}\n" for at, group in enumerate(groups)
    )
    Path("start.data").write_text(text)
    printed = lammps(f"""atom_style hybrid full sphere
comm_modify vel yes
read_data start.data
mass 1 1
pair_style zero 2.5
pair_coeff * *
special_bonds lj/coul 1 1 1
{case.kind}_style {case.style}
{case.kind}_coeff {"* *" if case.kind == "pair" else "*"} {case.coefficients}
thermo_style custom pe press
thermo_modify norm no
dump forces all custom 1 forces.dump fx fy fz
dump_modify forces sort id format float %.17g
run 0
print "result $(pe:%.17g) $(3*press*vol:%.17g)"
""")
    energy, virial = map(float, re.search(r"^result (\S+) (\S+)$", printed, re.M).groups())
    return energy, virial, np.loadtxt("forces.dump", skiprows=9)


def test_every_energy_has_a_case():
    names = {
        name
        for module in ("pair", "bonded")
        for name in re.findall(r"^fn (\w+)", (ROOT / f"compiler/stdlib/{module}.pdsl").read_text(), re.M)
    }
    of_pairs = {"charmm_switch", "mix_arithmetic", "mix_geometric", "mix_sixth_power_epsilon", "mix_sixth_power_sigma"}
    assert names == set(CASES) | {"angle", "dihedral"} | of_pairs  # the test of units has those


def test_forces_and_virials_are_the_energies_slopes(everything):
    sim, x, h = everything, zigzag_rows(), 1e-6
    direction = np.random.default_rng(1).normal(size=x.shape)
    expected = [[-np.sum(sim.get("P", f"F_{name}") * direction), -sim.get("P", f"W_{name}").sum()] for name in CASES]

    def energies(shift, stretch):
        sim.set_box([SIDE * (1 + stretch)] * 3)
        sim.set("P", "x", (x + shift * direction) * (1 + stretch))
        sim.run(1)
        return np.array([sim.get("P", f"U_{name}").sum() for name in CASES])

    slopes = np.column_stack([energies(h, 0) - energies(-h, 0), energies(0, h) - energies(0, -h)]) / (2 * h)
    assert_allclose(slopes, expected, rtol=1e-6, atol=1e-6)


def test_energies_forces_and_pressures_are_those_of_lammps(everything):
    for name, case in CASES.items():
        energy, virial, forces = in_lammps(case)
        assert_allclose(everything.get("P", f"F_{name}"), forces, rtol=1e-10, atol=1e-10, err_msg=name)
        assert_allclose(everything.get("P", f"W_{name}").sum(), virial, rtol=1e-10, atol=1e-10, err_msg=name)
        if case.same_energy:
            assert_allclose(everything.get("P", f"U_{name}").sum(), energy, rtol=1e-10, err_msg=name)


def test_the_shifted_coulomb_energy_is_that_of_lammps_as_far_as_its_erfc_goes(everything):
    """LAMMPS's coul/dsf has a seven-digit fit for erfc, and adds each charge's energy with itself."""
    shift = 2 * erfc(1.5) / 2.5 + 1.2 / sqrt(pi) * exp(-2.25)
    own = -64 * 0.25 * (shift / 2 + 0.6 / sqrt(pi))
    assert everything.get("P", "U_coulomb_dsf").sum() + own == pytest.approx(
        in_lammps(Case("pair", "", "coul/dsf 0.6 2.5"))[0], abs=1e-4
    )


def test_an_angle_keeps_its_digits_at_both_ends_in_any_dimension(target):
    sim = pdsl.Simulation.from_source(
        "import std.bonded; particle P { u: [f64; 4], v: [f64; 4] }", [1] * 4, **target.options
    )
    sim.insert("P", u=[3e-10, 0, 0, 0], v=[[2, 0, 0, 2e-20], [-1, 0, 1e-9, 0], [-5, 0, 0, 0], [1, 1, 1, 1], [0] * 4])
    assert_allclose(sim.evaluate("angle(u, v)", "P"), [1e-20, pi - 1e-9, pi, pi / 3, pi / 2], rtol=1e-15)
    assert np.isfinite(sim.evaluate("diff(angle(u, v), v)", "P")).all()


def test_a_broken_fene_bond_stops_the_run(target):
    sim = pdsl.Simulation.from_source(
        f"""import std.bonded; particle P {{ x: mut position, F: mut [f64; 1] }}
        fixed group interaction B(a: P, b: P) {{ potential p -> force F {{ fene({BOND}, 30.0, 1.5) }} }}
        simulation {{ step {{ particle P {{ update B; x += 1e-6 * F }} }} }}""",
        [9],
        **target.options,
    )
    sim.connect("B", sim.insert("P", x=[[0.0], [1.6]]))
    with pytest.raises(pdsl.Error, match="no longer finite"):
        sim.run(1)


def assert_mean(samples, expected):
    assert np.all(np.abs(samples.mean(axis=0) - expected) <= 4.5 * samples.std(axis=0) / np.sqrt(len(samples)) + 1e-12)


def test_random_pieces_have_their_moments(target):
    draws = {
        "normal": ("[f64; 3]", "normal_vector()"),
        "uniform": ("[f64; 3]", "uniform_vector()"),
        "unit": ("[f64; 3]", "unit_vector()"),
        "gamma": ("[f64; 2]", "[random_gamma(0.5), random_gamma(40.0)]"),
        "theta": ("f64", "diffuse_angle(1.0, 2.0, 0.25)"),
        "direction": ("[f64; 3]", "diffuse_direction([0.0, 0.0, 1.0], 1.0, 0.002)"),
        "turned": ("[f64; 3]", "rotate(diffuse_quaternion([1.0, 0.0, 0.0, 0.0], 1.0, 0.002), [0.0, 0.0, 1.0])"),
        "q": ("[f64; 4]", "random_quaternion()"),
        "matrix": ("[[f64; 3]; 3]", "rotation_matrix(q)"),
        "undone": (
            "[f64; 3]",
            "rotate(quaternion_product(quaternion_from_turn([0.0, 0.0, PI / 2.0]), quaternion_conjugate(q)),"
            "matmul(matrix, [1.0, 0.0, 0.0]))",
        ),
        "v": ("[f64; 3]", "langevin([2.0, 0.0, 0.0], 4.0, 3.0, 0.5, 1.0)"),
        "factor": ("f64", "rescaling_factor(5.0, 6.0, 3.0, 2.0, 1.0)"),
    }
    sim = pdsl.Simulation.from_source(
        f"""import std.rotation; import std.thermostat;
        particle P {{ {", ".join(f"{name}: mut {kind}" for name, (kind, _) in draws.items())} }}
        simulation {{ init {{ particle P {{
            {"; ".join(f"{name} = {value}" for name, (_, value) in draws.items())}
        }} }} }}""",
        [1, 1, 1],
        **target.options,
    )
    sim.insert("P", count=30000)
    sim.run(0)
    got = {name: sim.get("P", name) for name in draws}
    assert_mean(np.einsum("ni,nj->nij", got["normal"], got["normal"]), np.eye(3))
    assert_mean(got["uniform"] * np.roll(got["uniform"], 1, axis=1), 0.25)
    assert_mean(got["unit"] ** 4, 0.2)
    assert_mean(np.hstack([got["gamma"], (got["gamma"] - [0.5, 40]) ** 2]), [0.5, 40, 0.5, 40])
    assert_mean((got["theta"] - 1) ** 2, 1)
    assert_mean(np.hstack([got["direction"], got["turned"]]), [0, 0, np.exp(-0.004)] * 2)
    assert_mean(got["matrix"] ** 2, 1 / 3)
    assert_allclose(got["undone"], np.tile([0, 1, 0], (30000, 1)), atol=1e-13)
    assert_mean((got["v"] - [2 * np.exp(-0.5), 0, 0]) ** 2, 0.75 * (1 - np.exp(-1)))
    assert_mean(5 * got["factor"] ** 2, 9 + (5 - 9) * np.exp(-0.5))


def test_global_thermostats_hold_the_temperature(target):
    sim = pdsl.Simulation.from_source(
        """import std.thermostat;
        global FRICTION: mut f64 = 0.0; global SCALE: mut [f64; 2] = [1.0, 1.0];
        global SUMS: mut [f64; 3] = [0.0, 0.0, 0.0];
        particle Hoover, Bussi { v: mut [f64; 2] }
        simulation { step {
            global {
                let k = 0.5 * [sum(Hoover: dot(v, v)), sum(Bussi: dot(v, v))];
                FRICTION = nose_hoover_friction(FRICTION, k[0], 10.0, 2.0, 0.5, 0.1);
                SCALE = [nose_hoover_scale(FRICTION, 0.1), rescaling_factor(k[1], 10.0, 2.0, 0.05, 0.1)];
                SUMS += [k[0], k[1], pow(k[1] - 10.0, 2)];
            }
            particle Hoover { v *= SCALE[0] }
            particle Bussi { v *= SCALE[1] }
        } }""",
        [1, 1],
        **target.options,
    )
    for name in sim.types:
        sim.insert(name, 5, v=[1.0, 1.0])
    sim.run(4000)
    assert sim.globals["SUMS"] / 4000 == pytest.approx([10, 10, 20], abs=0, rel=0.12)
    assert sim.globals["SUMS"][:2] / 4000 == pytest.approx([10, 10], rel=0.03)


@pytest.mark.parametrize("units", ["real", "metal"])
@pytest.mark.parametrize(
    ("rule", "epsilon", "sigma"),
    [
        ("geometric", "mix_geometric(0.3, 0.7)", "mix_geometric(2.0, 3.0)"),
        ("arithmetic", "mix_geometric(0.3, 0.7)", "mix_arithmetic(2.0, 3.0)"),
        ("sixthpower", "mix_sixth_power_epsilon(0.3, 0.7, 2.0, 3.0)", "mix_sixth_power_sigma(2.0, 3.0)"),
    ],
)
def test_units_mixing_rules_and_the_switch_are_those_of_lammps(units, rule, epsilon, sigma):
    lammps(f"""units {units}
        atom_style charge
        region box block 0 20 0 20 0 20
        create_box 2 box
        create_atoms 1 single 1 1 1
        create_atoms 2 single 4.5 1 1
        mass * 12
        set type * charge 0.5
        velocity all set 0.02 0 0 units box
        pair_style lj/charmm/coul/charmm 3 4 5 6
        pair_modify mix {rule}
        pair_coeff 1 1 0.3 2
        pair_coeff 2 2 0.7 3
        compute motion all pressure thermo_temp ke
        thermo_style custom evdwl ecoul ke temp c_motion
        run 0
        print "$(evdwl:%.17g) $(ecoul:%.17g) $(ke:%.17g) $(temp:%.17g) $(c_motion:%.17g)" file results""")
    model = f"""import std.pair; import std.units;
        global K: f64 = 12.0 * mass_factor_{units}() * 0.02 * 0.02;
        global ALL: [f64; 5] = [lennard_jones(3.5, {epsilon}, {sigma}) * charmm_switch(3.5, 3.0, 4.0),
            coulomb_{units}() * 0.25 / 3.5, K, 2.0 * K / (3.0 * boltzmann_{units}()),
            pressure_factor_{units}() * 2.0 * K / (3.0 * 8000.0)];"""
    assert_allclose(pdsl.Simulation.from_source(model, [1]).globals["ALL"], np.loadtxt("results"), rtol=1e-12)
