#include "runtime-core/schedule/halt_word.hpp"

#include <utility>

namespace pdsl::runtime {
namespace {

KernelFault fault_in(const abi::Control& control, std::int64_t first_slot) {
  const auto slot = static_cast<std::int64_t>(control.fault >> abi::site_bits);
  const auto site = static_cast<int>(control.fault % (1 << abi::site_bits));
  const abi::Control::Note& note = control.notes[slot % abi::Control::note_count];
  const bool is_about_this_fault = (note.seal ^ static_cast<std::uint64_t>(note.index)) == ~control.fault;
  return {abi::SiteId(site), first_slot + slot, is_about_this_fault ? std::optional(note.index) : std::nullopt};
}

}  // namespace

HaltWord::HaltWord(Device& device) : device_(device), control_(device) { control_.assign({abi::Control{}}); }

std::optional<Halt> HaltWord::wait() {
  abi::Control seen;
  device_.transfer(&seen, control_.data(), sizeof seen);
  has_requests_ = seen.has_requests != 0;
  const std::int64_t first_slot = std::exchange(first_slot_, 0);
  if (seen.halt == abi::never) return std::nullopt;
  if (seen.fault != abi::never) {
    control_.assign({abi::Control{.stage_start = stage_start_}});
    has_requests_ = false;
    return Halt{seen.halt, fault_in(seen, first_slot)};
  }
  device_.run(Store{&control_.data()->halt, {abi::never}}, 1);
  const bool is_end_of_step = (seen.halt & abi::end_of_step_bits) == abi::end_of_step_bits;
  return is_end_of_step ? Halt{seen.halt, StepHasEvents{}} : Halt{seen.halt, StaleLists{}};
}

bool HaltWord::go_on_from(std::int64_t first_slot) {
  std::uint64_t fault = abi::never;
  device_.transfer(&fault, &control_.data()->fault, sizeof fault);
  if (fault == abi::never) first_slot_ = first_slot;
  return fault == abi::never;
}

void HaltWord::forget_requests() {
  has_requests_ = false;
  device_.run(Store{&control_.data()->has_requests, {0}}, 1);
}

void HaltWord::set_stage_start(std::int64_t step) {
  if (step == stage_start_) return;
  stage_start_ = step;
  device_.run(Store{reinterpret_cast<Word*>(&control_.data()->stage_start), {static_cast<Word>(step)}}, 1);
}

}  // namespace pdsl::runtime
