#include "compiler/emit/kernel_printer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <map>
#include <optional>
#include <set>
#include <utility>

#include "compiler/emit/spelling.hpp"
#include "compiler/ir/stages.hpp"
#include "runtime-core/abi/kernel.hpp"

namespace pdsl::emit {
namespace {

using ir::Instruction;
using ir::Op;
using ir::Scalar;
using ir::Value;
using Bound = abi::Binding::Kind;

void append(Lines& lines, const Lines& more) { lines.insert(lines.end(), more.begin(), more.end()); }

Lines block(const std::string& header, const Lines& body) {
  Lines lines = {header + " {"};
  for (const std::string& line : body) lines.push_back("  " + line);
  lines.emplace_back("}");
  return lines;
}

std::string rows_type(const ir::Loop& loop) {
  return fmt::format("Rows<{}>", loop.kind == ir::Loop::Kind::groups ? loop.others + 1 : 1);
}

class KernelPrinter {
 public:
  KernelPrinter(const ir::Kernel& kernel, const abi::Kernel& described, const abi::Description& description,
                bool is_for_cpu)
      : kernel_(kernel),
        code_(kernel.code),
        bindings_(described.bindings),
        description_(description),
        level_(ir::levels(kernel)),
        printed_(code_.size()),
        is_for_cpu_(is_for_cpu) {}

  /// Every value is printed as late as it can be, so that few are held across a loop. Stores come after all loads.
  KernelText run() {
    for (std::size_t index = 0; index < bindings_.size(); ++index) {
      text_.arrays.push_back(
          fmt::format("const abi::View {} = views[{}];", array(bindings_[index].kind, bindings_[index].index), index));
    }
    for (int loop = 0; loop < std::ssize(kernel_.loops); ++loop) print_loop(loop);
    std::vector<Value> effects;
    for (Value at = 0; at < std::ssize(code_); ++at) {
      if (ir::is_effect(code_[at].op) && level_[at] < 0) effects.push_back(at);
    }
    need_slow_values();
    for (const Value effect : effects) {
      for (const Value arg : code_[effect].args) need(arg);
    }
    for (const Value effect : effects) print_effect(effect);
    for (const auto& [plane, fields] : published_) {
      text_.particle.push_back(fmt::format("self.publish({}, {}, {{{{{}}}}});",
                                           array(Bound::pack_to_write, plane.first), plane.second,
                                           fmt::join(fields, ", ")));
    }
    return std::move(text_);
  }

 private:
  std::string array(Bound kind, int index) const {
    constexpr std::array hidden = {"id", "anchor", "carried", "scratch"};
    constexpr std::array kinds = {"",       "pack",         "next_pack", "neighbors", "neighbor_slices",
                                  "groups", "group_slices", "constants", "count"};
    if (kind != Bound::column) return fmt::format("{}{}", kinds[static_cast<int>(kind)], index);
    if (index < 0) return hidden[-1 - index];
    return fmt::format("{}_q{}", identifier(description_.types[kernel_.type].quantities[index].name), index);
  }

  bool is_inline(Value value) const { return code_[value].op == Op::constant || code_[value].op == Op::negate; }

  /// A suffix keeps a user's name apart from every keyword, macro and name of ours.
  std::string variable(Value value) const {
    return code_[value].name.empty() ? fmt::format("v{}", value)
                                     : fmt::format("{}_v{}", identifier(code_[value].name), value);
  }

  std::string name(Value value) const {
    if (is_inline(value)) return expression(value);
    if (!stages_ || level_[value] < 0) return variable(value);
    return stages_->crosses[value] ? "KEPT." + variable(value) : variable(value) + "[k]";
  }
  const char* row() const { return stages_ ? "rows(turn, k)" : "row"; }
  std::string plane(const Instruction& field) const {
    return fmt::format("other{}_{}", field.a, field.b / abi::plane_width);
  }

  std::string type_of(Value value) const {
    const Instruction& one = code_[value];
    return one.op == Op::draw     ? "Draw"
           : ir::is_shift(one.op) ? fmt::format("Vector<{}>", one.args.size())
                                  : type_name(one.type);
  }

  void define_in_loop(std::string_view type, std::string_view variable, std::string_view value) {
    body_.push_back(
        fmt::format(fmt::runtime(stages_ ? "LET({}, {}) = {};" : "const {} {} = {};"), type, variable, value));
  }
  void do_in_loop(const std::string& statement) { body_.push_back((stages_ ? "EACH_ROW " : "") + statement); }

  std::string list(const ir::Loop& loop) const {
    const bool is_group = loop.kind == ir::Loop::Kind::groups;
    return fmt::format("{}, {}, self", array(is_group ? Bound::groups : Bound::neighbors, loop.list),
                       array(is_group ? Bound::group_slices : Bound::neighbor_slices, loop.list));
  }

  std::string expression(Value value) const {
    const Instruction& one = code_[value];
    std::vector<std::string> args;
    for (const Value arg : one.args) args.push_back(name(arg));
    const auto word = [&](const std::string& text) { return from_word(one.type, text); };
    switch (one.op) {
      case Op::constant: return literal(one.type, one.bits);
      case Op::global: return word(fmt::format("slot(launch.globals, {})", one.a));
      case Op::result: return word(fmt::format("slot(launch.results, {})", one.a));
      case Op::table: return word(fmt::format("look_up<{}>(launch.globals + {}, {})", one.b, one.a, args[0]));
      case Op::box: return fmt::format("box_value(launch, {})", one.a);
      case Op::step: return "integer(launch.step)";
      case Op::count: return fmt::format("integer({}.extra)", array(Bound::count, one.a));
      case Op::load:
      case Op::load_constant:
        return word(fmt::format("self.{}({}, {})", ir::traits(one.op).name, array(Bound::column, one.a), one.b));
      case Op::field:
        return word(fmt::format("{}{}.field[{}]", plane(one), stages_ ? "[k]" : "", one.b % abi::plane_width));
      case Op::group_constant:
        return word(fmt::format("{}.group_constant({}, {})", row(),
                                array(Bound::group_constants, kernel_.loops[one.loop].interaction), one.a));
      case Op::is_own:
        return fmt::format("{}.is_own({}, {}, self)", row(), one.a + 1,
                           array(Bound::groups, kernel_.loops[one.loop].list));
      case Op::present:
        if (kernel_.loops[one.loop].kind == ir::Loop::Kind::groups || kernel_.loops[one.loop].list < 0) {
          return fmt::format("{}.present()", row());
        }
        return fmt::format("{}.is_not_in({{{}, false}})", row(), list(kernel_.loops[one.loop]));
      case Op::draw: return fmt::format("random{}({}, {})", value, args[0], args[1]);
      case Op::image_shift:
      case Op::cell_shift:
        return fmt::format("{}<{}>(*launch.geometry, {{{{{}}}}})", ir::traits(one.op).name, args.size(),
                           fmt::join(args, ", "));
      case Op::part: return fmt::format("{}.part[{}]", args[0], one.a);
      default: break;
    }
    if (one.op == Op::add && one.type == Scalar::real) {
      for (const int side : {1, 0}) {
        if (code_[one.args[side]].op == Op::negate) return args[1 - side] + " - " + name(code_[one.args[side]].args[0]);
      }
    }
    const std::string_view pattern = spelling(one.op, one.type);
    if (pattern.empty()) return fmt::format("{}({})", ir::traits(one.op).name, fmt::join(args, ", "));
    args.resize(3);
    return fmt::format(fmt::runtime(pattern), args[0], args[1], args[2]);
  }

  /// Prints a value after all that it needs, each at its own level.
  void need(Value root) {
    for (std::vector<Value> open = {root}; !open.empty();) {
      const Value value = open.back();
      const auto missing = std::ranges::find_if(code_[value].args, [&](Value arg) { return !printed_[arg]; });
      if (!printed_[value] && missing != code_[value].args.end()) {
        open.push_back(*missing);
        continue;
      }
      if (!printed_[value] && !is_inline(value)) print_value(value);
      printed_[value] = true;
      open.pop_back();
    }
  }

  /// For a CPU, prints slow operations that do not depend on one another next to each other, where they can overlap.
  void need_slow_values() {
    std::vector<int> depths(code_.size());
    std::multimap<int, Value> by_depth;
    for (Value at = 0; is_for_cpu_ && at < std::ssize(code_); ++at) {
      if (level_[at] != ir::particle_level) continue;
      for (const Value arg : code_[at].args) depths[at] = std::max(depths[at], depths[arg]);
      if (ir::is_slow(code_[at].op)) by_depth.emplace(++depths[at], at);
    }
    for (const auto& [depth, value] : by_depth) need(value);
  }

  void print_value(Value value) {
    const Instruction& one = code_[value];
    if (one.op == Op::draw) {
      text_.uniform.push_back(
          fmt::format("const Philox random{} = generator(launch, {:#x}, {});", value, one.bits, name(one.args[2])));
    }
    if (one.op == Op::field && planes_.emplace(one.a, one.b / abi::plane_width).second) {
      const ir::Loop& loop = kernel_.loops[one.loop];
      define_in_loop("Plane", plane(one),
                     fmt::format("{}.plane({}, {}, {})", row(), array(Bound::pack_to_read, loop.pack),
                                 one.a + (loop.kind == ir::Loop::Kind::groups ? 1 : 0), one.b / abi::plane_width));
    }
    if (stages_ && stages_->crosses[value]) return do_in_loop(fmt::format("{} = {};", name(value), expression(value)));
    if (level_[value] >= 0) return define_in_loop(type_of(value), variable(value), expression(value));
    (level_[value] == ir::particle_level ? text_.particle : text_.uniform)
        .push_back(fmt::format("const {} {} = {};", type_of(value), variable(value), expression(value)));
  }

  static std::string combined(const Instruction& reduce, const std::string& x, const std::string& y) {
    constexpr std::array patterns = {"", "least({0}, {1})", "greatest({0}, {1})"};
    return fmt::format(fmt::runtime(reduce.a == 0 ? spelling(Op::add, reduce.type) : patterns[reduce.a]), x, y);
  }

  /// The sums of a loop, or its checks.
  ir::Values ends_of(int loop, Op op) const {
    ir::Values ends;
    for (Value at = 0; at < std::ssize(code_); ++at) {
      if (code_[at].op == op && (op == Op::reduce ? code_[at].loop : level_[at]) == loop) ends.push_back(at);
    }
    return ends;
  }

  void print_loop(int index) {
    const ir::Loop& loop = kernel_.loops[index];
    planes_.clear();
    const Lines whole = is_for_cpu_ ? cpu_loop(index) : gpu_loop(index);
    text_.particle.push_back("// " + description_.interactions[loop.interaction].name);
    append(text_.particle, whole);
    append(text_.particle, std::exchange(after_, {}));
  }

  /// Prints all of a loop's body that is left, and before the loop the start of each sum.
  void finish_body(int loop) {
    // A failure is only noted in the loop, since a call there would spill its registers.
    std::set<ir::Values> seen;
    for (const Value check : ends_of(loop, Op::check)) {
      const Instruction& one = code_[check];
      if (!seen.insert(one.args).second) continue;
      for (const Value arg : one.args) need(arg);
      text_.particle.push_back(fmt::format("Mask fails{} = truth(false);", check));
      do_in_loop(fmt::format("fails{} |= {} & {};", check, name(one.args[0]), name(one.args[1])));
      after_.push_back(fmt::format("self.fault_in_loop_if(fails{}, {});", check, one.a));
    }
    for (const Value total : ends_of(loop, Op::reduce)) {
      const Instruction& one = code_[total];
      std::vector<std::string> args;
      for (const Value arg : one.args) {
        need(arg);
        args.push_back(name(arg));
      }
      const abi::Word identity = abi::identity(static_cast<abi::Reducer>(one.a), one.type);
      const bool starts_empty = code_[one.args[0]].op == Op::constant && code_[one.args[0]].bits == identity;
      if (!starts_empty && !is_for_cpu_)
        args[0] = fmt::format("self.first_share({}, {})", args[0], literal(one.type, identity));
      const std::string sum = name(total);
      text_.particle.push_back(fmt::format("{} {} = {};", type_name(one.type), sum, args[0]));
      do_in_loop(one.type == Scalar::real && one.a == static_cast<int>(abi::Reducer::sum)
                     ? fmt::format("{0} = add_if({1}, {0});", sum, fmt::join(args.begin() + 1, args.end(), ", "))
                     : fmt::format("{0} = select({1}, {2}, {0});", sum, args[1], combined(one, sum, args[2])));
      printed_[total] = true;
    }
  }

  Lines gpu_loop(int index) {
    const ir::Loop& loop = kernel_.loops[index];
    finish_body(index);
    const int planes = (description_.packs[loop.pack].fields + abi::plane_width - 1) / abi::plane_width;
    Lines lines =
        block(loop.kind == ir::Loop::Kind::all_pairs
                  ? fmt::format("for (Tiles<{}> row({}, self); row.next_tile();) for (; row.more(); row.next())",
                                planes, array(Bound::pack_to_read, loop.pack))
                  : fmt::format("for ({} row({}); row.more(); row.next())", rows_type(loop), list(loop)),
              std::exchange(body_, {}));
    for (const Value total : ends_of(index, Op::reduce)) {
      lines.push_back(fmt::format("{0} = self.join({0}, []({1} x, {1} y) {{ return {2}; }});", name(total),
                                  type_of(total), combined(code_[total], "x", "y")));
    }
    return lines;
  }

  Lines cpu_loop(int index) {
    const ir::Loop& loop = kernel_.loops[index];
    const std::string pack = array(Bound::pack_to_read, loop.pack);
    Lines lines;
    if (ir::is_worth_sifting(kernel_, index)) {
      lines = sieve(index);
      append(lines, batches(index, "Rows<1>", "hits.rows()"));
      lines = block(fmt::format("for (Hits hits({}, {}); hits.next_batch();)", list(loop), pack), lines);
    } else if (loop.kind == ir::Loop::Kind::all_pairs) {
      lines = batches(index, "Records", fmt::format("Records{{{}}}", pack));
    } else {
      lines = batches(index, rows_type(loop), fmt::format("{{{}}}", list(loop)));
    }
    for (const auto& [member, plane] : planes_) {
      if (loop.kind != ir::Loop::Kind::neighbors) break;
      lines.insert(lines.begin(),
                   fmt::format("self.expect({}, {}, {});", pack, plane, array(Bound::neighbors, loop.list)));
    }
    return lines;
  }

  /// A first loop that only tests the cutoff.
  Lines sieve(int loop) {
    const Value is_inside = code_[ends_of(loop, Op::reduce).front()].args[1];
    need(is_inside);
    do_in_loop(fmt::format("hits.take({});", name(is_inside)));
    planes_.clear();
    for (std::size_t at = 0; at < code_.size(); ++at) printed_[at] = printed_[at] && level_[at] != loop;
    return block("for (const Row& row = hits.all; hits.wants_more();)", std::exchange(body_, {}));
  }

  /// See Batches in the CPU's prelude. Sums keep their order.
  Lines batches(int loop, const std::string& source_type, const std::string& source) {
    stages_ = ir::cut_into_stages(kernel_, loop);
    Lines lines;
    Lines kept;
    body_ = {"rows.prefetch(turn);"};
    for (int stage = 0; stage < stages_->count; ++stage) {
      for (Value at = 0; at < std::ssize(code_); ++at) {
        if (stages_->of[at] != stage || !stages_->crosses[at]) continue;
        need(at);
        kept.push_back(fmt::format("{} {};", type_of(at), variable(at)));
      }
      if (stage + 1 == stages_->count) finish_body(loop);
      append(lines, block("STAGE", std::exchange(body_, {})));
    }
    stages_.reset();
    if (!kept.empty())
      lines.insert(lines.begin(),
                   fmt::format("struct {{ {} }} kept[rows.most_turns][rows.together];", fmt::join(kept, " ")));
    constexpr std::size_t vectors_in_cache = 512;
    const std::size_t most = std::max<std::size_t>(vectors_in_cache / std::max<std::size_t>(kept.size(), 1), 1);
    return block(fmt::format("for (Batches<{}, {}, {}> rows({}, {}); rows.more(); rows.next())", source_type,
                             ir::rows_that_fit(kernel_, loop), most, source,
                             array(Bound::pack_to_read, kernel_.loops[loop].pack)),
                 lines);
  }

  void print_effect(Value effect) {
    const Instruction& one = code_[effect];
    const std::string value = name(one.args[0]);
    Lines& lines = text_.particle;
    if (one.op == Op::publish) {
      Lines& fields = published_[{one.a, one.b / abi::plane_width}];
      fields.resize(abi::plane_width, "real(0.0)");
      fields[one.b % abi::plane_width] = to_word(one.type, value);
    } else if (one.op == Op::store) {
      lines.push_back(
          fmt::format("self.store({}, {}, {});", array(Bound::column, one.a), one.b, to_word(one.type, value)));
    } else if (one.op == Op::check) {
      lines.push_back(fmt::format("self.fault_if({}, {}, {});", value, name(one.args[1]), one.a));
    } else if (one.op == Op::drift) {
      lines.push_back(fmt::format("self.stale_if({});", value));
    } else {
      lines.push_back(fmt::format("self.store_once(launch.{}, {}, {});",
                                  one.op == Op::store_global ? "globals" : "results", one.a, to_word(one.type, value)));
    }
  }

  const ir::Kernel& kernel_;
  const std::vector<Instruction>& code_;
  const std::vector<abi::Binding>& bindings_;
  const abi::Description& description_;
  std::vector<int> level_;
  std::vector<bool> printed_;
  bool is_for_cpu_;
  KernelText text_;
  std::optional<ir::Stages> stages_;      ///< Of the loop at hand, if its rows go in batches.
  Lines body_;                            ///< Of the loop at hand.
  Lines after_;                           ///< It.
  std::set<std::pair<int, int>> planes_;  ///< That it has loaded: by member and plane.
  std::map<std::pair<int, int>, Lines> published_;
};

}  // namespace

KernelText print_kernel(const ir::Kernel& kernel, const abi::Kernel& described, const abi::Description& description,
                        bool is_for_cpu) {
  return KernelPrinter(kernel, described, description, is_for_cpu).run();
}

}  // namespace pdsl::emit
