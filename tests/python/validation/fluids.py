"""Liquids."""

import numpy as np

from validation.lab import Result, agrees, between, block_means, close, sample


def lj_melt(lab):
    def energy_error(name, steps):
        """The largest departure from the starting energy, over the same stretch of time whatever the step."""
        sim = lab.load(name, {"DT": 0.02 / steps}, cells=[3, 3, 3])
        start = sample(sim, lab.columns("energy"), 1, 0)
        return np.abs(sample(sim, lab.columns("energy"), lab.pick(50, 10), steps) - start).max()

    for name in lab.pick(["run.toml", "wca.toml"], ["run.toml"]):
        yield close(
            f"{name}: order of the energy's error in DT",
            np.log2(energy_error(name, 5) / energy_error(name, 10)),
            2,
            0.05,
        )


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
    coarse = {"Water.lattice": [8, 26], "Floor.lattice": [16, 3], "Side.lattice": [6, 28]}
    cells = {f'{key} = {{ kind = "square", cells': counts for key, counts in coarse.items()}
    sim = lab.load(
        globals=lab.pick({}, {"SPACING": 0.1, "TANK": 1.0, "CALM_AFTER": 0.0}), spacing=0.1, steps=2500, **cells
    )
    sim.run()
    (x, y), pressure = sim.get("Water", "x").T, sim.get("Water", "p")
    # Within a kernel's reach of the surface, the sum misses the water that is not there.
    margin = sim.globals["REACH"]
    bulk = (x > margin) & (x < sim.globals["TANK"] - margin) & (y > margin) & (y < y.max() - margin)
    (slope, _), spread = np.polyfit(y[bulk], pressure[bulk], 1, cov=True)
    error = np.sqrt(spread[0, 0])
    yield between("root mean square speed at the end", sim.evaluate(lab.columns("speed"))[0], 0, 0.02)
    yield Result("pressure gradient", slope, error, "-9810", abs(slope + 9810) <= 4 * error)
