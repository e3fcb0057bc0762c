"""Prints a hash of the results of every workload and example, on the CPU and on an emulated GPU.

The bits depend on the processor's instructions, so compare two commits on one machine. The hashes go to standard
output, and the seconds that the steps took go to standard error.
"""

import argparse
import hashlib
import platform
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pdsl
from workloads import WORKLOADS

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"

TARGETS: dict[str, dict[str, Any]] = {
    "cpu": {"target": "cpu"},
    "cuda-emulated": {"target": "cuda", "emulate": True},
}
if platform.machine() == "x86_64":
    TARGETS["cpu-avx2"] = {"target": "cpu", "arch": "x86-64-v3"}
    TARGETS["cpu-sse2"] = {"target": "cpu", "arch": "x86-64"}

# These are enough steps for several list builds and a change of skin. The emulator is a hundred times slower.
STEPS = 300
EMULATED_STEPS = 60


def simulations(options: dict[str, Any], folder: str) -> Iterator[tuple[str, pdsl.Simulation]]:
    for name, workload in WORKLOADS.items():
        yield name, workload.start(side=10 if "emulate" in options else 20, **options)
    for example in sorted(EXAMPLES.glob("*/")):
        sim = pdsl.Simulation.from_run_file(example / "run.toml", output_dir=Path(folder, example.name), **options)
        yield example.name, sim


def fingerprint(sim: pdsl.Simulation) -> str:
    digest = hashlib.sha256(str(sim.statistics["neighbor_builds"]).encode())
    for name in sim.types:
        digest.update(sim.ids(name).tobytes())
        for quantity in sim.quantities(name):
            digest.update(sim.get(name, quantity).tobytes())
    return digest.hexdigest()[:16]


def edit(sim: pdsl.Simulation) -> None:
    """Deletes a few particles and stretches the box, so that the hash covers the host's edits too."""
    sim.delete(sim.types[0], ids=sim.ids(sim.types[0])[3:40:9])
    sim.set_box(pdsl.Box(1.001 * sim.box.vectors), scale_positions=True)
    sim.set_box(pdsl.Box(1.001 * sim.box.vectors))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", help=f"some of {', '.join(TARGETS)}; by default all")
    for target in parser.parse_args().targets or TARGETS:
        options = TARGETS[target]
        steps = EMULATED_STEPS if "emulate" in options else STEPS
        with tempfile.TemporaryDirectory() as folder:
            for name, sim in simulations(options, folder):
                sim.run(steps)
                edit(sim)
                sim.run(steps // 10)
                print(f"{target:14} {name:16} {fingerprint(sim)}", flush=True)
                print(f"{target:14} {name:16} {sim.statistics['loop_seconds']:.3f} s", file=sys.stderr)


if __name__ == "__main__":
    main()
