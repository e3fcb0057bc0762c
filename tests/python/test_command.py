"""The command and the run file."""

import json
import os
import pty
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

import pdsl
from support import BUILD, LATTICE, LIQUID, PDSLC, ROOT, command, read_state, write_run

RECORDS = """[log]
every = 4
file = "log.csv"
columns = { U = "mean(Atom: U)", p = "sum(Atom: v)" }
[[output]]
file = "out.csv"
"""


def test_a_run_logs_writes_and_counts(target):
    done = command(
        "run",
        write_run("steps = 10\n" + LATTICE + RECORDS),
        *target.flags,
        "--output-dir",
        "ré sults",
        "--stats",
        "stats.json",
        "--profile",
    )
    assert f"target {target.name}" in done.stdout
    assert "Atom: Pair" in done.stdout
    log = pdsl.read_log("ré sults/log.csv")
    assert list(log) == ["step", "U", "p_0", "p_1", "p_2"]
    assert log["step"].tolist() == [0, 4, 8, 10]
    assert read_state("ré sults/out.csv")[:, -1].mean() == pytest.approx(log["U"][-1], abs=1e-14)
    stats = json.loads(Path("stats.json").read_text())
    assert (stats["target"], stats["particles"], stats["steps"]) == (target.name, 108, 10)
    assert ("kernel_launches" in stats) == (target.name != "cpu")


def test_a_module_runs_with_no_compiler_and_takes_late_values(target):
    run = write_run("steps = 5\n" + LATTICE + RECORDS, LIQUID.replace(" = 0.004", ""))
    command(run, *target.flags, "-o", "built.so")
    command("run", run, *target.flags, "-D", "DT=0.004")
    compiled = read_state("out.csv")
    bare = {"PATH": "/nowhere", "PDSL_CACHE_DIR": "empty"}
    command("run", run, "--module", "built.so", "-D", "DT=0.004", env=bare)
    np.testing.assert_allclose(read_state("out.csv"), compiled, atol=1e-12)
    assert "a C++ compiler is needed" in command("run", run, "--target=cpu", "-D", "DT=1", env=bare, status=3).stderr
    assert "`DT`" in command("run", run, "--module", "built.so", status=1).stderr


def test_a_module_that_does_not_fit_is_refused():
    run = write_run("steps = 5\n" + LATTICE)
    command(run, "-o", "built.so")
    assert "another value of `DT`" in command("run", run, "--module", "built.so", "-D", "DT=0.1", status=1).stderr
    assert "built for cpu" in command("run", run, "--module", "built.so", "--target=hip", "--emulate", status=3).stderr
    Path("cut.so").write_bytes(Path("built.so").read_bytes()[:5000])
    assert "cut short" in command("run", run, "--module", "cut.so", status=1).stderr
    Path("later.cpp").write_text('extern "C" { int pdsl_module[16] = {99}; }')
    command("-shared", "-fPIC", "later.cpp", "-o", "later.so", program="g++")
    assert "module ABI 99" in command("run", run, "--module", "later.so", status=1).stderr


def test_a_hundred_jobs_share_one_cache():
    run = write_run("steps = 5\n" + LATTICE + RECORDS)
    arguments = [PDSLC, "run", run, "--quiet", "--target=cpu", "--threads=1", "--output-dir"]
    jobs = [
        subprocess.Popen([*arguments, f"job{job}"], env=os.environ | {"PDSL_CACHE_DIR": "cache"}) for job in range(100)
    ]
    assert {job.wait() for job in jobs} == {0}
    assert len({Path(f"job{job}/out.csv").read_bytes() for job in range(100)}) == 1
    assert len(list(Path("cache").glob("*.so"))) == 1


@pytest.mark.parametrize(
    ("form", "mark"),
    [
        ("source", "/// Atom: Pair"),
        ("ir", "reduce loop 0"),
        ("schedule", "digraph"),
        ("plan", "writes Atom.F, Atom.U"),
        ("passes", "==== after differentiate\nkernel Atom: Pair"),
        ("passes", "==== after assign_packs\npack 0: 3 fields of Atom"),
    ],
)
def test_text_forms_go_to_standard_output(form, mark):
    Path('a "b" $(c)\\.pdsl').write_text(LIQUID)
    assert mark in command('a "b" $(c)\\.pdsl', f"--emit={form}").stdout


@pytest.mark.parametrize(
    "arguments",
    [
        "",
        "frobnicate",
        "run",
        "run run.toml --threads 0",
        "run run.toml --target=opencl",
        "run run.toml --emulate=48 --target=cuda",
        "run run.toml --target=cpu --emulate",
        "run run.toml --resume --overwrite",
        "run run.toml -D DT",
        "model.pdsl --dim 9",
        "model.pdsl --target=cuda --arch ;ls",
        "--target=cpu run run.toml",
    ],
)
def test_wrong_usage_is_status_2(arguments):
    write_run("steps = 1\n" + LATTICE)
    assert command(*arguments.split(), status=2).stderr.startswith("error: ")


@pytest.mark.parametrize("name", ["cuda", "hip"])
def test_a_gpu_that_is_not_there_is_no_silent_fallback(name):
    hidden = {"CUDA_VISIBLE_DEVICES": "-1", "HIP_VISIBLE_DEVICES": "-1"}
    error = command("run", write_run("steps = 1\n" + LATTICE), f"--target={name}", env=hidden, status=3).stderr
    assert "--emulate" in error
    assert "--target=cpu" in error
    assert f"{name:5} not available" in command("devices", env=hidden).stdout


BOX = "steps = 1\n[box]\nlengths = [5, 5, 5]\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("stpes = 1\n" + LATTICE, "did you mean `steps`?"),
        (LATTICE, "`steps`"),
        ("steps = 1.5\n" + LATTICE, "whole number"),
        ("steps = = 1", "run.toml:2:"),
        ("steps = 1\nfirst_step = 5\n" + LATTICE, "starts at step 5"),
        ("steps = 1\n[particles.Atom]\ncount = 1", "needs a box"),
        ("steps = 1\n[box]\nvectors = [[1, 0, 0], [2, 0, 0], [0, 0, 1]]", "flat"),
        ("steps = 1\n[globals]\nDt = 1\n" + LATTICE, "did you mean `DT`?"),
        (BOX + "[particles.Atoms]\ncount = 1", "did you mean `Atom`?"),
        (BOX + "[particles.Atom]\ncount = 1000000000000", "limit"),
        (BOX + "[particles.Atom]\ncount = 1\npositions = [[0, 0, 0]]", "`count`"),
        (BOX + '[particles.Atom]\ncount = 1\nset = { v = "F", F = "v" }', "cycle"),
        (BOX + '[particles.Atom]\ncount = 1\nset = { U = "1 + nope" }', "run.toml:7:18"),
        (BOX + "[groups.Pair]\nchains = 2", "pair interaction"),
        (BOX + '[[output]]\nfile = "out.xtc"', "format"),
        (BOX + '[[output]]\nfile = "out.csv"\nquantities = ["w"]', "`w`"),
        (BOX + "[log]\nevery = 0", "run.toml:6:"),
    ],
)
def test_a_slip_in_a_run_file_is_located(text, message):
    for verb in ("check", "run"):
        error = command(verb, write_run(text), status=1).stderr
        assert error.startswith("run.toml:")
        assert message in error


def test_no_run_overwrites_its_own_input():
    Path("start.csv").write_text("x,y,z\n1,2,3\n")
    run = write_run(BOX + '[input]\nfile = "start.csv"\n[particles.Atom]\n[[output]]\nfile = "./start.csv"')
    assert "overwrite an input" in command("run", run, "--overwrite", status=1).stderr
    assert Path("start.csv").read_text() == "x,y,z\n1,2,3\n"


def test_a_call_needs_a_host():
    run = write_run(BOX, "particle P { }\nsimulation { step { particle P { call measure } } }")
    assert "model.pdsl:2:34: error: nothing answers `call measure`" in command("run", run, status=1).stderr


def test_the_progress_bar_is_for_terminals_only():
    run = write_run("steps = 30000\n" + LATTICE)
    assert command("run", run, "--target=cpu").stderr == ""
    screen, terminal = pty.openpty()
    subprocess.run([PDSLC, "run", run, "--target=cpu"], stdout=subprocess.DEVNULL, stderr=terminal, check=True)
    assert b"steps/s" in os.read(screen, 4096)


def test_new_makes_a_folder_that_runs_and_replaces_nothing():
    command("new", "mine", "--from", "brownian-trap")
    command("run", "run.toml", "--steps", 3, cwd="mine")
    assert pdsl.read_log("mine/log.csv")["step"].tolist() == [0, 3]
    assert "is there already" in command("new", "mine", status=1).stderr


def test_no_library_is_loaded_from_the_current_folder(target):
    run = write_run("steps = 1\n" + LATTICE)
    # An empty entry in the user's own path would send the loader there too.
    users_path = ":".join(filter(os.path.isabs, os.environ.get("LD_LIBRARY_PATH", "").split(":")))
    done = command("run", run, *target.flags, env={"LD_DEBUG": "libs", "LD_LIBRARY_PATH": users_path})
    tried = [line.partition("trying file=")[2] for line in done.stderr.splitlines() if "trying file=" in line]
    assert tried
    assert [path for path in tried if not path.startswith("/")] == []


def test_the_version_says_what_was_built_in():
    first, *rest = command("--version").stdout.splitlines()
    facts = {name: value.strip() for name, value in (line.split(":") for line in rest)}
    assert first == f"pdslc {pdsl.__version__}"
    assert facts["module ABI"].startswith(
        re.search(r"int version = (\d+)", (ROOT / "runtime-core/abi/kernel.hpp").read_text())[1]
    )
    assert facts["checkpoint format"].startswith("2 ")
    for plugin, name, word in (("cuda", "cuda", "sm_"), ("hip", "hip", "gfx"), ("openmpi", "MPI", "Open MPI")):
        assert (word in facts[name]) == (BUILD / f"lib/pdsl/libpdsl-{plugin}.so").exists()
