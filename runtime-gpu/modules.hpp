#pragma once

#include <algorithm>
#include <cstddef>
#include <map>

#include "runtime-gpu/queue.hpp"

namespace pdsl::gpu {

/// What a module's kernel takes. See abi::most_arguments_by_value.
struct Parameters {
  abi::Launch launch;
  abi::Argument arguments[abi::most_arguments_by_value];
};

/// Writes arguments to the device. Unlike a copy from the host, this never makes the host wait.
struct StoreArguments {
  abi::Argument arguments[abi::most_arguments_by_value];
  abi::Argument* to;
  PDSL_INLINE void operator()(std::int64_t at) const { to[at] = arguments[at]; }
};

/// The modules that have been loaded onto one device.
class Modules {
 public:
  Modules(runtime::Device& device, Queue& queue) : queue_(queue), arguments_(device) {}
  Modules(const Modules&) = delete;
  Modules& operator=(const Modules&) = delete;
  ~Modules() {
    queue_.clean_up([&] {
      for (const auto& loaded : modules_) static_cast<void>(unload_module(loaded.second));
    });
  }

  /// Only the driver knows all that it can run, so each binary that may suit the architecture is tried in turn.
  void load(const abi::GpuBinary* binaries, const std::string& architecture) {
    if (modules_.find(binaries) != modules_.end()) return;  // NOLINT(readability-container-contains): this is C++17.
    const Selection selection(queue_.device());
    Status status = wrong_architecture;
    for (const abi::GpuBinary* binary = binaries; binary->code != nullptr; ++binary) {
      if (!runs_on(binary->architectures, architecture)) continue;
      ModuleHandle module = nullptr;
      status = load_module(module, binary->code);
      if (status == PDSL_API(Success)) {
        modules_[binaries] = module;
        return;
      }
      static_cast<void>(PDSL_API(GetLastError)());  // Otherwise a library would take it for its own.
    }
    check(status, "loading a module");
  }

  void start(const runtime::GpuKernel& kernel, const abi::Launch& launch) {
    Parameters parameters{launch, {}};
    std::size_t bytes = offsetof(Parameters, arguments);
    if (kernel.argument_count <= abi::most_arguments_by_value) {
      std::copy_n(kernel.arguments, kernel.argument_count, parameters.arguments);
      bytes += std::max(kernel.argument_count, 1) * sizeof(abi::Argument);
    } else {
      const void* address = store_arguments(kernel);
      __builtin_memcpy(parameters.arguments, &address, sizeof address);
      bytes += sizeof address;
    }
    const Selection selection(queue_.device());
    queue_.count_launches(1);
    const unsigned blocks = blocks_for(launch.count * launch.team);
    check(start_function(function_of(kernel), blocks, queue_.stream(), &parameters, bytes), "starting a kernel");
  }

 private:
  Function function_of(const runtime::GpuKernel& kernel) {
    Function& function = functions_[kernel.name];
    if (function == nullptr) {
      check(find_function(function, modules_.at(kernel.binaries), kernel.name), "finding a kernel");
    }
    return function;
  }

  const abi::Argument* store_arguments(const runtime::GpuKernel& kernel) {
    abi::Argument* stored = arguments_.reserve(kernel.argument_count);
    for (int first = 0; first < kernel.argument_count; first += abi::most_arguments_by_value) {
      const int count = std::min(kernel.argument_count - first, abi::most_arguments_by_value);
      StoreArguments job{{}, stored + first};
      std::copy_n(kernel.arguments + first, count, job.arguments);
      queue_.run(job, count);
    }
    return stored;
  }

  Queue& queue_;
  std::map<const abi::GpuBinary*, ModuleHandle> modules_;
  std::map<const char*, Function> functions_;
  Buffer<abi::Argument> arguments_;
};

}  // namespace pdsl::gpu
