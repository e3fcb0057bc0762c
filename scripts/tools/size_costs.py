"""What a contact costs where boulders lie among sand, over what it costs where all grains have one size."""

import statistics

import pdsl
from workloads import packed_grains

SAND = 32000
RATIO = 10


def seconds_of_contact(sim: pdsl.Simulation) -> float:
    """The steps span several list builds, which count too."""
    steps = 1000
    before, contacts = sim.statistics["loop_seconds"], sim.evaluate("count(Touch)")
    sim.run(steps, progress=False)
    mean_contacts = (contacts + sim.evaluate("count(Touch)")) / 2
    return float((sim.statistics["loop_seconds"] - before) / (steps * mean_contacts))


def measure(repeats: int) -> None:
    # The boulders take 3 % and 46 % of the solid.
    for boulders in (1, 27):
        ratios = [
            seconds_of_contact(packed_grains(SAND, boulders, RATIO, target="cpu"))
            / seconds_of_contact(packed_grains(SAND, target="cpu"))
            for _ in range(repeats)
        ]
        spread = f"{statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
        print(f"a contact with {boulders} boulders {RATIO} times as wide, over one with none: {spread}", flush=True)
