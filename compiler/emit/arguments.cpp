#include "compiler/emit/arguments.hpp"

#include <fmt/format.h>

#include "compiler/emit/spelling.hpp"
#include "compiler/ir/print.hpp"
#include "compiler/plan/bindings.hpp"

namespace pdsl::emit {
namespace {

std::string numbered(std::string_view word, int number) { return fmt::format("{}{}", word, number); }

ArgumentSpelling to_read(const std::string& name) { return {name, "abi::RecordsToRead", "records_to_read"}; }
ArgumentSpelling to_write(const std::string& name) { return {name, "abi::RecordsToWrite", "records_to_write"}; }
ArgumentSpelling group_list(const std::string& name) { return {name, "abi::GroupList", "groups"}; }

/// A suffix keeps a user's name apart from every keyword, macro and name of ours.
std::string name_of_column(const plan::Plan& plan, const ir::Kernel& kernel, abi::Column column) {
  if (!column.is_quantity()) return ir::name_of(column);
  const std::string& name = plan.state.types[kernel.type.value()].quantities[column.quantity].name;
  return identifier(name) + "_" + ir::name_of(column);
}

}  // namespace

ArgumentSpelling spell_argument(const plan::Plan& plan, const ir::Kernel& kernel, const abi::Binding& binding) {
  namespace bind = abi::bind;
  using Spelling = ArgumentSpelling;
  return match(
      binding,
      [&](bind::OwnColumn one) {
        return Spelling{name_of_column(plan, kernel, one.column), "abi::ColumnArray", "column"};
      },
      [](bind::Count one) {
        return Spelling{numbered("particles", one.type), "abi::ParticleCount", "count"};
      },
      [](bind::GroupCount one) {
        return Spelling{numbered("group_count", one.interaction), "abi::ParticleCount", "count"};
      },
      [](bind::Requests one) {
        return Spelling{numbered("requests", one.list.index), "abi::RequestList", "requests"};
      },
      [](bind::Bins /*all*/) {
        return Spelling{"tallies", "abi::Tallies", "tallies"};
      },
      [](bind::PackToRead one) { return to_read(numbered("pack", one.pack.index)); },
      [](bind::PackToWrite one) { return to_write(numbered("next_pack", one.pack.index)); },
      [](bind::Neighbors one) {
        return Spelling{numbered("neighbors", one.search.index), "abi::NeighborList", "neighbors"};
      },
      [](bind::OwnGroups one) { return group_list(numbered("groups", one.membership.index)); },
      [](bind::WholeGroups one) { return group_list(numbered("whole_groups", one.update.index)); },
      [](bind::Constants one) {
        return Spelling{numbered("constants", one.interaction), "abi::GroupConstants", "group_constants"};
      },
      [](bind::StateOfGroups one) {
        return Spelling{numbered("group_state", one.interaction), "abi::GroupState", "group_state"};
      },
      [](bind::StateOfPairs one) {
        return Spelling{numbered("pair_state", one.search.index), "abi::PairState", "pair_state"};
      },
      [](bind::EdgesOf one) {
        return Spelling{numbered("edges", one.search.index), "abi::Edges", "edges"};
      },
      [](bind::Tables /*all*/) { return to_read("tables"); },
      [](bind::ContributionsToWrite one) { return to_write(numbered("next_contributions", one.update.index)); },
      [](bind::ContributionsToRead one) { return to_read(numbered("contributions", one.update.index)); });
}

std::vector<ArgumentSpelling> spell_arguments(const plan::Plan& plan, const ir::Kernel& kernel) {
  std::vector<ArgumentSpelling> all;
  for (const abi::Binding& binding : plan::bindings_of(kernel)) all.push_back(spell_argument(plan, kernel, binding));
  return all;
}

}  // namespace pdsl::emit
