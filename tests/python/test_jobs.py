"""Jobs that share files or a cache, that are killed, or that fork."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import gsd.hoomd
import pytest

import pdsl
from support import LATTICE, LIQUID, PDSLC, ROOT, command, write_run

LOG = 'log = { every = 1, file = "log.csv", columns = { n = "count(Atom)" } }\n'
CHECKPOINT = 'checkpoint = { file = "state.pdslck", every = 5 }\n'


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize(("files", "first"), [(LOG, "log.csv"), (CHECKPOINT, "state.pdslck")])
def test_a_second_job_is_refused_until_the_first_is_killed(target, files, first):
    run = ["run", write_run(f"steps = {10**9}\n{files}{LATTICE}"), *target.flags, "--quiet"]
    job = subprocess.Popen([PDSLC, *run])
    try:
        wait_until(Path(first).exists)
        assert "another job is writing" in command(*run, "--overwrite", "--steps", 2, status=1).stderr
        command(*run, "--steps", 2, "--output-dir", "elsewhere")
    finally:
        job.kill()
        job.wait()
    command(*run, "--overwrite", "--steps", 2)
    assert sorted(os.listdir()) == sorted(["elsewhere", "model.pdsl", "run.toml", first])


def test_an_idle_simulation_holds_no_lock_and_never_mixes_its_rows_with_anothers():
    first = pdsl.Simulation.from_run_file(write_run(f"steps = 9\n{LOG}{LATTICE}"))
    first.run(2)
    command("run", "run.toml")
    with pytest.raises(pdsl.Error, match="written by something else"):
        first.run(2)
    assert pdsl.read_log("log.csv")["step"].tolist() == list(range(10))


def test_a_checkpoint_that_appears_after_opening_is_not_replaced():
    late = pdsl.Simulation.from_run_file(write_run(f"steps = 9\n{CHECKPOINT}{LATTICE}"))
    command("run", "run.toml")
    with pytest.raises(pdsl.Error, match="since this run was opened"):
        late.run(1)
    assert pdsl.Simulation.load("state.pdslck").step == 9


def test_paths_are_fixed_when_the_run_file_is_opened(monkeypatch):
    outputs = 'output = [{ file = "all.gsd", every = 1 }, { file = "last.data" }]\n'
    sim = pdsl.Simulation.from_run_file(write_run(f"steps = 40\n{CHECKPOINT}{outputs}{LATTICE}"))
    sim.run(2)
    Path("sub").mkdir()
    monkeypatch.chdir("sub")
    sim.run()
    assert os.listdir() == []
    with gsd.hoomd.open("../all.gsd") as frames:
        assert (pdsl.Simulation.load("../state.pdslck").step, len(frames)) == (40, 41)


def test_a_damaged_entry_of_the_cache_is_built_again(target):
    run = ["run", write_run(f"steps = 2\n{LATTICE}"), *target.flags]
    command(*run, env={"PDSL_CACHE_DIR": "cache"})
    (entry,) = Path("cache").iterdir()
    whole = entry.read_bytes()
    entry.write_bytes(whole[:8192] + bytes(4096) + whole[12288:])
    command(*run, env={"PDSL_CACHE_DIR": "cache"})
    assert entry.read_bytes() == whole


def compiler(script):
    Path("compiler").write_text("#!/bin/sh\n" + script)
    Path("compiler").chmod(0o755)
    return {"PDSL_CXX": "./compiler", "PDSL_CACHE_DIR": "cache"}


def is_alive(process):
    try:
        return Path(f"/proc/{process}/stat").read_text().split()[2] != "Z"
    except OSError:
        return False


@pytest.mark.parametrize("send", [os.kill, os.killpg])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_an_interrupted_compile_leaves_no_process_and_no_folder(send, number):
    mark = Path("child").absolute()
    environment = os.environ | compiler(f"sleep 300 & echo $! > '{mark}'; wait")
    # If the tests run in the background, a child would start with SIGINT ignored.
    arguments = ["env", "--default-signal=INT", PDSLC, "run", write_run(f"steps = 1\n{LATTICE}")]
    job = subprocess.Popen(arguments, env=environment, start_new_session=True)
    wait_until(lambda: mark.exists() and mark.read_text().strip())
    send(job.pid, number)
    assert job.wait() == -number
    wait_until(lambda: not is_alive(mark.read_text().strip()) and not list(Path("cache").glob("building-*")))


def test_a_folder_that_a_dead_machine_left_is_cleared_by_the_next_build():
    for name in ("building-old", "building-new"):
        Path("cache", name).mkdir(parents=True)
        Path("cache", name, "output.txt").touch()
    os.utime("cache/building-old", (0, 0))
    command("run", write_run(f"steps = 1\n{LATTICE}"), env={"PDSL_CACHE_DIR": "cache"})
    assert [folder.name for folder in Path("cache").glob("building-*")] == ["building-new"]


def test_a_full_disk_under_the_cache_is_named():
    full = compiler("echo 'ld: final link failed: No space left on device'; exit 1")
    error = command("run", write_run(f"steps = 1\n{LATTICE}"), env=full, status=3).stderr
    assert f"the disk that holds the module cache, {Path('cache').absolute()}, is full" in error


FORKING = """import multiprocessing, numpy, pdsl
def job(options):
    sim = pdsl.Simulation("model.pdsl", [20, 20, 20], threads=2, **options)
    sim.insert("Atom", x=1.1 * numpy.indices((SIDE, SIDE, SIDE)).reshape(3, -1).T)
    sim.run(3)
    return sim.get("Atom", "v").sum()
in_parent = job(OPTIONS)
with multiprocessing.get_context("fork").Pool(2) as pool:
    assert pool.map_async(job, [OPTIONS] * 2).get(120) == [in_parent] * 2
assert job(OPTIONS) == in_parent
"""


def test_a_forked_child_runs_after_its_parent_has_used_threads(target):
    if target.name != "cpu" and not target.is_pretended:
        pytest.skip("no GPU's runtime survives a fork")
    Path("model.pdsl").write_text(LIQUID)
    script = FORKING.replace("OPTIONS", repr(target.options)).replace("SIDE", "5" if target.is_pretended else "18")
    command("-c", script, program=sys.executable, env={"PYTHONPATH": str(ROOT / "build/python")})
