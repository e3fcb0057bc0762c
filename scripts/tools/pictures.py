"""Draws examples/*/picture.png from a run of each example, or of those named."""

import contextlib
import sys
import tempfile
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

import pdsl
from pdsl import plot

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
SNAPSHOTS: dict[str, dict[str, Any]] = {
    "lj-melt": {"color": "U"},
    "polymer-melt": {"color": "id() / 20 % 10", "cmap": "tab10"},
    "active-brownian": {"color": "neighbours"},
    "vicsek": {"color": "atan2(e[1], e[0])", "diameter": 0.4, "cmap": "twilight"},
    "sph-dam-break": {"color": "length(v)", "diameter": 0.02},
    "grains": {"color": "x[2]", "diameter": "2.0 * radius"},
    "tersoff-silicon": {"color": "U", "diameter": 1.6},
    "reversible-gel": {"color": "links"},
    "chemotaxis": {"color": "sample(Broth.c)", "diameter": 0.15},
}
RADIAL = {"lj-constant-pressure": ["g"], "molten-salt": ["unlike", "like"]}
EARLY = {"sph-dam-break": 3500}  # while the wave climbs the far wall


def rods(sim: pdsl.Simulation) -> Figure:
    half = "0.5 * (size - 1.0) * along(heading)"
    figure = Figure(figsize=(5, 5))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-40, 40), ylim=(-40, 40))
    axes.set_axis_off()
    ends = list(sim.evaluate(f"[x - {half}, x + {half}]", "Rod"))
    colours = matplotlib.colormaps["twilight"](np.mod(sim.get("Rod", "heading") / np.pi, 1))
    axes.add_collection(LineCollection(ends, colors="black", linewidths=4.5, capstyle="round"))
    axes.add_collection(LineCollection(ends, colors=colours, linewidths=3.5, capstyle="round"))
    return figure


def picture_of(name: str, sim: pdsl.Simulation) -> Figure:
    if name == "rod-colony":
        return rods(sim)
    if name in RADIAL:
        rdf = np.genfromtxt("rdf.csv", delimiter=",", names=True)
        figure = Figure(figsize=(6, 3))
        axes = figure.add_subplot(xlabel="r", ylabel="g(r)")
        for column in RADIAL[name]:
            axes.plot(rdf["r"], rdf[column], label=column)
        if len(RADIAL[name]) > 1:
            axes.legend()
        return figure
    return plot.snapshot(sim, **SNAPSHOTS[name]) if name in SNAPSHOTS else plot.log("log.csv")


def draw(example: Path) -> None:
    sim = pdsl.Simulation.from_run_file(example / "run.toml", steps=EARLY.get(example.name))
    sim.run()
    figure = picture_of(example.name, sim)
    if example.name == "jamming-4d":
        figure.axes[1].set_yscale("log")
    figure.savefig(example / "picture.png", dpi=80, bbox_inches="tight", metadata={"Software": None})
    print(f"{example.name}: {sim.statistics['loop_seconds']:.1f} s")


matplotlib.use("Agg")
for name in sys.argv[1:] or sorted(folder.name for folder in EXAMPLES.glob("*/")):
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        draw(EXAMPLES / name)
