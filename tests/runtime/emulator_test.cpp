// The emulator catches the bugs that a plain loop would hide. Each is planted beside the sound form of its kernel.

#define PDSL_CUDA
#include "runtime-gpu/prelude/vendor.hpp"
#include "tests/support.hpp"

namespace pdsl::test {
namespace {

constexpr int threads = gpu::block_threads;

class Emulator : public ::testing::Test {
 protected:
  void SetUp() override { use_warps_of(32); }
  void TearDown() override { static_cast<void>(cudaFree(data_)); }

  void use_warps_of(int warp) {
    emulator::configure(warp);
    if (data_ == nullptr) {
      ASSERT_EQ(cudaMallocManaged(reinterpret_cast<void**>(&data_), threads * sizeof(double), cudaMemAttachGlobal),
                cudaSuccess);
    }
  }

  /// Gives the error, or "no error".
  std::string run(void (*kernel)(double*, int), int variant) const {
    EXPECT_EQ(gpu::start(kernel, threads, nullptr, data_, variant), cudaSuccess);
    return cudaGetErrorString(cudaStreamSynchronize(nullptr));
  }
  Reals results() const { return {data_, data_ + threads}; }

  double* data_ = nullptr;
};

__global__ void write_at(double* data, int offset) { data[static_cast<int>(threadIdx.x) + offset] = 1; }

/// Each thread reads its neighbour's slot. Threads below `waiting` come to the barrier first.
__global__ void pass_on(double* data, int waiting) {
  __shared__ double slots[threads];
  slots[threadIdx.x] = waiting + 1;
  if (static_cast<int>(threadIdx.x) < waiting) __syncthreads();
  data[threadIdx.x] = slots[(threadIdx.x + 1) % threads];
}

/// Counts the lanes of a warp, which it takes to be `assumed` wide.
__global__ void count_lanes(double* data, int assumed) {
  double count = 1;
  for (int flip = 1; flip < assumed; flip *= 2) count += gpu::exchange_lanes(count, flip);
  data[threadIdx.x] = count / warpSize;
}

TEST_F(Emulator, CatchesAMissingSync) {
  EXPECT_EQ(run(write_at, 0), "no error");
  EXPECT_EQ(results(), Reals(threads, 1));
  const auto read_too_soon = [&] {
    static_cast<void>(gpu::start(write_at, threads, nullptr, data_, 0));
    return *static_cast<volatile double*>(data_);
  };
  EXPECT_DEATH(read_too_soon(), "the host touched device memory with work in flight");
}

TEST_F(Emulator, CatchesAMissingBarrierAndADivergentOne) {
  EXPECT_EQ(run(pass_on, threads), "no error");
  EXPECT_EQ(results(), Reals(threads, threads + 1));
  run(pass_on, 0);
  EXPECT_THAT(results(), ::testing::Contains(threads + 1)) << "some thread must read what was there before";
  EXPECT_THAT(run(pass_on, 32), HasSubstr("only some threads of a block came to a barrier"));
}

TEST_F(Emulator, CatchesAnAssumedWarpWidth) {
  EXPECT_EQ(run(count_lanes, 32), "no error");
  EXPECT_EQ(results(), Reals(threads, 1));
  EXPECT_THAT(run(count_lanes, 64), HasSubstr("lane 32 of a warp of 32"));
  use_warps_of(64);
  run(count_lanes, 32);
  EXPECT_EQ(results(), Reals(threads, 0.5));
}

TEST_F(Emulator, CatchesWritesOutOfBounds) {
  EXPECT_DEATH(run(write_at, 1), "a kernel went out of bounds");
  EXPECT_THAT(run(write_at, -1), HasSubstr("a kernel wrote out of bounds"));
}

TEST_F(Emulator, PoisonsFreshMemoryAndChecksLaunchLimits) {
  EXPECT_THAT(results(), ::testing::Each(::testing::IsNan()));
  int offset = 0;
  void* arguments[] = {&data_, &offset};
  EXPECT_NE(cudaLaunchKernel(write_at, dim3(1), dim3(2048), arguments, 0, nullptr), cudaSuccess);
  EXPECT_NE(cudaLaunchKernel(write_at, dim3(0), dim3(1), arguments, 0, nullptr), cudaSuccess);
}

}  // namespace
}  // namespace pdsl::test
