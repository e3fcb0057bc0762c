#include "host/engine/pairs.hpp"

namespace pdsl::host {

Pairs pairs_of(Engine& engine, int interaction) {
  using Record = abi::event::ListedPair;
  const abi::Interaction& described = engine.layout().interactions[interaction];
  const abi::Type separation{abi::Scalar::real, {engine.layout().dimension}};
  const int first_of_state = Record::separation + separation.size();
  const int width = first_of_state + described.constant_words();
  const abi::Words records = engine.ranks().concatenate(engine.list_pairs(interaction));

  // The threads have added the records in any order. The images of one pair go by their separations.
  std::vector<const abi::Word*> rows;
  for (std::size_t start = 0; start < records.size(); start += width) rows.push_back(&records[start]);
  std::ranges::sort(rows, [&](const abi::Word* one, const abi::Word* other) {
    for (const int word : {Record::first, Record::second}) {
      if (one[word] != other[word]) return abi::integer(one[word]) < abi::integer(other[word]);
    }
    const auto is_less = [](abi::Word x, abi::Word y) { return abi::real(x) < abi::real(y); };
    return std::lexicographical_compare(one + Record::separation, one + first_of_state, other + Record::separation,
                                        other + first_of_state, is_less);
  });

  const auto column = [&](int first, const abi::Type& type) {
    abi::Words words;
    for (const abi::Word* row : rows) words.insert(words.end(), row + first, row + first + type.size());
    return to_array(words, type, std::ssize(rows));
  };
  const abi::Type id{abi::Scalar::integer, {}};
  Pairs pairs{.first = column(Record::first, id).integers(),
              .second = column(Record::second, id).integers(),
              .d = column(Record::separation, separation),
              .state = {}};
  for (int entry = 0; entry < std::ssize(described.constants); ++entry) {
    const abi::Variable& declared = described.constants[entry];
    pairs.state.emplace(declared.name, column(first_of_state + described.word_of_constant(entry), declared.type));
  }
  return pairs;
}

}  // namespace pdsl::host
