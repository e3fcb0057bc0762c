#include "compiler/emit/loop_printer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <map>

#include "compiler/emit/spelling.hpp"
#include "runtime-core/abi/kernel.hpp"

namespace pdsl::emit {
namespace {

using ir::Instruction;
using ir::Op;
using ir::Value;
using Bound = abi::Binding::Kind;

void append(Lines& lines, const Lines& more) { lines.insert(lines.end(), more.begin(), more.end()); }

Lines block(const std::string& header, const Lines& body) {
  Lines lines = {header + " {"};
  for (const std::string& line : body) lines.push_back("  " + line);
  lines.emplace_back("}");
  return lines;
}

std::string combined(const Instruction& reduce, const std::string& x, const std::string& y) {
  constexpr std::array patterns = {"", "least({0}, {1})", "greatest({0}, {1})"};
  return fmt::format(fmt::runtime(reduce.a == 0 ? spelling(Op::add, reduce.type) : patterns[reduce.a]), x, y);
}

std::set<int> planes_read(const ir::Kernel& kernel, int loop) {
  std::set<int> planes;
  for (const Instruction& one : kernel.code) {
    if (one.op == Op::field && one.loop == loop) planes.insert(one.b / abi::plane_width);
  }
  return planes;
}

class LoopPrinter {
 public:
  LoopPrinter(ValuePrinter& values, int index, bool is_for_cpu)
      : values_(values), index_(index), is_for_cpu_(is_for_cpu) {
    for (Value at = 0; at < std::ssize(code_); ++at) {
      if (code_[at].op == Op::reduce && code_[at].loop == index) sums_.push_back(at);
      if (code_[at].op == Op::check && values.level(at) == index) checks_.push_back(at);
    }
  }

  void run() {
    body_ = {};
    const Lines whole = is_for_cpu_ ? cpu_loop() : gpu_loop();
    outside_.push_back("// " + values_.description.interactions[loop_.interaction].name);
    append(outside_, whole);
    append(outside_, reports_);
  }

 private:
  Lines take_body() { return std::exchange(body_.lines, {}); }
  std::string rows_type() const { return fmt::format("Rows<{}>", loop_.is_numbered() ? loop_.others + 1 : 1); }

  /// A failure is only noted in the loop, since a call there would spill its registers.
  void print_checks() {
    std::set<ir::Values> seen;
    for (const Value check : checks_) {
      const Instruction& one = code_[check];
      if (!seen.insert(one.args).second) continue;
      for (const Value arg : one.args) values_.need(arg);
      const std::string fails = fmt::format("{} & {}", values_.name(one.args[0]), values_.name(one.args[1]));
      if (one.args.size() == 3) {  // Zero is in every range, so it can stand for no failure.
        outside_.push_back(fmt::format("Int bad_index{} = integer(0);", check));
        values_.do_in_loop(
            fmt::format("bad_index{0} = select({1}, {2}, bad_index{0});", check, fails, values_.name(one.args[2])));
        reports_.push_back(
            fmt::format("self.fault_in_loop_if(bad_index{0} != integer(0), {1}, bad_index{0});", check, one.a));
      } else {
        outside_.push_back(fmt::format("Mask fails{} = truth(false);", check));
        values_.do_in_loop(fmt::format("fails{} |= {};", check, fails));
        reports_.push_back(fmt::format("self.fault_in_loop_if(fails{}, {});", check, one.a));
      }
    }
  }

  /// Whether a value is a neighbour's separation along an axis, which is finite in padding too.
  bool is_finite(Value value) const {
    const auto bare = [&](Value one) -> const Instruction& {
      return code_[code_[one].op == Op::negate ? code_[one].args[0] : one];
    };
    const Instruction& difference = bare(value);
    return loop_.kind == ir::Loop::Kind::neighbors && difference.op == Op::add &&
           std::ranges::any_of(difference.args, [&](Value arg) {
             return bare(arg).op == Op::field && bare(arg).b < values_.description.dimension;
           });
  }

  /// What a sum becomes in one row.
  std::string grown(const Instruction& one, const std::string& sum) const {
    const auto arg = [&](int index) { return values_.name(one.args[index]); };
    if (one.type != ir::Scalar::real || one.a != static_cast<int>(abi::Reducer::sum)) {
      return fmt::format("select({}, {}, {})", arg(1), combined(one, sum, arg(2)), sum);
    }
    if (one.args.size() == 3) return fmt::format("add_if({}, {}, {})", arg(1), arg(2), sum);
    const int first = is_finite(one.args[3]) ? 3 : 2;
    return fmt::format("{}({}, {}, {}, {})", is_for_cpu_ && is_finite(one.args[first]) ? "add_finite_if" : "add_if",
                       arg(1), arg(first), arg(5 - first), sum);
  }

  /// Each starts before the loop, and grows inside it.
  void print_sums() {
    for (const Value total : sums_) {
      const Instruction& one = code_[total];
      for (const Value arg : one.args) values_.need(arg);
      const abi::Word identity = abi::identity(static_cast<abi::Reducer>(one.a), one.type);
      const bool starts_empty = code_[one.args[0]].op == Op::constant && code_[one.args[0]].bits == identity;
      std::string start = values_.name(one.args[0]);
      if (!starts_empty && !is_for_cpu_) {
        start = fmt::format("self.first_share({}, {})", start, literal(one.type, identity));
      }
      const std::string sum = values_.name(total);
      outside_.push_back(fmt::format("{} {} = {};", type_name(one.type), sum, start));
      values_.do_in_loop(fmt::format("{} = {};", sum, grown(one, sum)));
      values_.mark_printed(total);
    }
  }

  /// A record's fields are stored together.
  void print_shares() {
    std::map<int, std::vector<const Instruction*>> planes;
    for (const Instruction& one : code_) {
      if (one.op == Op::share) planes[one.b / abi::plane_width * loop_.others + one.a].push_back(&one);
    }
    for (const auto& [plane, shares] : planes) {
      Lines fields(abi::plane_width, "real(0.0)");
      for (const Instruction* share : shares) {
        values_.need(share->args[0]);
        fields[share->b % abi::plane_width] = to_word(share->type, values_.name(share->args[0]));
      }
      const std::string record = fmt::format("{}, {}, {{{{{}}}}}", values_.array(Bound::shares_to_write, loop_.list),
                                             plane, fmt::join(fields, ", "));
      values_.do_in_loop(is_for_cpu_ ? fmt::format("rows(turn, k).publish<{}>({}, {});", loop_.others + 1,
                                                   values_.array(loop_.rows().first), record)
                                     : fmt::format("self.publish({});", record));
    }
  }

  void print_results() {
    print_checks();
    print_sums();
    print_shares();
  }

  Lines gpu_loop() {
    print_results();
    const std::string header =
        loop_.kind == ir::Loop::Kind::all_pairs
            ? fmt::format("for (Tiles<{}> row({}, self); row.next_tile();) for (; row.more(); row.next())",
                          abi::planes_for(values_.description.packs[loop_.pack].fields), pack_)
            : fmt::format("for ({} row({}); row.more(); row.next())", rows_type(), values_.list(loop_));
    Lines lines = block(header, take_body());
    for (const Value total : sums_) {
      lines.push_back(fmt::format("{0} = self.join({0}, []({1} x, {1} y) {{ return {2}; }});", values_.name(total),
                                  values_.type_of(total), combined(code_[total], "x", "y")));
    }
    return lines;
  }

  Lines cpu_loop() {
    if (loop_.kind == ir::Loop::Kind::all_pairs) return batches("Records", fmt::format("Records{{{}}}", pack_));
    const Lines rows = ir::is_worth_sifting(values_.kernel, index_)
                           ? sifted_batches()
                           : batches(rows_type(), fmt::format("{{{}}}", values_.list(loop_)));
    Lines lines;
    for (const auto& [member, plane] : body_.planes) {
      if (loop_.kind != ir::Loop::Kind::neighbors) break;
      const std::string records = fmt::format("{}, {}, {}", pack_, plane, values_.array(Bound::neighbors, loop_.list));
      values_.text.batch.push_back(
          fmt::format("walk.expect({}, {});", records, values_.array(Bound::neighbor_slices, loop_.list)));
      lines.push_back(fmt::format("self.expect({});", records));
    }
    append(lines, rows);
    return lines;
  }

  /// A first loop only tests the cutoff, and the body sees the rows that it leaves.
  Lines sifted_batches() {
    const Value is_inside = code_[sums_.front()].args[1];
    values_.need(is_inside);
    values_.do_in_loop(fmt::format("hits.take({});", values_.name(is_inside)));
    Lines lines = block("for (const Row& row = hits.all; hits.wants_more();)", take_body());
    values_.forget_loop(index_);
    append(lines, batches("Rows<1>", "hits.rows()"));
    return block(fmt::format("for (Hits hits({}, {}); hits.next_batch();)", values_.list(loop_), pack_), lines);
  }

  /// See Batches in the CPU's prelude. Sums keep their order.
  Lines batches(const std::string& source_type, const std::string& source) {
    const ir::Stages& stages = body_.stages.emplace(ir::cut_into_stages(values_.kernel, index_));
    Lines lines;
    Lines kept;
    body_.lines = {"rows.prefetch(turn);"};
    if (loop_.kind == ir::Loop::Kind::whole_groups) {
      for (const int plane : planes_read(values_.kernel, index_)) {
        values_.do_in_loop(fmt::format("rows(turn, k).expect<{}, abi::whole_group_rows(width)>({}, {});",
                                       loop_.others + 1, pack_, plane));
      }
    }
    for (int stage = 0; stage < stages.count; ++stage) {
      for (Value at = 0; at < std::ssize(code_); ++at) {
        if (stages.of[at] != stage || !stages.crosses[at]) continue;
        values_.need(at);
        kept.push_back(fmt::format("{} {};", values_.type_of(at), values_.variable(at)));
      }
      if (stage + 1 == stages.count) print_results();
      append(lines, block("STAGE", take_body()));
    }
    body_.stages.reset();
    if (!kept.empty()) {
      lines.insert(lines.begin(),
                   fmt::format("struct {{ {} }} kept[rows.most_turns][rows.together];", fmt::join(kept, " ")));
    }
    constexpr std::size_t vectors_in_cache = 512;
    const std::size_t most = std::max<std::size_t>(vectors_in_cache / std::max<std::size_t>(kept.size(), 1), 1);
    return block(fmt::format("for (Batches<{}, {}, {}> rows({}); rows.more(); rows.next())", source_type,
                             ir::rows_that_fit(values_.kernel, index_), most, source),
                 lines);
  }

  ValuePrinter& values_;
  int index_;
  bool is_for_cpu_;
  const std::vector<Instruction>& code_ = values_.kernel.code;
  const ir::Loop& loop_ = values_.kernel.loops[index_];
  const std::string pack_ = values_.array(loop_.records());
  ValuePrinter::Body& body_ = values_.body;
  Lines& outside_ = values_.phase();
  ir::Values sums_;
  ir::Values checks_;
  Lines reports_;  ///< Of the checks, after the loop.
};

}  // namespace

void print_loop(ValuePrinter& values, int loop, bool is_for_cpu) { LoopPrinter(values, loop, is_for_cpu).run(); }

void print_prefetch_of_shares(ValuePrinter& values) {
  for (int index = 1; index < std::ssize(values.kernel.loops); ++index) {
    const ir::Loop& loop = values.kernel.loops[index];
    if (loop.kind != ir::Loop::Kind::shares) continue;
    for (const int plane : planes_read(values.kernel, index)) {
      values.phase().push_back(fmt::format("for (Rows<2> row({}); row.more(); row.skip(1)) row.expect<2>({}, {});",
                                           values.list(loop), values.array(loop.records()), plane));
    }
  }
}

}  // namespace pdsl::emit
