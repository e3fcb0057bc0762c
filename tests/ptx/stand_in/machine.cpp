#include "tests/ptx/stand_in/machine.hpp"

#include <fmt/format.h>

#include <cstring>
#include <sstream>

namespace pdsl::ptx {
namespace {

template <class Value>
Value field_at(const char* place) {
  Value value;
  std::memcpy(&value, place, sizeof value);
  return value;
}

/// A fat binary is a header and a row of entries. Each of them says how long its header and its contents are.
std::vector<std::string> texts_in(const char* image) {
  constexpr std::uint32_t fat_binary_mark = 0xBA55ED50;
  constexpr std::uint16_t ptx_kind = 1;
  if (std::string_view(image, 4) == "\177ELF") return {};
  if (field_at<std::uint32_t>(image) != fat_binary_mark) return {image};
  std::vector<std::string> texts;
  const char* entry = image + field_at<std::uint16_t>(image + 6);
  for (const char* end = entry + field_at<std::uint64_t>(image + 8); entry < end;) {
    const char* contents = entry + field_at<std::uint32_t>(entry + 4);
    const auto bytes = field_at<std::uint64_t>(entry + 8);
    if (field_at<std::uint16_t>(entry) == ptx_kind) texts.emplace_back(contents, strnlen(contents, bytes));
    entry = contents + bytes;
  }
  return texts;
}

double number_after(const std::string& words, const std::string& text) {
  const std::size_t at = text.find(words);
  return at == std::string::npos ? 0 : std::strtod(text.c_str() + at + words.size(), nullptr);
}

}  // namespace

Traits traits() {
  const char* settings = std::getenv("PDSL_PTX");
  const std::string text = settings != nullptr ? settings : "";
  Traits found;
  const auto read = [&]<class Number>(const char* name, Number& number) {
    if (text.find(name) != std::string::npos) number = static_cast<Number>(number_after(name, text));
  };
  read("sm=", found.sm);
  read("devices=", found.devices);
  read("multiprocessors=", found.multiprocessors);
  read("driver=", found.driver);
  read("ptx=", found.ptx);
  read("free=", found.free);
  return found;
}

Machine::Access Machine::access() {
  // Both must outlive every simulation, even a static one.
  static auto* const mutex = new std::mutex;
  static auto* const machine = new Machine;
  return {std::unique_lock(*mutex), machine};
}

cudaError_t Machine::load(const void* image, Program& program) {
  std::string best;
  const auto target_of = [](const std::string& text) { return number_after(".target sm_", text); };
  for (const std::string& text : texts_in(static_cast<const char*>(image))) {
    if (target_of(text) > target_of(best) && target_of(text) <= traits().sm) best = text;
  }
  if (best.empty()) return cudaErrorNoKernelImageForDevice;
  if (10 * number_after(".version ", best) > traits().ptx + 0.5) return cudaErrorUnsupportedPtxVersion;
  try {
    program = parse(best, memory);
  } catch (const Fault& fault) {
    return fail(fault.what());
  }
  for (const auto& [name, kernel] : program.kernels) log("kernel\t" + name);
  return cudaSuccess;
}

cudaError_t Machine::check_stream(cudaStream_t stream) {
  if (stream == nullptr) return fail("work was queued on the default stream, which ours does not wait for");
  if (current_context == nullptr || current_context->device != stream->device) {
    return fail("work was queued while another device was the current one");
  }
  return status();
}

cudaError_t Machine::launch(const Program& program, const Kernel& kernel, dim3 blocks, dim3 threads,
                            std::span<const std::byte> parameters, cudaStream_t stream) {
  if (check_stream(stream) != cudaSuccess) return status();
  // Before CUDA 12.1 a kernel can have no more parameters than this, and without asking no more shared memory.
  constexpr std::size_t most_parameter_bytes = 4096;
  constexpr std::size_t most_shared_bytes = 48 << 10;
  const bool has_one_dimension = blocks.y * blocks.z * threads.y * threads.z == 1;
  if (!has_one_dimension || blocks.x == 0 || blocks.x >= 1U << 31 || threads.x == 0 ||
      threads.x > kernel.most_threads || kernel.shared_bytes > most_shared_bytes) {
    return cudaErrorInvalidConfiguration;
  }
  if (parameters.size() != kernel.parameter_bytes || parameters.size() > most_parameter_bytes) {
    return cudaErrorInvalidValue;
  }
  try {
    const Counts counts = run({program, kernel, blocks.x, threads.x, parameters, memory});
    log(fmt::format("launch\t{}\t{}\t{}\t{}\t{}", kernel.name, counts.warps, counts.instructions,
                    counts.fp64_operations, counts.lines));
  } catch (const Fault& fault) {
    fail(fault.what());  // The launch itself succeeds, and the next call tells.
  }
  return cudaSuccess;
}

std::byte* Machine::reach(const void* address, std::size_t bytes) const {
  const auto number = reinterpret_cast<std::uint64_t>(address);
  if (!GlobalMemory::is_on_device(number)) return static_cast<std::byte*>(const_cast<void*>(address));
  try {
    return memory.locate(number, bytes).place();
  } catch (const Fault&) {
    return nullptr;
  }
}

void Machine::log(const std::string& line) {
  const char* name = std::getenv("PDSL_PTX_LOG");
  if (name == nullptr) return;
  if (name != log_name_) log_ = std::ofstream(log_name_ = name, std::ios::app);
  log_ << line + "\n" << std::flush;
}

cudaError_t Machine::fail(const std::string& message) {
  if (failure_.empty()) failure_ = "PTX runner: " + message;
  return status();
}

const char* Machine::describe(cudaError_t error) const {
  switch (error) {
    case cudaSuccess: return "no error";
    case cudaErrorIllegalAddress: return failure_.c_str();
    case cudaErrorInvalidConfiguration: return "invalid configuration argument";
    case cudaErrorInvalidValue: return "invalid argument";
    default: return "another error";
  }
}

std::vector<std::byte> gather_parameters(const Kernel& kernel, void** pointers) {
  std::vector<std::byte> bytes(kernel.parameter_bytes);
  for (const Slot& slot : kernel.parameters) std::memcpy(&bytes[slot.offset], *pointers++, slot.bytes);
  return bytes;
}

}  // namespace pdsl::ptx
