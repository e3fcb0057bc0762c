"""A trajectory goes on after `load`, as if one simulation had written it all."""

from pathlib import Path

import gsd.hoomd
import numpy as np
import pytest

import pdsl
from support import warnings_seen

MODEL = """particle Atom { x: mut position, v: mut [f64; 3], spin: mut f64 }
fixed group interaction Bond(a: Atom, b: Atom) { }
simulation { step { particle Atom { x += v } } }
"""
FILES = {
    **{f"a.{kind}": {} for kind in ("csv", "csv.gz", "xyz", "dump", "dump.gz", "gsd", "pdb", "gro", "dcd")},
    "double.gsd": {"precision": "double"},
}


def start(**options):
    sim = pdsl.Simulation.from_source(MODEL, [9, 9, 9], **options)
    sim.insert("Atom", x=np.arange(15).reshape(5, 3) / 2, v=[0.5, 0, -0.25])
    sim.connect("Bond", [[0, 1]])
    return sim


def record(sim, folder, frames):
    for _ in range(frames):
        sim.run(2)
        for name, options in FILES.items():
            sim.write(f"{folder}/{name}", append=True, **options)


def test_the_files_are_those_of_an_unbroken_run(target):
    # Twelve frames make the index of a GSD file move.
    record(start(**target.options), "whole", 14)
    sim = start(**target.options)
    for frames in (1, 3, 10):
        record(sim, "parts", frames)
        sim.save("state.pdslck")
        sim = pdsl.Simulation.load("state.pdslck", **target.options)
    for name in FILES:
        assert Path("parts", name).read_bytes() == Path("whole", name).read_bytes(), name


def test_frames_after_the_checkpoint_stay_and_get_a_warning():
    sim = start()
    sim.save("state.pdslck")
    sim.run(5)
    sim.write("a.gsd")
    with warnings_seen() as texts:
        pdsl.Simulation.load("state.pdslck").write("a.gsd", append=True)
    assert "ends at step 5, and is now followed by the earlier step 0" in texts[0]
    with gsd.hoomd.open("a.gsd") as frames:
        assert [frame.configuration.step for frame in frames] == [5, 0]


def assert_refused(name, message, *arguments, **options):
    before = Path(name).read_bytes()
    with pytest.raises(pdsl.Error, match=message):
        start().write(name, *arguments, append=True, **options)
    assert Path(name).read_bytes() == before


@pytest.mark.parametrize("name", FILES)
def test_a_file_that_is_cut_short_is_left_alone(name):
    record(start(), ".", 2)
    whole = Path(name).read_bytes()
    Path(name).write_bytes(whole[: whole.rindex(b"ENDMDL")] if name == "a.pdb" else whole[:-12])
    assert_refused(name, name, **FILES[name])


def test_a_file_that_does_not_fit_is_left_alone():
    record(start(), ".", 1)
    for name in ("a.data", "a.pdb.gz"):
        start().write(name)
    with gsd.hoomd.open("theirs.gsd", "w") as frames:
        frame = gsd.hoomd.Frame()
        frame.configuration.step = 1
        frames.append(frame)
    assert_refused("a.csv", "its columns are not", ["x"])
    assert_refused("a.gsd", "other quantities", ["x"])
    assert_refused("double.gsd", "another `precision`")
    assert_refused("theirs.gsd", "another program wrote it")
    assert_refused("a.data", "holds one frame")
    assert_refused("a.pdb.gz", "gzipped")
