"""Looks into GPU modules and the plug-in with NVIDIA's own tools, and reads what the PTX runner logs."""

import ctypes
import os
import re
import shutil
import struct
import subprocess
import sysconfig
import tempfile
from dataclasses import dataclass
from pathlib import Path

BUILD = Path(__file__).resolve().parents[2] / "build"
RUNNER = BUILD / "ptx"
ON_RUNNER = {"PDSL_TEST_PLUGINS": str(RUNNER)}
TOOLKITS = BUILD / "toolkits"


def tool(name: str, *arguments: object) -> str:
    """What one of NVIDIA's programs prints. Some are in the toolkit, and some in packages from PyPI."""
    folders = [Path(sysconfig.get_path("platlib"), "nvidia/cu13/bin"), Path(shutil.which("nvcc") or "nvcc").parent]
    path = os.pathsep.join([*map(str, folders), os.environ["PATH"], "/usr/local/cuda/bin"])
    return subprocess.check_output(
        [name, *map(str, arguments)], env=os.environ | {"PATH": path}, text=True, stderr=subprocess.STDOUT
    )


class _Binary(ctypes.Structure):
    _fields_ = (("architectures", ctypes.c_char_p), ("code", ctypes.c_void_p))


class _Module(ctypes.Structure):
    """abi::Module, of which the first 72 bytes are not needed here."""

    _fields_ = (("other_fields", ctypes.c_char * 72), ("binaries", ctypes.POINTER(_Binary)))


def _bytes_at(address: int) -> bytes:
    """An ELF file ends with the later of its two tables, a fat binary says its length, and PTX ends with a zero."""
    header = ctypes.string_at(address, 64)
    if header.startswith(b"\x7fELF"):
        segments, sections, *sizes = struct.unpack_from("<QQ6xHHHH", header, 32)
        return ctypes.string_at(address, max(segments + sizes[0] * sizes[1], sections + sizes[2] * sizes[3]))
    if header.startswith(b"\x50\xed\x55\xba"):
        return ctypes.string_at(address, sum(struct.unpack_from("<HQ", header, 6)))
    return ctypes.string_at(address)


def binaries_of(module: Path | str) -> list[tuple[str, bytes]]:
    """The architectures and the code of each binary in a module for a GPU."""
    with tempfile.TemporaryDirectory() as folder:  # The loader would take a name that it has seen for the same file.
        binaries = _Module.in_dll(ctypes.CDLL(shutil.copy(module, folder)), "pdsl_module").binaries
    found: list[tuple[str, bytes]] = []
    while (binary := binaries[len(found)]).code:
        found.append((binary.architectures.decode(), _bytes_at(binary.code)))
    return found


@dataclass(frozen=True)
class Resources:
    registers: int
    spilled_bytes: int


def resources_of(ptx: bytes) -> dict[str, Resources]:
    """What ptxas says of each kernel on sm_80."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "a.ptx").write_bytes(ptx)
        report = tool("ptxas", "-v", "-arch=sm_80", "--fmad=false", f"{folder}/a.ptx", "-o", f"{folder}/a.cubin")
    return {
        part.split("'")[0]: Resources(
            int(re.findall(r"Used (\d+) registers", part)[0]), sum(map(int, re.findall(r"(\d+) bytes spill", part)))
        )
        for part in report.split("Compiling entry function '")[1:]
    }


def ptx_of_plugin(plugin: Path) -> bytes:
    text = tool("cuobjdump", "-ptx", "-arch=sm_80", plugin)
    parts: list[str] = re.findall(r"^\.version.*?(?=^Fatbin|\Z)", text, re.M | re.S)
    return parts[-1].encode()


def loops_of(cubin: bytes, kernel: str) -> list[list[str]]:
    """The SASS of each loop of a kernel, which runs from where a branch leads back to, up to that branch."""
    with tempfile.NamedTemporaryFile(suffix=".cubin") as file:
        Path(file.name).write_bytes(cubin)
        listing = tool("cuobjdump", "-sass", "-fun", kernel, file.name)
    code = {int(address, 16): text for address, text in re.findall(r"/\*([0-9a-f]{4,})\*/ +(.*?) *;", listing)}
    jumps = [(int(to, 16), at) for at, text in code.items() for to in re.findall(r"BRA (0x\w+)", text)]
    return [[text for at, text in code.items() if start <= at <= end] for start, end in jumps if start < end]


@dataclass(frozen=True)
class Event:
    """A line of the runner's log. Its kind is launch, memset, copy, sync, allocate, or kernel when one is loaded."""

    kind: str
    kernel: str = ""
    warps: int = 0
    instructions: int = 0
    fp64_operations: int = 0
    lines: int = 0

    @property
    def is_launch(self) -> bool:
        return self.kind in ("launch", "memset")

    @property
    def is_of_model(self) -> bool:
        return re.match(r"k\d+_", self.kernel) is not None


def read_events(log: Path) -> list[Event]:
    rows = [line.split("\t") for line in log.read_text().splitlines()]
    return [Event(row[0], "".join(row[1:2]), *map(int, row[2:])) for row in rows]
