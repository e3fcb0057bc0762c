"""Many-particle simulations written in PDSL, on the CPU or a GPU.

`Simulation` is the way in. `pdsl.plot` draws logs and snapshots, and needs matplotlib. `pdsl.ase` has a calculator for
the Atomic Simulation Environment, and needs that.
"""

import importlib
from types import ModuleType

from pdsl import _core
from pdsl._core import Error
from pdsl._files import read_log
from pdsl._simulation import Simulation
from pdsl._tables import Table, read_table
from pdsl._values import Box, Pairs

__all__ = ["Box", "Error", "Pairs", "Simulation", "Table", "read_log", "read_table"]
__version__: str = _core.version()


def __getattr__(name: str) -> ModuleType:
    """Imports a module that needs another package only when it is first used."""
    if name in ("ase", "plot"):
        return importlib.import_module(f"pdsl.{name}")
    raise AttributeError(f"module 'pdsl' has no attribute {name!r}")
