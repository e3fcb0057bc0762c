// The IR checker, which runs after every pass.

#include <fmt/format.h>

#include <algorithm>

#include "compiler/ir/scopes.hpp"

namespace pdsl::ir {
namespace {

class KernelChecker {
 public:
  explicit KernelChecker(const Kernel& kernel) : kernel_(kernel) {}

  void run() {
    for (const LoopId id : kernel_.loops.ids()) {
      const std::optional<LoopId> parent = kernel_.loops[id].parent;
      if (parent && !(parent->index >= 0 && *parent < id)) fail("a loop's parent is no earlier loop");
    }
    for (at_ = 0; at_ < kernel_.size(); ++at_) check_alone(kernel_.code[at_]);
    const Scopes scopes(kernel_);
    for (at_ = 0; at_ < kernel_.size(); ++at_) check_scope(kernel_.code[at_], scopes);
  }

 private:
  [[noreturn]] void fail(std::string_view what) const {
    throw InternalError(fmt::format("bad IR: {}\n{}", what, print(kernel_)));
  }
  void require(bool holds, const char* what) const {
    if (!holds) fail(fmt::format("%{} {}", at_, what));
  }

  /// The rules are written for 64 bits, and `has_right_widths` sees to the rest.
  MachineType kind_of(Value value) const { return abi::widened(kernel_.code[value].type); }
  MachineType type_of(const Instruction& one, int arg) const { return kind_of(one.args[arg]); }

  bool all_are(const Instruction& one, MachineType type, int first = 0) const {
    return std::all_of(one.args.begin() + first, one.args.end(), [&](Value arg) { return kind_of(arg) == type; });
  }

  bool follows_own_rule(const Instruction& one) const {
    const auto count = std::ssize(one.args);
    if (one.op == Op::select) return type_of(one, 0) == MachineType::mask && all_are(one, kind_of(at_), 1);
    if (one.op == Op::narrow || one.op == Op::widen) return all_are(one, kind_of(at_));
    if (one.op == Op::check) {
      return (count == check_arg::index || count == check_arg::index + 1) &&
             type_of(one, check_arg::fails) == MachineType::mask &&
             type_of(one, check_arg::guard) == MachineType::mask && all_are(one, MachineType::i64, check_arg::index);
    }
    const bool has_right_count =
        count == reduce_arg::term + 1 || (one.is_sum() && count == reduce_arg::second_factor + 1);
    return has_right_count && type_of(one, reduce_arg::start) == one.type &&
           type_of(one, reduce_arg::where) == MachineType::mask && all_are(one, one.type, reduce_arg::term);
  }

  /// In float, `locate` takes the offset of the first piece as a whole number.
  bool is_float_locate(const Instruction& one) const {
    return one.op == Op::locate && kernel_.code[one.args[2]].type == MachineType::i32;
  }

  /// Only a conversion changes the width, and a reduction, whose total has 64 bits whatever its terms have.
  bool has_right_widths(const Instruction& one) const {
    const auto is_narrow = [&](Value value) { return abi::has_32_bits(kernel_.code[value].type); };
    if (one.op == Op::narrow || one.op == Op::widen) {
      return is_narrow(at_) == (one.op == Op::narrow) && is_narrow(one.args[0]) != is_narrow(at_);
    }
    const bool is_reduction = one.op == Op::reduce;
    if (is_reduction && (is_narrow(at_) || is_narrow(one.args[reduce_arg::start]))) return false;
    return std::all_of(one.args.begin() + (is_reduction ? 1 : 0), one.args.end(),
                       [&](Value arg) { return is_narrow(arg) == is_narrow(is_reduction ? one.args.back() : at_); });
  }

  bool has_right_arguments(const Instruction& one) const {
    switch (info(one.op).signature.takes) {
      case Signature::Takes::anything_alike: return one.args.empty() || all_are(one, type_of(one, 0));
      case Signature::Takes::numbers_alike:
        return type_of(one, 0) != MachineType::mask && all_are(one, type_of(one, 0));
      case Signature::Takes::f64: return all_are(one, MachineType::f64) || is_float_locate(one);
      case Signature::Takes::i64: return all_are(one, MachineType::i64);
      case Signature::Takes::masks: return all_are(one, MachineType::mask);
      case Signature::Takes::anything: return true;
      case Signature::Takes::by_own_rule: return follows_own_rule(one);
    }
    return false;
  }

  bool has_right_type(const Instruction& one) const {
    switch (info(one.op).signature.gives) {
      case Signature::Gives::same_type: return kind_of(at_) == kind_of(one.args.back());
      case Signature::Gives::any_type: return true;
      case Signature::Gives::f64: return kind_of(at_) == MachineType::f64;
      case Signature::Gives::i64: return kind_of(at_) == MachineType::i64;
      case Signature::Gives::mask: return kind_of(at_) == MachineType::mask;
    }
    return false;
  }

  void check_alone(const Instruction& one) const {
    const OpInfo& known = info(one.op);
    require(one.attributes.index() == known.attributes.index(), "has the wrong kind of attributes");
    const int arity = known.signature.arity;
    require(arity == Signature::varies || std::ssize(one.args) == arity, "has the wrong number of arguments");
    for (const Value arg : one.args) {
      require(arg >= 0 && arg < at_ && !is_effect(kernel_.code[arg].op), "has an argument that is no earlier value");
    }
    require(has_right_arguments(one) && has_right_type(one) && has_right_widths(one), "is ill typed");
    require(one.loop.has_value() == has_trait(one.op, names_loop), "must name a loop, or must not");
    require(!one.loop || kernel_.loops.contains(*one.loop), "names a loop that is not there");
  }

  void check_scope(const Instruction& one, const Scopes& scopes) const {
    for (const Value arg : one.args) {
      require(encloses(kernel_, scopes.of(arg), scopes.of_work(at_)), "uses a value from inside another loop");
    }
    if (is_effect(one.op) && scopes.is_in_loop(at_)) require(has_trait(one.op, effect_in_loop), "cannot be in a loop");
    if (is_reduction(one.op)) {
      require(is<ToReductions>(kernel_.loops[*one.loop].results), "reduces a loop whose results go elsewhere");
      require(encloses(kernel_, scopes.of(one.args[reduce_arg::start]), scopes.of(at_)), "starts inside its own loop");
    }
    if (one.op == Op::contribute) {
      require(is<ToContributions>(kernel_.loops[*one.loop].results),
              "contributes in a loop whose results go elsewhere");
    }
  }

  const Kernel& kernel_;
  Value at_ = 0;
};

}  // namespace

void check(const Kernel& kernel) { KernelChecker(kernel).run(); }

}  // namespace pdsl::ir
