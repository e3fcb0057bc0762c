"""Particles driven by noise, and by themselves."""

import numpy as np

from validation.lab import agrees, between, sample


def brownian_trap(lab):
    sim = lab.load(count=500)
    for step in (20, 200):
        sim.run(step - sim.step)
        law = 1.5 * (1 - np.exp(-4 * step * 0.001))  # 6 D t at first
        yield agrees(f"mean square distance at time {step / 1000}", sim.evaluate("dot(x, x)", "Colloid"), law)
    sim.run(lab.pick(2800, 1500))
    yield agrees("energy at rest in the trap", sim.evaluate("trap(x)", "Colloid"), 1.5)


def active_brownian(lab):
    rate, diffusivity = 2.0, 0.002
    sim = lab.empty([1e6, 1e6], D_ROTATION=rate)
    sim.insert("Disc", lab.pick(20000, 300), x="[50.0 * (id() % 200), 50.0 * (id() / 200)]")
    start = sim.get("Disc", "x")
    for step in (100, lab.pick(2000, 500)):
        sim.run(step - sim.step)
        time = 0.004 * step
        exact = 4 * diffusivity * time + 2 * (rate * time - 1 + np.exp(-rate * time)) / rate**2
        yield agrees(
            f"mean square displacement of one at time {time:g}",
            np.sum((sim.get("Disc", "x") - start) ** 2, axis=1),
            exact,
        )
    if lab.short:  # a phase needs more discs and more time than a test has
        return
    # The ratio is 1 for an ideal gas, less for discs that only repel, and about the count itself for two phases.
    for name, values, bounds in (("persistent", {}, (5, np.inf)), ("tumbling", {"D_ROTATION": 10.0}, (0, 1))):
        sim = lab.load(globals=values)
        sim.run()
        counts, *_ = np.histogram2d(*sim.evaluate("wrap(x)", "Disc").T, bins=12)
        yield between(f"variance over mean of {name} discs in a cell", counts.var() / counts.mean(), *bounds)


def vicsek(lab):
    for noise, bounds in ((0.1, (0.8, 1)), (0.9, (0, lab.pick(0.05, 0.15)))):
        sim = lab.load(globals={"NOISE": noise}, cells=[12, 12], steps=200)
        sim.run()
        yield between(f"order at noise {noise}", sample(sim, lab.columns("order"), 20, lab.pick(50, 2)).mean(), *bounds)
