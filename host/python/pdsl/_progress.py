"""The progress bar of `Simulation.run`."""

import sys
import time
from typing import Any

PATIENCE = 1.0  # seconds before a bar that nobody asked for appears


def is_watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


class Progress:
    """Makes its bar only when a run has lasted, so that many short runs cost nothing and print nothing."""

    def __init__(self, first: int, steps: int, wanted: bool | None) -> None:
        self._first = first
        self._steps = steps
        self._wanted = wanted
        self._start = time.monotonic()
        self._bar: Any = None

    def show(self, step: int) -> None:
        if self._bar is not None:
            self._bar.update(step - self._first - self._bar.n)
        elif self._wanted or (self._wanted is None and time.monotonic() - self._start > PATIENCE and is_watched()):
            from tqdm.auto import tqdm

            self._bar = tqdm(total=self._steps, initial=step - self._first, unit="step", leave=bool(self._wanted))

    def close(self, step: int) -> None:
        if self._bar is not None or self._wanted:
            self.show(step)
            self._bar.close()
