"""Tables: functions of one number that a model is given as data."""

import os
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pdsl import _core
from pdsl._core import Error


def _points(given: ArrayLike, name: str) -> NDArray[np.float64]:
    try:
        array = np.array(given, dtype=np.float64)
    except (TypeError, ValueError) as cause:
        raise Error(f"error: a table's `{name}` is not a list of numbers: {cause}") from None
    if array.ndim != 1:
        raise Error(f"error: a table's `{name}` must be a list of numbers, but has the shape {array.shape}")
    return array


class Table:
    """A piecewise cubic through the points `x` and `y`, for a global of the type `table`.

    An argument past an end stops the run, unless `outside` is "line". `slopes` are estimated unless they are given.
    """

    def __init__(self, x: ArrayLike, y: ArrayLike, outside: str = "stop", slopes: ArrayLike | None = None) -> None:
        if outside not in ("stop", "line"):
            raise Error(f'error: `outside` is "stop" or "line", not {outside!r}')
        self.x = _points(x, "x")
        self.y = _points(y, "y")
        self.outside = outside
        self.slopes = None if slopes is None else _points(slopes, "slopes")

    def __repr__(self) -> str:
        return f"Table({self.x!r}, {self.y!r}, outside={self.outside!r})"


def has_tables(given: Any) -> bool:
    """Says whether this is a table, or an array or nested lists that start with one."""
    if isinstance(given, np.ndarray):
        return given.dtype == object and given.size > 0 and has_tables(given.flat[0])
    if isinstance(given, list | tuple):
        return len(given) > 0 and has_tables(given[0])
    return isinstance(given, Table)


def to_tables(given: Any, name: str) -> list[_core.Table]:
    """Gives the tables with the last index fastest."""
    tables = []
    for table in np.array(given, dtype=object).flat:
        if not isinstance(table, Table):
            raise Error(f"error: `{name}` must be a table, or lists of tables that are nested evenly")
        one = _core.Table()
        one.x, one.y = table.x.tolist(), table.y.tolist()
        one.slopes = [] if table.slopes is None else table.slopes.tolist()
        one.continues = table.outside == "line"
        tables.append(one)
    return tables


def from_tables(tables: Sequence[_core.Table], shape: Sequence[int]) -> Any:
    """Gives one table, or nested lists of them."""
    flat = [Table(one.x, one.y, "line" if one.continues else "stop", one.slopes) for one in tables]
    return np.array(flat, dtype=object).reshape(shape).tolist()


def read_table(
    file: str | os.PathLike[str],
    *,
    columns: Sequence[str | int] = (),
    section: str = "",
    part: str = "",
    elements: Sequence[str] = (),
) -> Any:
    """Reads what `{ file = ... }` does in a run file: a table, nested lists of them, or an EAM file's numbers."""
    names = [elements] if isinstance(elements, str) else list(elements)
    contents = _core.read_tables(file, [str(column) for column in columns], section, part, names)
    for warning in contents.warnings:
        warnings.warn(warning, stacklevel=2)
    if contents.tables:
        return from_tables(contents.tables, contents.shape)
    return np.reshape(contents.numbers, contents.shape).tolist()
