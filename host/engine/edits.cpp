#include "host/engine/edits.hpp"

#include <fmt/ranges.h>

#include "runtime-core/state/by_id.hpp"

namespace pdsl::host {
namespace {

/// The ids of a batch that waits are in rising order.
std::optional<int> type_of_waiting(const Engine& engine, std::int64_t id) {
  for (const Edit& edit : engine.waiting_edits) {
    const auto* batch = std::get_if<Batch>(&edit);
    if (batch != nullptr && std::ranges::binary_search(batch->ids, id)) return batch->type;
  }
  return std::nullopt;
}

Batch own_part_of(const Batch& whole, const abi::ParticleType& type, const runtime::Ranks& ranks) {
  Batch own{{whole.type}, whole.expressions};
  std::vector<std::size_t> rows;
  for (std::size_t row = 0; row < whole.ids.size(); ++row) {
    if (!runtime::is_at_home(whole.ids[row], ranks)) continue;
    rows.push_back(row);
    own.ids.push_back(whole.ids[row]);
  }
  own.count_elsewhere = std::ssize(whole.ids) - std::ssize(rows);
  for (const auto& [quantity, values] : whole.values) {
    const std::size_t size = type.quantities[quantity].type.size();
    abi::Words& part = own.values[quantity];
    if (values.size() == size) {
      part = values;
    } else {
      for (const std::size_t row : rows) std::copy_n(&values[row * size], size, std::back_inserter(part));
    }
  }
  return own;
}

}  // namespace

TypesOfIds types_with_waiting(Engine& engine, const Ids& ids) {
  TypesOfIds types = runtime::types_of(engine.state(), ids);
  for (std::size_t at = 0; at < ids.size(); ++at) {
    if (!types[at]) types[at] = type_of_waiting(engine, ids[at]);
  }
  return types;
}

bool names_waiting_particle(const Engine& engine, const Ids& ids) {
  return std::ranges::any_of(ids, [&](std::int64_t id) { return type_of_waiting(engine, id).has_value(); });
}

void check_members(const Model& model, int interaction, const Ids& members, const TypesOfIds& types) {
  const abi::Interaction& described = model.layout().interactions[interaction];
  const std::size_t size = described.members.size();
  for (std::size_t at = 0; at < members.size(); ++at) {
    const std::span group = std::span(members).subspan(at - at % size, size);
    const auto fail = [&](const std::string& cause) {
      refuse("the group [{}] of `{}` {}", fmt::join(group, ", "), described.name, cause);
    };
    if (!types[at]) fail(fmt::format("names the id {}, which no particle has", members[at]));
    if (std::ranges::count(group, members[at]) > 1) fail(fmt::format("names the id {} twice", members[at]));
    if (contains(described.members[at % size], *types[at])) continue;
    std::vector<std::string> wanted;
    for (const int type : described.members[at % size]) wanted.push_back(model.layout().types[type].name);
    fail(fmt::format("needs {} as member {}, but {} is `{}`", syntax::quoted_list(wanted, "or"), at % size + 1,
                     members[at], model.layout().types[*types[at]].name));
  }
}

void make_edit(Engine& engine, const Batch& edit) {
  if (!engine.ranks().are_several()) return insert(engine, {&edit, 1});
  const Batch own = own_part_of(edit, engine.layout().types[edit.type], engine.ranks());
  insert(engine, {&own, 1});
}

void make_edit(Engine& engine, const runtime::Deletion& edit) { runtime::apply(engine.state(), edit); }

void make_edit(Engine& engine, const DeletionWhere& edit) {
  const int type = edit.condition.query.type;
  engine.evaluate_for_edit(edit.condition);
  runtime::apply_parts(engine.state(),
                       runtime::Deletion{type, runtime::own_ids_where_scratch_holds(engine.state(), type)});
}

void connect_parts(Engine& engine, const runtime::Connection& own) {
  TypesOfIds types;
  for (const std::optional<runtime::Whereabouts>& where : runtime::locate(engine.state(), own.groups.members)) {
    types.push_back(where ? std::optional(where->type()) : std::nullopt);
  }
  check_members(engine.model(), own.interaction, own.groups.members, types);
  runtime::apply(engine.state(), own);
}

void make_edit(Engine& engine, const runtime::Connection& edit) {
  connect_parts(engine, {edit.interaction, edit.groups.only(runtime::own_block(edit.groups.count(), engine.ranks()))});
}

void make_edit(Engine& engine, const runtime::Disconnection& edit) {
  if (const std::optional<Ids> missing = runtime::find_missing_group(engine.state(), edit)) {
    refuse("`{}` has no group [{}], in that order", engine.layout().interactions[edit.interaction].name,
           fmt::join(*missing, ", "));
  }
  runtime::apply(engine.state(), edit);
}

}  // namespace pdsl::host
