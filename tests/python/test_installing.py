"""Each way to install, from a copy of the checkout that is gone before anything runs."""

import os
import re
import shutil
import sys
import sysconfig
from pathlib import Path

import mirror
import pytest

from support import CACHED_BUILD, LATTICE, ROOT, command, write_run

pytestmark = pytest.mark.one_process

# The vendors' compilers have tests of their own.
FLAGS = [*CACHED_BUILD, "-DPDSL_CUDA=OFF", "-DPDSL_HIP=OFF"]

OUTSIDE_PROJECT = """cmake_minimum_required(VERSION 3.20)
project(outside LANGUAGES CXX)
find_package(pdsl 0.1 REQUIRED)
pdsl_add_module(drift drift.pdsl DIM 1 DEFINE SPEED=2.5)
add_executable(outside main.cpp)
target_link_libraries(outside PRIVATE pdsl::pdsl)
"""
OUTSIDE_MAIN = """#include <iostream>
#include <pdsl/pdsl.hpp>
int main() {
  auto simulation = pdsl::Simulation::from_module("made/drift.so", {10.0});
  simulation.insert("P", {{"x", {1.0}}});
  simulation.run(4);
  std::cout << simulation.get("P", "x")[0];
}
"""


def assert_stands_alone(prefix, pdslc, checkout):
    shutil.rmtree(checkout)
    for path in prefix.rglob("*"):
        if path.is_file() and path.name != "direct_url.json":  # pip's own record of where it installed from
            assert not any(
                bytes(tree) in path.read_bytes() for tree in (checkout, ROOT / "build/lib", ROOT / "host")
            ), path
    for flags in (["--target=cpu"], ["--target=cuda", "--emulate"], ["--target=hip", "--emulate"]):
        assert "3 steps in" in command("run", write_run("steps = 3\n" + LATTICE), *flags, program=pdslc).stdout
    with_mpi = {"LD_LIBRARY_PATH": Path(shutil.which(mirror.MPIRUN)).parents[1] / "lib"}
    printed = command("run", "run.toml", "--target=cpu", program=pdslc, ranks=2, env=with_mpi).stdout
    assert "first of 2 ranks" in printed


def test_cmake_install_can_be_moved_and_built_against(checkout, tmp_path):
    command("-S", checkout, "-B", checkout / "build", "-G", "Ninja", *FLAGS, program="cmake")
    command("--build", checkout / "build", program="cmake")
    command("--install", checkout / "build", "--prefix", tmp_path / "first", program="cmake")
    prefix = (tmp_path / "first").rename(tmp_path / "moved here")
    assert_stands_alone(prefix, prefix / "bin/pdslc", checkout)
    Path("CMakeLists.txt").write_text(OUTSIDE_PROJECT)
    Path("main.cpp").write_text(OUTSIDE_MAIN)
    Path("drift.pdsl").write_text(
        "global SPEED: f64; particle P { x: mut position } simulation { step { particle P { x += [SPEED] } } }"
    )
    command("-B", "made", f"-DCMAKE_PREFIX_PATH={prefix}", program="cmake")
    command("--build", "made", program="cmake")
    assert command(program="made/outside", env={"PATH": "/nowhere"}).stdout == "11"


def assert_needs_no_library_of_the_system(python):
    """NumPy loads the system's C++ library first, so ours must also get on with that."""
    script = """import pathlib, re, numpy
def loaded(): return set(re.findall(r"/\\S+\\.so\\S*", pathlib.Path("/proc/self/maps").read_text()))
before = loaded()
import pdsl
sim = pdsl.Simulation.from_source("particle P { u: f64 }", [1])
sim.insert("P", u=0.5)
assert abs(sim.evaluate("sum(P: tan(u))") - numpy.tan(0.5)) < 1e-15
print(*(path for path in loaded() - before if "/pdsl/" not in path and "/cache/" not in path))"""
    others = command("-c", script, program=python, env={"PDSL_CACHE_DIR": "cache"}).stdout
    assert not re.search("sleef|gomp|antlr|fmt|toml|xxhash|hwy", others), others
    notices = {path.parent.name.split(".")[0] for path in Path("place").glob("**/pdsl-*.dist-info/licenses/*/*")}
    assert {"libsleef", "libstdc++"} <= notices


@pytest.mark.parametrize("way", ["checkout", "wheel", "git"])
def test_pip_install(way, checkout, tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.setenv("CMAKE_ARGS", " ".join(FLAGS))
    monkeypatch.setenv("SKBUILD_BUILD_DIR", "build")
    pip = ["-m", "pip", "--disable-pip-version-check"]
    source = checkout
    if way == "wheel":
        command(*pip, "wheel", "--no-deps", "--no-build-isolation", checkout, program=sys.executable)
        command(ROOT / "scripts/tools/bundle.py", *Path().glob("pdsl-*.whl"), "dist", program=sys.executable)
        (source,) = Path().glob("dist/pdsl-*-manylinux_2_*.whl")
    if way == "git":
        for arguments in ("init", "add .", "-c user.name=test -c user.email=test commit -m all"):
            command(*arguments.split(), program="git", cwd=checkout)
        source = f"git+file://{checkout}"
    # The new environment borrows pip, the build tools and NumPy, so that nothing is fetched.
    command("-m", "venv", "--without-pip", "place", program=sys.executable)
    next(Path("place").glob("lib/*/site-packages")).joinpath("borrowed.pth").write_text(sysconfig.get_path("platlib"))
    command(*pip, "install", "--no-deps", "--no-build-isolation", source, program="place/bin/python")
    assert_stands_alone(Path("place"), "place/bin/pdslc", checkout)
    script = "import pdsl; sim = pdsl.Simulation.from_run_file('run.toml'); sim.run(); print(sim.step, pdsl.__file__)"
    printed = command("-c", script, program="place/bin/python").stdout
    assert printed.startswith(f"3 {tmp_path}/place/")
    if way == "wheel":
        assert_needs_no_library_of_the_system("place/bin/python")


def test_a_missing_package_is_named():
    error = command("-S", ROOT, "-B", "made", "-DCMAKE_DISABLE_FIND_PACKAGE_fmt=ON", program="cmake", status=1).stderr
    assert "sudo apt install libfmt-dev" in error


@pytest.fixture
def without_apt(checkout):
    """Runs a function of the scripts where there is no apt, no package of Debian's, and only the programs given."""

    def call(words, status=0, **programs):
        Path("bin").mkdir(exist_ok=True)
        for name in ("cat", "cmp", "cp", "dirname", "grep", "mkdir", "rm", "touch"):
            if not Path("bin", name).exists():
                Path("bin", name).symlink_to(shutil.which(name))
        for name, text in programs.items():
            Path("bin", name).write_text(f"#!/bin/sh\n{text}\n")
            Path("bin", name).chmod(0o755)
        settings = {"PATH": os.path.abspath("bin"), "PDSL_PACKAGES": "", "MAMBA_EXE": ""}
        script = f"source {checkout}/scripts/common.sh; {words}"
        return command("-c", script, program=shutil.which("bash"), env=settings, status=status)

    return call


def test_without_apt_the_scripts_say_how_to_get_micromamba(without_apt):
    assert "micromamba-installation" in without_apt("need_packages build", status=1).stderr


def test_without_apt_the_scripts_make_one_environment_and_add_to_it(without_apt, checkout):
    prefix = checkout / "build/conda"
    stand_in = 'echo "$@" >> calls; mkdir -p "$5"'
    for sets in ("build", "build python tests", "tests"):
        printed = without_apt(f'need_packages {sets}; echo "$PATH" "$CXX"', micromamba=stand_in).stdout
        assert printed.startswith(f"{prefix}/bin:") and printed.endswith(f" {prefix}/bin/g++\n")
    create, install = Path("calls").read_text().splitlines()
    assert create == f"create -q -y -p {prefix} -f {checkout}/environment.yml"
    assert install.startswith(f"install -q -y -p {prefix}") and " gtest " in install
    assert "clang-tidy" in without_apt("need_packages lint", status=1).stderr
