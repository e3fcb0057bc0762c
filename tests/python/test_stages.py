"""Stages, `stop()`, `begin` and `update`."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import pdsl
from support import ROOT, command, write_run

GOLDEN = ROOT / "tests/diagnostics/run_files"
MODEL = """global PUSH: f64 = 1.0;
particle Atom { x: mut position, noise: mut f64, marks: mut i64, near: mut i64 }
pair interaction Near(a: Atom, b: Atom) for r < 1.5 { quantity q -[sum]-> a.near = b.near { 1 } }
simulation Fall { step { particle Atom { x[0] -= PUSH } global { if min(Atom: x[0]) < -2.5 { stop() } } } }
simulation Rise {
    init { particle Atom { marks += 100 } }
    step { particle Atom { x[0] += PUSH; noise = random_uniform(); update Near } }
    step 3 { particle Atom { marks += 1 + current_step() } }
}"""
RUN = """box.lengths = [99]
particles.Atom.positions = [[0.0], [1.0]]
checkpoint.file = "state.pdslck"
log = { every = 1, file = "log.csv", columns = { state = "sum(Atom: [x[0], marks, noise])" } }
[[stage]]
simulation = "Fall"
steps = 1000
[[stage]]
simulation = "Rise"
steps = 4
globals = { PUSH = 2.0 }
log = { every = 2, file = "rise.csv", columns = { state = "sum(Atom: [x[0], marks, noise])" } }
[[stage]]
simulation = "Rise"
steps = 2
average = [{ file = "mean.csv", columns = { state = "sum(Atom: [x[0], marks, noise])" } }]
"""


def files():
    return {name: Path(name).read_text() for name in ("log.csv", "rise.csv", "mean.csv")}


@pytest.mark.parametrize("name", sorted(path.name for path in GOLDEN.glob("*.toml")))
def test_a_misuse_gets_its_stored_message(name):
    """PDSL_UPDATE_GOLDEN=1 rewrites the message."""
    shutil.copy(GOLDEN / "model.pdsl", ".")
    stored = (GOLDEN / name).read_text()
    run = stored.split("\n# expected:\n")[0]
    Path("run.toml").write_text(run)
    answer = command("check", "run.toml", status=1).stderr
    assert answer.startswith(("run.toml:", "model.pdsl:"))
    whole = run + "\n# expected:\n" + "".join(f"# {line}\n" for line in answer.splitlines())
    if "PDSL_UPDATE_GOLDEN" in os.environ:
        (GOLDEN / name).write_text(whole)
    assert whole == stored


def test_stages_follow_each_other_and_resume_anywhere(target):
    command("run", write_run(RUN, MODEL), *target.flags)
    log = pdsl.read_log("log.csv")
    assert log["state_0"].tolist() == [1, -1, -3, -5, -1, 3, 7, 11, 15, 19]
    assert log["state_1"].tolist() == [0, 0, 0, 0, 202, 202, 202, 210, 412, 412]
    assert len(set(log["state_2"][4:])) == 6, "a later stage must not repeat the noise of an earlier one"
    assert pdsl.read_log("rise.csv")["step"].tolist() == [4, 6, 7]
    assert pdsl.read_log("mean.csv")["state"][0] == 17
    whole = files()
    for step in (0, 2, 3, 4, 7, 8, 9):
        command("run", "run.toml", "--overwrite", "--steps", step, *target.flags)
        command("run", "run.toml", "--resume", *target.flags)
        assert files() == whole, step


def test_one_module_holds_all_stages(target):
    command("run", write_run(RUN, MODEL), *target.flags)
    whole = files()
    command("run.toml", *target.flags, "-o", "all.so")
    no_compiler = {"PATH": "/nowhere", "PDSL_CACHE_DIR": "empty"}
    command("run", "run.toml", "--overwrite", "--module", "all.so", *target.flags, env=no_compiler)
    assert files() == whole
    write_run(RUN.replace("2.0", "3.0"), MODEL)
    refusal = command("run", "run.toml", "--overwrite", "--module", "all.so", *target.flags, status=1).stderr
    assert "built without this run's stage of `Rise`" in refusal


def test_a_host_begins_stages_and_refreshes_targets(target):
    sim = pdsl.Simulation.from_source(MODEL, [99], **target.options)
    sim.insert("Atom", x=[[0.0], [1.0], [5.0]])
    sim.begin("Fall")
    sim.run(100)
    assert (sim.step, sim.has_stopped, sim.simulation) == (3, True, "Fall")
    sim.update("Near")
    assert (sim.step, sim.get("Atom", "near").tolist()) == (3, [1, 1, 0])

    sim.begin("Rise")
    sim.globals["PUSH"] = 2.0
    sim.run(2)
    sim.save("state.pdslck")
    sim = pdsl.Simulation.load("state.pdslck", **target.options)
    sim.run(2)
    assert (sim.step, sim.has_stopped, sim.simulation) == (7, False, "Rise")
    np.testing.assert_array_equal(sim.get("Atom", "x").ravel(), [5, 6, 10])
    assert sim.get("Atom", "marks").tolist() == [105] * 3
    with pytest.raises(pdsl.Error, match="no simulation `Rose`"):
        sim.begin("Rose")
    with pytest.raises(pdsl.Error, match="Far"):
        sim.update("Far")


def test_a_checkpoint_from_beyond_the_last_stage_is_refused():
    command("run", write_run(RUN, MODEL))
    write_run(RUN.rsplit("[[stage]]", 1)[0], MODEL)
    assert "is in stage 3, but the run file has only 2" in command("run", "run.toml", "--resume", status=1).stderr
