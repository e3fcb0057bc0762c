"""To and from the Atomic Simulation Environment. Numbers pass as they are, in whatever units they have."""

import warnings
from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from pdsl._core import Error
from pdsl._values import Box, Value

# The quantities that stand for each of ASE's own arrays, and the method that reads it.
USUAL = {"velocities": ("v", "velocity"), "masses": ("m", "mass"), "initial_charges": ("q", "charge")}

# Values for quantities by name. A mapping in place of one has a value for each chemical symbol.
Given = Mapping[str, Value | Mapping[str, Any]]


class State(Protocol):
    """What this module needs of a `Simulation`. That class imports this module, so it cannot be imported here."""

    @property
    def box(self) -> Box: ...
    @property
    def step(self) -> int: ...
    @property
    def types(self) -> list[str]: ...
    def quantities(self, type: str) -> list[str]: ...
    def position(self, type: str) -> str: ...
    def count(self, type: str) -> int: ...
    def ids(self, type: str) -> NDArray[np.int64]: ...
    def get(self, type: str, quantity: str) -> NDArray[Any]: ...
    def insert(self, type: str, count: int | None = None, /, **quantities: Value) -> NDArray[np.int64]: ...


def box_of(atoms: Any) -> Box:
    return Box(atoms.cell.complete().array, np.ravel(atoms.get_celldisp()), atoms.pbc)


def _columns(sim: State, name: str, atoms: Any) -> dict[str, Any]:
    columns = {key: atoms.arrays[key] for key in sim.quantities(name) if key in atoms.arrays}
    for array, spellings in USUAL.items():
        for quantity in set(spellings) & set(sim.quantities(name)):
            columns.setdefault(quantity, getattr(atoms, f"get_{array}")())
    return columns | {sim.position(name): atoms.positions}


def _rows_of(value: Any, name: str, symbols: list[str], rows: NDArray[np.intp]) -> Any:
    """What some of the atoms get of a value that was given for all."""
    if isinstance(value, Mapping):
        if missing := {symbols[row] for row in rows} - set(value):
            raise Error(f"error: `{name}` has no value for `{min(missing)}`")
        return np.array([value[symbols[row]] for row in rows])
    # With three atoms, three numbers may as well be one vector for all, so they are passed on whole.
    has_rows = np.shape(value)[:1] == (len(symbols),) and np.shape(value) != (3,)
    return np.asarray(value)[rows] if has_rows else value


def insert_atoms(sim: State, atoms: Any, types: Mapping[str, str] | None, given: Given) -> None:
    symbols = atoms.get_chemical_symbols()
    if types is None and "pdsl_type" in atoms.arrays and set(atoms.arrays["pdsl_type"]) <= set(sim.types):
        names = np.array(atoms.arrays["pdsl_type"])
    elif types is None and len(sim.types) == 1:
        names = np.array(sim.types * len(symbols))
    else:
        names = np.array([(types or {}).get(symbol, symbol) for symbol in symbols])
    for name in sorted(set(names.tolist()) - set(sim.types)):
        raise Error(f"error: the model has no particle type `{name}`\nhelp: `types` maps each symbol to a type")
    for quantity in set(given) - {quantity for name in sim.types for quantity in sim.quantities(name)}:
        raise Error(f"error: no particle type has a quantity `{quantity}`")
    # Atoms go in by runs of one type, so that each one's id is its index.
    for rows in np.split(np.arange(len(names)), np.flatnonzero(names[1:] != names[:-1]) + 1) if symbols else []:
        name = str(names[rows[0]])
        values = {quantity: column[rows] for quantity, column in _columns(sim, name, atoms).items()}
        values |= {key: _rows_of(one, key, symbols, rows) for key, one in given.items() if key in sim.quantities(name)}
        sim.insert(name, **values)


def to_atoms(sim: State, symbols: Mapping[str, str] | None) -> Any:
    import ase
    from ase.data import atomic_numbers

    box = sim.box
    if len(box.vectors) != 3:
        raise Error(f"error: ASE holds three dimensions, and this box has {len(box.vectors)}")
    types = [name for name in sim.types if sim.position(name) and sim.count(name) > 0]
    if not types:
        return ase.Atoms(cell=box.vectors, pbc=box.periodic, celldisp=box.origin)
    ids = np.concatenate([sim.ids(name) for name in types])
    order = np.argsort(ids)
    names = np.repeat(types, [sim.count(name) for name in types])[order]
    elements = {name: name if name in atomic_numbers else "X" for name in types} | dict(symbols or {})
    positions = np.concatenate([sim.get(name, sim.position(name)) for name in types])[order]
    atoms = ase.Atoms(
        [elements[name] for name in names],
        positions,
        cell=box.vectors,
        pbc=box.periodic,
        celldisp=box.origin,
        info={"step": sim.step},
    )
    atoms.new_array("id", ids[order])
    atoms.new_array("pdsl_type", names)
    for quantity in dict.fromkeys(key for name in types for key in sim.quantities(name) if key != sim.position(name)):
        parts = [sim.get(name, quantity) for name in types if quantity in sim.quantities(name)]
        if len(parts) < len(types) or len({part.shape[1:] for part in parts}) > 1 or quantity in atoms.arrays:
            warnings.warn(
                f"`{quantity}` is left out: an array of ASE's needs one shape for all atoms, and a new name",
                stacklevel=3,
            )
        else:
            atoms.new_array(quantity, np.concatenate(parts)[order])
    for array in ("masses", "initial_charges", "velocities"):  # ASE keeps velocities as momenta, so masses go first
        shape = (3,) if array == "velocities" else ()
        quantity = next(
            (key for key in USUAL[array] if key in atoms.arrays and atoms.arrays[key].shape[1:] == shape), ""
        )
        if quantity:
            getattr(atoms, f"set_{array}")(atoms.arrays.pop(quantity))
    return atoms
