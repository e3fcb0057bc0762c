"""How the precision is chosen, and how it goes with checkpoints and modules."""

import copy

import numpy as np
import pytest

import pdsl
from support import LATTICE, LIQUID, command, read_state, write_run

DENSE = LATTICE.replace("0.8", "1.05")
FILES = '[[output]]\nfile = "final.csv"\n[checkpoint]\nfile = "state.pdslck"\n'


def run(*flags, keys="", model=LIQUID, **more):
    return command("run", write_run(f"steps = 20\n{keys}\n{DENSE}{FILES}", model), "--target=cpu", *flags, **more)


def final_state(*flags, **more):
    run("--overwrite", *flags, **more)
    return read_state("final.csv")[-108:]


def test_the_option_wins_over_the_run_file_and_double_is_the_default():
    mixed, double = final_state(keys='precision = "mixed"'), final_state()
    assert not np.array_equal(mixed, double)
    np.testing.assert_allclose(mixed, double, atol=1e-3)
    np.testing.assert_array_equal(final_state("--precision=mixed"), mixed)
    np.testing.assert_array_equal(final_state("--precision=double", keys='precision = "mixed"'), double)


def test_an_unknown_precision_is_refused():
    assert "run.toml:3:13: error: there is no precision `mixd`" in run(keys='precision = "mixd"', status=1).stderr
    assert "--precision" in run("--precision=single", status=2).stderr
    with pytest.raises(pdsl.Error, match="no precision `half`"):
        pdsl.Simulation.from_source(LIQUID, [5, 5, 5], precision="half")


def test_a_resumed_run_keeps_the_precision_that_it_was_given():
    unbroken = final_state("--precision=mixed")
    run("--overwrite", "--precision=mixed", "--steps=9")
    assert "keeping what that run was given: mixed precision" in run("--resume").stdout
    np.testing.assert_array_equal(read_state("final.csv")[-108:], unbroken)


@pytest.mark.parametrize(("first", "second"), [("mixed", "double"), ("double", "mixed")])
def test_a_checkpoint_resumes_in_the_other_precision(target, first, second):
    options = target.options
    sim = pdsl.Simulation.from_run_file(write_run(f"steps = 0\n{DENSE}"), precision=first, **options)
    sim.run(10)
    sim.save("state.pdslck")
    same, other = copy.copy(sim), pdsl.Simulation.load("state.pdslck", precision=second, **options)
    np.testing.assert_array_equal(other.get("Atom", "x"), sim.get("Atom", "x"))
    for one in (sim, same, other):
        one.run(10)
    np.testing.assert_array_equal(same.get("Atom", "v"), sim.get("Atom", "v"))
    assert not np.array_equal(other.get("Atom", "v"), sim.get("Atom", "v"))
    np.testing.assert_allclose(other.get("Atom", "v"), sim.get("Atom", "v"), atol=1e-4)


def test_a_change_of_precision_on_resuming_is_mentioned():
    run("--overwrite", "--steps=9")
    assert "the precision was double, and is now mixed" in run("--resume", "--precision=mixed").stderr


def test_a_module_has_its_own_precision_and_may_leave_its_cutoff_open():
    model = LIQUID.replace("r < 1.5", "r < CUTOFF").replace("global DT", "global CUTOFF: f64;\nglobal DT")
    command(write_run(f"steps = 20\n{DENSE}{FILES}", model), "--precision=mixed", "-o", "module.so")
    flags = ("--module=module.so", "-DCUTOFF=1.3")
    from_module, double = final_state(*flags, model=model), final_state(flags[1], model=model)
    assert not np.array_equal(from_module, double)
    np.testing.assert_allclose(from_module, double, atol=1e-3)
    error = run("--overwrite", "--precision=double", *flags, model=model, status=1).stderr
    assert "the module was built for mixed precision, and this run is to be in double" in error
