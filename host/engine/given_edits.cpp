#include "host/engine/given_edits.hpp"

#include <numeric>

#include "host/engine/arrays.hpp"
#include "host/engine/faults.hpp"

namespace pdsl::host {

Batch batch_of(Engine& engine, int type, const Values& quantities, std::optional<std::int64_t> count) {
  Batch batch;
  batch.type = type;
  const auto& declared = engine.layout().types[batch.type].quantities;
  for (const auto& [name, value] : quantities) {
    const int quantity = engine.model().quantity_index(batch.type, name);
    if (const auto* text = std::get_if<std::string>(&value)) {
      batch.expressions.emplace(
          quantity, engine.model().assignment(Text::alone(*text, "<value of " + name + ">"), batch.type, quantity));
    } else if (!count) {
      count = rows_of(std::get<Array>(value), declared[quantity].type);
    }
  }
  const std::int64_t rows = count.value_or(1);
  if (rows < 0 || rows > runtime::most_records) {
    refuse("cannot insert {} particles: the limit is {}", rows, runtime::most_records);
  }
  for (const auto& [name, value] : quantities) {
    const int quantity = engine.model().quantity_index(batch.type, name);
    if (const auto* array = std::get_if<Array>(&value)) {
      batch.values[quantity] = to_words(*array, declared[quantity], rows);
    }
  }
  batch.ids.resize(rows);
  std::iota(batch.ids.begin(), batch.ids.end(), engine.state().next_id);
  return batch;
}

Ids members_of(const Engine& engine, int interaction, const Array& members) {
  const abi::Interaction& described = engine.layout().interactions[interaction];
  const abi::Variable group{"a group of " + described.name,
                            {abi::Scalar::integer, {static_cast<int>(described.members.size())}}};
  const abi::Words words = to_words(members, group, members.shape().empty() ? 1 : members.shape()[0]);
  return {words.begin(), words.end()};
}

abi::Words constants_of(const abi::Interaction& interaction, const Values& given, std::int64_t count) {
  std::vector<abi::Words> columns;
  for (const auto& [name, value] : given) {
    index_named(interaction.constants, name, fmt::format("`{}` has no constant", interaction.name));
  }
  for (const abi::Variable& constant : interaction.constants) {
    if (constant.is_mutable && !given.contains(constant.name)) {
      columns.emplace_back(constant.type.size());
      continue;
    }
    const Array* array = given.contains(constant.name) ? std::get_if<Array>(&given.at(constant.name)) : nullptr;
    if (array == nullptr) {
      refuse("the constant `{}` of `{}` must be given, as numbers", constant.name, interaction.name);
    }
    columns.push_back(to_words(*array, constant, count));
  }
  abi::Words words;
  for (std::int64_t group = 0; group < count; ++group) {
    for (std::size_t index = 0; index < columns.size(); ++index) {
      const std::size_t size = interaction.constants[index].type.size();
      std::copy_n(&columns[index][group * size % columns[index].size()], size, std::back_inserter(words));
    }
  }
  return words;
}

}  // namespace pdsl::host
