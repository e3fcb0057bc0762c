"""Liquids."""

import numpy as np

from validation.lab import agrees, between, block_means, close, sample


def lj_melt(lab):
    def energy_error(name, steps):
        """The largest departure from the starting energy, over the same stretch of time whatever the step."""
        sim = lab.load(name, {"DT": 0.02 / steps}, cells=[3, 3, 3])
        start = sample(sim, lab.columns("energy"), 1, 0)
        return np.abs(sample(sim, lab.columns("energy"), lab.pick(50, 10), steps) - start).max()

    for name in lab.pick(["run.toml", "wca.toml"], ["run.toml"]):
        yield close(f"{name}: order of the energy's error in DT", np.log2(energy_error(name, 5) / energy_error(name, 10)), 2, 0.05)


def lj_fluid(lab):
    states = [(0.9, 0.776, (-5.4689, 0.0004), (0.2406, 0.0027)), (0.85, 0.86, (-6.0305, 0.0024), (1.266, 0.014))]
    for temperature, density, energy, pressure in lab.pick(states, states[:1]):
        sim = lab.load(globals={"KT": temperature}, cells=[3, 3, 3])
        sim.run(lab.pick(5000, 600))  # melts at the lower density
        sim.set_box(sim.box.lengths * (0.776 / density) ** (1 / 3), scale_positions=True)
        sim.run(lab.pick(5000, 0))
        means = block_means(sample(sim, lab.columns("energy", "pressure"), lab.pick(4000, 40), 50), lab.pick(20, 5))
        yield agrees(f"energy at T {temperature}, density {density}", means[:, 0], *energy)
        yield agrees(f"pressure at T {temperature}, density {density}", means[:, 1], *pressure)


def dpd_fluid(lab):
    sim = lab.empty([(100 / 3) ** (1 / 3)] * 3)  # the published value is for 100 beads, and depends on that
    sim.insert("Bead", 100, x="box_lengths()[0] * [random_uniform(), random_uniform(), random_uniform()]")
    sim.run(lab.pick(10000, 1000))
    means = block_means(sample(sim, lab.columns("pressure", "temperature"), lab.pick(30000, 64), 30), lab.pick(20, 8))
    yield agrees("pressure", means[:, 0], 23.635, 0.002)
    yield agrees("temperature", means[:, 1], 1)


def sph_dam_break(lab):
    spacing = lab.pick(0.02, 0.1)
    values = {"SPACING": spacing} | lab.pick({}, {"TANK": 1.0, "CALM_AFTER": 0.3})
    sim = lab.load(globals=values, cells=[8, 16], spacing=spacing, steps=2500)
    sim.run()
    (x, y), pressure = sim.get("Water", "x").T, sim.get("Water", "p")
    # Within a kernel's reach of a wall or the surface, the sum misses the water that is not there.
    margin = lab.pick(3.2, 2.5) * spacing
    bulk = (x > margin) & (x < sim.globals["TANK"] - margin) & (y > margin) & (y < y.max() - margin)
    yield between("root mean square speed at the end", sim.evaluate(lab.columns("speed"))[0], 0, lab.pick(0.005, 0.05))
    yield close("pressure gradient", np.polyfit(y[bulk], pressure[bulk], 1)[0], -9810, lab.pick(0.03, 0.1))
