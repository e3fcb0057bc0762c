"""One rank is killed, gets a signal, faults or cannot write. All must end, with one message, and lose nothing."""

import os
import random
import resource
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

import pdsl
from support import (
    LAUNCHERS_REMARK,
    LIQUID,
    PDSLC,
    assert_same_files,
    command,
    launcher,
    long_run,
    read_state,
    rows_logged,
)

pytestmark = pytest.mark.one_process


def start_and_wait(arguments, rows, family="openmpi"):
    """A job on three ranks that has logged so many rows, and the process of each rank."""
    note_process = 'echo $$ > process-$OMPI_COMM_WORLD_RANK$PMI_RANK; exec "$@"'
    words = [*launcher(3, family), "sh", "-c", note_process, "sh", PDSLC, *arguments, "--quiet", "--resume"]
    job = subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    while rows_logged() < rows and job.poll() is None:
        time.sleep(0.0005)
    return job, [int(Path(f"process-{rank}").read_text()) for rank in range(3)]


def wait_for_end(job, processes):
    message = job.communicate(timeout=60)[1]
    # The launcher does not wait for the ranks that it kills.
    while any(Path(f"/proc/{process}/fd/1").exists() for process in processes):
        time.sleep(0.01)
    return job.returncode, LAUNCHERS_REMARK.sub("", message)


def test_ten_kills_of_a_rank_leave_the_files_of_an_unbroken_run():
    arguments = ["run", long_run(260 * 40 + 1, 40), "--target=cpu"]
    command(*arguments, "--output-dir", "whole", ranks=3)
    moments = random.Random(10)
    for _ in range(10):
        job, processes = start_and_wait(arguments, rows_logged() + 3 + moments.randrange(15))
        time.sleep(0.004 * moments.random())
        os.kill(moments.choice(processes), signal.SIGKILL)
        assert wait_for_end(job, processes)[0] == 128 + signal.SIGKILL
    command(*arguments, "--resume", ranks=3)
    assert_same_files(".", "whole")


@pytest.mark.parametrize(
    ("family", "rank", "number"),
    [("openmpi", 2, signal.SIGTERM), ("openmpi", 0, signal.SIGINT), ("mpich", 1, signal.SIGTERM)],
)
def test_a_signal_to_one_rank_saves_and_ends_all(family, rank, number):
    arguments = ["run", long_run(10**9, 5), "--target=cpu"]
    job, processes = start_and_wait(arguments, 4, family)
    os.kill(processes[rank], number)
    status, message = wait_for_end(job, processes)
    step = pdsl.Simulation.load("state.pdslck").step
    assert (status, message) == (128 + number, f"stopped by a signal at step {step}\n")
    command(*arguments, "--resume", "--steps", step + 12, ranks=3)
    command(*arguments, "--output-dir", "whole", "--steps", step + 12, ranks=3)
    assert_same_files(".", "whole")


def test_a_full_disk_ends_all_and_leaves_the_last_good_checkpoint():
    job, processes = start_and_wait(["run", long_run(10**9, 5), "--target=cpu"], 10)
    for process in processes:
        resource.prlimit(process, resource.RLIMIT_FSIZE, (4096, 4096))
    status, message = wait_for_end(job, processes)
    assert (status, message.count("error:")) == (3, 1)
    assert "cannot write" in message
    assert pdsl.Simulation.load("state.pdslck").count("Atom") == 108
    assert not list(Path().glob("*.partial"))


@pytest.mark.parametrize("culprit", [5, 100])
def test_a_fault_on_any_rank_ends_all_with_one_ranks_message(target, culprit):
    blow_up = f"x += DT * v / (if current_step() == 9 && id() == {culprit} {{ 0.0 }} else {{ 1.0 }});"
    arguments = ["run", long_run(50, 2, LIQUID.replace("x += DT * v;", blow_up)), *target.flags, "--overwrite"]
    alone = command(*arguments, status=3).stderr
    assert command(*arguments, status=3, ranks=3).stderr == alone
    assert pdsl.read_log("log.csv")["step"].tolist() == [0, 2, 4, 6, 8]
    assert np.flatnonzero(~np.isfinite(read_state("failed-state.csv")[:, 2])).tolist() == [culprit]


@pytest.mark.parametrize(("arguments", "status"), [(["missing.toml"], 1), (["run.toml", "--steps=many"], 2)])
def test_a_slip_is_reported_once(arguments, status):
    assert command("run", *arguments, status=status, ranks=3).stderr.count("error:") == 1
