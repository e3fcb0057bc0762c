"""Ranks on the PTX runner's pretended GPUs, whose memory the host cannot touch."""

from pathlib import Path

import mirror
import pytest

from gpu_tools import ON_RUNNER, RUNNER
from support import chains_run, command, needs_nvcc

pytestmark = [needs_nvcc, pytest.mark.one_process]

# This makes Open MPI reach into the pretended GPU if AWARE is set. It notes each device and each such message.
SHIM = r"""
#include <dlfcn.h>
#include <mpi.h>
#include <sys/mman.h>
#include <cstdio>
#include <cstdlib>
#include <list>
#include <vector>
extern "C" int cudaMemcpyAsync(void* to, const void* from, size_t bytes, int kind, void* stream);
extern "C" int cudaStreamCreateWithFlags(void** stream, unsigned flags);
// This fails unless the rank's device is the current one.
void copy(void* to, const void* from, size_t bytes) {
  static void* stream = nullptr;
  if (!stream) cudaStreamCreateWithFlags(&stream, 1);
  if (cudaMemcpyAsync(to, from, bytes, 4, stream)) abort();
}
struct Staged { void* on_device; std::vector<char> bytes; };
std::list<Staged> sent, awaited;
void note(const char* what, int number) {
  FILE* file = fopen("notes", "a");
  fprintf(file, "%s-%s-%d\n", getenv("OMPI_COMM_WORLD_RANK"), what, number);
  fclose(file);
}
bool is_on_device(const void* data) { return getenv("AWARE") && msync((void*)((size_t)data & ~4095UL), 1, MS_ASYNC); }
extern "C" int MPIX_Query_cuda_support() { return getenv("AWARE") != nullptr; }
extern "C" int cudaSetDevice(int device) {
  note("device", device);
  return ((int (*)(int))dlsym(RTLD_NEXT, "cudaSetDevice"))(device);
}
int MPI_Isend(const void* data, int size, MPI_Datatype type, int rank, int tag, MPI_Comm all, MPI_Request* request) {
  if (is_on_device(data)) {
    note("direct", 0);
    copy(sent.emplace_back(Staged{nullptr, std::vector<char>(size)}).bytes.data(), data, size);
    data = sent.back().bytes.data();
  }
  return PMPI_Isend(data, size, type, rank, tag, all, request);
}
int MPI_Irecv(void* data, int size, MPI_Datatype type, int rank, int tag, MPI_Comm all, MPI_Request* request) {
  if (is_on_device(data)) data = awaited.emplace_back(Staged{data, std::vector<char>(size)}).bytes.data();
  return PMPI_Irecv(data, size, type, rank, tag, all, request);
}
int MPI_Testall(int count, MPI_Request* requests, int* is_done, MPI_Status* statuses) {
  const int status = PMPI_Testall(count, requests, is_done, statuses);
  for (; *is_done && !awaited.empty(); awaited.pop_back()) {
    Staged& one = awaited.back();
    copy(one.on_device, one.bytes.data(), one.bytes.size());
  }
  return status;
}
"""


def test_each_rank_takes_a_gpu_and_messages_stay_on_it_if_mpi_can_reach_it():
    Path("shim.cpp").write_text(SHIM)
    runner = [RUNNER / "libcuda.so.1", f"-Wl,-rpath,{RUNNER}"]
    command("-std=c++17", "-shared", "-fPIC", "shim.cpp", *runner, "-o", "shim.so", program=mirror.MPICXX)
    machine = ON_RUNNER | {"PDSL_PTX": "devices=2", "LD_PRELOAD": Path("shim.so").absolute()}
    run = ["run", chains_run(12), "--target=cuda", "--output-dir"]
    command(*run, "staged", env=machine, ranks=3)
    devices = {"0-device-0", "1-device-1", "2-device-0"}
    assert set(Path("notes").read_text().split()) == devices
    command(*run, "direct", env=machine | {"AWARE": 1}, ranks=3)
    assert set(Path("notes").read_text().split()) == devices | {f"{rank}-direct-0" for rank in range(3)}
    assert Path("direct/out.csv").read_bytes() == Path("staged/out.csv").read_bytes()
