"""Runs that are stopped, killed and resumed."""

import random
import resource
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

import pdsl
from support import LATTICE, LIQUID, PDSLC, assert_same_files, command, long_run, read_state, rows_logged, write_run


def start_and_wait(arguments, rows):
    job = subprocess.Popen([PDSLC, *arguments, "--quiet", "--resume"], stderr=subprocess.PIPE)
    while rows_logged() < rows and job.poll() is None:
        time.sleep(0.0005)
    return job


@pytest.mark.one_process
def test_twenty_kills_leave_the_files_of_an_unbroken_run(target):
    every = 2 if target.is_pretended else 200
    arguments = ["run", long_run(260 * every + 1, every), *target.flags]
    command(*arguments, "--output-dir", "whole")
    moments = random.Random(20)
    for kill in range(20):
        job = start_and_wait(arguments, 10 * kill + moments.randrange(10))
        time.sleep(0.004 * moments.random())
        job.kill()
        assert job.wait() == -signal.SIGKILL
    command(*arguments, "--resume")
    assert_same_files(".", "whole")


@pytest.mark.one_process
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_and_exits(target, number):
    arguments = ["run", long_run(10**9, 5), *target.flags]
    job = start_and_wait(arguments, 4)
    job.send_signal(number)
    assert job.wait() == 128 + number
    step = pdsl.Simulation.load("state.pdslck", target="cpu").step
    assert step == pdsl.read_log("log.csv")["step"][-1]
    command(*arguments, "--resume", "--steps", step + 12)
    command(*arguments, "--output-dir", "whole", "--steps", step + 12)
    assert_same_files(".", "whole")


def test_a_fresh_run_replaces_nothing_unless_told():
    run = long_run(10, 1)
    command("run", run)
    before = Path("log.csv").read_bytes()
    assert "--overwrite" in command("run", run, "--steps", 3, status=1).stderr
    assert Path("log.csv").read_bytes() == before
    command("run", run, "--steps", 3, "--overwrite")
    assert rows_logged() == 5


def test_a_checkpoint_that_does_not_fit_says_how():
    command("run", long_run(10, 1))
    error = command(
        "run", long_run(20, 1, LIQUID.replace("U: mut f64", "U: mut f64, spin: mut f64")), "--resume", status=1
    ).stderr
    assert "`Atom.spin` is f64 in the model, and missing in the checkpoint" in error
    damaged = bytearray(Path("state.pdslck").read_bytes())
    damaged[len(damaged) // 2] ^= 1
    Path("state.pdslck").write_bytes(damaged)
    assert "checksum" in command("run", long_run(20, 1), "--resume", status=1).stderr


@pytest.mark.one_process
def test_a_full_disk_leaves_the_last_good_checkpoint():
    run = write_run(f'steps = 10\n{LATTICE}[checkpoint]\nfile = "state.pdslck"')
    command("run", run)
    before = Path("state.pdslck").read_bytes()
    done = command(
        "run",
        run,
        "--resume",
        "--steps",
        20,
        status=3,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)),
    )
    assert "state.pdslck" in done.stderr
    assert Path("state.pdslck").read_bytes() == before
    assert sorted(path.name for path in Path().iterdir()) == ["model.pdsl", "run.toml", "state.pdslck"]


def test_a_blow_up_keeps_the_output_and_the_failing_state(target):
    model = LIQUID.replace("x += DT * v;", "x += DT * v / (if current_step() == 9 && id() == 5 { 0.0 } else { 1.0 });")
    assert "in step 9, for `Atom` 5" in command("run", long_run(50, 2, model), *target.flags, status=3).stderr
    assert pdsl.read_log("log.csv")["step"].tolist() == [0, 2, 4, 6, 8]
    assert np.flatnonzero(~np.isfinite(read_state("failed-state.csv")[:, 2])).tolist() == [5]
