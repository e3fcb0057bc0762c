// The part of ValuePrinter that spells the loops inside the loops of a neighborhood. Every target takes those a row at
// a time, and each value when it is first needed.

#include <fmt/format.h>

#include "compiler/emit/value_printer.hpp"
#include "compiler/ir/neighborhoods.hpp"
#include "compiler/plan/bindings.hpp"

namespace pdsl::emit {

struct ValuePrinter::NestUnderWay {
  FirstUse order;
  std::map<ir::LoopId, Lines> bodies = {};
  Lines before = {};  ///< These and the next stand round the whole nest.
  Lines after = {};
};

std::string ValuePrinter::declare_kept_rows(ir::LoopId first) const {
  const abi::bind::EdgesOf edges{std::get<ir::Neighbors>(kernel_.loops[first].over).search};
  return fmt::format("KeptRows<{}, {}> kept_rows({}, {}, {}, self);", ir::staged_columns(kernel_),
                     ir::edge_fields(kernel_) > 0, argument(edges), list(first), records(first));
}

std::string ValuePrinter::row_of(ir::LoopId loop) const {
  const std::optional<ir::LoopId> parent = kernel_.loops[loop].parent;
  return parent ? "inner_" + row_of(*parent) : row(abi::MachineType::f64);
}

Lines ValuePrinter::nest(ir::LoopId loop) {
  NestUnderWay under_way{FirstUse(kernel_)};
  for (Value at = 0; at < kernel_.size(); ++at) under_way.order.set_at_hand(at, !scopes_.is_in_loop(at));
  const Lines loops = loop_in_nest(loop, under_way);
  Lines lines = {heading(loop)};
  append(lines, under_way.before);
  append(lines, loops);
  append(lines, under_way.after);
  return lines;
}

/// A value goes into the body of its own loop, which may be one round the loop at hand.
Lines ValuePrinter::loop_in_nest(ir::LoopId loop, NestUnderWay& nest) {
  const ir::Loop& described = kernel_.loops[loop];
  const bool is_halved = std::get<ir::Near>(described.over).is_halved;
  Lines& body = nest.bodies[loop];
  for (auto outer = described.parent; outer && !is_halved; outer = kernel_.loops[*outer].parent) {
    body.push_back(fmt::format("if ({}.is_at({})) continue;", row_of(loop), row_of(*outer)));
  }
  for (const ir::LoopId inner : kernel_.loops.ids()) {
    if (kernel_.loops[inner].parent == loop) append(body, loop_in_nest(inner, nest));
  }

  Lines lines;
  for (const Statement& result : results_of(kernel_, scopes_, loop)) {
    for (const Value input : inputs_of(kernel_, result)) {
      for (const Value value : nest.order.take(input)) append(nest.bodies[scopes_.of(value).loop], compute(value));
    }
    append(body, statement(result));
    if (const auto* sum = std::get_if<Accumulate>(&result)) {
      lines.push_back(declare(*sum, name(kernel_.code[sum->reduce].args[ir::reduce_arg::start])));
      nest.order.set_at_hand(sum->reduce, true);
    }
    if (const auto* note = std::get_if<NoteFailure>(&result)) {
      nest.before.push_back(declare(*note));
      nest.after.push_back(report(*note));
    }
  }
  const std::string rows = is_halved ? fmt::format("rows_before({})", row_of(*described.parent)) : "rows()";
  append(lines, block(fmt::format("for (auto {0} = kept_rows.{1}; {0}.more(); {0}.next())", row_of(loop), rows), body));
  return lines;
}

}  // namespace pdsl::emit
