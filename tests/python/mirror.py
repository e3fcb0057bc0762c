"""Runs the Python tests on several ranks, unchanged.

`python mirror.py RANKS pytest [ARGUMENTS]` starts pytest as the first rank. The other ranks repeat each collective call
that a test makes, and each must come to the same result or error as the first. Any other program is run on every rank.
"""

import atexit
import itertools
import os
import subprocess
import sys
import tempfile
import time
import warnings
import weakref
from contextlib import contextmanager
from multiprocessing.connection import Client, Listener
from pathlib import Path

import numpy as np

import pdsl
from pdsl._simulation import Globals

OF_CONDA = Path(__file__).resolve().parents[2] / "build/conda/bin/mpirun"
MPIRUN = str(OF_CONDA) if OF_CONDA.exists() else "mpirun.openmpi"
MPICXX = str(OF_CONDA.with_name("mpicxx")) if OF_CONDA.exists() else "mpicxx.openmpi"
# With these, the ranks talk through shared memory.
OPEN_MPI = [
    *(MPIRUN, "--allow-run-as-root", "--oversubscribe", "--bind-to", "none"),
    *("--mca", "pml", "ob1", "--mca", "btl", "self,vader", "--mca", "odls_base_sigkill_timeout", "0"),
]
# The launcher then adds no text to a program's own, and uses the loopback device. Open MPI 5 refuses both.
if not OF_CONDA.exists():
    OPEN_MPI += ["--quiet", "--mca", "oob_tcp_if_include", "lo"]
CONSTRUCTORS = ("from_source", "from_module", "from_run_file", "load")
METHODS = (
    *("__init__", "__getstate__", "__setstate__", "run", "begin", "update", "on", "insert", "delete", "connect"),
    *("disconnect", "groups", "pairs", "ids", "get", "set", "evaluate", "set_box", "save", "write", "write_mesh"),
)
MAKERS = (*CONSTRUCTORS, "__init__", "__setstate__")

# A test's own subprocesses must not take themselves for ranks, so only a constructor sees the launcher's variables.
of_launcher = {}


def is_wanted():
    return "PDSL_TEST_MIRROR" in os.environ or bool(of_launcher)


def rank_count():
    return int(of_launcher.get("OMPI_COMM_WORLD_SIZE", 1))


def take_launchers_variables():
    for name in list(os.environ):
        if name.startswith(("OMPI_", "PMIX_", "PDSL_TEST_MIRROR")):
            of_launcher[name] = os.environ.pop(name)


@contextmanager
def as_a_rank(name):
    os.environ.update(of_launcher if name in MAKERS else {})
    try:
        yield
    finally:
        take_launchers_variables()


def outcome_of(name, result):
    """What all ranks must agree on."""
    if isinstance(result, pdsl.Error):
        return str(result)
    return result if name in ("insert", "groups", "ids", "get", "evaluate") else None


class Leader:
    def __init__(self):
        take_launchers_variables()
        with Listener(of_launcher["PDSL_TEST_MIRROR"], backlog=rank_count()) as listener:
            self.followers = [listener.accept() for _ in range(rank_count() - 1)]
        self.keys = {}
        self.living = weakref.WeakValueDictionary()
        self.next_key = itertools.count()

    def tell(self, *message):
        for follower in self.followers:
            follower.send(message)

    def mirrored(self, name, original):
        def call(owner, /, *arguments, **more):
            key = next(self.next_key) if name in MAKERS else self.keys[id(owner._core)]
            told = arguments
            if name == "on" and callable(arguments[1]):
                told, arguments = (arguments[0], print), (arguments[0], self.leading(arguments[1]))
            self.tell("call", key, name, told, more, os.getcwd(), dict(os.environ), set(self.living))
            try:
                with as_a_rank(name):
                    result = original(owner, *arguments, **more)
            except BaseException as error:
                self.compare(name, error)
                raise
            if name in MAKERS:
                self.keys[id((result or owner)._core)] = key
                self.living[key] = result or owner
            self.compare(name, result)
            return result

        return call

    def compare(self, name, result):
        for theirs in [follower.recv() for follower in self.followers]:
            if not isinstance(result, BaseException) or isinstance(result, pdsl.Error):
                np.testing.assert_equal(theirs, outcome_of(name, result), f"the ranks differ after `{name}`")

    def leading(self, callback):
        """A callback that tells the others when it has ended. One that a copy takes over does so already."""

        def answer(sim):
            try:
                callback(sim)
            except BaseException as error:
                self.tell("return", error if isinstance(error, pdsl.Error) else RuntimeError())
                raise
            self.tell("return", None)

        return callback if getattr(callback, "__code__", None) is answer.__code__ else answer


def lead():
    leader = Leader()
    for name in CONSTRUCTORS:
        setattr(pdsl.Simulation, name, classmethod(leader.mirrored(name, getattr(pdsl.Simulation, name).__func__)))
    for name in METHODS:
        setattr(pdsl.Simulation, name, leader.mirrored(name, getattr(pdsl.Simulation, name)))
    Globals.__setitem__ = leader.mirrored("__setitem__", Globals.__setitem__)
    # The followers must go before MPI's end waits for them.
    atexit.register(lambda: [follower.close() for follower in leader.followers])
    # MPI starts now, and not in whichever test comes first.
    pdsl.Simulation.from_source("particle P { x: position } simulation { }", [1.0])


class Follower:
    def __init__(self):
        take_launchers_variables()
        warnings.simplefilter("ignore")
        while not Path(of_launcher["PDSL_TEST_MIRROR"]).exists():
            time.sleep(0.05)
        self.leader = Client(of_launcher["PDSL_TEST_MIRROR"])
        self.simulations = {}

    def serve(self, _sim=None):
        """Repeats calls until the tests end, or the callback in which the first rank is."""
        while True:
            kind, *message = self.leader.recv()
            if kind == "return" and message[0] is not None:
                raise message[0]
            if kind == "return":
                return
            key, name, arguments, more, folder, variables, living = message
            self.simulations = {one: sim for one, sim in self.simulations.items() if one in living or one == key}
            os.chdir(folder)
            os.environ.clear()
            os.environ.update(variables)
            try:
                with as_a_rank(name):
                    result = self.repeat(key, name, arguments, more)
            except Exception as error:
                result = error
            self.leader.send(outcome_of(name, result) if not isinstance(result, Exception) else str(result))

    def repeat(self, key, name, arguments, more):
        if name in CONSTRUCTORS:
            self.simulations[key] = getattr(pdsl.Simulation, name)(*arguments, **more)
            return None
        sim = self.simulations.setdefault(key, pdsl.Simulation.__new__(pdsl.Simulation))
        if name == "on" and callable(arguments[1]):
            return sim.on(arguments[0], self.serve)
        return getattr(sim.globals if name == "__setitem__" else sim, name)(*arguments, **more)


def main(arguments):
    if not arguments:
        try:
            Follower().serve()
        except EOFError:
            return 0
    ranks, program, *words = arguments
    if program != "pytest":
        return subprocess.run([*OPEN_MPI, "-np", ranks, program, *words], check=False).returncode
    with tempfile.TemporaryDirectory() as folder:
        first = ["-np", "1", sys.executable, "-m", "pytest", *words]
        others = ["-np", str(int(ranks) - 1), sys.executable, __file__]
        variables = os.environ | {"PDSL_TEST_MIRROR": f"{folder}/leader"}
        return subprocess.run([*OPEN_MPI, *first, ":", *others], env=variables, check=False).returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
