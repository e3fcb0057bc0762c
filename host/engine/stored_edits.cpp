#include "host/engine/stored_edits.hpp"

#include "host/engine/edits.hpp"

namespace pdsl::host {
namespace {

using StoredEdit = formats::Checkpoint::WaitingEdit;

std::string text_of(const Expression& expression) {
  return expression.query.source->text.substr(expression.query.begin);
}

StoredEdit store_batch(const abi::ParticleType& type, const Batch& batch) {
  StoredEdit stored{"insert", type.name, batch.ids};
  for (const auto& [quantity, values] : batch.values) stored.values[type.quantities[quantity].name] = values;
  for (const auto& [quantity, expression] : batch.expressions) {
    stored.expressions[type.quantities[quantity].name] = text_of(expression);
  }
  return stored;
}

bool rise(const Ids& ids) { return std::ranges::adjacent_find(ids, std::greater_equal()) == ids.end(); }

Batch restore_batch(Engine& engine, const StoredEdit& stored) {
  Model& model = engine.model();
  Batch batch;
  batch.type = model.type_index(stored.subject);
  batch.ids = stored.ids;
  require_intact(rise(batch.ids) && (batch.ids.empty() || batch.ids.back() < engine.state().next_id));
  for (const std::optional<int>& type : types_with_waiting(engine, batch.ids)) require_intact(!type);

  for (const auto& [name, values] : stored.values) {
    const int quantity = model.quantity_index(batch.type, name);
    const std::size_t size = model.layout().types[batch.type].quantities[quantity].type.size();
    require_intact(values.size() == size || values.size() == size * batch.ids.size());
    batch.values[quantity] = values;
  }
  for (const auto& [name, text] : stored.expressions) {
    const int quantity = model.quantity_index(batch.type, name);
    batch.expressions.emplace(quantity,
                              model.assignment(Text::alone(text, "<value of " + name + ">"), batch.type, quantity));
  }
  return batch;
}

Edit restore_group_edit(const Engine& engine, const StoredEdit& stored) {
  const int interaction = engine.model().group_index(stored.subject);
  const runtime::Groups& present = engine.state().groups[interaction];
  require_intact(stored.ids.size() % present.size() == 0);
  if (stored.kind == "disconnect") return runtime::Disconnection{interaction, stored.ids};

  require_intact(stored.kind == "connect" && stored.values.contains("constants"));
  const runtime::GroupValues groups{present.size(), stored.ids, stored.values.at("constants")};
  require_intact(std::ssize(groups.constants) == groups.count() * present.constant_words());
  return runtime::Connection{interaction, groups};
}

Edit restore_edit(Engine& engine, const StoredEdit& stored) {
  Model& model = engine.model();
  if (stored.kind == "insert") return restore_batch(engine, stored);
  if (stored.kind == "delete") {
    require_intact(std::ranges::is_sorted(stored.ids));
    return runtime::Deletion{model.type_index(stored.subject), stored.ids};
  }
  if (stored.kind == "delete where") {
    require_intact(stored.expressions.contains("where"));
    const Text condition = Text::alone(stored.expressions.at("where"));
    return DeletionWhere{
        model.expression(condition, model.type_index(stored.subject), abi::Type{abi::Scalar::boolean, {}})};
  }
  return restore_group_edit(engine, stored);
}

}  // namespace

std::vector<StoredEdit> store_waiting_edits(const Engine& engine) {
  const auto& types = engine.layout().types;
  const auto& interactions = engine.layout().interactions;
  std::vector<StoredEdit> stored;
  for (const Edit& waiting : engine.waiting_edits) {
    match(
        waiting, [&](const Batch& edit) { stored.push_back(store_batch(types[edit.type], edit)); },
        [&](const runtime::Deletion& edit) {
          stored.push_back({"delete", types[edit.type].name, edit.ids});
        },
        [&](const DeletionWhere& edit) {
          stored.push_back({"delete where", types[edit.condition.query.type].name});
          stored.back().expressions["where"] = text_of(edit.condition);
        },
        [&](const runtime::Connection& edit) {
          stored.push_back({"connect", interactions[edit.interaction].name, edit.groups.members});
          stored.back().values["constants"] = edit.groups.constants;
        },
        [&](const runtime::Disconnection& edit) {
          stored.push_back({"disconnect", interactions[edit.interaction].name, edit.members});
        },
        [](const Save& /*left out*/) {});
  }
  return stored;
}

void restore_waiting_edits(Engine& engine, const std::vector<StoredEdit>& stored) {
  for (const StoredEdit& edit : stored) engine.waiting_edits.push_back(restore_edit(engine, edit));
}

void require_intact(bool holds) {
  if (!holds) refuse("the checkpoint is damaged: its parts do not fit together");
}

}  // namespace pdsl::host
