"""The GPU targets: their agreement with the CPU, and what the vendors' own compilers make of their source."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest

from gpu_tools import binaries_of, loops_of, resources_of
from support import BUILD, POTENTIALS, ROOT, command, needs_hipcc, needs_nvcc, require, require_files_of
from workloads import MODELS, WORKLOADS

pytestmark = pytest.mark.one_process


@pytest.mark.parametrize("name", WORKLOADS)
def test_targets_agree_after_100_steps(name, target):
    if name == "eam":
        require(POTENTIALS)
    sims = [WORKLOADS[name].start(6, **options) for options in (target.options, {"target": "cpu", "skin": 0.1})]
    for sim in sims:
        sim.run(100)
    np.testing.assert_allclose(sims[0].get("Atom", "x"), sims[1].get("Atom", "x"), rtol=0, atol=1e-9)


def test_gpu_check_gives_its_verdicts():
    printed = command(ROOT / "scripts/tools/gpu_check.py", "--emulate", "wca", program=sys.executable).stdout
    assert re.findall(r"^(\w+) wca +pass", printed, re.M) == ["cuda", "hip"]


def source_of(name, target):
    return command(
        MODELS / f"{name}.pdsl", f"--target={target}", "--emit=source", "--dim", 2 if name == "active" else 3
    ).stdout


@needs_nvcc
@pytest.mark.parametrize("name", WORKLOADS)
def test_nvcc_spills_nothing(name):
    Path("a.cu").write_text(source_of(name, "cuda"))
    report = command(
        "-std=c++17", "-O3", "-fmad=false", "-arch=sm_80", "-cubin", "-Xptxas=-v", "a.cu", program="nvcc"
    ).stderr
    assert set(re.findall(r"(\d+) bytes spill", report)) == {"0"}
    if name == "lj":
        assert max(map(int, re.findall(r"Used (\d+) registers", report))) <= 64


@needs_nvcc
@pytest.mark.parametrize("compiler", [{}, {"PDSL_NVCC": "nvcc"}], ids=["NVRTC", "nvcc"])
def test_a_light_kernel_that_would_spill_gets_more_registers(compiler):
    Path("waves.pdsl").write_text(
        "particle P { x: mut position, q: f64, F: mut [f64; 3] }"
        "pair interaction I(a: P, b: P) for |d| = r < 1.0 { quantity f -[sum]-> a.F { cos(r * b.q) * d } }"
        "simulation { step { particle P { update I } } }"
    )
    Path("a.cu").write_text(command("waves.pdsl", "--target=cuda", "--emit=source").stdout)
    assert "void PDSL_LAUNCH_BOUNDS(1)" not in Path("a.cu").read_text()
    report = command("-std=c++17", "-arch=sm_80", "-cubin", "-Xptxas=-v", "a.cu", program="nvcc").stderr
    assert set(re.findall(r"(\d+) bytes spill", report)) != {"0"}, "the case is too easy"
    command("waves.pdsl", "--target=cuda", "--arch=sm_80", "-o", "module.so", env=compiler)
    assert set(re.findall(rb"\.minnctapersm (\d+)", binaries_of("module.so")[-1][1])) == {b"1"}


@needs_nvcc
def test_the_pair_loop_has_all_its_loads_before_its_arithmetic():
    command(MODELS / "lj.pdsl", "--target=cuda", "--arch=sm_80", "-o", "module.so")
    (_, cubin), (_, ptx) = binaries_of("module.so")
    kernels = [name for name in resources_of(ptx) if "Pair" in name]
    assert len(kernels) == 2
    for kernel in kernels:
        loop = max(loops_of(cubin, kernel), key=len)
        order = re.findall(r"\b(LDG|D)(?:\.E|ADD|MUL|FMA)", " ".join(loop))
        assert order[:12] == ["LDG"] * 12 and "LDG" not in order[12:], "four entries, and four records in two parts"


@needs_hipcc
@pytest.mark.parametrize("name", WORKLOADS)
def test_hipcc_spills_nothing(name):
    Path("a.hip").write_text(source_of(name, "hip"))
    command(
        "-std=c++17",
        "-O3",
        "-ffp-contract=off",
        "--offload-arch=gfx90a",
        "--cuda-device-only",
        "-S",
        "-x",
        "hip",
        "a.hip",
        "-o",
        "a.s",
        program="hipcc",
        env={"HIP_PLATFORM": "amd"},
    )
    assert set(re.findall(r"[sv]gpr_spill_count: *(\d+)", Path("a.s").read_text())) == {"0"}


@pytest.mark.parametrize("example", sorted(folder.name for folder in (ROOT / "examples").glob("*/")))
@pytest.mark.parametrize(
    "flags",
    [
        pytest.param("cuda --arch=sm_80 --arch=sm_90", marks=needs_nvcc),
        pytest.param("hip --arch=gfx90a", marks=needs_hipcc),
    ],
)
def test_the_examples_compile_and_link(example, flags):
    require_files_of(ROOT / "examples" / example / "run.toml")
    command(ROOT / "examples" / example / "run.toml", "--target", *flags.split(), "-o", "module.so")
    assert " pdsl_module\n" in command("-D", "module.so", program="nm").stdout
    if flags.startswith("cuda"):
        ptx_for_sm_80 = binaries_of("module.so")[-1][1]
        assert {one.spilled_bytes for one in resources_of(ptx_for_sm_80).values()} == {0}


@pytest.mark.parametrize("vendor", [pytest.param("cuda", marks=needs_nvcc), pytest.param("hip", marks=needs_hipcc)])
def test_the_vendors_runtime_is_built_and_loads(vendor):
    assert (BUILD / f"lib/pdsl/libpdsl-{vendor}.so").exists()
    assert re.search(
        rf"^{vendor} +(usable|not available +(there is no \w+ driver|no \w+ GPU))", command("devices").stdout, re.M
    )
