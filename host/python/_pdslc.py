"""The `pdslc` command of a pip install. It stands outside the package, so that starting it does not import NumPy."""

import os
import sys


def main() -> None:
    program = os.path.join(os.path.dirname(__file__), "pdsl", "bin", "pdslc")
    os.execv(program, ["pdslc", *sys.argv[1:]])
