"""Pours grains from a source, and removes those that have fallen off the ledge."""

import argparse
from pathlib import Path

import numpy as np

import pdsl

STEPS_BETWEEN_ROWS = 250  # long enough for a row to fall clear of the source


def pour(sim: pdsl.Simulation, steps: int) -> None:
    row = np.column_stack([1.3 * np.arange(-2, 3), np.full(5, 25.0)])
    for _ in range(steps // STEPS_BETWEEN_ROWS):
        sim.insert("Grain", x=row, v="[0.2 * random_normal(), -5.0]", radius="0.4 + 0.2 * random_uniform()")
        sim.run(STEPS_BETWEEN_ROWS)
        sim.delete("Grain", where="x[1] < -10.0")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--target", default="auto")
    parser.add_argument("--emulate", action="store_true")
    parser.add_argument("--steps", type=int)
    simulation = pdsl.Simulation.from_run_file(Path(__file__).with_name("run.toml"), **vars(parser.parse_args()))
    pour(simulation, simulation.final_step or 0)
    simulation.write("final.csv")
    print(f"{simulation.count('Grain')} grains are left, in final.csv")
