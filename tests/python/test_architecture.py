"""The rules of docs/architecture.md that no compiler enforces by itself."""

import ast
import graphlib
import json
import platform
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

from support import BUILD, LATTICE, ROOT, command, write_run

pytestmark = pytest.mark.one_process


def lines_that_match(pattern, *folders):
    return [
        f"{path.relative_to(ROOT)}: {line.strip()}"
        for folder in folders
        for path in sorted((ROOT / folder).rglob("*.[ch]pp"))
        for line in path.read_text().splitlines()
        if re.search(pattern, line)
    ]


def test_nobody_asks_what_kind_of_target_this_is():
    question = r"is_(for_)?[cg]pu|[=!]= (emit::)?Target::|[=!]= \"(cpu|cuda|hip)\""
    assert lines_that_match(question, "compiler", "runtime-core", "host") == []


PHASES = {
    "syntax": set(),
    "verify": {"syntax"},
    "ir": set(),
    "plan": {"ir"},
    "lower": {"syntax", "verify", "ir", "plan"},
    "emit": {"ir", "plan"},
    "toolchain": set(),
}


@pytest.mark.parametrize("phase", PHASES)
def test_a_phase_can_include_only_those_before_it(phase):
    entries = json.loads((BUILD / "compile_commands.json").read_text())
    words = shlex.split(next(one["command"] for one in entries if f"/pdsl_{phase}.dir/" in one["command"]))
    folders = [Path(word[2:]) for word in words if word.startswith("-I")]
    seen = {other for other in PHASES if any((folder / "compiler" / other).exists() for folder in folders)}
    assert seen == PHASES[phase] | {phase}


def prelude_cases():
    emulator = f"-I{ROOT}/runtime-gpu/emulator/include"
    widths = ["-march=x86-64", "-march=x86-64-v3", "-march=x86-64-v4"] if platform.machine() == "x86_64" else ["-O0"]
    ways = {
        "runtime-core": [["-std=c++17"]],
        "runtime-cpu": [["-std=c++20", "-fopenmp", width] for width in widths],
        "runtime-gpu": [["-std=c++20", emulator, f"-DPDSL_{vendor}"] for vendor in ("CUDA", "HIP")],
    }
    for path in sorted(ROOT.glob("runtime-*/prelude/*.hpp")):
        for flags in ways[path.parts[-3]]:
            yield pytest.param(path, flags, id=f"{path.relative_to(ROOT)} {flags[-1]}")


@pytest.mark.parametrize(("path", "flags"), list(prelude_cases()))
def test_a_prelude_file_compiles_alone(path, flags):
    command("-fsyntax-only", f"-I{ROOT}", *flags, "-xc++", "-", program="g++", input=f'#include "{path}"\n')


@pytest.mark.parametrize(("file", "lists"), [("elementary", "coefficients"), ("elementary32", "float_coefficients")])
def test_the_prelude_has_the_coefficients_that_the_script_makes(file, lists):
    prelude = (ROOT / f"runtime-cpu/prelude/{file}.hpp").read_text()
    in_prelude = [float.fromhex(text) for text in re.findall(r"-?0x[0-9a-f.]+p[-+]?\d+", prelude)]
    made = runpy.run_path(ROOT / "scripts/tools/coefficients.py")[lists]()
    for name, numbers in made.items():
        assert any(in_prelude[at : at + len(numbers)] == numbers for at in range(len(in_prelude))) or (
            name == "pow" and set(numbers) <= set(in_prelude)
        ), name
    for terms in re.findall(r"terms\[\] = \{(.*?)\}", prelude, re.S):
        assert [float.fromhex(term.strip()) for term in terms.split(",")] in made.values()


def test_the_python_package_has_no_circle_of_imports():
    imports = {}
    for path in (ROOT / "host/python/pdsl").glob("*.py"):
        nodes = [node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.ImportFrom)]
        imports[path.stem] = {node.module.removeprefix("pdsl.") for node in nodes if node.module.startswith("pdsl.")}
        imports[path.stem] |= {alias.name for node in nodes if node.module == "pdsl" for alias in node.names}
    assert "_ase" in imports["_simulation"]
    graphlib.TopologicalSorter(imports).prepare()


def test_the_plug_in_version_covers_every_header_of_the_device():
    def version(paths):
        Path("version.cmake").write_text(
            f'include("{ROOT}/cmake/device_version.cmake")\n'
            f"pdsl_device_version(version {' '.join(json.dumps(str(path)) for path in paths)})\n"
            'message("${version}")\n'
        )
        return command("-P", "version.cmake", program="cmake").stderr.strip()

    core = ROOT / "runtime-core"
    headers = sorted(map(str, [core / "abi/errors.hpp", core / "abi/kernel.hpp", *core.glob("device/**/*.hpp")]))
    built = (BUILD / "generated/device_version.hpp").read_text()
    assert version(headers) in built
    Path("changed.hpp").write_text(Path(headers[-1]).read_text() + "struct NewJob;\n")
    assert version([*headers[:-1], "changed.hpp"]) not in built

    # The headers that were hashed include no others.
    included = {line.split('"')[1] for line in lines_that_match('^#include "', "runtime-core/device")}
    assert {str(ROOT / path) for path in included} <= set(headers)


def test_a_plug_in_of_another_version_is_refused():
    for folder in ("bin", "lib"):
        shutil.copytree(BUILD / folder, folder, ignore=shutil.ignore_patterns("pdsl-tests", "pdsl-benchmarks"))
    stale = 'extern "C" int* pdsl_plugin() { static int version = 2; return &version; }'
    command("-shared", "-fPIC", "-xc++", "-", "-o", "lib/pdsl/libpdsl-cuda-emulated.so", program="g++", input=stale)
    run = write_run("steps = 1\n" + LATTICE)
    message = command("run", run, "--target=cuda", "--emulate", program="bin/pdslc", status=3).stderr
    assert "the cuda runtime is from another version of pdslc" in message


def test_the_files_that_the_architecture_page_names_are_there():
    paths = re.findall(
        r"`((?:compiler|runtime-\w+|host|docs|tests)/[\w./]+)`", (ROOT / "docs/architecture.md").read_text()
    )
    assert len(paths) > 30
    assert [path for path in paths if not (ROOT / path).exists()] == []
