"""Each of the vendors' compilers builds our code, and pdslc finds the right one."""

import re
import shutil
import sys
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from float_models import EVERY_FUNCTION, LOOK_UPS
from gpu_tools import ON_RUNNER, TOOLKITS, binaries_of, ptx_of_plugin, resources_of, tool
from support import BUILD, CACHED_BUILD, LATTICE, command, needs_hipcc, needs_nvcc, read_state, write_run
from workloads import MODELS, WORKLOADS

pytestmark = pytest.mark.one_process

CUDA_12 = TOOLKITS / "cuda-12.0"
ROCM_6 = TOOLKITS / "rocm-6"
PYPI_PACKAGES = TOOLKITS / "nvrtc-from-pypi"
NO_PROGRAMS = {"PATH": "/nowhere", "PDSL_CACHE_DIR": "cache"}
RUN = f'steps = 20\n{LATTICE}[[output]]\nfile = "final.csv"\n'


def needs(toolkit):
    return pytest.mark.skipif(not (toolkit / "complete").exists(), reason=f"{toolkit.name} could not be installed")


def build(name, *flags, status=0, **env):
    dimension = 2 if name == "active" else 3
    return command(MODELS / f"{name}.pdsl", "--dim", dimension, *flags, "-o", "module.so", status=status, env=env)


def release_of(ptx):
    return re.search(rb"Cuda compilation tools, release (\d+\.\d+)", ptx)[1].decode()


def assert_runs_as_on_the_cpu(*flags, **env):
    command("run", write_run(RUN), "--target=cuda", "--overwrite", *flags, env=ON_RUNNER | env)
    on_gpu = read_state("final.csv")
    command("run", "run.toml", "--target=cpu", "--overwrite")
    assert_allclose(on_gpu, read_state("final.csv"), atol=1e-9)


def configure(checkout, *flags):
    common = ["-G", "Ninja", *CACHED_BUILD, "-DPDSL_HIP=OFF"]
    return command("-S", checkout, "-B", checkout / "build", *common, *flags, program="cmake")


@needs_nvcc
def test_a_model_compiles_and_runs_with_no_program_on_the_path():
    assert_runs_as_on_the_cpu(**NO_PROGRAMS)
    (entry,) = Path("cache").iterdir()
    assert [code[:4] for _, code in binaries_of(entry)] == [b"\x7fELF", b"//\n/"], "machine code and PTX, from NVRTC"


@needs_nvcc
def test_a_new_expression_does_not_start_nvcc():
    Path("nvcc").write_text("#!/bin/sh\n: > /proc/$PPID/cwd/started")
    Path("nvcc").chmod(0o755)
    write_run(RUN)
    script = "import pdsl; print(pdsl.Simulation.from_run_file('run.toml', target='cuda').evaluate('sum(Atom: 0.5)'))"
    env = ON_RUNNER | NO_PROGRAMS | {"PATH": str(Path.cwd())}
    assert command("-c", script, program=sys.executable, env=env).stdout == "54.0\n"
    assert not Path("started").exists()


@needs_nvcc
def test_a_module_built_ahead_is_one_library_that_needs_no_other():
    command(write_run(RUN), "--target=cuda", "-o", "module.so")
    assert [name for name, _ in binaries_of("module.so")][:2] == ["sm_90", "sm_80"]
    listing = command("--all", "module.so", program="readelf")
    assert listing.stderr == ""
    assert "NEEDED" not in listing.stdout
    assert_runs_as_on_the_cpu("--module", "module.so", **NO_PROGRAMS)
    assert not Path("cache").exists()


@needs_nvcc
def test_nvcc_takes_over_from_an_nvrtc_that_is_broken():
    Path("libnvrtc.so.13").write_text("This is no library.")
    assert_runs_as_on_the_cpu(PDSL_NVRTC="libnvrtc.so.13")
    error = build("lj", "--target=cuda", status=3, PDSL_NVRTC="libnvrtc.so.13", PDSL_NVCC="absent").stderr
    assert "a compiler cannot be loaded" in error


@needs_hipcc
def test_hipcc_takes_over_from_a_hiprtc_that_is_broken():
    Path("libhiprtc.so.5").write_text("This is no library.")
    build("lj", "--target=hip", "--arch=gfx90a", PDSL_HIPRTC="libhiprtc.so.5")
    ((name, code),) = binaries_of("module.so")
    assert (name, code[:24]) == ("gfx90a", b"__CLANG_OFFLOAD_BUNDLE__")


def test_a_missing_compiler_is_named():
    assert "pip install nvidia-cuda-nvrtc" in build("lj", "--target=cuda", status=3, PDSL_NVCC="absent").stderr
    assert "hipRTC or hipcc is needed" in build("lj", "--target=hip", status=3, PDSL_HIPCC="absent").stderr
    assert "which PDSL_NVRTC names" in build("lj", "--target=cuda", status=3, PDSL_NVRTC="absent").stderr


@needs_nvcc
def test_an_architecture_that_no_compiler_knows_is_refused():
    assert "cannot build for sm_800: it knows sm_" in build("lj", "--target=cuda", "--arch=sm_800", status=3).stderr


@needs_nvcc
@needs(PYPI_PACKAGES)
@pytest.mark.parametrize("variable", ["VIRTUAL_ENV", "PYTHONPATH"])
def test_a_driver_for_cuda_12_gets_the_nvrtc_from_pypi(variable):
    packages = Path("environment/lib/python3.11/site-packages").absolute()
    packages.parent.mkdir(parents=True)
    packages.symlink_to(PYPI_PACKAGES)
    place = packages.parents[2] if variable == "VIRTUAL_ENV" else packages
    assert_runs_as_on_the_cpu(**NO_PROGRAMS, PDSL_PTX="driver=12090", **{variable: str(place)})
    (entry,) = Path("cache").iterdir()
    assert release_of(binaries_of(entry)[1][1]).startswith("12.")


@needs(CUDA_12)
@pytest.mark.parametrize("name", WORKLOADS)
@pytest.mark.parametrize(
    "compiler", [{"PDSL_NVCC": "bin/nvcc"}, {"PDSL_NVRTC": "lib/libnvrtc.so.12"}], ids=["nvcc", "NVRTC"]
)
def test_cuda_12_builds_the_workloads(name, compiler):
    ((variable, path),) = compiler.items()
    build(name, "--target=cuda", "--arch=sm_70", **{"PDSL_NVCC": "absent", variable: str(CUDA_12 / path)})
    assert b".target sm_70" in binaries_of("module.so")[-1][1]


@needs(CUDA_12)
def test_cuda_12_builds_the_plug_in_and_its_ptx_runs(checkout):
    configure(checkout, f"-DPDSL_NVCC={CUDA_12}/bin/nvcc", "-DPDSL_GPU_ARCHITECTURES=sm_70", "-DPDSL_TESTS=ON")
    targets = ["pdsl-cuda", "pdsl-cuda-on-runner"]
    printed = command("--build", "checkout/build", "--target", *targets, program="cmake").stdout
    assert Path("checkout/build/lib/pdsl/libpdsl-cuda.so").exists(), printed
    listing = command("devices", env={"PDSL_TEST_PLUGINS": "checkout/build/lib/pdsl"}).stdout
    assert re.search(r"^cuda +(usable|not available +(there is no NVIDIA driver|no NVIDIA GPU))", listing, re.M)
    assert_runs_as_on_the_cpu(PDSL_TEST_PLUGINS="checkout/build/ptx", PDSL_NVCC=f"{CUDA_12}/bin/nvcc")


@needs(ROCM_6)
@pytest.mark.parametrize("name", WORKLOADS)
def test_hiprtc_6_builds_the_workloads_for_the_mi300_and_a_radeon(name):
    compilers = {"PDSL_HIPRTC": str(ROCM_6 / "lib/libhiprtc.so.6"), "PDSL_HIPCC": "absent"}
    build(name, "--target=hip", "--arch=gfx942", "--arch=gfx1100", **compilers)
    binaries = binaries_of("module.so")
    assert [architecture for architecture, _ in binaries] == ["gfx942", "gfx1100"]
    for architecture, code in binaries:
        assert f"amdgcn-amd-amdhsa--{architecture}".encode() in code
        assert b"k0_Atom_share_with_neighbours.kd" in code
        # The metadata is MessagePack, in which a small number is one byte.
        assert set(re.findall(rb"\.vgpr_spill_count(.)", code, re.S)) == {b"\0"}


@pytest.mark.parametrize(
    ("flags", "compilers"),
    [
        pytest.param(["--target=hip", "--arch=gfx1030"], {"PDSL_HIPCC": "hipcc"}, marks=needs_hipcc),
        pytest.param(
            ["--target=hip", "--arch=gfx1100"],
            {"PDSL_HIPRTC": str(ROCM_6 / "lib/libhiprtc.so.6"), "PDSL_HIPCC": "absent"},
            marks=needs(ROCM_6),
        ),
        pytest.param(["--target=cuda", "--arch=sm_89"], {"PDSL_NVCC": str(CUDA_12 / "bin/nvcc")}, marks=needs(CUDA_12)),
    ],
    ids=["hipcc", "hipRTC 6", "nvcc 12"],
)
def test_the_float_forms_of_functions_and_look_ups_build(flags, compilers):
    for text in (EVERY_FUNCTION, LOOK_UPS):
        Path("model.pdsl").write_text(text)
        command("model.pdsl", "--precision=mixed", *flags, "-o", "module.so", env=compilers)
        assert binaries_of("module.so")[0][0] == flags[1].removeprefix("--arch=")


@needs_nvcc
def test_the_plug_in_has_machine_code_for_each_generation_and_spills_nothing():
    plugin = BUILD / "lib/pdsl/libpdsl-cuda.so"
    known = {int(number) // 10 for number in re.findall(r"\d+", tool("nvcc", "--list-gpu-arch")) if int(number) >= 70}
    if "PDSL_GPU_ARCHITECTURES:STRING=\n" in (BUILD / "CMakeCache.txt").read_text():
        assert {int(number) // 10 for number in re.findall(r"sm_(\d+)", tool("cuobjdump", "-lelf", plugin))} == known
    assert {one.spilled_bytes for one in resources_of(ptx_of_plugin(plugin)).values()} == {0}


@pytest.mark.parametrize("answers", ["echo compute_80", "exit 1"], ids=["fails to build", "fails at once"])
def test_a_broken_toolkit_does_not_fail_the_build(answers, checkout):
    Path("nvcc").write_text(f'#!/bin/sh\n[ "$1" = --list-gpu-arch ] && {{ {answers}; exit; }}\necho no luck; exit 1')
    Path("nvcc").chmod(0o755)
    printed = configure(checkout, f"-DPDSL_NVCC={Path.cwd()}/nvcc").stderr
    printed += command("--build", "checkout/build", "--target", "runtime-gpu/all", program="cmake").stdout
    assert re.search(r"pdslc\s+will\s+lack\s+that", printed)
    command("--install", "checkout/build/runtime-gpu", "--prefix", "place", program="cmake")
    assert sorted(path.name for path in Path("place/lib/pdsl").iterdir()) == [
        "libpdsl-cuda-emulated.so",
        "libpdsl-emulator.so",
        "libpdsl-hip-emulated.so",
    ]


def test_a_missing_plug_in_is_named():
    for folder in ("bin", "lib"):
        shutil.copytree(BUILD / folder, folder, ignore=shutil.ignore_patterns("pdsl-*", "libpdsl-cuda.so"))
    error = command("run", write_run(RUN), "--target=cuda", program="bin/pdslc", status=3).stderr
    assert "built without the cuda runtime, since its toolkit was not found or failed" in error
