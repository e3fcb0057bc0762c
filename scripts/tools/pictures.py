"""Draws examples/*/picture.png from a run of each example, or of those named."""

import contextlib
import runpy
import sys
import tempfile
from pathlib import Path
from typing import Any

import matplotlib

import pdsl
from pdsl import plot

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
SNAPSHOTS: dict[str, dict[str, Any]] = {
    "lj-melt": {"color": "U"},
    "polymer-melt": {"color": "id() / 20 % 10", "cmap": "tab10"},
    "active-brownian": {"color": "neighbours"},
    "vicsek": {"color": "atan2(e[1], e[0])", "diameter": 0.4, "cmap": "twilight"},
    "sph-dam-break": {"color": "length(v)", "diameter": 0.02},
    "grains": {"color": "length(v)", "diameter": "2.0 * radius"},
}
EARLY = {"sph-dam-break": 3500}  # while the wave climbs the far wall


def draw(example: Path) -> None:
    sim = pdsl.Simulation.from_run_file(example / "run.toml", steps=EARLY.get(example.name))
    if (example / "host.py").exists():
        runpy.run_path(str(example / "host.py"))["pour"](sim, sim.final_step)
    sim.run()
    figure = plot.snapshot(sim, **SNAPSHOTS[example.name]) if example.name in SNAPSHOTS else plot.log("log.csv")
    if example.name == "jamming-4d":
        figure.axes[1].set_yscale("log")
    figure.savefig(example / "picture.png", dpi=80, bbox_inches="tight", metadata={"Software": None})
    print(f"{example.name}: {sim.statistics['loop_seconds']:.1f} s")


matplotlib.use("Agg")
for name in sys.argv[1:] or sorted(folder.name for folder in EXAMPLES.glob("*/")):
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        draw(EXAMPLES / name)
