"""What earlier releases built and stored still runs, and gives the results that it gave then."""

import shutil
import tarfile
from pathlib import Path

import gsd.hoomd
import pytest
from numpy.testing import assert_allclose

import pdsl
from support import ROOT, Target, command, read_state

FIXTURES = ROOT / "tests/fixtures"

# The flags that each release gave the compiler.
SHARED = "-std=c++20 -shared -fPIC -w -fvisibility=hidden -ffp-contract=off -fno-math-errno -fno-strict-aliasing"
FLAGS = {
    "cpu": "-O1 -fno-tree-ter -fopenmp -march=native -Wl,--as-needed -lsleef",
    "cuda": "-O1 -Iinclude -DPDSL_ARCHITECTURES=sm_75+sm_80+sm_90",
    "hip": "-O1 -Iinclude -DPDSL_ARCHITECTURES=gfx908+gfx90a",
}
FLAGS_FROM_4 = {
    "cuda": '-O1 -Iinclude -DPDSL_ARCHITECTURES="sm_80"',
    "hip": '-O1 -Iinclude -DPDSL_ARCHITECTURES="gfx90a"',
}
NO_COMPILER = {"PATH": "/nowhere", "PDSL_CACHE_DIR": "empty"}
on_each_target = pytest.mark.parametrize(
    "built_for", [Target("cpu"), Target("cuda", True), Target("hip", True)], ids=str
)


def build_old_module(version, built_for, prefix=""):
    with tarfile.open(FIXTURES / f"modules/abi-{version}/sources.tar.gz") as sources:
        sources.extractall()
    source = Path(f"{prefix}{built_for.name}.cpp")
    assert f"constexpr int version = {version};" in source.read_text()
    flags = (FLAGS | FLAGS_FROM_4 if version >= 4 else FLAGS)[built_for.name]
    command(*SHARED.split(), source, *flags.split(), "-o", "old.so", program="g++")


@pytest.mark.one_process
@on_each_target
@pytest.mark.parametrize("version", [1, 2, 3, 4, 5])
def test_an_old_module_gives_its_stored_results(version, built_for):
    stored = FIXTURES / f"modules/abi-{version}"
    build_old_module(version, built_for)
    run = ["run", FIXTURES / "modules/run.toml", "--module", "old.so", *built_for.flags]
    command(*run, env=NO_COMPILER)
    for name in ("log.csv", "final.csv"):
        assert_allclose(read_state(name), read_state(stored / name), rtol=1e-9, atol=1e-9)
    fault = command(*run, "-D", "BREAK_AT=57", env=NO_COMPILER, status=3).stderr
    assert (stored / "fault.txt").read_text() in fault
    if built_for.name == "cpu" and version < 3:
        assert "build it again" in command(*run, env=NO_COMPILER, ranks=3, status=1).stderr
    elif built_for.name == "cpu":
        command(*run, env=NO_COMPILER, ranks=3)
        assert_allclose(read_state("final.csv"), read_state(stored / "final.csv"), rtol=1e-9, atol=1e-9)


def test_version_1_opens_whole_and_goes_on(target):
    shutil.copytree(FIXTURES / "checkpoint-v1", ".", dirs_exist_ok=True)
    sim = pdsl.Simulation.load("state.pdslck", **target.options)
    sim.write("loaded.csv")
    assert Path("loaded.csv").read_text() == Path("at-step-20.csv").read_text()
    assert (sim.step, sim.globals["TURNS"], len(sim.groups("Spring"))) == (20, 20, 12)
    command("run", "run.toml", "--resume", "--steps", 40, *target.flags)
    assert_allclose(read_state("final.csv"), read_state("at-step-40.csv"), atol=1e-9)
    assert pdsl.read_log("log.csv")["step"].tolist() == [0, 10, 20, 30, 40]


@pytest.mark.parametrize(("saved_in", "left_of_step_7"), [("first", [("second", 7)]), ("second", [])])
def test_version_1_goes_on_from_the_middle_of_a_step(target, saved_in, left_of_step_7):
    stored = FIXTURES / "checkpoint-v1-mid-step"
    sim = pdsl.Simulation.load(stored / f"in-{saved_in}.pdslck", **target.options)
    sim.write("loaded.csv")
    assert Path("loaded.csv").read_text() == (stored / f"in-{saved_in}.csv").read_text()

    calls = []
    for name in ("first", "second"):
        sim.on(name, lambda sim, name=name: calls.append((name, sim.step)))
    sim.run(13)
    sim.write("final.csv")
    assert calls == left_of_step_7 + [(name, step) for step in range(8, 20) for name in ("first", "second")]
    assert sim.globals["TURNS"] == 60
    assert_allclose(read_state("final.csv"), read_state(stored / "at-step-20.csv"), atol=1e-10)


@pytest.mark.parametrize("loaded", [False, True])
@pytest.mark.parametrize("saved", [False, True])
def test_version_1_finds_its_place_in_a_step_with_other_globals(target, saved, loaded):
    stored = FIXTURES / f"checkpoint-v1-kick/{str(saved).lower()}.pdslck"
    sim = pdsl.Simulation.load(stored, globals={"KICK": loaded}, **target.options)
    calls = []
    for name in ("first", "second"):
        sim.on(name, lambda sim, name=name: calls.append((name, sim.step)))
    sim.run(2)
    assert calls == [("first", 3), ("second", 3)]
    assert sim.get("A", "n").tolist() == [4] * 3
    assert sim.get("A", "v").tolist() == [3 * saved + loaded] * 3


def test_version_2_goes_on_from_the_middle_of_a_step_with_its_waiting_edits(target):
    stored = FIXTURES / "checkpoint-v2-mid-step"
    sim = pdsl.Simulation.load(stored / "waiting.pdslck", **target.options)
    sim.on("look", lambda sim: None)
    sim.run(2)
    sim.write("final.csv")
    assert Path("final.csv").read_text() == (stored / "at-step-3.csv").read_text()
    assert sim.groups("Link").tolist() == [[4, 5], [1, 4]]


def test_version_1_keeps_its_options_and_goes_on_with_its_files(target):
    shutil.copytree(FIXTURES / "checkpoint-v1-outputs", ".", dirs_exist_ok=True)
    assert command("run", "run.toml", "--resume", *target.flags).stderr == ""
    assert_allclose(read_state("a.csv"), read_state("unbroken.csv"), atol=1e-12)
    with gsd.hoomd.open("a.gsd") as frames:
        assert [frame.configuration.step for frame in frames] == [0, 2, 4]
        assert frames[2].log["particles/radius"].tolist() == (frames[2].particles.diameter / 2).tolist() == [0.25] * 3
    # Its first frames count from 0, so the rest must too.
    assert [line.split()[0] for line in Path("a.dump").read_text().splitlines()[-3:]] == ["0", "1", "2"]


def test_version_2_keeps_its_precision(target):
    shutil.copytree(FIXTURES / "checkpoint-v2-mixed", ".", dirs_exist_ok=True)
    assert "given: mixed precision" in command("run", "run.toml", "--resume", *target.flags).stdout
    assert_allclose(read_state("final.csv"), read_state("at-step-20.csv"), atol=1e-4)


def test_version_2_opens_whole_and_goes_on(target):
    shutil.copytree(FIXTURES / "checkpoint-v2", ".", dirs_exist_ok=True)
    pdsl.Simulation.load("state.pdslck", **target.options).write("loaded.data")
    assert Path("loaded.data").read_text() == Path("at-step-2.data").read_text()
    assert command("run", "run.toml", "--resume", *target.flags).stderr == ""
    assert_allclose(read_state("a.csv"), read_state("unbroken.csv"), atol=1e-12)


def test_version_2_from_four_ranks_opens_whole_and_goes_on(target):
    shutil.copytree(FIXTURES / "checkpoint-v2-ranks", ".", dirs_exist_ok=True)
    pdsl.Simulation.load("state.pdslck", **target.options).write("loaded.csv")
    assert Path("loaded.csv").read_text() == Path("final.csv").read_text()
    command("run", "run.toml", "--resume", *target.flags)
    assert_allclose(read_state("final.csv"), read_state("at-step-30.csv"), atol=1e-9)


def test_version_2_with_a_mesh_and_ewald_s_sum_opens_whole_and_goes_on(target):
    shutil.copytree(FIXTURES / "checkpoint-v2-fields", ".", dirs_exist_ok=True)
    sim = pdsl.Simulation.load("state.pdslck", **target.options)
    sim.write_mesh("loaded.csv", "Heat")
    assert Path("loaded.csv").read_text() == Path("heat.csv").read_text()
    assert sim.long_range("Far")["order"] == 4
    command("run", "run.toml", "--resume", *target.flags)
    assert_allclose(read_state("final.csv"), read_state("at-step-12.csv"), atol=1e-9)
    assert_allclose(read_state("heat.csv"), read_state("heat-at-step-12.csv"), atol=1e-9)


def test_version_2_with_state_on_pairs_and_groups_opens_whole_and_goes_on(target):
    shutil.copytree(FIXTURES / "checkpoint-v2-contacts", ".", dirs_exist_ok=True)
    sim = pdsl.Simulation.load("state.pdslck", **target.options)
    sums = [sim.evaluate(f"sum({of})") for of in ("Touch: 1", "Touch: age", "Touch: length(slip)", "Link: rest")]
    assert_allclose(sums, [38, 475, 6.139663630971472, 5.698274192221016], rtol=1e-14)
    command("run", "run.toml", "--resume", *target.flags)
    assert_allclose(read_state("final.csv"), read_state("at-step-30.csv"), atol=1e-9)


def test_version_2_keeps_the_names_of_residues():
    stored = FIXTURES / "checkpoint-v2-residues"
    pdsl.Simulation.load(stored / "state.pdslck").write("loaded.pdb")
    assert Path("loaded.pdb").read_text() == (stored / "state.pdb").read_text()


@on_each_target
def test_version_2_goes_on_inside_a_stage_with_a_module_of_abi_5(built_for):
    shutil.copytree(FIXTURES / "checkpoint-v2-protocol", ".", dirs_exist_ok=True)
    build_old_module(5, built_for, "protocol-")
    command("run", "run.toml", "--resume", "--module", "old.so", *built_for.flags, env=NO_COMPILER)
    assert_allclose(read_state("final.csv"), read_state("at-step-30.csv"), atol=1e-9)
    assert_allclose(read_state("mean.csv"), read_state("mean-at-step-30.csv"), atol=1e-9)


def test_version_2_keeps_the_events_of_a_step_that_was_left(target):
    sim = pdsl.Simulation.load(FIXTURES / "checkpoint-v2-protocol/with-requests.pdslck", **target.options)
    sim.on("look", lambda sim: None)
    sim.run(1)
    assert (sim.ids("Cell").tolist(), sim.get("Cell", "n").tolist()) == ([1, 2, 3], [0, 1, 1])
