"""Reads damaged inputs on all ranks and on one alone, and fails where the particles or the messages differ.

test_ranks.py starts this under a launcher.
"""

import random
import re
import warnings
from pathlib import Path

import pdsl

MODEL = """particle Atom { x: mut position, v: mut [f64; 3], type: mut i64 }
fixed group interaction Bond(a: Atom, b: Atom) { } simulation { }"""
TABLES = {"csv": "box.lengths = [9, 9, 9]", "extxyz": "", "dump": ""}
TABLES |= dict.fromkeys(["data", "gsd"], 'groups.Bond.from = "bonds"')


def damaged_text(whole, chance):
    lines = whole.split(b"\n")
    line = chance.randrange(len(lines))
    fields = re.split(rb"([ ,])", lines[line])
    fields[chance.randrange(0, len(fields), 2)] = chance.choice([b"", b"0", b"3", b"nan", b"x", b"1.5", b"-1", b"99"])
    lines[line : line + 1] = chance.choice([[], [chance.choice(lines)], [b"".join(fields)], [b"".join(fields)]])
    return b"\n".join(lines)


def damaged_bytes(whole, chance):
    at = chance.randrange(256, 2200)
    return whole[:at] + bytes([chance.choice([0, 1, 2, 5, 255])]) + whole[at + 1 :]


def outcome(ranks):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            sim = pdsl.Simulation.from_run_file("run.toml", target="cpu", ranks=ranks)
        except pdsl.Error as error:
            return str(error)
    arrays = [sim.ids("Atom"), sim.groups("Bond"), *(sim.get("Atom", name) for name in ("x", "v", "type"))]
    return [array.tobytes() for array in arrays] + [str(one.message) for one in caught]


def main():
    sample = pdsl.Simulation.from_source(MODEL, [9, 9, 9], target="cpu")
    points = [[row % 4, row // 4, 0.5] for row in range(16)]
    sample.insert("Atom", x=points, v=points, type=[1, 2] * 8)
    sample.connect("Bond", [[row, row + 1] for row in range(15)])
    chance = random.Random(18)
    kinds = set()
    for extension, tables in TABLES.items():
        sample.write(f"whole.{extension}")
        for _ in range(200):
            if sample.rank == 0:
                damaged = damaged_bytes if extension == "gsd" else damaged_text
                Path(f"in.{extension}").write_bytes(damaged(Path(f"whole.{extension}").read_bytes(), chance))
                Path("model.pdsl").write_text(MODEL)
                Path("run.toml").write_text(f'model = "model.pdsl"\nsteps = 0\ninput.file = "in.{extension}"\n{tables}')
            together = outcome("all")
            if sample.rank == 0:
                assert together == outcome("self"), together
                kinds.add((extension, type(together)))
    assert sample.rank > 0 or len(kinds) == 2 * len(TABLES), "each format must have both errors and results"


if __name__ == "__main__":
    main()
