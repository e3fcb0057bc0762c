"""Runs the examples at full length, and prints each value, its error bar, its reference and a verdict."""

import argparse
import contextlib
import sys
import tempfile

from support import Target
from validation import CHECKS
from validation.lab import Lab


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/validate", description=__doc__)
    parser.add_argument("examples", nargs="*", default=list(CHECKS), help=", ".join(CHECKS))
    parser.add_argument("--target", default="cpu")
    parser.add_argument("--emulate", action="store_true")
    parser.add_argument("--precision", choices=["double", "mixed"], default="double")
    parser.add_argument("--short", action="store_true", help="the form that the tests run")
    options = parser.parse_args()
    for name in set(options.examples) - set(CHECKS):
        parser.error(f"there is no example {name}")
    failures = 0
    for name in options.examples:
        print(name)
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            lab = Lab(name, Target(options.target, options.emulate), options.short, options.precision)
            for result in CHECKS[name](lab):
                print(f"  {result}", flush=True)
                failures += not result.passes
    sys.exit(f"{failures} failed" if failures else 0)


main()
