"""What the plug-ins make of the machines that users have: on the PTX runner's pretended ones, and on a mock of ROCm."""

import json
import re
import shutil
import sys
from pathlib import Path

import pytest

from gpu_tools import ON_RUNNER, RUNNER, binaries_of, loops_of, read_events
from support import LATTICE, LIQUID, PDSLC, command, needs_hipcc, needs_nvcc, write_run
from workloads import MODELS

pytestmark = pytest.mark.one_process

OUTPUT = '[[output]]\nfile = "final.csv"\n'


def run_on(machine, *flags, status=0, lattice=LATTICE, model=LIQUID, tables="", **env):
    run = write_run(f"steps = 12\n{lattice}{OUTPUT}{tables}", model)
    env |= ON_RUNNER | {"PDSL_PTX": machine}
    return command("run", run, "--target=cuda", "--overwrite", *flags, status=status, env=env)


def final_state(machine, *flags, **more):
    run_on(machine, *flags, **more)
    return Path("final.csv").read_text()


def build_for(*architectures):
    run = write_run(f"steps = 12\n{LATTICE}{OUTPUT}")
    command(run, "--target=cuda", *(f"--arch={name}" for name in architectures), "-o", "module.so")
    return "--module", "module.so"


@needs_nvcc
class TestCuda:
    @pytest.mark.parametrize("compiler", [{}, {"PDSL_NVCC": "nvcc"}], ids=["NVRTC", "nvcc"])
    def test_a_gpu_newer_than_the_compiler_runs_its_newest_ptx(self, compiler):
        assert final_state("sm=990", **compiler) == final_state("sm=80", **compiler)

    def test_a_driver_too_old_for_the_ptx_is_explained(self):
        assert "the driver is too old to compile its PTX (error 222)" in run_on("ptx=70", status=3).stderr

    def test_a_module_runs_on_the_gpus_that_its_architectures_allow(self):
        assert final_state("sm=86", *build_for("sm_75", "sm_90")) == final_state("sm=90", *build_for("sm_90a"))
        error = run_on("sm=100", *build_for("sm_90a"), status=3).stderr
        assert "was built for the architecture sm_90a, and this GPU is sm_100" in error

    def test_a_gpu_that_is_slow_in_double_says_once_that_mixed_precision_exists(self):
        assert run_on("sm=89").stdout.count('`precision = "mixed"` may be several times faster') == 1
        for machine, *flags in [("sm=80",), ("sm=89", "--precision=double"), ("sm=89", "--precision=mixed")]:
            assert "slow in double" not in run_on(machine, *flags).stdout

    def test_a_float_pair_loop_has_no_fp64_and_one_gather_of_16_bytes_for_each_row(self):
        command(MODELS / "lj.pdsl", "--target=cuda", "--arch=sm_89", "--precision=mixed", "-o", "module.so")
        (_, cubin), (_, ptx) = binaries_of("module.so")
        kernels = [name for name in re.findall(r"\.entry (\w+)", ptx.decode()) if "Pair" in name]
        assert len(kernels) == 2
        for kernel in kernels:
            (loop,) = [loop for loop in loops_of(cubin, kernel) if any("MUFU.RCP" in line for line in loop)]
            loads = sorted(re.search(r"LDG\S*", line)[0] for line in loop if "LDG" in line)
            assert loads == ["LDG.E"] * 4 + ["LDG.E.128"] * 4
            assert not re.search(r"\bD(ADD|MUL|FMA|SETP|MNMX)|\.F64|64H", " ".join(loop))

    def test_the_bits_do_not_follow_the_multiprocessors(self):
        lattice = LATTICE.replace("3, 3, 3", "6, 6, 6")
        assert final_state("multiprocessors=1", lattice=lattice) == final_state("multiprocessors=132", lattice=lattice)

    def test_managed_memory_stops_at_what_other_jobs_have_left(self):
        assert "the GPU is out of memory" in run_on("free=50000", status=3).stderr

    def test_an_illegal_address_asks_for_a_restart(self):
        module = build_for("sm_80")
        # A double then takes 512 bytes in the PTX, and no longer 8.
        broken = re.sub(rb"(shl\.b64 \s*%rd\d+, %rd\d+, )3;", rb"\g<1>9;", Path("module.so").read_bytes())
        Path("module.so").write_bytes(broken)
        assert re.search(
            "out of bounds.*\nhelp: this process cannot use the GPU again", run_on("", *module, status=3).stderr
        )

    def test_cufft_is_found_where_pip_puts_it(self):
        model = """particle Atom { x: mut position } mesh M { c: mut f64 }
        simulation { step { mesh M { c = convolve(c + 1.0, 2.0) } } }"""
        run = write_run(f"steps = 1\nmeshes.M.cells = [4, 4, 4]\n{LATTICE}", model)
        plugins, driver = Path("packages/pdsl/lib/pdsl").absolute(), Path("driver").absolute()
        for folder in (plugins, driver):
            folder.mkdir(parents=True)
        (driver / "libcuda.so.1").symlink_to(RUNNER / "libcuda.so.1")
        command("--set-rpath", driver, shutil.copy(RUNNER / "libpdsl-cuda.so", plugins), program="patchelf")
        # The toolkit may have a real cuFFT in a folder that the loader knows.
        loader = command("--print-interpreter", PDSLC, program="patchelf").stdout.strip()
        words = ("--inhibit-cache", PDSLC, "run", run, "--target=cuda")
        settings = {"PDSL_TEST_PLUGINS": str(plugins), "LD_LIBRARY_PATH": ""}
        assert "a mesh needs cuFFT" in command(*words, program=loader, env=settings, status=3).stderr
        for file in (Path("packages/nvidia/cu13/lib/libcufft.so.12"), Path("packages/nvidia/cufft/lib/libcufft.so.11")):
            file.parent.mkdir(parents=True)
            file.symlink_to(RUNNER / "libcuda.so.1")
        command(*words, program=loader, env=settings)

    def test_the_halt_word_is_read_as_an_atomic(self):
        build_for("sm_80")
        ptx = binaries_of("module.so")[1][1]
        assert ptx.count(b"ld.volatile.global.u64") + ptx.count(b"ld.volatile.global.b64") == ptx.count(b".entry") > 0

    def test_the_threads_own_device_stays_as_it_was(self):
        script = f"""
import ctypes, pdsl
driver, context = ctypes.CDLL("{RUNNER}/libcuda.so.1"), ctypes.c_void_p()
def current():
    driver.cuCtxGetCurrent(ctypes.byref(context))
    return context.value
sim = pdsl.Simulation.from_run_file("run.toml", target="cuda", device=1)
sim.run(2)
assert current() is None
driver.cudaSetDevice(0)
before = current()
sim.run(20)
sim.get("Atom", "x")
del sim
assert current() == before is not None
"""
        write_run(f"steps = 1\n{LATTICE}")
        command("-c", script, program=sys.executable, env=ON_RUNNER | {"PDSL_PTX": "devices=2"})

    def test_a_sort_takes_only_the_bits_of_its_keys_and_is_counted_truly(self):
        script = """
import json, os, workloads
sim = workloads.WORKLOADS["polymer"].start(20, target="cuda", emulate=EMULATE)
sim.run(1)
sim.connect("Bond", [[0, 20]])
before = sim.statistics
os.environ["PDSL_PTX_LOG"] = "log"
sim.run(1)
print(json.dumps([sim.statistics[key] - before[key] for key in ("kernel_launches", "host_syncs")]))
del os.environ["PDSL_PTX_LOG"]
"""
        on_runner, emulated = (
            json.loads(command("-c", script.replace("EMULATE", flag), program=sys.executable, env=ON_RUNNER).stdout)
            for flag in ("False", "True")
        )
        events = read_events(Path("log"))
        # Before it steps, `run` copies the state so that it can take back a fault. That ends with a wait.
        events = events[[event.kind for event in events].index("sync") + 1 :]
        sorts, passes = (sum(name in event.kernel for event in events) for name in ("Histogram", "Onesweep"))
        assert 0 < passes == 2 * sorts, "keys below 65,536 have two bytes"
        assert any(event.kind == "memset" for event in events)
        assert (
            on_runner
            == emulated
            == [sum(event.is_launch for event in events), sum(event.kind == "sync" for event in events)]
        )


ROCM_MOCK = """
#include <hip/hip_runtime_api.h>
#include <cstdlib>
#include <cstring>
static const char* gpus[] = {GPUS};
hipError_t hipGetDeviceCount(int* count) { *count = sizeof gpus / sizeof *gpus; return hipSuccess; }
hipError_t hipRuntimeGetVersion(int* version) { *version = VERSION; return hipSuccess; }
hipError_t hipGetDeviceProperties(hipDeviceProp_t* to, int device) {
  std::strcpy(to->gcnArchName, gpus[device]);
  return hipSuccess;
}
extern "C" void __hipRegisterFatBinary(void*) { std::exit(77); }
"""


@needs_hipcc
@pytest.mark.parametrize(
    ("gpus", "version", "refusal"),
    [
        (["gfx803"], 50200000, "device 0, gfx803, cannot run a runtime built for"),
        (["gfx803"], 60300000, "-DPDSL_GPU_ARCHITECTURES=gfx803"),
        (["gfx90a:xnack-", "gfx90c"], 50200000, "or hide that device with HIP_VISIBLE_DEVICES"),
        (["gfx90a:xnack-", "gfx90c"], 60300000, None),
        (["gfx90a:sramecc+:xnack-"], 50200000, None),
    ],
)
def test_no_device_code_is_loaded_for_a_radeon_that_would_abort(gpus, version, refusal):
    """The mock ends the process with status 77 as soon as any device code is loaded."""
    flags = ["-D__HIP_PLATFORM_AMD__", f"-DGPUS={', '.join(map(json.dumps, gpus))}", f"-DVERSION={version}"]
    flags += ["-idirafter", Path(shutil.which("hipcc")).parents[1] / "include"]
    command("-shared", "-fPIC", *flags, "-xc++", "-", "-o", "mock.so", program="g++", input=ROCM_MOCK)
    run = write_run(f"steps = 1\n{LATTICE}")
    done = command("run", run, "--target=hip", status=3 if refusal else 77, env={"LD_PRELOAD": "./mock.so"})
    assert (refusal or "") in done.stderr
