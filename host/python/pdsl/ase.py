"""A calculator for the Atomic Simulation Environment, so that its optimisers and phonon tools work on any model."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from ase.calculators import calculator
from numpy.typing import NDArray

from pdsl import _ase, _core
from pdsl._core import Error
from pdsl._simulation import File, Simulation
from pdsl._values import to_options

# These are the rows and columns of a symmetric tensor, in Voigt's order.
VOIGT = ((0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1))


class Calculator(calculator.Calculator):  # type: ignore[misc]
    """Gives the energy, the forces and the stress of a model, in whatever units that has. ASE expects eV and angstroms.

    It runs the model's `init` if that finds the forces, and else updates all the interactions that give any. A
    potential needs no `energy` or `virial` target for this.

    - `types` and `set` are as in `Simulation.from_ase`, and the other options as in `Simulation`.
    - `energy` and `force` are expressions for one particle. By default they are `U` and `F`, or else the targets
      of the potentials.
    - `prepare` is called with each new simulation once it has its atoms, for instance to connect bonds.

    The first calculation warns if the forces are not the slope of the energy.
    """

    implemented_properties = ("energy", "free_energy", "energies", "forces", "stress")

    def __init__(
        self,
        model: File,
        types: Mapping[str, str] | None = None,
        set: _ase.Given | None = None,
        *,
        energy: str | None = None,
        force: str | None = None,
        prepare: Callable[[Simulation], object] | None = None,
        **options: Any,
    ) -> None:
        super().__init__()
        self._model = _core.force_model(os.fspath(model), to_options(options))
        self._types, self._given, self._prepare = types, set or {}, prepare
        self._energy, self._force = energy, force
        self._options = options | {"simulation": self._model.simulation}
        self._sim: Simulation | None = None
        self._is_checked = False

    def calculate(
        self,
        atoms: Any = None,
        properties: Sequence[str] = ("energy",),
        system_changes: Sequence[str] = calculator.all_changes,
    ) -> None:
        super().calculate(atoms, properties, system_changes)
        positions, cell = self.atoms.positions, self.atoms.cell.complete().array
        if self._sim is None or {*system_changes} - {"positions", "cell"}:
            self._sim = None  # If the new one cannot be made, the old one must not serve the next call.
            self._sim = self._new_simulation()
        sim = self._sim
        if not self._is_checked and sim.precision == "double":
            self._is_checked = True
            self._check_slope(sim, positions, cell)
        self._find_forces(sim, positions, cell)
        energies = self._energies(sim)
        total = float(energies.sum())
        self.results = {"energy": total, "free_energy": total, "energies": energies, "forces": self._forces(sim)}
        if self.atoms.cell.rank < 3:
            return
        if self._model.virials and self._force is None:
            virial = self._sum_of(sim, self._model.virials, (3, 3)).sum(axis=0)
            self.results["stress"] = np.array([-(virial[i, j] + virial[j, i]) / 2 for i, j in VOIGT]) / sim.box.volume
        elif "stress" in properties:
            self.results["stress"] = self._stress_by_differences(sim, positions, cell)

    def check_state(self, atoms: Any, tol: float = 1e-15) -> list[str]:
        """What has changed since the last calculation. ASE watches only its own arrays, but any may fill a quantity."""
        changes: list[str] = super().check_state(atoms, tol)
        if self.atoms is None or self._sim is None:
            return changes
        used = {quantity for name in self._sim.types for quantity in self._sim.quantities(name)}
        old, new = self.atoms.arrays, atoms.arrays
        return changes + [name for name in sorted(used) if not np.array_equal(old.get(name), new.get(name))]

    def _new_simulation(self) -> Simulation:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # The model as the user wrote it has had its warnings.
            sim = Simulation.from_source(self._model.text, _ase.box_of(self.atoms), **self._options)
        _ase.insert_atoms(sim, self.atoms, self._types, self._given)
        if self._prepare is not None:
            self._prepare(sim)
        return sim

    def _find_forces(self, sim: Simulation, positions: NDArray[np.float64], cell: NDArray[np.float64]) -> None:
        if not np.array_equal(cell, sim.box.vectors):
            sim.set_box(cell, scale_positions=True)
        ids = {name: sim.ids(name) for name in sim.types if sim.count(name) > 0}
        for name in ids:
            sim.set(name, sim.position(name), positions[ids[name]])
        sim.begin(self._model.simulation)
        sim.run(0, progress=False)
        has_same_atoms = sum(map(sim.count, sim.types)) == len(positions)
        if not has_same_atoms or any((sim.get(name, sim.position(name)) != positions[ids[name]]).any() for name in ids):
            raise Error("error: the model's `init` changes the atoms\nhelp: name a `simulation` that only finds forces")

    def _sum_of(self, sim: Simulation, quantities: list[str], shape: tuple[int, ...]) -> NDArray[np.float64]:
        """For each atom, the sum of those of these quantities that it has. An atom's id is its index."""
        total = np.zeros((len(self.atoms), *shape))
        for name in sim.types:
            for quantity in quantities:
                if quantity in sim.quantities(name):
                    total[sim.ids(name)] += sim.get(name, quantity)
        return total

    def _value_of(self, sim: Simulation, expression: str, shape: tuple[int, ...]) -> NDArray[np.float64]:
        values = np.zeros((len(self.atoms), *shape))
        for name in filter(sim.count, sim.types):
            of_type = sim.evaluate(expression, name)
            if of_type.shape[1:] != shape:
                raise Error(f"error: `{expression}` must be {'a vector' if shape else 'a number'} for each particle")
            values[sim.ids(name)] = of_type
        return values

    def _energies(self, sim: Simulation) -> NDArray[np.float64]:
        return self._value_of(sim, self._energy, ()) if self._energy else self._sum_of(sim, self._model.energies, ())

    def _forces(self, sim: Simulation) -> NDArray[np.float64]:
        return self._value_of(sim, self._force, (3,)) if self._force else self._sum_of(sim, self._model.forces, (3,))

    def _energy_at(self, sim: Simulation, positions: NDArray[np.float64], cell: NDArray[np.float64]) -> float:
        self._find_forces(sim, positions, cell)
        return float(self._energies(sim).sum())

    def _stress_by_differences(
        self, sim: Simulation, positions: NDArray[np.float64], cell: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """Where the model makes forces by hand, there is no virial. The stress is the energy's slope by a strain."""
        step = 1e-6 if sim.precision == "double" else 1e-3
        slopes = []
        for i, j in VOIGT:
            strain = np.zeros((3, 3))
            strain[i, j] += step / 2
            strain[j, i] += step / 2
            more, less = (
                self._energy_at(sim, positions @ m, cell @ m) for m in (np.eye(3) + strain, np.eye(3) - strain)
            )
            slopes.append((more - less) / (2 * step))
        volume = abs(float(np.linalg.det(cell)))
        return np.array(slopes, dtype=np.float64) / volume

    def _check_slope(self, sim: Simulation, positions: NDArray[np.float64], cell: NDArray[np.float64]) -> None:
        """Warns unless a small move changes the energy by the work of the forces."""
        if len(positions) == 0:
            return
        # A perfect crystal has no forces to compare, so the atoms are first shaken by a hundredth of their spacing.
        spacing = (np.ptp(positions, axis=0).max() or 1.0) / len(positions) ** (1 / 3)
        move = 0.01 * spacing * np.random.default_rng(0).normal(size=positions.shape)
        shaken = positions + move
        energy = self._energy_at(sim, shaken, cell)
        forces = self._forces(sim)
        step = 1e-5 * move
        work = float(np.sum(forces * step))
        tolerance = 0.01 * float(np.abs(forces * step).sum()) + 1e-13 * abs(energy)
        # A pair may cross its cutoff on one side, where the energy can jump.
        changes = (sign * (self._energy_at(sim, shaken + sign * step, cell) - energy) for sign in (1, -1))
        if all(abs(change + work) > tolerance for change in changes):
            warnings.warn(
                "warning: the model's forces are not the slope of its energy\n"
                'help: if a part of the energy is not in `U`, give all of it, as in `energy="U + embedding(rho)"`',
                stacklevel=2,
            )
