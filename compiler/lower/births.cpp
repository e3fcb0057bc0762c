#include "compiler/lower/births.hpp"

#include <fmt/format.h>

#include "compiler/lower/requests.hpp"

namespace pdsl::lower {
namespace {

/// Expands the block for a new particle, which has the inputs in its carried column.
class BirthExpander : public Expander {
 public:
  /// `asking` has the inputs' values.
  BirthExpander(Context& context, Builder& builder, abi::Word place, const Builder& asking)
      : Expander(context, builder, place), asking_(asking), declared_(context.source.types[type_.value()]) {}

  void run(const Node& insertion, const BirthInputs& inputs) {
    for (int index = 0; index < std::ssize(declared_.quantities); ++index) start_quantity(index, inputs);
    for (Capture capture : inputs.captures) {
      capture.value = next_inputs(capture.value);
      adopt(capture);
    }
    expand(insertion.children[0]);
    if (!unset_.empty()) report_unset(insertion, unset_.begin()->first);
    for (const auto& [index, value] : quantities_) store_quantity(index, value, insertion.span);
  }

 private:
  Values next_inputs(Values values) {
    for (Value& value : values) value = b_.load(asking_.at(value).type, {abi::carried_column, words_++});
    return values;
  }

  void start_quantity(int index, const BirthInputs& inputs) {
    const abi::Variable& quantity = declared_.quantities[index];
    if (inputs.inherited.contains(index)) {
      quantities_[index] = named(next_inputs(inputs.inherited.at(index)), quantity.name);
      return;
    }
    const bool must_be_given = index == declared_.position || !quantity.is_mutable;
    quantities_[index] = each_element(quantity.type, quantity.name, [&](MachineType type, int at) {
      if (must_be_given) unset_.emplace(index, at);
      return b_.constant(type, 0);
    });
  }

  [[noreturn]] void report_unset(const Node& insertion, int index) {
    const std::string& name = declared_.quantities[index].name;
    refuse(insertion.span,
           fmt::format("the new `{}` may get no value for `{}`, which {}", declared_.name, name,
                       index == declared_.position ? "is its position" : "is not `mut`"),
           fmt::format("assign all of `{}` in the block, whichever way its `if`s go", name));
  }

  const Builder& asking_;
  const verify::ParticleType& declared_;
  int words_ = 0;
};

}  // namespace

void request_birth(Context& context, Builder& b, const Node& insertion, Value is_wanted, const BirthInputs& inputs) {
  const std::optional<int> parent = b.kernel().type;
  Values record = {parent ? b.own_id() : b.integer(0), b.integer(context.requests)};
  for (const auto& [quantity, value] : inputs.inherited) append(record, value);
  for (const Capture& capture : inputs.captures) append(record, capture.value);

  const std::string& child = context.source.types[insertion.index].name;
  const std::string name =
      fmt::format("insert {} by {}, at byte {} of {}", child, parent ? context.source.types[*parent].name : "global",
                  insertion.span.begin, insertion.span.source->key);
  const abi::RequestListId list =
      request_list(context, {name, abi::event::Birth{}, parent, static_cast<int>(record.size())});
  if (context.plan.requests[list].most_each == 0) {
    Kernel kernel{.label = {child, fmt::format("insert of line {}", insertion.span.line())},
                  .origins = {origin_of(insertion.span)},
                  .type = insertion.index};
    Builder of_child(kernel);
    BirthExpander(context, of_child, place_of_birth(), b).run(insertion, inputs);
    context.plan.requests[list].event = abi::event::Birth{insertion.index, context.plan.kernels.add(std::move(kernel))};
  }
  request(context, b, list, is_wanted, record);
}

}  // namespace pdsl::lower
