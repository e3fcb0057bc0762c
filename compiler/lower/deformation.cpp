#include "compiler/lower/deformation.hpp"

#include <utility>

#include "compiler/ir/geometry.hpp"
#include "compiler/lower/expander.hpp"

namespace pdsl::lower {

Values Deformation::load(Builder& b) const {
  Values words = {b.global(MachineType::mask, {slot_.value()})};
  for (int at = 0; at < dimension_ * dimension_; ++at) words.push_back(b.global(MachineType::f64, {*slot_ + 1 + at}));
  return words;
}

Values Deformation::as_matrix(Builder& b, const Values& map, std::size_t rank) const {
  if (rank == 2) return map;
  Values matrix(static_cast<std::size_t>(dimension_) * dimension_, b.real(0));
  for (int axis = 0; axis < dimension_; ++axis) matrix[axis * dimension_ + axis] = map[rank == 0 ? 0 : axis];
  return matrix;
}

void Deformation::compose(Builder& b, const Node& statement, const Values& map, Value is_wanted) {
  if (!slot_) {
    int& carried = context_.plan.storage.carried_globals;
    slot_ = context_.plan.state.carried_slot(carried);
    carried += 1 + dimension_ * dimension_;
    words_ = {b.truth(false)};
    append(words_, as_matrix(b, {b.real(1)}, 0));
  }
  if (words_.empty()) words_ = load(b);
  last_statement_ = statement.span;

  const Values matrix = as_matrix(b, map, statement.children[0].type.shape.size());
  Values composed = {b.either(words_[0], is_wanted)};
  for (int row = 0; row < dimension_; ++row) {
    for (int column = 0; column < dimension_; ++column) {
      Values left;
      Values right;
      for (int inner = 0; inner < dimension_; ++inner) {
        left.push_back(matrix[row * dimension_ + inner]);
        right.push_back(words_[1 + inner * dimension_ + column]);
      }
      const Value product = b.is_false(words_[0]) ? left[column] : b.dot(left, right);
      composed.push_back(b.select(is_wanted, product, right[row]));
    }
  }
  words_ = composed;
}

void Deformation::store(Builder& b) {
  int at = 0;
  for (const Value word : std::exchange(words_, {})) b.store(ir::GlobalSlot{slot_.value() + at++}, word);
}

Kernel Deformation::kernel_for(int type) const {
  const verify::ParticleType& declared = context_.source.types[type];
  Kernel kernel{.label = {declared.name, "deform_box"}, .origins = {origin_of(last_statement_)}, .type = type};
  Builder b(kernel);
  Values position;
  for (int axis = 0; axis < dimension_; ++axis) {
    position.push_back(b.load(MachineType::f64, {abi::column_of(declared.position), axis}));
  }
  const Values words = load(b);
  const Values moved = ir::deformed(b, {words.begin() + 1, words.end()}, position);
  for (int axis = 0; axis < dimension_; ++axis) position[axis] = b.select(words[0], moved[axis], position[axis]);
  Expander(context_, b, /*place=*/0).store_quantity(declared.position, position, last_statement_);
  return kernel;
}

plan::Steps Deformation::finish() {
  if (!slot_) return {};
  const syntax::Rendered message =
      syntax::render_portably(last_statement_, "error", "the box has become flat, or is no longer finite,");
  const std::string help =
      "help: each edge needs a length between 1e-30 and 1e30; if this is a barostat, try a slower one\n";
  plan::Steps steps = {plan::DeformBox{*slot_, context_.plan.sites.intern({message.headline, message.excerpt + help})}};
  for (int type = 0; type < std::ssize(context_.source.types); ++type) {
    if (context_.source.types[type].position >= 0) steps.emplace_back(context_.plan.add_kernel(kernel_for(type)));
  }
  return steps;
}

}  // namespace pdsl::lower
