#include "runtime-core/state/reductions.hpp"

namespace pdsl::runtime {

void Reductions::reduce(const Word* values, std::int64_t count, abi::Reducer reducer, abi::MachineType type,
                        Word* result, Guard guard) {
  if (count == 0) {
    device_.run(Store{result, {abi::identity(reducer, type)}}, 1, guard);
  } else if (type == abi::MachineType::f64) {
    fold<double>(values, count, reducer, result, guard);
  } else {
    fold<std::int64_t>(values, count, reducer, result, guard);
  }
}

template <class Value>
void Reductions::fold(const Word* values, std::int64_t count, abi::Reducer reducer, Word* result, Guard guard) {
  const std::int64_t fan = device_.traits().tuning.reduction_fan;

  // The levels shrink by `fan`, and each rounds up by at most one word.
  constexpr std::int64_t most_levels = 16;
  Word* unused = partial_.reserve(count / (fan - 1) + most_levels);
  while (values != result) {
    const std::int64_t outputs = (count + fan - 1) / fan;
    Word* to = outputs == 1 ? result : unused;
    const Fold<Value> level{.from = reinterpret_cast<const Value*>(values),
                            .count = count,
                            .to = reinterpret_cast<Value*>(to),
                            .fan = fan,
                            .kind = kind_of_fold<Value>(reducer)};
    device_.run(level, outputs, guard);
    values = to;
    count = outputs;
    unused += outputs;
  }
}

}  // namespace pdsl::runtime
