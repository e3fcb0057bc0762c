// The emulator catches the bugs that a plain loop would hide. Each is planted beside the sound form of its kernel.

#include <bit>
#include <thread>

#define PDSL_CUDA
#include "runtime-gpu/queue.hpp"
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
    queue_.emplace(0, counts_);
    if (data_ == nullptr) {
      ASSERT_EQ(cudaMallocManaged(reinterpret_cast<void**>(&data_), threads * sizeof(double), cudaMemAttachGlobal),
                cudaSuccess);
    }
  }

  /// Gives the error, or "no error".
  std::string run(void (*kernel)(double*, int), int variant, unsigned blocks = 1) {
    queue_->start(kernel, blocks, data_, variant);
    return cudaGetErrorString(cudaStreamSynchronize(queue_->stream()));
  }
  Reals results() const { return {data_, data_ + threads}; }

  double* data_ = nullptr;
  runtime::Device::Counts counts_;
  std::optional<gpu::Queue> queue_;
};

__global__ void write_at(double* data, int offset) { data[static_cast<int>(threadIdx.x) + offset] = 1; }

/// Each thread reads its neighbour's slot. Threads below `waiting` come to the barrier first.
__global__ void pass_on(double* data, int waiting) {
  auto* slots = gpu::shared_array<double, threads>();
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

/// One thread of each of two blocks adds 1. Between reading and writing it waits until the other has read too.
__global__ void add_one(double* data, int is_atomic) {
  if (threadIdx.x != 0) return;
  auto* words = reinterpret_cast<unsigned*>(data);
  const unsigned before = gpu::load_relaxed(&words[0]);
  atomicAdd(&words[1], 1U);
  while (gpu::load_relaxed(&words[1]) < 2) std::this_thread::yield();
  if (is_atomic != 0) {
    atomicAdd(&words[0], 1U);
  } else {
    words[0] = before + 1;
  }
}

/// Each block shows what its shared memory starts with, and then fills it.
template <int length>
__global__ void look_at_shared(double* data, int /*variant*/) {
  auto* slots = gpu::shared_array<double, length>();
  if (threadIdx.x == 0) data[blockIdx.x] = std::exchange(slots[0], 1);
}

__global__ void shuffle_with_mask(double* data, int mask) { data[threadIdx.x] = __shfl_xor_sync(mask, 1.0, 1); }

TEST_F(Emulator, OverlapsBlocksSoThatAMissingAtomicLosesAnUpdate) {
  for (const int is_atomic : {1, 0}) {
    data_[0] = 0;
    EXPECT_EQ(run(add_one, is_atomic, 2), "no error");
    EXPECT_EQ(std::bit_cast<std::uint64_t>(data_[0]) & 0xFFFFFFFF, is_atomic != 0 ? 2 : 1);
  }
}

TEST_F(Emulator, PoisonsSharedMemoryForEachBlockAndLimitsIt) {
  std::fill_n(data_, threads, 0);
  EXPECT_EQ(run(look_at_shared<6144>, 0, threads), "no error");
  EXPECT_THAT(results(), ::testing::Each(::testing::IsNan()));
  EXPECT_THAT(run(look_at_shared<6145>, 0), HasSubstr("49160 bytes of shared memory"));
}

TEST_F(Emulator, CatchesAPartialShuffleMask) {
  EXPECT_EQ(run(shuffle_with_mask, -1), "no error");
  EXPECT_THAT(run(shuffle_with_mask, 0xFFFF), HasSubstr("the mask of a shuffle"));
}

TEST_F(Emulator, CatchesAMissingSync) {
  EXPECT_EQ(run(write_at, 0), "no error");
  EXPECT_EQ(results(), Reals(threads, 1));
  const auto read_too_soon = [&] {
    queue_->start(write_at, 1, data_, 0);
    return *static_cast<volatile double*>(data_);
  };
  EXPECT_DEATH(read_too_soon(), "the host touched device memory with work in flight");
}

TEST_F(Emulator, CatchesAMissingBarrierAndADivergentOne) {
  EXPECT_EQ(run(pass_on, threads), "no error");
  EXPECT_EQ(results(), Reals(threads, threads + 1));
  run(pass_on, 0);
  EXPECT_THAT(results(), ::testing::Contains(::testing::IsNan()))
      << "some thread must read a slot before it is written";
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
  const auto launch = [&](unsigned blocks, unsigned block_threads, cudaStream_t stream) {
    emulator::register_kernel(write_at);
    return cudaLaunchKernel(reinterpret_cast<const void*>(write_at), dim3(blocks), dim3(block_threads), arguments, 0,
                            stream);
  };
  EXPECT_NE(launch(1, 2048, queue_->stream()), cudaSuccess);
  EXPECT_NE(launch(0, 1, queue_->stream()), cudaSuccess);
  EXPECT_NE(launch(1, 1, nullptr), cudaSuccess) << "the default stream";
  EXPECT_EQ(launch(1, 1, queue_->stream()), cudaSuccess);
}

}  // namespace
}  // namespace pdsl::test
