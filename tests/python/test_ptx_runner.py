"""The PTX runner finds each fault that is planted for it, passes the sound form of that kernel, and counts rightly."""

import platform
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from gpu_tools import ON_RUNNER, RUNNER, read_events
from support import ROOT, command, needs_nvcc, read_state

pytestmark = [needs_nvcc, pytest.mark.one_process]

LINK_TO_RUNNER = [
    "-Xfatbin=-compress=false",
    "-cudart=none",
    f"-L{RUNNER}",
    "-l:libcuda.so.1",
    f"-Xlinker=-rpath={RUNNER}",
]


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    program = tmp_path_factory.mktemp("planted") / "planted_faults"
    command(ROOT / "tests/ptx/planted_faults.cu", "-arch=compute_80", *LINK_TO_RUNNER, "-o", program, program="nvcc")
    return program


@pytest.mark.parametrize(
    ("kernel", "message"),
    [
        ("past_the_end", "out of bounds: 8 bytes at offset 512 of an allocation of 512"),
        ("before_the_start", "out of bounds: 8 bytes at offset -8 of"),
        ("past_shared", "out of bounds: 8 bytes at offset 512 of 512 bytes of shared memory"),
        ("freed", "memory that has been freed"),
        ("host_pointer", "may be a host pointer"),
        ("misaligned", "an access of 16 bytes is misaligned"),
        ("not_in_own_mask", "lane 16 is not in the mask"),
        ("mask_names_absent_lanes", "names lanes that never come"),
        ("reads_absent_lane", "lane 0 reads from lane 16, which takes no part"),
        ("divergent_barrier", "only some threads of a block came to a barrier"),
        ("missing_barrier", "shared memory that another has written, with no barrier"),
        ("missing_atomic", "two threads write different values"),
    ],
)
def test_a_planted_fault_is_found(planted, kernel, message):
    assert command(kernel, 0, program=planted).stdout == "no error\n"
    printed = command(kernel, 1, program=planted).stdout
    assert message in printed
    assert kernel in printed


@pytest.mark.parametrize(("is_spread_out", "lines_of_a_warp"), [(0, 2), (1, 4)])
def test_the_counts_of_a_known_kernel(planted, is_spread_out, lines_of_a_warp):
    assert command("counted", is_spread_out, program=planted, env={"PDSL_PTX_LOG": "log"}).stdout == "no error\n"
    (launch,) = (event for event in read_events(Path("log")) if event.is_launch)
    assert (launch.warps, launch.fp64_operations, launch.lines) == (2, 2 * 3, 2 * lines_of_a_warp)


def test_a_module_of_abi_3_that_nvcc_built_still_runs():
    stored = ROOT / "tests/fixtures/modules/abi-3"
    command("xf", stored / "sources.tar.gz", program="tar")
    flags = (
        "-x cu -std=c++17 -O3 -shared -w -fmad=false -Xcompiler=-fPIC,-fvisibility=hidden -DPDSL_ARCHITECTURES=sm_80"
    )
    command(*flags.split(), "cuda.cpp", "-arch=compute_80", *LINK_TO_RUNNER, "-o", "old.so", program="nvcc")
    command("run", stored.parent / "run.toml", "--module", "old.so", "--target=cuda", env=ON_RUNNER)
    assert_allclose(read_state("final.csv"), read_state(stored / "final.csv"), rtol=1e-9, atol=1e-9)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the stored module is for x86-64")
@pytest.mark.parametrize("version", [4, 5])
def test_a_stored_module_of_data_alone_still_runs(version):
    stored = ROOT / f"tests/fixtures/modules/abi-{version}"
    command("xf", stored / "built.tar.gz", program="tar")
    command("run", stored.parent / "run.toml", "--module", "cuda-x86_64.so", "--target=cuda", env=ON_RUNNER)
    assert_allclose(read_state("final.csv"), read_state(stored / "final.csv"), rtol=1e-9, atol=1e-9)
