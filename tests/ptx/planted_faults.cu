// Runs one small kernel on the PTX runner, in its sound form or with a planted fault, and prints the error.
// Usage: planted_faults NAME 0|1

#include <cstdio>
#include <map>
#include <string>

constexpr int threads = 64;

struct Scene {
  double* data;  ///< This has a value for each thread.
  double* freed;
  double* on_host;
  int is_faulty;
};

__global__ void past_the_end(Scene scene) { scene.data[threadIdx.x + scene.is_faulty] = 1; }
__global__ void before_the_start(Scene scene) { scene.data[static_cast<int>(threadIdx.x) - scene.is_faulty] = 1; }
__global__ void freed(Scene scene) { (scene.is_faulty ? scene.freed : scene.data)[threadIdx.x] = 1; }
__global__ void host_pointer(Scene scene) { scene.data[threadIdx.x] = *(scene.is_faulty ? scene.on_host : scene.data); }

__global__ void past_shared(Scene scene) {
  __shared__ double slots[threads];
  slots[threadIdx.x + scene.is_faulty] = 1;
  __syncthreads();
  scene.data[threadIdx.x] = slots[threads - 1 - threadIdx.x];
}

__global__ void misaligned(Scene scene) {
  if (threadIdx.x == 0) *reinterpret_cast<double2*>(scene.data + scene.is_faulty) = {1, 2};
}

__global__ void not_in_own_mask(Scene scene) {
  scene.data[threadIdx.x] = __shfl_xor_sync(scene.is_faulty ? 0xFFFF : ~0U, 1.0, 1);
}

/// Half of each warp shuffles, while the other half goes on to the barrier.
__global__ void mask_names_absent_lanes(Scene scene) {
  if (threadIdx.x % 32 < 16) scene.data[threadIdx.x] = __shfl_xor_sync(scene.is_faulty ? ~0U : 0xFFFF, 1.0, 1);
  __syncthreads();
}

__global__ void reads_absent_lane(Scene scene) {
  if (threadIdx.x % 32 < 16) scene.data[threadIdx.x] = __shfl_xor_sync(0xFFFF, 1.0, scene.is_faulty ? 16 : 8);
}

__global__ void divergent_barrier(Scene scene) {
  if (threadIdx.x < threads - 32 * scene.is_faulty) __syncthreads();
  scene.data[threadIdx.x] = 1;
}

__global__ void missing_barrier(Scene scene) {
  __shared__ double slots[threads];
  slots[threadIdx.x] = 1;
  if (!scene.is_faulty) __syncthreads();
  scene.data[threadIdx.x] = slots[threads - 1 - threadIdx.x];
}

__global__ void missing_atomic(Scene scene) {
  auto* count = reinterpret_cast<unsigned*>(scene.data);
  if (threadIdx.x % 32 != 0) return;
  if (scene.is_faulty) {
    ++*count;
  } else {
    atomicAdd(count, 1U);
  }
}

/// This has no fault. Each warp makes three operations in double precision and one store, which is spread out or not.
__global__ void counted(Scene scene) {
  const double x = threadIdx.x;
  scene.data[scene.is_faulty ? threadIdx.x % 32 * 2 + threadIdx.x / 32 : threadIdx.x] = __dadd_rn(__dmul_rn(x, x), 1);
}

int main(int /*count*/, char** words) {
#define KERNEL(name) \
  { #name, name }
  const std::map<std::string, void (*)(Scene)> kernels = {KERNEL(past_the_end),
                                                          KERNEL(before_the_start),
                                                          KERNEL(freed),
                                                          KERNEL(host_pointer),
                                                          KERNEL(past_shared),
                                                          KERNEL(misaligned),
                                                          KERNEL(not_in_own_mask),
                                                          KERNEL(mask_names_absent_lanes),
                                                          KERNEL(reads_absent_lane),
                                                          KERNEL(divergent_barrier),
                                                          KERNEL(missing_barrier),
                                                          KERNEL(missing_atomic),
                                                          KERNEL(counted)};
  double on_host = 0;
  Scene scene{nullptr, nullptr, &on_host, std::stoi(words[2])};
  cudaStream_t stream = nullptr;
  cudaSetDevice(0);
  cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking);
  cudaMalloc(&scene.data, threads * sizeof(double));
  cudaMalloc(&scene.freed, threads * sizeof(double));
  cudaFree(scene.freed);
  kernels.at(words[1])<<<1, threads, 0, stream>>>(scene);
  std::puts(cudaGetErrorString(cudaStreamSynchronize(stream)));
}
