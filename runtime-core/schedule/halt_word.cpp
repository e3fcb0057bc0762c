#include "runtime-core/schedule/halt_word.hpp"

#include <array>
#include <cstddef>

namespace pdsl::runtime {

HaltWord::HaltWord(Device& device) : device_(device), control_(device) { control_.assign({abi::Control{}}); }

std::optional<Halt> HaltWord::wait() {
  // The notes are needed only after a fault, so they are not fetched here.
  std::array<std::uint64_t, 2> words{};
  static_assert(offsetof(abi::Control, notes) == sizeof words);
  device_.transfer(words.data(), control_.data(), sizeof words);
  const auto [ticket, fault] = words;

  if (ticket == abi::never) return std::nullopt;
  if (fault == abi::never) {
    device_.run(Store{&control_.data()->halt, {abi::never}}, 1);
    return Halt{ticket, StaleLists{}};
  }
  const KernelFault reason = read_fault(fault);
  control_.assign({abi::Control{}});
  return Halt{ticket, reason};
}

KernelFault HaltWord::read_fault(std::uint64_t fault) {
  const auto slot = static_cast<std::int64_t>(fault >> abi::site_bits);
  const auto site = static_cast<int>(fault % (1 << abi::site_bits));
  const abi::Control::Note note = control_.read(0).notes[slot % abi::Control::note_count];
  const bool is_about_this_fault = (note.seal ^ static_cast<std::uint64_t>(note.index)) == ~fault;
  return {abi::SiteId(site), slot, is_about_this_fault ? std::optional(note.index) : std::nullopt};
}

}  // namespace pdsl::runtime
