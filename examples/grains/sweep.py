"""Pours the grains with little friction and with much, and says how high the heap on the ledge gets."""

import argparse
from pathlib import Path

import numpy as np

import pdsl


def heap_height(sim: pdsl.Simulation) -> float:
    sim.run()
    sim.delete("Grain", where="length(v) > 1.0")  # These are still falling.
    heights = sim.get("Grain", "x")[:, 1] + sim.get("Grain", "radius")
    return float(np.max(heights, initial=0))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--target", default="auto")
    parser.add_argument("--emulate", action="store_true")
    parser.add_argument("--steps", type=int)
    options = vars(parser.parse_args())
    for friction in (0.02, 0.5):
        simulation = pdsl.Simulation.from_run_file(
            Path(__file__).with_name("run.toml"),
            globals={"FRICTION": friction},
            output_dir=f"friction-{friction}",
            **options,
        )
        print(f"friction {friction}: the heap is {heap_height(simulation):.1f} high")
