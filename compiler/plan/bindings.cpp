#include "compiler/plan/bindings.hpp"

namespace pdsl::plan {

namespace bind = abi::bind;
using MaybeBinding = std::optional<abi::Binding>;

MaybeBinding list_of(const ir::Loop& loop) {
  return match(
      loop.over, [](const ir::Neighbors& rows) { return MaybeBinding(bind::Neighbors{rows.search}); },
      [](const ir::AllPairs& rows) {
        return rows.excluded ? MaybeBinding(bind::Neighbors{*rows.excluded}) : std::nullopt;
      },
      [](const ir::OwnGroups& rows) { return MaybeBinding(bind::OwnGroups{rows.membership}); },
      [](const ir::WholeGroups& rows) { return MaybeBinding(bind::WholeGroups{rows.update}); },
      [](const ir::Near& rows) { return MaybeBinding(bind::EdgesOf{rows.search}); });
}

abi::Binding records_of(const ir::Loop& loop) {
  return match(
      loop.fetch, [](const ir::FromPack& from) { return abi::Binding(bind::PackToRead{from.pack.value()}); },
      [](const ir::FromContributions& from) { return abi::Binding(bind::ContributionsToRead{from.update}); });
}

MaybeBinding binding_of(const ir::Kernel& kernel, const ir::Instruction& one) {
  switch (one.op) {
    case ir::Op::load:
    case ir::Op::load_constant:
    case ir::Op::store: return bind::OwnColumn{one.get<ir::ColumnElement>().column};
    case ir::Op::count: return bind::Count{one.get<ir::OfType>().type};
    case ir::Op::group_count: return bind::GroupCount{one.get<ir::OfInteraction>().interaction};
    case ir::Op::request: return bind::Requests{one.get<ir::RequestTo>().list};
    case ir::Op::tally: return bind::Bins{};
    case ir::Op::publish: return bind::PackToWrite{one.get<ir::PackField>().pack};
    case ir::Op::group_constant: return bind::Constants{kernel.loops[*one.loop].interaction};
    case ir::Op::state:
    case ir::Op::store_state: {
      const ir::Loop& loop = kernel.loops[*one.loop];
      if (loop.has_group_rows()) return bind::StateOfGroups{loop.interaction};
      return bind::StateOfPairs{std::get<ir::Neighbors>(loop.over).search};
    }
    case ir::Op::keep: return bind::EdgesOf{std::get<ir::Neighbors>(kernel.loops[*one.loop].over).search};
    case ir::Op::contribute:
      return bind::ContributionsToWrite{std::get<ir::ToContributions>(kernel.loops[*one.loop].results).update};
    default: return std::nullopt;
  }
}

std::vector<abi::Binding> bindings_of(const ir::Kernel& kernel) {
  std::vector<abi::Binding> bindings;
  for (const ir::Loop& loop : kernel.loops) {
    intern(bindings, records_of(loop));
    if (const MaybeBinding list = list_of(loop)) intern(bindings, *list);
  }
  for (const ir::Instruction& one : kernel.code) {
    if (const MaybeBinding binding = binding_of(kernel, one)) intern(bindings, *binding);
  }
  if (reads_tables(kernel)) bindings.emplace_back(bind::Tables{});
  return bindings;
}

}  // namespace pdsl::plan
