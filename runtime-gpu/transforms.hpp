#pragma once
// Fourier transforms by cuFFT or hipFFT, whose interfaces are alike. The library is large and most runs do not need it,
// so it is loaded on first use. For the same reason its header is not needed to build this.

#include <dlfcn.h>

#include <list>
#include <tuple>

#include "runtime-gpu/queue.hpp"

#ifdef PDSL_EMULATED
#include "fft_stand_in.hpp"
#endif

namespace pdsl::gpu {

class FftLibrary {
 public:
#ifdef PDSL_HIP
  using Plan = void*;
  static constexpr const char* name = "hipFFT";
  static constexpr const char* prefix = "hipfft";
  static constexpr const char* files[] = {"libhipfft.so.0", "libhipfft.so"};
  static constexpr const char* package_folder = "";
#else
  using Plan = int;
  static constexpr const char* name = "cuFFT";
  static constexpr const char* prefix = "cufft";
  static constexpr const char* files[] = {CUDART_VERSION >= 13000 ? "libcufft.so.12" : "libcufft.so.11", "libcufft.so"};
  /// NVIDIA's package for Python has it here.
  static constexpr const char* package_folder = CUDART_VERSION >= 13000 ? "nvidia/cu13/lib/" : "nvidia/cufft/lib/";
#endif

  /// Calls the function of this name, without its prefix. The arguments must have exactly the types that it takes.
  template <class... Arguments>
  static void call(const std::string& function, Arguments... arguments) {
    const int status = reinterpret_cast<int (*)(Arguments...)>(find(function))(arguments...);
    constexpr int lacks_memory = 2;
    if (status == lacks_memory) throw runtime::Failure(std::string("out of device memory in ") + name);
    if (status != 0) throw runtime::Failure(prefix + function + " failed with the error " + std::to_string(status));
  }

 private:
  static void* find(const std::string& function) {
#ifdef PDSL_EMULATED
    void* address = emulator::fft_function<Plan>(function);
#else
    static void* const library = open();
    void* address = library != nullptr ? dlsym(library, (prefix + function).c_str()) : nullptr;
#endif
    if (address != nullptr) return address;
    throw runtime::Failure(std::string("a mesh needs ") + name + ", and `" + files[0] +
                           "` cannot be loaded\nhelp: install it and put its folder on LD_LIBRARY_PATH, or run with "
                           "--target=cpu");
  }

  static void* open() {
    for (const char* file : files) {
      if (void* library = dlopen(file, RTLD_NOW | RTLD_LOCAL)) return library;
    }
    // In a wheel, this plug-in lies in pdsl/lib/pdsl of the folder that has all packages.
    Dl_info self{};
    if (*package_folder == '\0' || dladdr(reinterpret_cast<void*>(&open), &self) == 0) return nullptr;
    const std::string own_file = self.dli_fname;
    const std::string packages = own_file.substr(0, own_file.rfind('/')) + "/../../../";
    return dlopen((packages + package_folder + files[0]).c_str(), RTLD_NOW | RTLD_LOCAL);
  }
};

class Transforms {
 public:
  explicit Transforms(Queue& queue) : queue_(queue) {}
  Transforms(const Transforms&) = delete;
  Transforms& operator=(const Transforms&) = delete;
  ~Transforms() {
    for (const Known& known : plans_) queue_.clean_up([&] { FftLibrary::call("Destroy", known.plan); });
  }

  void run(const runtime::Transform& request) {
    const Selection selection(queue_.device());
    const Kind kind = kind_of(request);
    FftLibrary::Plan plan = plan_for(request, kind);
    if (request.nodes == nullptr) {
      FftLibrary::call(kind.function, plan, request.modes, request.modes, request.is_backward ? 1 : -1);
    } else if (request.is_backward) {
      FftLibrary::call(kind.function, plan, request.modes, request.nodes);
    } else {
      FftLibrary::call(kind.function, plan, request.nodes, request.modes);
    }
    // The library's own launches cannot be seen from here. It needs at least one for each axis.
    queue_.count_launches(request.rows > 1 ? 2 : 1);
  }

 private:
  struct Kind {
    int code;
    const char* function;
  };
  using Key = std::tuple<int, std::int64_t, std::int64_t, std::int64_t>;
  struct Known {
    Key key;
    FftLibrary::Plan plan;
  };

  static Kind kind_of(const runtime::Transform& request) {
    if (request.nodes == nullptr) return request.is_float ? Kind{0x29, "ExecC2C"} : Kind{0x69, "ExecZ2Z"};
    if (request.is_backward) return request.is_float ? Kind{0x2c, "ExecC2R"} : Kind{0x6c, "ExecZ2D"};
    return request.is_float ? Kind{0x2a, "ExecR2C"} : Kind{0x6a, "ExecD2Z"};
  }

  /// A plan holds memory, so those of meshes that a changing box has left behind are dropped.
  FftLibrary::Plan plan_for(const runtime::Transform& request, Kind kind) {
    const Key key = {kind.code, request.count, request.rows, request.length};
    for (auto known = plans_.begin(); known != plans_.end(); ++known) {
      if (known->key != key) continue;
      plans_.splice(plans_.begin(), plans_, known);
      return known->plan;
    }
    constexpr std::size_t most_plans = 24;
    if (plans_.size() == most_plans) {
      queue_.wait();
      FftLibrary::call("Destroy", plans_.back().plan);
      plans_.pop_back();
    }

    const auto count = static_cast<int>(request.count);
    int sizes[2] = {static_cast<int>(request.rows), static_cast<int>(request.length)};
    const int rank = request.rows > 1 ? 2 : 1;
    int* first_size = sizes + 2 - rank;
    // Without a layout, the planes follow one another and have no gaps.
    int* layout = request.nodes == nullptr ? first_size : nullptr;
    const int stride = request.nodes == nullptr ? count : 1;
    FftLibrary::Plan plan = {};
    FftLibrary::call("PlanMany", &plan, rank, first_size, layout, stride, 1, layout, stride, 1, kind.code, count);
    plans_.push_front({key, plan});
    FftLibrary::call("SetStream", plan, queue_.stream());
    return plan;
  }

  Queue& queue_;
  std::list<Known> plans_;  ///< The one that was used last comes first.
};

}  // namespace pdsl::gpu
