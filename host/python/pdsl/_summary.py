"""The table that a notebook shows of a simulation. It compiles nothing, and one rank alone may ask for it."""

import html
import math

import numpy as np

from pdsl import _core

MOST_ELEMENTS_SHOWN = 9


def _box(sim: _core.Simulation) -> str:
    box = sim.box()
    vectors = np.array(box.vectors)
    sides = " \N{MULTIPLICATION SIGN} ".join(f"{side:.6g}" for side in np.linalg.norm(vectors, axis=1))
    tilted = ", tilted" if (vectors != np.diag(vectors.diagonal())).any() else ""
    open_axes = ", ".join(str(axis) for axis, is_periodic in enumerate(box.periodic) if not is_periodic)
    return sides + tilted + (f", open along the axes {open_axes}" if open_axes else ", periodic")


def _global(sim: _core.Simulation, name: str) -> str:
    if (shape := sim.table_shape(name)) is not None:
        return f"{name}: {math.prod(shape)} tables" if shape else f"{name}: a table"
    try:
        value = sim.get_global(name).numpy()
    except _core.Error:
        return f"{name}: no value yet"
    if value.size > MOST_ELEMENTS_SHOWN:
        return f"{name}: {value.size} values"
    return f"{name} = {np.array2string(value, separator=', ', formatter={'float_kind': '{:.6g}'.format})}"


def _rows(sim: _core.Simulation) -> list[tuple[str, str]]:
    last = sim.final_step()
    ranks = f", {sim.rank_count()} ranks" if sim.rank_count() > 1 else ""
    rows = [
        ("step", f"{sim.step():,}" + ("" if last is None else f" of {last:,}")),
        ("runs on", f"{sim.target()}, in {sim.precision()} precision{ranks}"),
        ("box", _box(sim)),
    ]
    rows += [(name, f"{sim.count(name):,} particles with {', '.join(sim.quantities(name))}") for name in sim.types()]
    for name, cells in sim.meshes().items():
        rows.append((name, f"a mesh of {cells} cells with {', '.join(sim.quantities(name))}"))
    rows.append(("interactions", ", ".join(sim.interactions())))
    rows.append(("globals", "; ".join(_global(sim, name) for name in sim.globals())))
    statistics = sim.statistics()
    if statistics["loop_seconds"] > 0:
        rows.append(("speed", f"{statistics['steps'] / statistics['loop_seconds']:,.1f} steps a second"))
    return [(heading, text) for heading, text in rows if text]


def summary_in_html(sim: _core.Simulation) -> str:
    left = 'style="text-align: left"'
    rows = "".join(
        f"<tr><th {left}>{html.escape(heading)}</th><td {left}>{html.escape(text)}</td></tr>"
        for heading, text in _rows(sim)
    )
    return f"<table><caption {left}>pdsl.Simulation {html.escape(sim.simulation())}</caption>{rows}</table>"
