#include "compiler/emit/kernel_printer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <map>
#include <set>
#include <utility>

#include "compiler/emit/spelling.hpp"
#include "runtime-core/abi/kernel.hpp"

namespace pdsl::emit {
namespace {

using ir::Instruction;
using ir::Op;
using ir::Scalar;
using ir::Value;
using Bound = abi::Binding::Kind;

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
    need_slow_values(ir::particle_level);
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

  const char* of_row() const { return together_ > 1 ? "[k]" : ""; }
  std::string name(Value value) const {
    return is_inline(value) ? expression(value) : variable(value) + (level_[value] >= 0 ? of_row() : "");
  }

  void define_in_loop(std::string_view type, std::string_view variable, std::string_view value) {
    body_.push_back(
        fmt::format(fmt::runtime(together_ > 1 ? "LET({}, {}) = {};" : "const {} {} = {};"), type, variable, value));
  }
  void do_in_loop(const std::string& statement) { body_.push_back((together_ > 1 ? "EACH_ROW " : "") + statement); }

  /// A row of a pair loop is one long chain of operations, and a processor cannot look far enough ahead to overlap it
  /// with the next. So rows are printed side by side, as many as the registers hold. Sums keep their order.
  int rows_together(int loop) const {
    if (!is_for_cpu_ || kernel_.loops[loop].kind == ir::Loop::Kind::groups) return 1;
    const auto held =
        std::ranges::count_if(code_, [&](const Instruction& one) { return one.loop == loop && one.op == Op::field; });
    constexpr int fills_the_window = 400;  // cycles, beyond which a row has work enough of its own to overlap
    return ir::cost_at(kernel_, loop) > fills_the_window || held > 12 ? 1 : held > abi::plane_width ? 2 : 4;
  }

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
        return word(
            fmt::format("other{}_{}{}.field[{}]", one.a, one.b / abi::plane_width, of_row(), one.b % abi::plane_width));
      case Op::group_constant:
        return word(fmt::format("row.group_constant({}, {})",
                                array(Bound::group_constants, kernel_.loops[one.loop].interaction), one.a));
      case Op::present:
        if (kernel_.loops[one.loop].kind == ir::Loop::Kind::groups || kernel_.loops[one.loop].list < 0) {
          return fmt::format("row{}.present()", of_row());
        }
        return fmt::format("row{}.is_not_in({{{}, false}})", of_row(), list(kernel_.loops[one.loop]));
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
  void need_slow_values(int level) {
    constexpr int slow = 8;
    std::vector<int> depths(code_.size());
    std::multimap<int, Value> by_depth;
    for (Value at = 0; is_for_cpu_ && at < std::ssize(code_); ++at) {
      for (const Value arg : code_[at].args) depths[at] = std::max(depths[at], level_[arg] == level ? depths[arg] : 0);
      if (level_[at] == level && ir::traits(code_[at].op).cost >= slow) by_depth.emplace(++depths[at], at);
    }
    for (const auto& [depth, value] : by_depth) need(value);
  }

  void print_value(Value value) {
    const Instruction& one = code_[value];
    if (one.op == Op::draw) {
      text_.uniform.push_back(
          fmt::format("const Philox random{} = generator(launch, {:#x}, {});", value, one.bits, name(one.args[2])));
    }
    if (const int plane = one.b / abi::plane_width; one.op == Op::field && planes_.emplace(one.a, plane).second) {
      const ir::Loop& loop = kernel_.loops[one.loop];
      define_in_loop("Plane", fmt::format("other{}_{}", one.a, plane),
                     fmt::format("row{}.plane({}, {}, {})", of_row(), array(Bound::pack_to_read, loop.pack),
                                 one.a + (loop.kind == ir::Loop::Kind::groups ? 1 : 0), plane));
    }
    const std::string type = one.op == Op::draw     ? "Draw"
                             : ir::is_shift(one.op) ? fmt::format("Vector<{}>", one.args.size())
                                                    : type_name(one.type);
    if (level_[value] >= 0) return define_in_loop(type, variable(value), expression(value));
    (level_[value] == ir::particle_level ? text_.particle : text_.uniform)
        .push_back(fmt::format("const {} {} = {};", type, variable(value), expression(value)));
  }

  static std::string combined(const Instruction& reduce, const std::string& x, const std::string& y) {
    constexpr std::array patterns = {"", "least({0}, {1})", "greatest({0}, {1})"};
    return fmt::format(fmt::runtime(reduce.a == 0 ? spelling(Op::add, reduce.type) : patterns[reduce.a]), x, y);
  }

  void print_loop(int index) {
    std::vector<Value> totals;
    body_.clear();
    planes_.clear();
    const ir::Loop& loop = kernel_.loops[index];
    const Lines sieve = sieve_for(index);
    together_ = rows_together(index);
    need_slow_values(index);
    for (Value at = 0; at < std::ssize(code_); ++at) {
      const Instruction& one = code_[at];
      const bool is_total = one.op == Op::reduce && one.loop == index;
      if (!is_total && (one.op != Op::check || level_[at] != index)) continue;
      for (const Value arg : one.args) need(arg);
      if (is_total) {
        totals.push_back(at);
      } else {
        do_in_loop(fmt::format("self.fault_in_loop_if({}, {}, {});", name(one.args[0]), name(one.args[1]), one.a));
      }
    }
    Lines after;
    for (const Value total : totals) {
      const Instruction& one = code_[total];
      const std::string sum = name(total);
      const char* type = type_name(one.type);
      const abi::Word identity = abi::identity(static_cast<abi::Reducer>(one.a), one.type);
      const bool starts_empty = code_[one.args[0]].op == Op::constant && code_[one.args[0]].bits == identity;
      text_.particle.push_back(
          fmt::format("{} {} = {};", type, sum,
                      starts_empty || is_for_cpu_
                          ? name(one.args[0])
                          : fmt::format("self.first_share({}, {})", name(one.args[0]), literal(one.type, identity))));
      // The result is masked and not the term, since NaN times zero is NaN.
      const std::string more = one.args.size() > 3
                                   ? fmt::format("fma({}, {}, {})", name(one.args[2]), name(one.args[3]), sum)
                                   : combined(one, sum, name(one.args[2]));
      do_in_loop(fmt::format("{0} = select({1}, {2}, {0});", sum, name(one.args[1]), more));
      after.push_back(
          fmt::format("{0} = self.join({0}, []({1} x, {1} y) {{ return {2}; }});", sum, type, combined(one, "x", "y")));
      printed_[total] = true;
    }
    Lines& lines = text_.particle;
    lines.push_back("// " + description_.interactions[loop.interaction].name);
    for (const auto& [member, plane] : planes_) {
      if (!is_for_cpu_ || loop.kind != ir::Loop::Kind::neighbors) break;
      lines.push_back(fmt::format("self.expect({}, {}, {});", array(Bound::pack_to_read, loop.pack), plane,
                                  array(Bound::neighbors, loop.list)));
    }
    if (!sieve.empty()) {
      lines.push_back(fmt::format("for (Hits hits({}, {}); hits.next_batch();) {{", list(loop),
                                  array(Bound::pack_to_read, loop.pack)));
      for (const std::string& line : sieve) lines.push_back("  " + line);
    }
    const std::string margin = sieve.empty() ? "" : "  ";
    lines.push_back(margin + loop_header(loop, sieve.empty() ? list(loop) : "hits.rows()"));
    for (const std::string& line : body_) lines.push_back(fmt::format("{}  {}", margin, line));
    lines.push_back(margin + "}");
    if (!sieve.empty()) lines.emplace_back("}");
    if (!is_for_cpu_) lines.insert(lines.end(), after.begin(), after.end());
  }

  /// A first loop that only tests the cutoff, if the body costs enough to be worth it. Otherwise nothing.
  Lines sieve_for(int index) {
    if (!is_for_cpu_ || !ir::is_worth_sifting(kernel_, index)) return {};
    const Value is_inside = std::ranges::find_if(code_, [&](const Instruction& one) {
                              return one.op == Op::reduce && one.loop == index;
                            })->args[1];
    together_ = 1;
    need(is_inside);
    Lines lines = {"for (const Row& row = hits.all; hits.wants_more();) {"};
    for (const std::string& line : std::exchange(body_, {})) lines.push_back("  " + line);
    lines.insert(lines.end(), {fmt::format("  hits.take({});", name(is_inside)), "}"});
    planes_.clear();
    for (std::size_t at = 0; at < code_.size(); ++at) printed_[at] = printed_[at] && level_[at] != index;
    return lines;
  }

  std::string loop_header(const ir::Loop& loop, const std::string& rows) const {
    const std::string pack = array(Bound::pack_to_read, loop.pack);
    if (loop.kind == ir::Loop::Kind::all_pairs) {
      const int planes = (description_.packs[loop.pack].fields + abi::plane_width - 1) / abi::plane_width;
      return fmt::format("for (Tiles<{}{}> row({}, self); row.next_tile();) for (; row.more(); row.next()) {{", planes,
                         together_ > 1 ? fmt::format(", {}", together_) : "", pack);
    }
    if (together_ > 1) {
      return fmt::format("for (RowsTogether<{}> row({{{}}}, {}); row.more(); row.next()) {{", together_, rows, pack);
    }
    return fmt::format("for (Rows<{}> row({}); row.more(); row.next()) {{",
                       loop.kind == ir::Loop::Kind::groups ? loop.others + 1 : 1, rows);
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
  int together_ = 1;                      ///< Rows in each turn of the loop at hand.
  Lines body_;                            ///< Of the loop at hand.
  std::set<std::pair<int, int>> planes_;  ///< That it has loaded: by member and plane.
  std::map<std::pair<int, int>, Lines> published_;
};

}  // namespace

KernelText print_kernel(const ir::Kernel& kernel, const abi::Kernel& described, const abi::Description& description,
                        bool is_for_cpu) {
  return KernelPrinter(kernel, described, description, is_for_cpu).run();
}

}  // namespace pdsl::emit
