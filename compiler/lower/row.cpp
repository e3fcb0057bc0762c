#include "compiler/lower/row.hpp"

#include "compiler/syntax/diagnostics.hpp"

namespace pdsl::lower {

using FieldKind = plan::WantedField::Kind;

Value Row::field(int participant, const plan::WantedField& wanted) {
  return b_.field(loop_, wanted.type,
                  {.member = participant - 1, .field = intern(context_.plan.wanted_fields, wanted)});
}

Value Row::own(Value value) {
  return b_.kernel().loops[loop_].in_float ? b_.add({Op::own, b_.at(value).type, {value}, ir::NoAttributes{}, loop_})
                                           : value;
}

Value Row::id(int participant) {
  return participant == self ? own(b_.own_id()) : field(participant, {.kind = FieldKind::id, .type = MachineType::i64});
}

Value Row::type(int participant) { return field(participant, {.kind = FieldKind::type, .type = MachineType::i64}); }

Values Row::quantity(int participant, const std::string& name, const abi::Type& type) {
  const MachineType scalar = machine_type(type.scalar);
  Values result;
  for (int at = 0; at < type.size(); ++at) {
    if (participant == self) {
      const int index = syntax::find_named(context_.source.types[b_.kernel().type.value()].quantities, name);
      result.push_back(own(b_.load(scalar, {abi::column_of(index), at})));
    } else {
      result.push_back(field(participant, {FieldKind::quantity, name, at, scalar}));
    }
  }
  return result;
}

Values Row::position(int participant) {
  if (participant == self) {
    const Values placed = ir::placed_position(b_, context_.plan.placement_of(b_.kernel().type.value()));
    return b_.kernel().loops[loop_].has_exact_images ? ir::rounded_for_exact_images(b_, placed) : placed;
  }
  Values result;
  for (int axis = 0; axis < context_.source.dimension; ++axis) {
    result.push_back(field(participant, {.kind = FieldKind::position, .component = axis}));
  }
  return result;
}

Values Row::separation(int from, int to) {
  Values result = position(to);
  const Values start = position(from);
  for (std::size_t axis = 0; axis < result.size(); ++axis) result[axis] = b_.minus(result[axis], start[axis]);
  // A neighbour is the right image already, since the list points at its ghost. Any other particle is not.
  const ir::Loop& loop = b_.kernel().loops[loop_];
  if (!is<ir::Neighbors>(loop.over) && !is<ir::Near>(loop.over)) result = ir::nearest_image(b_, result);
  // Later passes must be able to find the separation of these loops again.
  const bool is_marked = loop.in_float || is<ir::Near>(loop.over);
  for (int axis = 0; is_marked && axis < std::ssize(result); ++axis) {
    result[axis] = b_.add({Op::separation, MachineType::f64, {result[axis]}, ir::Component{axis}, loop_});
  }
  return result;
}

}  // namespace pdsl::lower
