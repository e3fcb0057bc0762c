#include "compiler/ir/print.hpp"

#include <fmt/format.h>
#include "compiler/ir/evaluate.hpp"

namespace pdsl::ir {
namespace {

std::string text_of(const Iteration& over) {
  return match(
      over, [](const Neighbors& rows) { return fmt::format("the neighbours of search {}", rows.search.index); },
      [](const AllPairs& rows) {
        return rows.excluded ? fmt::format("all pairs but those of search {}", rows.excluded->index) : "all pairs";
      },
      [](const OwnGroups& rows) { return fmt::format("the groups of membership {}", rows.membership.index); },
      [](const WholeGroups& rows) { return fmt::format("the whole groups of update {}", rows.update.index); },
      [](const Near& rows) {
        return fmt::format("the {} neighbours of search {}", rows.is_halved ? "earlier near" : "near",
                           rows.search.index);
      });
}

std::string text_of(const Fetch& fetch) {
  return match(
      fetch,
      [](const FromPack& from) {
        return from.pack ? fmt::format("pack {}", from.pack->index) : fmt::format("neighbour set {}", from.set.index);
      },
      [](const FromContributions& from) { return fmt::format("the contributions of update {}", from.update.index); });
}

std::string text_of(const Results& results) {
  return match(
      results, [](ToReductions /*to*/) { return std::string("reductions"); },
      [](ToContributions to) { return fmt::format("the contributions of update {}", to.update.index); });
}

std::string attributes_text(const Instruction& one) {
  return match(
      one.attributes, [](NoAttributes /*none*/) { return std::string(); },
      [&](Literal literal) {
        return abi::widened(one.type) == MachineType::f64 ? fmt::format(" {}", abi::real(literal.bits))
                                                          : fmt::format(" {}", abi::integer(literal.bits));
      },
      [](GlobalSlot global) { return fmt::format(" slot={}", global.slot); },
      [](TableSlots table) { return fmt::format(" first={} length={}", table.first, table.length); },
      [](ResultSlot result) { return fmt::format(" slot={}", result.slot); },
      [](BoxField box) { return fmt::format(" index={}", box.index); },
      [](OfType of) { return fmt::format(" type={}", of.type); },
      [](OfInteraction of) { return fmt::format(" interaction={}", of.interaction); },
      [](RequestTo to) { return fmt::format(" list={}", to.list.index); },
      [](ColumnElement own) { return fmt::format(" {}[{}]", name_of(own.column), own.component); },
      [](PackField own) { return fmt::format(" pack={} field={}", own.pack.index, own.field); },
      [](RecordField record) { return fmt::format(" member={} field={}", record.member, record.field); },
      [](ListedMember listed) { return fmt::format(" member={}", listed.member); },
      [](Component component) { return fmt::format(" component={}", component.index); },
      [](LengthOf length) { return std::string(length.is_separation ? " separation" : ""); },
      [](DrawPlace draw) { return fmt::format(" place={:#x}", draw.place); },
      [](ReduceBy by) {
        return fmt::format(" {}{}", name_of(by.reducer),
                           by.exponent == 0 ? "" : fmt::format(" times 2^{}", by.exponent));
      },
      [](FaultSite fault) { return fmt::format(" site={}", fault.site.index); },
      [](const Tabulation& known) {
        std::string text;
        for (const auto [first, count] : known.ranges) text += fmt::format(" {}..{}", first, first + count);
        return fmt::format("{} words={:x}", text, digest(*known.words));
      },
      [](const KnownColumns& known) {
        return fmt::format(" columns={} words={:x}", known.columns.size(), digest(known));
      },
      [](RecordShape shape) { return fmt::format(" length={} columns={}", shape.length, shape.columns); },
      [](const Repetition& loop) {
        return fmt::format(" {}..{} carried={} {{\n{}  }}", loop.first, loop.end, loop.carried, print(*loop.body));
      });
}

}  // namespace

abi::Word digest(const abi::Words& words) {
  abi::Word mixed = words.size();
  for (const abi::Word word : words) mixed = extend_place(mixed, word);
  return mixed;
}

abi::Word digest(const KnownColumns& known) {
  abi::Words parts;
  for (const SharedWords& column : known.columns) parts.push_back(digest(*column));
  if (known.has_32_bits) parts.push_back(32);
  return digest(parts);
}

std::string_view name_of(MachineType type) {
  switch (type) {
    case MachineType::mask: return "mask";
    case MachineType::i64: return "i64";
    case MachineType::f64: return "f64";
    case MachineType::mask32: return "mask32";
    case MachineType::i32: return "i32";
    case MachineType::f32: break;
  }
  return "f32";
}

std::string_view name_of(abi::Reducer reducer) {
  if (reducer == abi::Reducer::sum) return "sum";
  return reducer == abi::Reducer::min ? "min" : "max";
}

std::string name_of(abi::Column column) {
  switch (column.kind) {
    case abi::Column::Kind::tag: return "tag";
    case abi::Column::Kind::scratch: return "scratch";
    case abi::Column::Kind::carried: return "carried";
    case abi::Column::Kind::anchor: return "anchor";
    case abi::Column::Kind::id: return "id";
    case abi::Column::Kind::work: return "solver_work";
    case abi::Column::Kind::quantity: break;
  }
  return fmt::format("q{}", column.quantity);
}

std::string print(const Kernel& kernel) {
  std::string text = fmt::format("kernel {}\n", kernel.label.text());
  for (const LoopId id : kernel.loops.ids()) {
    const Loop& loop = kernel.loops[id];
    const std::string inside = loop.parent ? fmt::format(" in loop {}", loop.parent->index) : "";
    text += fmt::format("  loop {}{}: over {}, from {}, to {}{}\n", id.index, inside, text_of(loop.over),
                        text_of(loop.fetch), text_of(loop.results), loop.in_float ? ", in float" : "");
  }
  for (Value at = 0; at < kernel.size(); ++at) {
    const Instruction& one = kernel.code[at];
    text += is_effect(one.op) ? "  " : fmt::format("  %{}: {} = ", at, name_of(one.type));
    text += info(one.op).name;
    if (one.loop) text += fmt::format(" loop {}", one.loop->index);
    text += attributes_text(one);
    for (const Value arg : one.args) text += fmt::format(" %{}", arg);
    text += one.name.empty() ? "\n" : "  ; " + one.name + "\n";
  }
  return text;
}

}  // namespace pdsl::ir
