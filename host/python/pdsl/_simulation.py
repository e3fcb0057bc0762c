"""The class that users drive."""

import copy
import os
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pdsl import _ase, _core
from pdsl._core import Error
from pdsl._progress import Progress
from pdsl._summary import summary_in_html
from pdsl._tables import from_tables, has_tables, to_tables
from pdsl._values import (
    EWALD_PARAMETERS,
    MACHINE_OPTIONS,
    RUN_OPTIONS,
    Box,
    Pairs,
    Value,
    from_array,
    to_box,
    to_ids,
    to_options,
    to_value,
    to_values,
    whole,
)

File = str | os.PathLike[str]


class Globals(Mapping[str, Any]):
    """A simulation's globals by name. One without `mut` can be assigned until the first run, and a table always."""

    def __init__(self, core: _core.Simulation) -> None:
        self._core = core

    def __getitem__(self, name: str) -> Any:
        shape = self._core.table_shape(name)
        if shape is not None:
            return from_tables(self._core.tables(name), shape)
        return from_array(self._core.get_global(name))

    def __setitem__(self, name: str, value: Any) -> None:
        if has_tables(value):
            self._core.set_tables(name, to_tables(value, name))
        else:
            self._core.set_global(name, to_value(value, name))

    def __contains__(self, name: object) -> bool:
        return name in self._core.globals()

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default

    def __iter__(self) -> Iterator[str]:
        return iter(self._core.globals())

    def __len__(self) -> int:
        return len(self._core.globals())


class Simulation:
    """A model with its particles, on one target.

    `box` is a `Box`, or its lengths or vectors. The options, here and in the other constructors, are:

    - `globals`: values by name; `seed`; `simulation`: which, if the model has several; `skin`.
    - `precision`: "double", or "mixed" for pair loops in float.
    - `meshes`: by name, each one's `cells`, and its `order` and `set` if wanted.
    - `long_range`: by name, an interaction's `cutoff`, `splitting`, `cells` or `order`, to fix those.
    - `target`: "auto", "cpu", "cuda" or "hip"; `emulate`: True, 32 or 64; `threads`; `device`; `arch`.
    - `profile`: time each kernel, for `statistics`; `verbose`: print what the command would.
    - `undo_faults`: False spares the second copy of the particles that taking back a faulty step needs.
    - `ranks`: under `mpirun`, "all" run one simulation; with "self" each runs its own; or an mpi4py communicator.
      The ranks of a simulation all make the same calls, and get the same results.

    A method that finds a fault raises `Error` and changes nothing, except that a run keeps the whole steps it made.
    Arrays are copied both ways, and have a row for each particle in the order of the ids.
    `count`, `get`, `set`, `evaluate` and `quantities` also take a mesh, whose arrays have its axes in place of rows.

    `copy.copy`, `copy.deepcopy` and `pickle` give an independent simulation, which writes none of a run file's files.
    """

    def __init__(self, model: File, box: Box | ArrayLike, **options: Any) -> None:
        self._adopt(_core.Simulation(model, to_box(box), to_options(options)), options)

    def _adopt(self, core: _core.Simulation, options: Mapping[str, Any]) -> Self:
        self._core = core
        # A checkpoint holds the rest of the options.
        self._options = {name: value for name, value in options.items() if name in MACHINE_OPTIONS}
        if options.get("module"):
            self._options["module"] = os.path.abspath(options["module"])
        self._callbacks: dict[str, Callable[[Self], object]] = {}
        self._progress: list[Progress] = []
        progress = self._progress

        def tick(step: int) -> None:  # running any Python at all is also what lets Ctrl-C in
            progress[0].show(step)

        core.on_progress(tick)
        return self

    @classmethod
    def from_source(cls, text: str, box: Box | ArrayLike, **options: Any) -> Self:
        """From a model's text. Its imports are relative to the current folder."""
        return cls.__new__(cls)._adopt(_core.Simulation.from_source(text, to_box(box), to_options(options)), options)

    @classmethod
    def from_module(cls, module: File, box: Box | ArrayLike, **options: Any) -> Self:
        """From a module that `pdslc` built. Only expressions then need a compiler."""
        core = _core.Simulation.from_module(module, to_box(box), to_options(options))
        return cls.__new__(cls)._adopt(core, options | {"module": module})

    @classmethod
    def from_run_file(cls, run_file: File, **options: Any) -> Self:
        """From a run file, whose log, outputs and checkpoint are written as it runs.

        It also takes the options `steps`, `output_dir`, `module`, `resume` and `overwrite`.
        """
        return cls.__new__(cls)._adopt(
            _core.Simulation.from_run_file(run_file, to_options(options, RUN_OPTIONS)), options
        )

    @classmethod
    def load(cls, checkpoint: File, **options: Any) -> Self:
        """From a checkpoint, which holds the model too. Callbacks must be given again."""
        return cls.__new__(cls)._adopt(_core.Simulation.load(checkpoint, to_options(options)), options)

    @classmethod
    def from_ase(
        cls,
        model: File,
        atoms: Any,
        types: Mapping[str, str] | None = None,
        set: _ase.Given | None = None,
        **options: Any,
    ) -> Self:
        """From an `ase.Atoms`, whose indices become the ids.

        `types` maps chemical symbols to particle types; a model with one type needs none, nor does a type named like
        its element. Velocities, masses, charges and other arrays fill quantities of their names, and `set` gives others
        a value, an expression, an array with a row for each atom, or a value for each symbol.
        """
        sim = cls(model, _ase.box_of(atoms), **options)
        _ase.insert_atoms(sim, atoms, types, set or {})
        return sim

    def to_ase(self, symbols: Mapping[str, str] | None = None) -> Any:
        """The state as an `ase.Atoms`. `symbols` maps particle types to elements, which are otherwise X."""
        return _ase.to_atoms(self, symbols)

    def run(self, steps: int | None = None, *, progress: bool | None = None) -> None:
        """Runs `init` if that is still to do, then this many more steps, or up to the run file's `steps`.

        It ends sooner if the model calls `stop()`, and it goes through the stages of a run file.

        Other Python threads run meanwhile, and Ctrl-C stops at the end of a step. A long run shows a progress bar in
        a terminal or a notebook, unless `progress` says otherwise.
        """
        first = self.step
        if steps is None:
            if self.final_step is None:
                raise Error("error: `run` needs a number of steps, since there is no run file to give one")
            steps = max(self.final_step - first, 0)
        count = whole(steps, "steps")
        bar = Progress(first, count, progress if self.rank == 0 else False)
        self._progress.append(bar)
        try:
            self._core.run(count)
        finally:
            self._progress.remove(bar)
            bar.close(self.step)

    def stop(self) -> None:
        """Ends the run once the step at hand is done. A callback or another thread may call it."""
        self._core.stop()

    def begin(self, simulation: str) -> None:
        """Starts a stage of one of the model's simulations.

        The next `run` begins with its `init`, and its blocks count from the present step. Until then, a global
        without `mut` can be assigned again.
        """
        self._core.begin(simulation)

    def update(self, *interactions: str) -> None:
        """Refreshes the targets of interactions with no step, as one `update` statement would. It asks for no event."""
        if not all(isinstance(name, str) for name in interactions):
            raise Error('error: `update` takes the names of interactions, as in `update("Pair", "Bond")`')
        self._core.update(",".join(interactions))

    def on(self, name: str, callback: Callable[[Self], object]) -> None:
        """Answers `call name`. If the callback raises, that leaves `run`, and the next `run` goes on after the call."""
        if not callable(callback):
            raise Error(f"error: the callback for `{name}` cannot be called: it is {callback!r}")
        # The collector cannot see into the core, so the core must not hold what may refer to this object.
        owner = weakref.ref(self)

        def answer() -> None:
            if (sim := owner()) is not None:
                sim._callbacks[name](sim)

        self._core.on(name, answer)
        self._callbacks[name] = callback

    def insert(self, type: str, count: int | None = None, /, **quantities: Value) -> NDArray[np.int64]:
        """Adds particles, and gives their ids.

        Each quantity is an array with a row for each, one value for all, or an expression. Without arrays, `count`
        says how many, by position or by name. In a callback, this and the three methods after it take effect when
        the step ends.
        """
        given: Any = count
        if count is None and "count" in quantities and "count" not in self.quantities(type):
            given = quantities.pop("count")
        return self._core.insert(type, to_values(quantities), None if given is None else whole(given, "count")).numpy()

    def delete(self, type: str, *, ids: ArrayLike | None = None, where: str | None = None) -> None:
        """Removes the particles with these ids, or those for which a condition holds, and their groups."""
        if ids is not None and where is None:
            self._core.remove(type, to_ids(ids, "ids"))
        elif isinstance(where, str) and ids is None:
            self._core.remove_where(type, where)
        else:
            raise Error("error: `delete` takes either `ids`, or as `where` the text of a condition")

    def connect(self, interaction: str, members: ArrayLike, /, **constants: ArrayLike) -> None:
        """Adds a group for each row of ids, with the interaction's `with` constants: one value for all, or one each."""
        self._core.connect(interaction, to_ids(members, "members"), to_values(constants))

    def disconnect(self, interaction: str, members: ArrayLike) -> None:
        """Removes the groups that have these ids, in this order."""
        self._core.disconnect(interaction, to_ids(members, "members"))

    def groups(self, interaction: str) -> NDArray[np.int64]:
        """A row of ids for each group."""
        return self._core.groups(interaction).numpy()

    def pairs(self, interaction: str) -> Pairs:
        """The pairs that a pair interaction covers at the present positions. This changes no bit of the run."""
        found = self._core.pairs(interaction)
        state = {name: values.numpy() for name, values in found.state.items()}
        return Pairs(found.first.numpy(), found.second.numpy(), found.d.numpy(), state)

    def count(self, type: str) -> int:
        """How many particles a type has."""
        return self._core.count(type)

    def ids(self, type: str) -> NDArray[np.int64]:
        """The ids of a type's particles, in rising order."""
        return self._core.ids(type).numpy()

    def get(self, type: str, quantity: str) -> NDArray[Any]:
        """A copy of a quantity. Positions are continuous; `evaluate("wrap(x)", type)` gives them inside the box."""
        return self._core.get(type, quantity).numpy()

    def set(self, type: str, quantity: str, value: Value) -> None:
        """Gives a quantity an array, one value for all, or the value of an expression."""
        self._core.set(type, quantity, to_value(value, quantity))

    def evaluate(self, expression: str, type: str | None = None) -> Any:
        """The value of a global expression, or with a type an array of its value for each particle."""
        return from_array(self._core.evaluate(expression, type or ""))

    def set_box(self, box: Box | ArrayLike, scale_positions: bool = False) -> None:
        """Changes the box. Each particle keeps its place in the cell and its count of crossings.

        With `scale_positions`, it keeps its place relative to the edges instead.
        """
        self._core.set_box(to_box(box), bool(scale_positions))

    def save(self, checkpoint: File) -> None:
        """Writes a checkpoint. In a callback, that waits for the end of the step."""
        self._core.save(checkpoint)

    def write(
        self,
        file: File,
        quantities: Sequence[str] = (),
        *,
        append: bool = False,
        format: str = "",
        precision: str = "",
        units: str = "",
    ) -> None:
        """Writes the state as a new file, or with `append` after the frames that the file has.

        `format`, `precision` and `units` are as in a run file's `[[output]]`. By default the name implies the format.
        """
        names = [quantities] if isinstance(quantities, str) else list(quantities)
        self._core.write(file, names, append, format, precision, units)

    def write_mesh(self, file: File, mesh: str, quantities: Sequence[str] = ()) -> None:
        """Writes a mesh, as .npy, .vti or .csv."""
        self._core.write_mesh(file, mesh, [quantities] if isinstance(quantities, str) else list(quantities))

    def long_range(self, interaction: str) -> dict[str, Any]:
        """The parameters with which Ewald's method last summed an interaction, as the option `long_range` has them."""
        chosen = self._core.long_range(interaction)
        return {name: getattr(chosen, name) for name in EWALD_PARAMETERS if getattr(chosen, name)}

    def quantities(self, type: str) -> list[str]:
        """The names of a type's quantities."""
        return self._core.quantities(type)

    def position(self, type: str) -> str:
        """The name of a type's position, which is empty if it has none."""
        return self._core.position(type)

    @property
    def step(self) -> int:
        """The number of the step that comes next, or in a callback of the one at hand."""
        return self._core.step()

    @property
    def final_step(self) -> int | None:
        """The run file's `steps`, or the last step that its stages can reach, or the step at which they stopped."""
        return self._core.final_step()

    @property
    def has_stopped(self) -> bool:
        """Whether the model has called `stop()` in the last step that was run."""
        return self._core.has_stopped()

    @property
    def simulation(self) -> str:
        """The name of the simulation at hand."""
        return self._core.simulation()

    @property
    def globals(self) -> Globals:
        """The globals, to read and to assign by name."""
        return Globals(self._core)

    @property
    def box(self) -> Box:
        """A copy of the box."""
        box = self._core.box()
        return Box(box.vectors, box.origin, box.periodic)

    @property
    def types(self) -> list[str]:
        """The names of the particle types."""
        return self._core.types()

    @property
    def interactions(self) -> list[str]:
        """The names of the interactions."""
        return self._core.interactions()

    @property
    def meshes(self) -> dict[str, tuple[int, ...]]:
        """The cells of each mesh along the edges of the box."""
        return {name: tuple(cells) for name, cells in self._core.meshes().items()}

    @property
    def target(self) -> str:
        """Where it runs: "cpu", "cuda" or "hip"."""
        return self._core.target()

    @property
    def precision(self) -> str:
        """How its pair loops compute: "double" or "mixed"."""
        return self._core.precision()

    @property
    def rank(self) -> int:
        """The number of this process among those that run the simulation, from 0."""
        return self._core.rank()

    @property
    def rank_count(self) -> int:
        """How many processes run the simulation."""
        return self._core.rank_count()

    @property
    def statistics(self) -> dict[str, Any]:
        """The counts and seconds of all stepping so far, and under "profile" the seconds of each kernel."""
        return self._core.statistics()

    def __getstate__(self) -> dict[str, Any]:
        """A checkpoint, the options that say where it runs, and the user's own attributes. Callbacks are left out."""
        own = ("_core", "_options", "_callbacks", "_progress")
        return {
            "checkpoint": self._core.to_bytes(),
            "options": self._options | {"steps": self.final_step},
            "attributes": {name: value for name, value in vars(self).items() if name not in own},
        }

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        options = dict(state["options"])
        if not os.path.exists(options.get("module", "")):
            options.pop("module", None)  # The checkpoint has the model's text to compile instead.
        self._adopt(_core.Simulation.from_bytes(state["checkpoint"], to_options(options, RUN_OPTIONS)), options)
        vars(self).update(state["attributes"])

    def _with_state(self, twin: Self, state: Mapping[str, Any]) -> Self:
        twin.__setstate__(state)
        for name, callback in self._callbacks.items():
            twin.on(name, callback)
        return twin

    def __copy__(self) -> Self:
        return self._with_state(self.__new__(type(self)), self.__getstate__())

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = memo[id(self)] = self.__new__(type(self))
        ranks = self._options.get("ranks")
        memo[id(ranks)] = ranks  # The twin runs on the same communicator, which cannot be copied.
        return self._with_state(twin, copy.deepcopy(self.__getstate__(), memo))

    def __repr__(self) -> str:
        counts = ", ".join(f"{self.count(name)} {name}" for name in self.types)
        return f"<pdsl.Simulation of {counts} at step {self.step} on {self.target}>"

    def _repr_html_(self) -> str:
        """What a notebook shows."""
        return summary_in_html(self._core)
