"""What is particular to runs on several ranks. `scripts/test-ranks` repeats the other tests on three."""

import json
import os
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pdsl
from support import BUILD, CHAINS, LATTICE, LIQUID, PDSLC, chains_run, command, launcher, read_state, require, write_run

pytestmark = pytest.mark.one_process


@pytest.mark.parametrize("ranks", [2, 3, 5, 8])
def test_neighbours_are_those_of_brute_force(ranks):
    wanted = "--gtest_filter=*NeighborList.FindsParticlesThatJump*/cpu:*NeighborList.LeavesOut*/cpu"
    printed = command(wanted, "--gtest_color=no", program=BUILD / "bin/pdsl-tests", ranks=ranks).stdout
    assert printed.count("[  PASSED  ] 2 tests") == ranks


@pytest.mark.parametrize("precision", ["double", "mixed"])
def test_results_are_one_ranks_up_to_rounding_and_repeat_exactly(target, precision):
    run = ["run", chains_run(30), *target.flags, "--precision", precision]
    for folder, ranks in {"one": 1, "four": 4, "again": 4}.items():
        command(*run, "--output-dir", folder, ranks=ranks)
    for name in ("out.csv", "log.csv"):
        assert_allclose(
            read_state(f"four/{name}"), read_state(f"one/{name}"), atol=1e-9 if precision == "double" else 1e-3
        )
        assert Path("four", name).read_bytes() == Path("again", name).read_bytes()


@pytest.mark.parametrize("source", ["out.data", "out.gsd"])
def test_files_are_those_of_one_rank(source):
    """With no force nothing is summed, so not even a last bit may differ."""
    drifting = CHAINS.replace("v + DT * F", "v").replace(
        "update Pair, Bond;", "update Pair, Bond; F = [0, 0, 0]; U = 0;"
    )
    names = ["out.csv", "out.extxyz", "out.dump", "out.data", "out.gsd"]
    outputs = "".join(f'[[output]]\nfile = "{name}"\nevery = 20\nquantities = ["x", "v"]\n' for name in names)
    write_run(f"steps = 0\n{LATTICE}[groups.Bond]\nchains = 12\n{outputs}", drifting)
    command("run", "run.toml", "--output-dir", "start")
    bonds = '[[groups.Bond]]\nfrom = "bonds"\n[[groups.Bond]]\nfrom = "bonds"\napart = 3\n'
    write_run(f'steps = 40\n[input]\nfile = "start/{source}"\nreplicate = [1, 2, 1]\n{bonds}{outputs}', drifting)
    for folder, ranks in {"one": 1, "five": 5}.items():
        command("run", "run.toml", "--output-dir", folder, ranks=ranks)
    for name in names:
        assert Path("five", name).read_bytes() == Path("one", name).read_bytes(), name


def test_a_damaged_input_gives_what_it_does_on_one_rank():
    script = Path(__file__).with_name("damaged_inputs.py")
    command(script, program=sys.executable, env={"PYTHONPATH": BUILD / "python"}, ranks=3)


def test_a_checkpoint_of_four_ranks_resumes_on_any_number(target):
    run = ["run", chains_run(40), *target.flags]
    command(*run, "--output-dir", "whole", ranks=4)
    command(*run, "--output-dir", "half", "--steps", 17, ranks=4)
    for ranks in (1, 3, 4):
        shutil.copytree("half", str(ranks))
        command(*run, "--output-dir", ranks, "--resume", ranks=ranks)
        for name in ("out.csv", "log.csv"):
            assert_allclose(
                read_state(f"{ranks}/{name}"), read_state(f"whole/{name}"), atol=0 if ranks == 4 else 1e-9, rtol=0
            )


def test_a_bond_may_span_many_domains(target):
    model = """particle P { x: mut position, F: mut [f64; 2], near: mut i64 }
        pair interaction Near(a: P, b: P) for r < 1.1 { quantity n -[sum]-> a.near { 1 } }
        fixed group interaction Rope(a: P, b: P) { potential p -> force F { 0.5 * dot(distvec(a, b), distvec(a, b)) } }
        simulation { step { particle P { x[0] += 0.3; update Near, Rope } } }"""
    text = 'steps = 20\noutput = [{ file = "out.csv", quantities = ["F"] }]\ngroups.Rope.members = [[0, 45]]\n'
    write_run(text + 'particles.P.lattice = { kind = "square", cells = [100, 4], spacing = 1.0 }', model)
    command("run", "run.toml", *target.flags, ranks=5)
    wanted = np.zeros((400, 2))
    wanted[[0, 45], 0] = 45, -45
    assert_allclose(read_state("out.csv")[:, 2:], wanted, atol=1e-9)


def test_no_visitor_is_read_before_it_has_come():
    """A list on folded bins names records that are far away. Here new memory is full of NaN."""
    model = """import std.pair; particle P { x: mut position, F: mut [f64; 2] }
        pair interaction Contact(a: P, b: P) for r < 1.0 { potential p -> force F { harmonic_contact(r, 60.0, 1.0) } }
        simulation { step { particle P { update Contact; x += 0.004 * ([cos(id()), sin(id())] + F) } } }"""
    rows = 'particles.P = { count = 300, set.x = "[50.0 * (id() % 200), 50.0 * (id() / 200)]" }'
    write_run(f"steps = 100\nbox.lengths = [1e6, 1e6]\n{rows}", model)
    preloaded = {"LD_PRELOAD": BUILD / "tests/libpdsl-nan-memory.so"}
    assert "100 steps" in command("run", "run.toml", "--target=cpu", ranks=3, env=preloaded).stdout


def imbalance(profile):
    return float(re.search(r"is (\S+) in particles", profile)[1])


@pytest.mark.parametrize("ranks", [3, 8])
def test_a_droplet_in_a_corner_is_balanced(ranks):
    droplet = '[particles.Atom]\nlattice = { kind = "fcc", cells = [10, 10, 10], density = 0.8 }\n'
    write_run(f"steps = 20\nbox.lengths = [200, 200, 200]\n{droplet}")
    assert imbalance(command("run", "run.toml", "--profile", ranks=ranks).stdout) < 1.1


def test_a_gas_is_balanced_again_as_it_gathers_in_a_corner():
    model = """particle P { x: mut position, near: mut i64 }
        pair interaction Near(a: P, b: P) for r < 0.5 { quantity n -[sum]-> a.near { 1 } }
        simulation { step { particle P { x = 0.97 * x; update Near } } }"""
    write_run("steps = 60\nbox.lengths = [100, 100, 100]\nparticles.P.count = 4000", model)
    assert imbalance(command("run", "run.toml", "--profile", ranks=5).stdout) < 1.1


def test_one_rank_compiles_and_one_prints():
    Path("compiler").write_text('#!/bin/sh\necho "$OMPI_COMM_WORLD_RANK" >> "$WHO"\nexec c++ "$@"\n')
    Path("compiler").chmod(0o755)
    write_run(f"steps = 3\n{LATTICE}", LIQUID + "fixed group interaction Idle(a: Atom, b: Atom) { }")
    own_cache = {"PDSL_CXX": "./compiler", "PDSL_CACHE_DIR": "cache", "WHO": str(Path("who").absolute())}
    done = command("run", "run.toml", "--target=cpu", "--profile", "--stats", "stats.json", env=own_cache, ranks=3)
    assert set(Path("who").read_text().split()) == {"0"}
    assert (done.stdout.count("3 steps in"), done.stderr.count("has no groups")) == (1, 1)
    assert re.search(r"in messages.*\n  sent [1-9]\S* messages and [1-9]\d* bytes a step", done.stdout)
    statistics = json.loads(Path("stats.json").read_text())
    assert (statistics["ranks"], statistics["particles"]) == (3, 108)


def test_mpich_gives_what_open_mpi_does():
    command("run", chains_run(30), "--output-dir", "open", ranks=3)
    mpirun, *words = launcher(3, "mpich")
    assert "first of 3 ranks" in command(*words, PDSLC, "run", "run.toml", program=mpirun).stdout
    for name in ("out.csv", "log.csv"):
        assert Path(name).read_bytes() == Path("open", name).read_bytes()


@pytest.mark.parametrize("family", ["openmpi", "mpich"])
def test_with_no_plug_in_a_launcher_is_refused(family):
    Path("bare/bin").mkdir(parents=True)
    Path("bare/lib").mkdir()
    shutil.copy(PDSLC, "bare/bin")
    shutil.copy(BUILD / "lib/libpdsl.so", "bare/lib")
    mpirun, *words = launcher(2, family)
    run = ["env", "LD_LIBRARY_PATH=bare/lib", "bare/bin/pdslc", "run", chains_run(1), "--target=cpu"]
    assert command(*words, *run, program=mpirun, status=3).stderr.count("was built without") == 1
    assert not list(Path().glob("*.csv"))
    command(*run[1:], program="env")


HOST = """import sys, numpy, pdsl
def liquid(**options):
    sim = pdsl.Simulation("model.pdsl", [8, 8, 8], target="cpu", **options)
    sim.insert("Atom", x=1.1 * numpy.indices((6, 6, 6)).reshape(3, -1).T)
    return sim
"""


def host(text, ranks, status=0, family="openmpi"):
    Path("model.pdsl").write_text(LIQUID)
    mpirun, *words = launcher(ranks, family)
    variables = {"PYTHONPATH": str(BUILD / "python"), "MPI4PY_MPIABI": family, "LD_LIBRARY_PATH": os.getcwd()}
    for library in list(Path("/usr/lib").glob("*/libmpich.so.12"))[:1]:
        Path("libmpi.so.12").symlink_to(library)  # mpi4py's wheel wants this name.
    return command(*words, sys.executable, "-c", HOST + text, program=mpirun, env=variables, status=status)


@pytest.mark.parametrize("family", ["openmpi", "mpich"])
def test_each_rank_or_group_may_run_its_own(family):
    text = """import copy
from mpi4py import MPI
rank = MPI.COMM_WORLD.rank
for name, ranks in {"all": "all", "self": "self", "half": MPI.COMM_WORLD.Split(rank // 2)}.items():
    sim = copy.deepcopy(liquid(ranks=ranks, seed={"all": 0, "self": rank, "half": rank // 2}[name]))
    sim.run(5)
    numpy.savez(f"{name}-{rank}", v=sim.get("Atom", "v"), place=[sim.rank, sim.rank_count])
"""
    host(text, 4, family=family)
    for rank in range(4):
        for name, seed, place in [("all", 0, [rank, 4]), ("self", rank, [0, 1]), ("half", rank // 2, [rank % 2, 2])]:
            found = np.load(f"{name}-{rank}.npz")
            alone = pdsl.Simulation("model.pdsl", [8, 8, 8], target="cpu", seed=seed)
            alone.insert("Atom", x=1.1 * np.indices((6, 6, 6)).reshape(3, -1).T)
            alone.run(5)
            assert found["place"].tolist() == place
            assert_allclose(found["v"], alone.get("Atom", "v"), atol=1e-12)


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        ('sim.set("Atom", "v", [sim.rank, 0, 0])', "with the same arguments"),
        ('sim.rank == 0 and sim.get("Atom", "x")', "has ended, while this one goes on"),
    ],
)
def test_ranks_that_make_different_calls_get_an_error_and_do_not_wait(slip, message):
    assert message in host(f"sim = liquid()\n{slip}", 3, status=1).stderr


def test_the_command_can_run_by_itself_on_each_rank():
    own_folder = f'exec "{PDSLC}" run {chains_run(2)} --ranks=self --output-dir $OMPI_COMM_WORLD_RANK'
    assert command("-c", own_folder, program="sh", ranks=2).stdout.count("2 steps in") == 2
    assert Path("0/out.csv").read_bytes() == Path("1/out.csv").read_bytes()


# This runs in a network namespace of its own, and makes a second one. A pair of virtual cables is all that they have.
TWO_NODES = """set -e
unshare --net --uts sleep 300 &
other=$!
trap 'kill $other' EXIT
while [ "$(readlink /proc/$other/ns/net)" = "$(readlink /proc/$$/ns/net)" ]; do sleep 0.01; done
ip link add here type veth peer name there netns $other
set_up='hostname $0; ip link set lo up; ip address add $1/24 dev $0; ip link set $0 up'
sh -c "$set_up" here 10.0.0.1
nsenter -t $other -n -u sh -c "$set_up" there 10.0.0.2
printf '#!/bin/sh\\nshift\\nexec nsenter -t %s -n -u sh -c "$*"\\n' $other > agent
chmod +x agent
mpirun.openmpi --allow-run-as-root --bind-to none --host 10.0.0.1:1,10.0.0.2:2 -np 3 --mca plm_rsh_agent "$PWD/agent" \\
  --mca pml ob1 --mca btl self,tcp --mca btl_tcp_if_include 10.0.0.0/24 --mca oob_tcp_if_include 10.0.0.0/24 \\
  --mca mpi_yield_when_idle 1 "$@"
ip -json -statistics link show here > cable.json
"""


def test_a_run_across_two_network_namespaces():
    require("mpirun.openmpi")
    private = ["--map-root-user", "--net", "--uts"]
    trial = "unshare " + " ".join(private) + " ip link add here type veth peer name there && echo possible || true"
    if "possible" not in command("-c", trial, program="sh").stdout:
        pytest.skip("network namespaces cannot be made here")
    run = ["run", chains_run(300), "--target=cpu", "--threads=1"]
    command(*run, "--output-dir", "shared-memory", ranks=3)
    profile = command(*private, "sh", "-c", TWO_NODES, "sh", PDSLC, *run, "--profile", program="unshare").stdout
    assert Path("out.csv").read_bytes() == Path("shared-memory/out.csv").read_bytes()
    bytes_a_step = int(re.search(r"(\d+) bytes a step", profile)[1])
    assert json.loads(Path("cable.json").read_text())[0]["stats64"]["tx"]["bytes"] > 300 * bytes_a_step / 2


def peak_memories(*arguments, ranks):
    measured = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, close_fds=False)
with open("peaks", "a") as peaks:
    print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=peaks)"""
    Path("peaks").write_text("")
    command("-c", measured, PDSLC, "run", *arguments, "--target=cpu", program=sys.executable, ranks=ranks)
    return [int(line) for line in Path("peaks").read_text().split()]


def test_no_rank_of_eight_needs_a_quarter_of_the_memory():
    files = 'checkpoint.file = "state.pdslck"\noutput = [{ file = "out.gsd" }]\n'
    command("run", write_run(f"steps = 1\n{files}{LATTICE}"), "--target=cpu")  # The compiler's memory is not counted.
    write_run(f"steps = 1\n{files}" + LATTICE.replace("3, 3, 3", "100, 100, 100"))
    (alone,) = peak_memories("run.toml", "--overwrite", ranks=1)
    peaks = peak_memories("run.toml", "--resume", "--steps", 2, ranks=8)
    peaks += peak_memories("run.toml", "--overwrite", ranks=8)
    write_run('steps = 1\ninput.file = "out.gsd"')
    peaks += peak_memories("run.toml", ranks=8)
    assert len(peaks) == 24
    assert max(peaks) <= alone / 4
    for name in ("state.pdslck", "out.gsd"):
        Path(name).unlink()
