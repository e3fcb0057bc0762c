"""Runs each benchmark model on this machine's GPUs, compares it with the CPU, and prints its speed."""

import argparse
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np

from workloads import COPPER, WORKLOADS, Workload

PDSLC = Path(__file__).resolve().parents[2] / "build/bin/pdslc"


def check(workload: Workload, small: int, large: int, **options: Any) -> bool:
    positions = []
    for chosen in ({"target": "cpu"}, options, options):
        sim = workload.start(small, **chosen)
        sim.run(100)
        positions.append(sim.get("Atom", "x"))
    difference, repeats = np.abs(positions[1] - positions[0]).max(), np.array_equal(positions[1], positions[2])
    speeds = []
    for chosen in (options, {"target": "cpu"}):
        sim = workload.start(large, **chosen)
        sim.run(200)
        speeds.append(sim.count("Atom") * 200 / sim.statistics["loop_seconds"] / 1e6)
    passes = bool(difference < 1e-9 and repeats)
    print(
        f"{options['target']} {workload.name:8} {'pass' if passes else 'FAIL'}: {difference:.0e} from the CPU, "
        f"{'repeats' if repeats else 'does not repeat'} bit for bit, "
        f"{speeds[0]:.1f} million particle steps a second, {speeds[0] / speeds[1]:.2f} times the CPU",
        flush=True,
    )
    return passes


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/gpu-check", description=__doc__)
    at_hand = [name for name in WORKLOADS if name != "eam" or Path(COPPER).exists()]
    parser.add_argument("workloads", nargs="*", default=at_hand)
    parser.add_argument("--device", type=int, default=0)
    parser.add_argument("--emulate", action="store_true", help="check the emulated GPUs, whose speed means nothing")
    options = parser.parse_args()
    listing = subprocess.check_output([PDSLC, "devices"], text=True)
    print(listing)
    targets = [name for name in ("cuda", "hip") if options.emulate or f"{name:5} usable" in listing]
    if not targets:
        sys.exit("there is no usable GPU")
    sizes = (6, 4) if options.emulate else (20, 64)
    verdicts = [
        check(WORKLOADS[name], *sizes, target=target, emulate=options.emulate, device=options.device)
        for target in targets
        for name in options.workloads
    ]
    sys.exit(not all(verdicts))


main()
