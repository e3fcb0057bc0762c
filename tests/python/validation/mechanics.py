"""Grains, bodies that turn, and stars."""

import runpy
from pathlib import Path

import numpy as np
from charges import all_pairs, rms

import pdsl
from support import lammps
from validation.lab import between, close, sample

OPEN_SPACE = pdsl.Box([1, 1, 1], periodic=False)


LAMMPS_COLLISION = """atom_style sphere
boundary f f f
region all block -9 9 -9 9 20 40
create_box 1 all
create_atoms 1 single -0.6 0 30
create_atoms 1 single 0.5 0.4 30.1
set atom 1 diameter 1.2 mass 2
set atom 2 diameter 1 mass 1
set atom 1 vx 1 vy 0.2 omega 0 1 4
set atom 2 vx -1 vz 0.5 omega 3 0 0
comm_modify vel yes
pair_style granular
pair_coeff * * hertz/material 2e5 0.5 0.3 damping tsuji tangential mindlin NULL 1 0.5
timestep 1e-5
fix move all nve/sphere
run 12000
write_dump all custom after.dump vx vy vz omegax omegay omegaz modify sort id format float %.17g
"""
HIGH_UP = {"G": 0.0, "DT": 1e-5, "ROLLING_FRICTION": 0.0}


def oblique_collision(lab):
    lammps(LAMMPS_COLLISION)
    # LAMMPS takes its dashpot from Tsuji's fit, and this is the restitution for which ours is the same.
    tsuji = np.polyval([4.8218, -18.022, 27.467, -22.348, 11.087, -4.2783, 1.2728], 0.5)
    sim = lab.empty(OPEN_SPACE, RESTITUTION=np.exp(-np.pi / np.sqrt(5 / tsuji**2 - 1)), **HIGH_UP)
    v, omega = [[1, 0.2, 0], [-1, 0, 0.5]], [[0, 1, 4], [3, 0, 0]]
    sim.insert("Grain", x=[[-0.6, 0, 30], [0.5, 0.4, 30.1]], v=v, omega=omega, radius=[0.6, 0.5], mass=[2, 1])
    run_alone(sim, 12000)
    ours, theirs = (
        np.hstack([sim.get("Grain", one)[:2] for one in ("v", "omega")]),
        np.loadtxt(Path("after.dump"), skiprows=9),
    )
    return abs(ours - theirs).max() / abs(theirs - np.hstack([v, omega])).max()


def run_alone(sim, steps):
    """Runs the first two grains, and takes away what the source pours."""
    while steps > 0:
        sim.run(1)
        sim.delete("Grain", where="id() > 1")
        sim.run(min(steps, 800) - 1)
        steps -= 800


def grains(lab):
    yield between("oblique collision, beside LAMMPS", oblique_collision(lab), 0, 1e-10)

    sim = lab.empty(OPEN_SPACE, **HIGH_UP)
    sim.insert("Grain", x=[[-0.5, 0, 30], [0.5, 0, 30]], v=[[1, 0, 0], [-1, 0, 0]], radius=0.5, mass=1)
    run_alone(sim, 4000)
    yield close("restitution", sim.get("Grain", "v")[1, 0], 0.4, 2e-3)

    sim = lab.empty(OPEN_SPACE, ROLLING_FRICTION=0.0)
    sim.insert("Grain", x=[[-5, -5, 0.4985], [-5, 5, 0.4985]], v=[1, 0, 0], radius=0.5, mass=1)
    run_alone(sim, 1600)
    yield close("rolling speed over sliding speed", sim.get("Grain", "v")[0, 0], 5 / 7, 1e-6)

    # Resistance to rolling is a torque of 0.1 times the radius times the weight, which slows the spin too.
    sim = lab.empty(OPEN_SPACE)
    sim.insert("Grain", x=[[-5, -5, 0.4985], [-5, 5, 0.4985]], v=[1, 0, 0], omega=[0, 2, 0], radius=0.5, mass=1)
    run_alone(sim, 800)
    before = sim.get("Grain", "v")[0, 0]
    run_alone(sim, 800)
    slowing = (before - sim.get("Grain", "v")[0, 0]) / (800 * sim.globals["DT"])
    yield close("slowing of a sphere that rolls", slowing, 5 / 7 * 0.1 * 10, 1e-4)

    if not lab.short:
        yield between("angle of the heap", runpy.run_path(lab.folder / "sweep.py")["heap_angle"](lab.load()), 20, 35)


def drift(sim, expression, count, stride):
    """The most by which any component strays from its first value, and that value's size."""
    values = np.array([sim.evaluate(expression), *sample(sim, expression, count, stride)])
    return abs(values - values[0]).max(), np.linalg.norm(values[0])


def gay_berne(lab):
    sim = lab.load(cells=[3, 4, 4], lengths=[9.6, 5.0, 5.0])
    sim.run(0)
    yield between(
        "change of the energy, in kT", drift(sim, lab.columns("energy"), 10, lab.pick(1000, 20))[0] / 3, 0, 2e-3
    )

    # Faces exert torques, so this is a drop in open space.
    sim = lab.empty(OPEN_SPACE, KT=1.0)
    sim.insert("Rod", x=np.array(list(np.ndindex(2, 4, 4))) * [3.2, 1.25, 1.25], e=[1, 0, 0])
    sim.run(0)
    spin = sim.evaluate("sum(Rod: L)")
    change, size = drift(sim, "sum(Rod: L + cross(x, v))", 10, lab.pick(500, 20))
    yield between("change of the angular momentum", change / size, 0, lab.rounding(1e-12, 1e-5))
    yield between("change of the spins alone", np.linalg.norm(sim.evaluate("sum(Rod: L)") - spin) / size, 0.01, 10)


def euler_s_equations(inertia, omega, time, steps):
    """The angular velocity of a free top in its own frame, by Runge and Kutta's method."""

    def slope(w):
        return np.cross(inertia * w, w) / inertia

    h = time / steps
    for _ in range(steps):
        k1 = slope(omega)
        k2 = slope(omega + h / 2 * k1)
        k3 = slope(omega + h / 2 * k2)
        omega = omega + h / 6 * (k1 + 2 * k2 + 2 * k3 + slope(omega + h * k3))
    return omega


def rigid_bodies(lab):
    # A spin about the middle axis is unstable, and has turned over by the end.
    sim = lab.empty(OPEN_SPACE, KT=0.0)
    inertia, start = sim.globals["INERTIA"], np.array([0.1, 3.0, 0.1])
    sim.insert("Body", x=[[0, 0, 0]], q=[1, 0, 0, 0], L=inertia * start)
    sim.run(1500)
    ours = sim.evaluate("sum(Body: rotate(quaternion_conjugate(q), angular_velocity(q, L, INERTIA)))")
    theirs = euler_s_equations(inertia, start, 3.0, 1000)
    yield close("spin about the middle axis, beside Euler's", ours[1], theirs[1], 1e-4)
    yield between("largest error of any spin", abs(ours - theirs).max(), 0, 2e-4)

    sim = lab.load(cells=[2, 2, 2])
    sim.run(0)
    change, energy = drift(sim, lab.columns("energy"), 10, lab.pick(1000, 60))
    yield between("change of the energy, over itself", change / energy, 0, 1e-3)
    if not lab.short:
        moving, turning = sample(sim, lab.columns("moving", "turning"), 200, 200).mean(axis=0)
        yield close("energy of turning over that of moving", turning / moving, 1, 0.03)


def star_cluster(lab):
    sim = lab.load(count=60, steps=100)
    sim.run()
    yield close(
        "twice the kinetic energy over the virial",
        sample(sim, lab.columns("virial_ratio"), 40, 15).mean(),
        1,
        lab.pick(0.02, 0.1),
    )

    sim = lab.load(count=1100)
    sim.run(0)
    x, m = sim.get("Star", "x"), sim.get("Star", "m")
    exact = all_pairs(x, m, lambda r: -((r * r + 0.05**2) ** -0.5), lambda r: r * (r * r + 0.05**2) ** -1.5).forces
    yield between("error of the tree's forces", rms(sim.get("Star", "F") - exact) / rms(exact), 0, 1e-3)

    # Masses 3 and 1, from the far end of an orbit with semi-major axis 1 and eccentricity 0.5.
    dt = lab.pick(0.001, 0.003)
    sim = lab.empty(OPEN_SPACE, SOFTENING=0.0, DT=dt)
    sim.insert("Star", x=[[0, 0, 0], [1.5, 0, 0]], v=[[0, 0, 0], [0, np.sqrt(4 / 3), 0]], m=[3, 1])
    sim.run(round(3.1 / dt))
    across = sample(sim, "sum(Star: (2 * id() - 1) * x[1])", round(0.08 / dt), 1)
    times = dt * (sim.step + 1 - np.arange(len(across), 0, -1))
    yield close("period of a Kepler orbit", np.interp(0, across, times), np.pi, 1e-4)
