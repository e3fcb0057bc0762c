#include "compiler/ir/kernel.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

namespace pdsl::ir {

const OpTraits& traits(Op op) {
  // clang-format off
  static constexpr std::array<OpTraits, static_cast<int>(Op::drift) + 1> all = {{
      {"constant", 0, 0}, {"global", 0, 0}, {"result", 0, 0}, {"box", 0, 0}, {"step", 0, 0}, {"count", 0, 0},
      {"load", 0, 4}, {"load_constant", 0, 2}, {"field", 0, 3}, {"group_constant", 0, 8},
      {"is_own", 0, 2}, {"present", 0, 1},
      {"named", 1, 0}, {"derivative", 2, 0}, {"table", 1, 3},
      {"add", 2, 1}, {"negate", 1, 0}, {"multiply", 2, 1}, {"divide", 2, 8}, {"remainder", 2, 40},
      {"multiply_add", 3, 1}, {"reciprocal", 1, 6}, {"pow", 2, 100},
      {"sqrt", 1, 11}, {"length", 1, 11}, {"inverse_sqrt", 1, 8}, {"inverse_length", 1, 9},
      {"either_root", 1, 8}, {"root_from", 2, 3}, {"inverse_from", 1, 0},
      {"cbrt", 1, 50}, {"exp", 1, 14}, {"two_to_the", 1, 10}, {"log", 1, 24}, {"sin", 1, 24}, {"cos", 1, 24},
      {"tan", 1, 50}, {"asin", 1, 50}, {"acos", 1, 50}, {"atan", 1, 50}, {"atan2", 2, 60},
      {"sinh", 1, 34}, {"cosh", 1, 24}, {"tanh", 1, 34},
      {"erf", 1, 72}, {"erfc", 1, 60}, {"abs", 1, 1}, {"least", 2, 3}, {"greatest", 2, 3},
      {"floor", 1, 2}, {"ceil", 1, 2}, {"round", 1, 4}, {"cos_turns", 1, 14},
      {"less", 2, 1}, {"less_equal", 2, 1}, {"equal", 2, 1}, {"has_minus", 1, 1}, {"is_outside", 2, 1},
      {"both", 2, 1}, {"either", 2, 1},
      {"not", 1, 0}, {"select", 3, 1}, {"to_real", 1, 1}, {"to_integer", 1, 2},
      {"draw", 3, 60}, {"mix", 2, 8}, {"unit", 1, 2}, {"image_shift", -1, 12}, {"cell_shift", -1, 7},
      {"part", 1, 0}, {"reduce", -1, 1},
      {"store", 1, 4}, {"publish", 1, 4}, {"share", 1, 2}, {"store_global", 1, 1}, {"store_result", 1, 1},
      {"check", -1, 1}, {"drift", 1, 1}}};
  // clang-format on
  return all[static_cast<int>(op)];
}

abi::Binding Loop::records() const {
  return {kind == Kind::shares ? abi::Binding::Kind::shares_to_read : abi::Binding::Kind::pack_to_read, pack};
}

std::pair<abi::Binding, abi::Binding> Loop::rows() const {
  using Bound = abi::Binding::Kind;
  if (kind == Kind::whole_groups) return {{Bound::whole_groups, list}, {Bound::whole_group_slices, list}};
  if (is_numbered()) return {{Bound::groups, list}, {Bound::group_slices, list}};
  return {{Bound::neighbors, list}, {Bound::neighbor_slices, list}};
}

std::vector<int> levels(const Kernel& kernel) {
  std::vector<int> result;
  result.reserve(kernel.code.size());
  for (const Instruction& one : kernel.code) {
    int level = is_load(one.op) || is_effect(one.op) ? particle_level : uniform_level;
    for (const Value arg : one.args) level = std::max(level, result[arg]);
    result.push_back(one.op == Op::reduce ? particle_level : one.loop >= 0 ? one.loop : level);
  }
  return result;
}

int cost_at(const Kernel& kernel, int level) {
  const std::vector<int> where = levels(kernel);
  int cost = 0;
  for (std::size_t at = 0; at < kernel.code.size(); ++at) {
    const Instruction& one = kernel.code[at];
    if ((one.op == Op::reduce ? one.loop : where[at]) == level) cost += traits(one.op).cost;
  }
  return cost;
}

bool is_worth_sifting(const Kernel& kernel, int loop) {
  constexpr int break_even = 110;
  const auto is_total = [&](const Instruction& one) { return one.op == Op::reduce && one.loop == loop; };
  return kernel.loops[loop].kind == Loop::Kind::neighbors && std::ranges::any_of(kernel.code, is_total) &&
         cost_at(kernel, loop) > break_even;
}

std::string print(const Kernel& kernel, bool with_names) {
  constexpr std::array loop_kinds = {"neighbors", "all_pairs", "groups", "shares", "whole_groups"};
  std::string text = fmt::format("kernel for type {}{}\n", kernel.type, with_names ? ": " + kernel.label : "");
  for (std::size_t at = 0; at < kernel.loops.size(); ++at) {
    const Loop& loop = kernel.loops[at];
    text += fmt::format("  loop {}: {} of interaction {}, list {}, pack {}\n", at,
                        loop_kinds[static_cast<int>(loop.kind)], loop.interaction, loop.list, loop.pack);
  }
  for (std::size_t at = 0; at < kernel.code.size(); ++at) {
    const Instruction& one = kernel.code[at];
    text += is_effect(one.op) ? "  " : fmt::format("  %{}: {} = ", at, abi::Type{one.type, {}}.text());
    text += traits(one.op).name;
    if (one.op == Op::constant || one.op == Op::draw) {
      text += one.type == Scalar::real ? fmt::format(" {}", abi::real(one.bits))
                                       : fmt::format(" {}", abi::integer(one.bits));
    }
    if (one.loop >= 0) text += fmt::format(" loop {}", one.loop);
    if (one.a != 0 || one.b != 0 || (one.args.empty() && one.op != Op::constant) || is_effect(one.op)) {
      text += fmt::format(" [{}, {}]", one.a, one.b);
    }
    for (const Value arg : one.args) text += fmt::format(" %{}", arg);
    text += with_names && !one.name.empty() ? "  ; " + one.name + "\n" : "\n";
  }
  return text;
}

}  // namespace pdsl::ir
