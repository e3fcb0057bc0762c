"""Loading an example, sampling it, and judging a result."""

import re
import shutil
import tempfile
import tomllib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import pdsl
from support import ROOT, Target


@dataclass
class Result:
    what: str
    value: float
    error: float
    reference: str
    passes: bool

    def __str__(self):
        error = f"± {self.error:.1e}" if self.error else ""
        return f"{self.what:48} {self.value:<15.8g} {error:10} {self.reference:20} {'pass' if self.passes else 'FAIL'}"


def agrees(what, samples, reference, reference_error=0.0):
    """Whether the mean of independent samples is within four standard errors of a reference."""
    value, error = np.mean(samples), np.std(samples, ddof=1) / np.sqrt(len(samples))
    shown = f"{reference:.6g}" + f" ± {reference_error}" * (reference_error > 0)
    return Result(what, value, error, shown, abs(value - reference) <= 4 * np.hypot(error, reference_error))


def close(what, value, reference, relative):
    return Result(
        what, value, 0, f"{reference:.8g} ({relative:.0e})", abs(value - reference) <= relative * abs(reference)
    )


def between(what, value, low, high):
    return Result(what, value, 0, f"{low:g} to {high:g}", low <= value <= high)


def sample(sim, expression, count, stride):
    values = []
    for _ in range(count):
        sim.run(stride)
        values.append(sim.evaluate(expression))
    return np.array(values)


def block_means(series, blocks=20):
    return series.reshape(blocks, -1, *series.shape[1:]).mean(axis=1)


@dataclass
class Lab:
    example: str
    target: Target
    short: bool
    precision: str = "double"

    def rounding(self, in_double, in_mixed=2e-6):
        """The tolerance for a result that is exact but for rounding. The default is about twenty ulp of a float."""
        return in_mixed if self.precision == "mixed" else in_double

    def pick(self, full, short):
        return short if self.short else full

    @property
    def folder(self):
        return ROOT / "examples" / self.example

    def columns(self, *names):
        """One expression for some columns of the example's own log."""
        columns = tomllib.loads((self.folder / "run.toml").read_text())["log"]["columns"]
        return f"[{', '.join(columns[name] for name in names)}]"

    def copy(self, name="run.toml", **keys):
        """A copy of a run file, less its log and outputs, and in the short form with other values for these keys."""
        copy = Path(shutil.copytree(self.folder, Path(tempfile.mkdtemp(dir=".")) / self.example)) / name
        text = copy.read_text().split("[log]")[0]
        for key, value in keys.items() if self.short else ():
            text, count = re.subn(rf"\b{re.escape(key)} = (\[.*?\]|[\d.]+)", f"{key} = {value}", text)
            assert count > 0, key
        copy.write_text(f'precision = "{self.precision}"\n{text}')
        return copy

    def load(self, name="run.toml", globals=None, **keys):
        return pdsl.Simulation.from_run_file(self.copy(name, **keys), globals=globals, **self.target.options)

    def empty(self, box, **globals):
        """The example's model, with no particles."""
        model = tomllib.loads((self.folder / "run.toml").read_text())["model"]
        return pdsl.Simulation(
            self.folder / model, box, globals=globals, precision=self.precision, **self.target.options
        )
