"""Many-particle simulations written in PDSL, on the CPU or a GPU.

`Simulation` is the way in. `pdsl.plot` draws logs and snapshots, and needs matplotlib.
"""

from pdsl import _core
from pdsl._core import Error
from pdsl._files import read_log
from pdsl._simulation import Simulation
from pdsl._tables import Table, read_table
from pdsl._values import Box

__all__ = ["Box", "Error", "Simulation", "Table", "read_log", "read_table"]
__version__: str = _core.version()
