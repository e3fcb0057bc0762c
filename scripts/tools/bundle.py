"""Copies into a wheel the libraries that it needs, and tags it with the oldest glibc that can load it.

auditwheel does much the same, but it leaves the C++ library to the system, and that of most clusters is too old. It
would also rename SLEEF and OpenMP, which modules ask for by their own names.

Usage: bundle.py WHEEL FOLDER
"""

import json
import os
import platform
import re
import shutil
import struct
import subprocess
import sys
import tempfile
from pathlib import Path

# Every system has the first of these. The others belong to the machine's own MPI and GPU.
LEFT_TO_THE_SYSTEM = re.compile(r"(ld-linux.*|lib(c|m|dl|rt|pthread|gcc_s|mpi|mpich|cuda|amdhip64))\.so")
# A process must have just one of each, or a module and the runtime would each keep threads of their own.
KEEP_THEIR_NAMES = re.compile(r"lib(sleef|gomp|omp)\.so")


def run(*words: str | Path) -> str:
    return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True).stdout


def is_program_or_library(path: Path) -> bool:
    return path.is_file() and path.read_bytes().startswith(b"\x7fELF")


def needed_by(path: Path) -> list[str]:
    return [name for name in run("patchelf", "--print-needed", path).split() if not LEFT_TO_THE_SYSTEM.match(name)]


def find_library(name: str) -> Path:
    """The library that the build linked, which the compiler finds in the same way."""
    folders = [Path(prefix, "lib") for prefix in os.environ.get("CMAKE_PREFIX_PATH", "").split(":") if prefix]
    of_compiler = Path(run(os.environ.get("CXX", "c++"), f"-print-file-name={name}").strip())
    for path in [*(folder / name for folder in folders), of_compiler]:
        if path.is_absolute() and path.exists():
            return path.resolve()
    raise SystemExit(f"error: the wheel needs `{name}`, which was not found")


def private_name(name: str) -> str:
    """A name that no other package's copy has, since a process loads only the first library of a name."""
    return name if KEEP_THEIR_NAMES.match(name) else name.replace(".so", "-pdsl.so", 1)


def unshare_unique_symbols(path: Path) -> None:
    """Makes GNU's unique symbols ordinary ones.

    The loader gives a process one of each, whichever library it is in. Two C++ libraries would then share some of the
    numbers of their locales' facets and not the others, and streams would crash.
    """
    dynamic_symbols, symbol_bytes, place_of_binding, unique, ordinary = 11, 24, 4, 10, 1
    data = bytearray(path.read_bytes())
    (first_section,) = struct.unpack_from("<Q", data, 0x28)
    section_bytes, sections = struct.unpack_from("<HH", data, 0x3A)
    for section in range(sections):
        _, kind, _, _, start, size = struct.unpack_from("<IIQQQQ", data, first_section + section * section_bytes)
        if kind != dynamic_symbols:
            continue
        for at in range(start + place_of_binding, start + size, symbol_bytes):
            if data[at] >> 4 == unique:
                data[at] = ordinary << 4 | data[at] & 0xF
    path.write_bytes(data)


def licences_of(library: Path) -> list[Path]:
    """The notices that came with the package of a library, from conda-forge or from Debian."""
    prefix = library.parents[1]
    for record in prefix.glob("conda-meta/*.json"):
        package = json.loads(record.read_text())
        if str(library.relative_to(prefix)) in package["files"]:
            installed = [prefix / file for file in package["files"] if file.startswith("share/licenses/")]
            beside = Path(package["extracted_package_dir"], "info/licenses").rglob("*")
            return installed + [path for path in beside if path.is_file()]
    if not shutil.which("dpkg-query"):
        return []
    owner = run("dpkg-query", "--search", f"*/{library.parent.name}/{library.name}").split(":")[0]
    return list(Path("/usr/share/doc", owner).glob("copyright"))


def bundle(unpacked: Path) -> list[Path]:
    """Gives all programs and libraries that the wheel then has."""
    libraries = unpacked / "pdsl/lib"
    notices = next(unpacked.glob("*.dist-info")) / "licenses"
    files = [path for path in sorted(unpacked.rglob("*")) if is_program_or_library(path)]
    own_names = {path.name for path in files}
    for path in files:  # The list grows as libraries are copied.
        for name in set(needed_by(path)) - own_names:
            copy = libraries / private_name(name)
            if not copy.exists():
                original = find_library(name)
                shutil.copy(original, copy)
                run("strip", "--strip-unneeded", copy)
                unshare_unique_symbols(copy)
                run("patchelf", "--set-soname", copy.name, copy)
                files.append(copy)
                (notices / name).mkdir(parents=True)
                for notice in licences_of(original):
                    shutil.copy(notice, notices / name)
            run("patchelf", "--replace-needed", name, copy.name, path)
        run("patchelf", "--set-rpath", f"$ORIGIN:$ORIGIN/{os.path.relpath(libraries, path.parent)}", path)
    return files


def platform_tag(files: list[Path]) -> str:
    releases = re.findall(r"GLIBC_2\.(\d+)", run("readelf", "--version-info", *files))
    # The tag also promises a release of libgcc_s, and that of the systems before this one is too old.
    oldest = 28
    return f"manylinux_2_{max(oldest, *map(int, releases))}_{platform.machine()}"


def main(wheel: str, folder: str) -> None:
    tool = (sys.executable, "-m", "wheel")
    with tempfile.TemporaryDirectory() as scratch:
        run(*tool, "unpack", wheel, "--dest", scratch)
        (unpacked,) = Path(scratch).iterdir()
        tag = platform_tag(bundle(unpacked))
        run(*tool, "pack", unpacked, "--dest-dir", scratch)
        name = run(*tool, "tags", "--remove", "--platform-tag", tag, *Path(scratch).glob("*.whl")).strip()
        Path(folder).mkdir(parents=True, exist_ok=True)
        print(shutil.move(Path(scratch, name), Path(folder, name)))


if __name__ == "__main__":
    main(*sys.argv[1:])
