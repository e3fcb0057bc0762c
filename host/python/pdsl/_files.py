"""Reading back what a run wrote."""

import csv
import gzip
import os

import numpy as np
from numpy.typing import NDArray


def read_log(path: str | os.PathLike[str]) -> dict[str, NDArray[np.float64]]:
    """The columns of a run's CSV log, by name. An array's components are columns of their own, such as `v_0`."""
    opener = gzip.open if os.fspath(path).lower().endswith(".gz") else open
    with opener(path, "rt", encoding="utf-8", newline="") as stream:
        names, *rows = csv.reader(stream)
    table = np.array(rows, dtype=float).reshape(len(rows), len(names))
    return dict(zip(names, table.T.copy(), strict=True))
