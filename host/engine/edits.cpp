#include "host/engine/edits.hpp"

#include "compiler/verify/uses.hpp"
#include "host/engine/arrays.hpp"

namespace pdsl::host {
namespace {

/// `id_of` gives the id for a row of the values.
template <class IdOf>
void check_values(const abi::ParticleType& type, int quantity, const abi::Words& values, IdOf id_of) {
  const abi::Variable& declared = type.quantities[quantity];
  const auto is_bad = [&](abi::Word word) {
    return quantity == type.position ? !std::isfinite(abi::real(word)) : std::isnan(abi::real(word));
  };
  const auto bad = declared.type.scalar == abi::Scalar::real ? std::ranges::find_if(values, is_bad) : values.end();
  if (bad != values.end()) {
    refuse("`{}` of `{}` {} would be {}", declared.name, type.name,
           id_of((bad - values.begin()) / declared.type.size()), abi::real(*bad));
  }
}

/// What an expression has just given the particles from a slot on, checked as values of a quantity.
abi::Words evaluated_values(Engine& engine, const Expression& expression, int quantity, std::int64_t first) {
  const runtime::Particles& particles = engine.state().particles[expression.query.type];
  abi::Words values = particles.read(abi::scratch_column, particles.components(quantity), first);
  located(expression.node.span, [&] {
    check_values(engine.layout().types[expression.query.type], quantity, values,
                 [&](std::int64_t row) { return abi::integer(particles.read(abi::id_column)[first + row]); });
  });
  return values;
}

bool must_be_given(const abi::ParticleType& type, int quantity) {
  return quantity == type.position || !type.quantities[quantity].is_mutable;
}

std::optional<int> missing_quantity(const Model& model, const Batch& batch) {
  const abi::ParticleType& type = model.layout().types[batch.type];
  for (int quantity = 0; quantity < std::ssize(type.quantities) && !batch.ids.empty(); ++quantity) {
    const bool is_computed = batch.expressions.contains(quantity) && !reads_itself(model, batch, quantity);
    if (must_be_given(type, quantity) && !batch.values.contains(quantity) && !is_computed) return quantity;
  }
  return std::nullopt;
}

}  // namespace

bool reads_itself(const Model& model, const Batch& batch, int quantity) {
  return verify::reads_of(model.program(), batch.expressions.at(quantity).node, batch.type)
      .contains({batch.type, quantity});
}

void check_batch(const Model& model, const Batch& batch, std::string_view help) {
  const abi::ParticleType& type = model.layout().types[batch.type];
  if (const std::optional<int> quantity = missing_quantity(model, batch)) {
    refuse("`{}` of `{}` must be given a value, since it {}{}", type.quantities[*quantity].name, type.name,
           quantity == type.position ? "is the position" : "is not `mut`", help);
  }
  if (batch.ids.empty()) return;
  for (const auto& [quantity, values] : batch.values) {
    check_values(type, quantity, values, [&](std::int64_t row) { return batch.ids[row]; });
  }
}

std::vector<std::pair<int, int>> plan_insertion(const Model& model, const std::vector<Batch>& batches) {
  std::map<std::pair<int, int>, int> waiting;  // the batch of each (type, quantity) that has an expression
  for (int index = 0; index < std::ssize(batches); ++index) {
    const Batch& batch = batches[index];
    check_batch(model, batch);
    for (const auto& [quantity, expression] : batch.expressions) {
      if (!batch.ids.empty()) waiting[{batch.type, quantity}] = index;
    }
  }
  std::vector<std::pair<int, int>> order;
  while (!waiting.empty()) {
    const auto expression_of = [&](const auto& entry) -> const Expression& {
      return batches[entry.second].expressions.at(entry.first.second);
    };
    const auto ready = std::ranges::find_if(waiting, [&](const auto& entry) {
      const auto is_waiting = [&](const verify::Stored& read) {
        const std::pair quantity(read.type, read.index);
        return quantity != entry.first && waiting.contains(quantity);
      };
      return std::ranges::none_of(verify::reads_of(model.program(), expression_of(entry).node, entry.first.first),
                                  is_waiting);
    });
    if (ready == waiting.end()) {
      std::vector<std::string> names;
      names.reserve(waiting.size());
      for (const auto& [what, batch] : waiting) {
        names.push_back(model.layout().types[what.first].quantities[what.second].name);
      }
      raise_at(expression_of(*waiting.begin()).node.span,
               fmt::format("the values of {} depend on one another in a cycle", syntax::quoted_list(names)));
    }
    order.emplace_back(ready->second, ready->first.second);
    waiting.erase(ready);
  }
  return order;
}

void insert(Engine& engine, const std::vector<Batch>& batches) {
  const std::vector<std::pair<int, int>> order = plan_insertion(engine.model(), batches);
  std::vector<const Expression*> expressions;
  expressions.reserve(order.size());
  for (const auto& [batch, quantity] : order) expressions.push_back(&batches[batch].expressions.at(quantity));
  engine.compile(expressions);

  std::vector<runtime::Particles>& particles = engine.state().particles;
  std::map<int, std::int64_t> firsts;
  try {
    for (const Batch& batch : batches) {
      firsts[batch.type] = particles[batch.type].count();
      particles[batch.type].append(batch.ids);
      for (const auto& [quantity, values] : batch.values) {
        particles[batch.type].write(quantity, values, firsts[batch.type]);
      }
    }
    for (const auto& [batch, quantity] : order) {
      const int type = batches[batch].type;
      const Expression& expression = batches[batch].expressions.at(quantity);
      engine.evaluate(expression);
      particles[type].write(quantity, evaluated_values(engine, expression, quantity, firsts[type]), firsts[type]);
    }
  } catch (...) {
    for (const auto& [type, first] : firsts) particles[type].truncate(first);
    throw;
  }
  for (const Batch& batch : batches) {
    if (batch.ids.empty()) continue;
    engine.next_id = std::max(engine.next_id, std::ranges::max(batch.ids) + 1);
    engine.naming.least_id = std::min(engine.naming.least_id, std::ranges::min(batch.ids));
    engine.state().layout_changed = true;
  }
}

void assign(Engine& engine, int type, int quantity, const Value& value) {
  runtime::Particles& particles = engine.state().particles[type];
  const abi::ParticleType& described = engine.layout().types[type];
  // The lists count on a position without `mut` to stay where it is.
  if (quantity == described.position && !described.quantities[quantity].is_mutable) {
    engine.state().layout_changed = true;
  }
  if (const auto* text = std::get_if<std::string>(&value)) {
    const Expression expression = engine.model().assignment(Text::alone(*text), type, quantity);
    engine.evaluate_for_edit(expression);
    return particles.write(quantity, evaluated_values(engine, expression, quantity, 0));
  }
  const abi::Words words = to_words(std::get<Array>(value), described.quantities[quantity], particles.count());
  if (particles.count() == 0) return;
  check_values(described, quantity, words,
               [&](std::int64_t row) { return abi::integer(particles.read_by_id(abi::id_column, 1)[row]); });
  particles.write_by_id(quantity, words);
}

Ids select_ids(Engine& engine, int type, const Expression& condition) {
  const runtime::Particles& particles = engine.state().particles[type];
  engine.evaluate_for_edit(condition);
  const abi::Words holds = particles.read(abi::scratch_column, 1);
  const abi::Words ids = particles.read(abi::id_column);
  Ids chosen;
  for (std::size_t slot = 0; slot < ids.size(); ++slot) {
    if (holds[slot] != 0) chosen.push_back(abi::integer(ids[slot]));
  }
  std::ranges::sort(chosen);
  return chosen;
}

void remove(Engine& engine, int type, const Ids& doomed) {
  if (doomed.empty()) return;
  runtime::State& state = engine.state();
  const auto is_doomed = [&](std::int64_t id) { return std::ranges::binary_search(doomed, id); };
  const abi::Words ids = state.particles[type].read(abi::id_column);
  std::vector<runtime::Index> kept;
  for (runtime::Index slot = 0; slot < ids.size(); ++slot) {
    if (!is_doomed(abi::integer(ids[slot]))) kept.push_back(slot);
  }
  state.particles[type].keep(kept);
  state.layout_changed = true;
  for (runtime::Groups& groups : state.groups) {
    state.groups_changed |= groups.remove_if([&](auto members) { return std::ranges::any_of(members, is_doomed); }) > 0;
  }
}

TypesById types_by_id(std::span<const runtime::Particles> present, const std::vector<Batch>& coming) {
  TypesById types;
  for (int type = 0; type < std::ssize(present); ++type) {
    for (const abi::Word id : present[type].read(abi::id_column)) types.emplace(abi::integer(id), type);
  }
  for (const Batch& batch : coming) {
    for (const std::int64_t id : batch.ids) types.emplace(id, batch.type);
  }
  return types;
}

void check_members(const Model& model, int interaction, const Ids& members, const TypesById& types) {
  const abi::Interaction& described = model.layout().interactions[interaction];
  const std::size_t size = described.members.size();
  for (std::size_t at = 0; at < members.size(); ++at) {
    const std::span group = std::span(members).subspan(at - at % size, size);
    const auto fail = [&](const std::string& cause) {
      refuse("the group [{}] of `{}` {}", fmt::join(group, ", "), described.name, cause);
    };
    const auto found = types.find(members[at]);
    if (found == types.end()) fail(fmt::format("names the id {}, which no particle has", members[at]));
    if (std::ranges::count(group, members[at]) > 1) fail(fmt::format("names the id {} twice", members[at]));
    if (std::ranges::count(described.members[at % size], found->second) > 0) continue;
    std::vector<std::string> wanted;
    for (const int type : described.members[at % size]) wanted.push_back(model.layout().types[type].name);
    fail(fmt::format("needs {} as member {}, but {} is `{}`", syntax::quoted_list(wanted, "or"), at % size + 1,
                     members[at], model.layout().types[found->second].name));
  }
}

void connect(Engine& engine, int interaction, const Ids& members, const abi::Words& constants, const Ids& types) {
  runtime::Groups& groups = engine.state().groups[interaction];
  groups.members.insert(groups.members.end(), members.begin(), members.end());
  groups.constants.insert(groups.constants.end(), constants.begin(), constants.end());
  groups.types.insert(groups.types.end(), types.begin(), types.end());
  groups.types.resize(groups.count(), runtime::Groups::no_type);
  engine.state().groups_changed = true;
}

void disconnect(Engine& engine, int interaction, const Ids& members) {
  runtime::Groups groups = engine.state().groups[interaction];
  std::map<Ids, bool> was_found;
  for (auto first = members.begin(); first != members.end(); first += groups.size) {
    was_found[{first, first + groups.size}] = false;
  }
  groups.remove_if([&](auto group) {
    const auto found = was_found.find({group.begin(), group.end()});
    if (found != was_found.end()) found->second = true;
    return found != was_found.end();
  });
  for (const auto& [group, found] : was_found) {
    if (!found) {
      refuse("`{}` has no group [{}], in that order", engine.layout().interactions[interaction].name,
             fmt::join(group, ", "));
    }
  }
  engine.state().groups[interaction] = std::move(groups);
  engine.state().groups_changed = true;
}

}  // namespace pdsl::host
