"""Turns what users pass into what the core takes, and says what is wrong with the rest."""

import operator
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pdsl import _core
from pdsl._core import Error
from pdsl._tables import has_tables, to_tables

Value = ArrayLike | str


def numbers(given: ArrayLike, name: str) -> NDArray[Any]:
    try:
        array = np.asarray(given)
    except (TypeError, ValueError) as cause:
        raise Error(f"error: `{name}` is not an array of numbers: {cause}") from None
    if array.dtype.kind not in "biuf":
        raise Error(f"error: `{name}` must be real numbers, whole numbers or truth values, not {array.dtype.name}")
    if array.dtype.kind == "u" and (array > np.iinfo(np.int64).max).any():
        raise Error(f"error: `{name}` has a number that does not fit an i64")
    if isinstance(given, np.ma.MaskedArray) and np.any(given.mask):
        raise Error(f"error: `{name}` has masked elements")
    return array


def to_array(given: ArrayLike, name: str) -> _core.Array:
    array = numbers(given, name)
    if array.dtype.kind == "f":
        return _core.Array.of_reals(np.asarray(array, np.float64, order="C"))
    return _core.Array.of_integers(np.asarray(array, np.int64, order="C"), array.dtype.kind == "b")


def to_ids(given: ArrayLike, name: str) -> _core.Array:
    if numbers(given, name).dtype.kind == "b":
        raise Error(f"error: `{name}` must be ids, not a mask\nhelp: `sim.ids(type)[mask]` gives them")
    return to_array(given, name)


def to_value(given: Value, name: str) -> _core.Value:
    return _core.Value(given if isinstance(given, str) else to_array(given, name))


def to_values(given: Mapping[str, Value]) -> dict[str, _core.Value]:
    return {name: to_value(value, name) for name, value in given.items()}


def from_array(array: _core.Array) -> Any:
    """A Python number for a scalar, and otherwise a NumPy array."""
    result = array.numpy()
    return result.item() if result.ndim == 0 else result


def whole(given: Any, name: str) -> int:
    try:
        number = operator.index(given)
    except TypeError:
        raise Error(f"error: `{name}` must be a whole number, not {given!r}") from None
    if abs(number) >= 2**63:
        raise Error(f"error: `{name}` does not fit an i64")
    return number


class Box:
    """A box of 1 to 8 dimensions, from the lengths of its sides or from its edge vectors, one in each row.

    `origin` is zero and all axes are periodic unless given. In `Simulation.set_box`, what is not given stays.
    """

    def __init__(self, edges: ArrayLike, origin: ArrayLike | None = None, periodic: ArrayLike | None = None) -> None:
        array = numbers(edges, "box").astype(float)
        if array.ndim not in (1, 2):
            raise Error(f"error: a box is a list of lengths or of vectors, not an array of shape {array.shape}")
        if array.ndim == 1 and not (array > 0).all():
            raise Error(f"error: the lengths of a box must be positive, not {array.tolist()}")
        self.vectors: NDArray[np.float64] = np.diag(array) if array.ndim == 1 else array
        self.origin: NDArray[np.float64] | None = self._each_axis(origin, "origin", float)
        self.periodic: NDArray[np.bool_] | None = self._each_axis(periodic, "periodic", bool)

    def _each_axis(self, given: ArrayLike | None, name: str, kind: type) -> NDArray[Any] | None:
        if given is None:
            return None
        array: NDArray[Any] = numbers(given, name).astype(kind)
        if array.shape not in ((), (len(self.vectors),)):
            raise Error(f"error: the box has {len(self.vectors)} dimensions, but `{name}` has the shape {array.shape}")
        return np.full(len(self.vectors), array)

    @property
    def lengths(self) -> NDArray[np.float64]:
        """The length of each edge."""
        return np.asarray(np.linalg.norm(self.vectors, axis=1))

    @property
    def volume(self) -> float:
        """The volume, or in two dimensions the area."""
        return abs(float(np.linalg.det(self.vectors)))

    def __repr__(self) -> str:
        parts = (self.vectors, self.origin, self.periodic)
        return "Box({}, origin={}, periodic={})".format(*(part if part is None else part.tolist() for part in parts))


@dataclass(frozen=True, eq=False)
class Pairs:
    """The pairs of an interaction, with a row for each in the order of the ids.

    A pair comes once for each periodic image that is within the cutoff. Where either particle could be either member,
    the lower id is first.
    """

    first: NDArray[np.int64]
    second: NDArray[np.int64]
    d: NDArray[np.float64]
    """The separation, which points from the first to the second."""
    state: dict[str, NDArray[Any]]
    """Each `mut` entry of `with`, as the last update left it."""

    @property
    def r(self) -> NDArray[np.float64]:
        """The distance."""
        return np.asarray(np.linalg.norm(self.d, axis=1))

    def __len__(self) -> int:
        return len(self.first)


def to_box(given: Box | ArrayLike) -> _core.Box:
    box = given if isinstance(given, Box) else Box(given)
    result = _core.Box()
    result.vectors = box.vectors.tolist()
    result.origin = [] if box.origin is None else box.origin.tolist()
    result.periodic = [] if box.periodic is None else box.periodic.tolist()
    return result


OPTIONS = (
    "target",
    "emulate",
    "threads",
    "device",
    "arch",
    "simulation",
    "globals",
    "seed",
    "skin",
    "precision",
    "profile",
    "verbose",
    "undo_faults",
    "ranks",
    "meshes",
    "long_range",
)
MACHINE_OPTIONS = ("target", "emulate", "threads", "device", "arch", "profile", "verbose", "undo_faults", "ranks")
RUN_OPTIONS = (*OPTIONS, "steps", "output_dir", "module", "resume", "overwrite")


def check_keys(given: Mapping[str, Any], name: str, known: tuple[str, ...]) -> None:
    for key in given:
        if key not in known:
            raise Error(f"error: `{name}` has no setting `{key}`\nhelp: its settings are {', '.join(known)}")


def to_mesh_options(given: Mapping[str, Any], name: str) -> _core.MeshOptions:
    check_keys(given, name, ("cells", "order", "set"))
    mesh = _core.MeshOptions()
    mesh.cells = [whole(count, "cells") for count in given.get("cells", ())]
    if "order" in given:
        mesh.order = whole(given["order"], "order")
    mesh.set = to_values(given.get("set", {}))
    return mesh


EWALD_PARAMETERS = ("cutoff", "splitting", "cells", "order")


def to_long_range_options(given: Mapping[str, Any], name: str) -> _core.LongRangeOptions:
    check_keys(given, name, EWALD_PARAMETERS)
    fixed = _core.LongRangeOptions()
    for key, value in given.items():
        setattr(fixed, key, [whole(count, key) for count in value] if key == "cells" else value)
    return fixed


def to_options(given: Mapping[str, Any], known: tuple[str, ...] = OPTIONS) -> _core.Options:
    options = _core.Options()
    options.on_warning = lambda message: warnings.warn(message, stacklevel=3)
    for name, value in given.items():
        if name not in known:
            raise Error(f"error: there is no option `{name}`\nhelp: the options are {', '.join(known)}")
        if value is None or (value is False and name in ("emulate", "verbose")):
            continue
        try:
            if name == "verbose":
                options.on_note = print
            elif name == "globals":
                options.globals = to_values({key: one for key, one in value.items() if not has_tables(one)})
                options.tables = {key: to_tables(one, key) for key, one in value.items() if has_tables(one)}
            elif name == "meshes":
                options.meshes = {key: to_mesh_options(one, key) for key, one in value.items()}
            elif name == "long_range":
                options.long_range = {key: to_long_range_options(one, key) for key, one in value.items()}
            elif name == "ranks" and not isinstance(value, str):
                options.communicator = value.py2f()
            elif name == "emulate" and value is True:
                options.emulate = 0
            else:
                setattr(options, name, [value] if name == "arch" and isinstance(value, str) else value)
        except (TypeError, AttributeError):
            raise Error(f"error: the option `{name}` cannot be {value!r}") from None
    return options
