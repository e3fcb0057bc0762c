"""Pictures of a run, with matplotlib: `pip install "pdsl[plot]"`. Each function gives its figure."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from pdsl._core import Error
from pdsl._files import read_log
from pdsl._simulation import Simulation

try:
    import matplotlib.pyplot as plt
    from matplotlib.collections import EllipseCollection
    from matplotlib.colors import Normalize
    from matplotlib.figure import Figure
except ImportError as cause:
    raise ImportError("pdsl.plot needs matplotlib: pip install matplotlib") from cause

__all__ = ["log", "snapshot"]


def log(path: str | os.PathLike[str], columns: Sequence[str] | None = None, against: str = "step") -> Figure:
    """A panel for each column of a CSV log, or for those named."""
    table = read_log(path)
    names = [columns] if isinstance(columns, str) else list(columns or [name for name in table if name != against])
    for name in [against, *names]:
        if name not in table:
            raise Error(f"error: the log has no column `{name}`\nhelp: it has {', '.join(table)}")
    figure, panels = plt.subplots(
        len(names), sharex=True, squeeze=False, figsize=(6, 1.2 + 1.6 * len(names)), layout="constrained"
    )
    for panel, name in zip(panels[:, 0], names, strict=True):
        panel.plot(table[against], table[name])
        panel.set_ylabel(name)
    panels[-1, 0].set_xlabel(against)
    return figure


def _draw(axes: Any, points: Any, diameters: Any, style: dict[str, Any]) -> Any:
    if points.shape[1] >= 3:
        return axes.scatter(
            *points.T[:3],
            s=(diameters * style.pop("points_per_length")) ** 2,
            linewidths=0.2,
            edgecolors="k",
            depthshade=False,
            **style,
        )
    centres = np.pad(points, ((0, 0), (0, 2 - points.shape[1])))
    discs = EllipseCollection(
        diameters,
        diameters,
        0,
        units="xy",
        offsets=centres,
        offset_transform=axes.transData,
        facecolors=style.get("color"),
        cmap=style.get("cmap"),
        norm=style.get("norm"),
    )
    discs.set_array(style.get("c"))
    return axes.add_collection(discs)


def snapshot(sim: Simulation, color: str | None = None, diameter: float | str = 1.0, cmap: str = "viridis") -> Figure:
    """The particles inside the box, flat or in 3D, which shows the first three axes of a box with more.

    `color` and `diameter` are expressions for each particle, such as "length(v)". Without a colour, each type has one.
    """
    types = [name for name in sim.types if sim.position(name) and sim.count(name) > 0]
    points = [sim.evaluate(f"wrap({sim.position(name)})", name) for name in types]
    shades = [sim.evaluate(f"to_f64({color})", name) for name in types] if color else []
    if any(shade.ndim != 1 for shade in shades):
        raise Error(f"error: a colour is one number for each particle, such as `length({color})`")
    box = sim.box
    corners = box.origin + np.array(list(np.ndindex(*[2] * len(box.vectors)))) @ box.vectors
    everything = np.concatenate([corners, *points])
    low, high = everything.min(axis=0), everything.max(axis=0)

    figure = plt.figure(figsize=(6, 5), layout="constrained")
    axes: Any = figure.add_subplot(projection="3d" if len(low) >= 3 else None)
    scale = Normalize(np.concatenate(shades).min(), np.concatenate(shades).max()) if shades else None
    for index, name in enumerate(types):
        style: dict[str, Any] = {"c": shades[index], "cmap": cmap, "norm": scale} if shades else {"color": f"C{index}"}
        style["points_per_length"] = 190 / (high - low)[:3].max()  # about what matplotlib's 3D view gives this figure
        sizes = sim.evaluate(diameter, name) if isinstance(diameter, str) else np.full(sim.count(name), diameter)
        drawn = _draw(axes, points[index], sizes, style)
    if shades:
        figure.colorbar(drawn, label=color, shrink=0.7)
    axes.set(**{f"{letter}lim": (low[axis], high[axis]) for axis, letter in enumerate("xyz"[: len(low)])})
    axes.set_aspect("equal")
    axes.set_title(f"step {sim.step}")
    return figure
