"""Pours the grains with little friction and with much, and says how steep the heap on the plate gets."""

import argparse
from pathlib import Path

import numpy as np

import pdsl


def heap_angle(sim: pdsl.Simulation) -> float:
    """The slope in degrees of a cone that stands on the plate, and has its centre of mass as high as the heap's."""
    sim.run()
    sim.delete("Grain", where="length(v) > 1.0 || x[2] < 0.0")  # These are still falling.
    height = 4 * sim.evaluate("sum(Grain: mass * x[2]) / max(sum(Grain: mass), 1.0)")
    return float(np.degrees(np.arctan(height / sim.globals["PLATE"])))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--target", default="auto")
    parser.add_argument("--emulate", action="store_true")
    parser.add_argument("--steps", type=int)
    options = vars(parser.parse_args())
    for friction in (0.1, 0.5):
        simulation = pdsl.Simulation.from_run_file(
            Path(__file__).with_name("run.toml"),
            globals={"FRICTION": friction},
            output_dir=f"friction-{friction}",
            **options,
        )
        print(f"friction {friction}: the heap stands at {heap_angle(simulation):.0f} degrees")
