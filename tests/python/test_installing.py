"""Each way to install, from a copy of the checkout that is gone before anything runs."""

import shutil
import sys
import sysconfig
from pathlib import Path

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
    assert "first of 2 ranks" in command("run", "run.toml", "--target=cpu", program=pdslc, ranks=2).stdout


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


@pytest.mark.parametrize("way", ["checkout", "wheel", "git"])
def test_pip_install(way, checkout, tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.setenv("CMAKE_ARGS", " ".join(FLAGS))
    monkeypatch.setenv("SKBUILD_BUILD_DIR", "build")
    pip = ["-m", "pip", "--disable-pip-version-check"]
    source = checkout
    if way == "wheel":
        command(*pip, "wheel", "--no-deps", "--no-build-isolation", checkout, program=sys.executable)
        (source,) = Path().glob("pdsl-*.whl")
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


def test_a_missing_package_is_named():
    error = command("-S", ROOT, "-B", "made", "-DCMAKE_DISABLE_FIND_PACKAGE_fmt=ON", program="cmake", status=1).stderr
    assert "sudo apt install libfmt-dev" in error
