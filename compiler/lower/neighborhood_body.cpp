#include "compiler/lower/neighborhood_body.hpp"

#include <utility>

namespace pdsl::lower {

NeighborhoodBody::NeighborhoodBody(Context& context, Builder& builder, Row& row, int interaction)
    : Expander(context, builder, place_of_interaction(interaction)),
      row_(row),
      interaction_(context.source.interactions[interaction]),
      cutoff_slot_(context.plan.state.cutoff_slot(interaction)),
      open_{{0, std::nullopt}},
      loops_{row.loop()} {
  expand(interaction_.common);
}

NeighborhoodBody::Member& NeighborhoodBody::member(int index) {
  return *std::ranges::find(open_, index, &Member::index);
}

Values NeighborhoodBody::at_row_of(const Member& member, Values of_outer_row) {
  for (Value& value : of_outer_row) {
    if (member.loop && member.loop != row_.loop()) value = b_.at_row(*member.loop, value);
  }
  return of_outer_row;
}

Value NeighborhoodBody::id(const Member& member) {
  return at_row_of(member, {row_.id(member.loop ? 1 : Row::self)})[0];
}

Values NeighborhoodBody::separation_to(Member& member) {
  Values& known = member.values[""];
  if (known.empty() && !member.loop) known.assign(context_.source.dimension, b_.real(0));
  if (known.empty()) known = named(at_row_of(member, row_.separation(0, 1)), "distvec");
  return known;
}

/// Between two neighbours, this is the difference of their very images, and not the nearest image of that.
Values NeighborhoodBody::distance_vector(const Node& node) {
  Values d = separation_to(member(node.other));
  if (node.index == 0) return d;
  const Values start = separation_to(member(node.index));
  for (std::size_t axis = 0; axis < d.size(); ++axis) d[axis] = b_.minus(d[axis], start[axis]);
  return d;
}

Values NeighborhoodBody::member_value(const Node& node) {
  if (node.kind == Node::Kind::separation) return distance_vector(node);
  Member& whose = member(node.index);
  if (node.kind == Node::Kind::id) return {id(whose)};
  if (node.kind == Node::Kind::distance) {
    const Values d = separation_to(whose);
    return {b_.distance(b_.dot(d, d))};
  }
  Values& known = whose.values[node.name];
  if (!known.empty()) return known;
  return known = named(at_row_of(whose, row_.quantity(whose.loop ? 1 : Row::self, node.name, node.type)), node.name);
}

ir::LoopId NeighborhoodBody::loop_at(std::size_t depth) {
  if (depth == loops_.size()) {
    ir::Loop inner = b_.kernel().loops[loops_.back()];
    inner.parent = loops_.back();
    loops_.push_back(b_.kernel().loops.add(inner));
  }
  return loops_[depth];
}

/// One list has the neighbours for all the members, though those may differ in their types.
Value NeighborhoodBody::is_of_its_types(const Member& member) {
  const std::vector<int>& types = interaction_.members[member.index];
  if (types == interaction_.types_of_neighbors()) return b_.truth(true);
  Value is_one = b_.truth(false);
  for (const int type : types) is_one = b_.either(is_one, b_.equal(row_.type(1), b_.integer(type)));
  return at_row_of(member, {is_one})[0];
}

Values NeighborhoodBody::aggregate(const Node& node) {
  const ir::LoopId loop = loop_at(open_.size() - 1);
  open_.push_back({node.index, loop});
  const Value where = b_.both(b_.present(loop), is_of_its_types(open_.back()));
  const Value outer_guard = std::exchange(guard_, b_.both(guard_, where));
  // The variable `d` is the very value that `r` and `distvec` come from, and not a copy of it.
  if (interaction_.separations.contains(node.index)) {
    variables_[interaction_.separations.at(node.index)] = {separation_to(open_.back()), guard_};
  }
  Values totals = expand(node.children[0]);
  guard_ = outer_guard;
  open_.pop_back();
  for (Value& term : totals) {
    const Value nothing = b_.identity(node.reducer, b_.at(term).type);
    term = b_.reduce({.loop = loop, .reducer = node.reducer, .start = nothing, .where = where, .term = term});
  }
  return totals;
}

/// A draw belongs to the centre and to the neighbours that the reductions round it are at.
std::pair<Value, Value> NeighborhoodBody::drawing_ids() {
  Value rest = b_.integer(0);
  for (const Member& neighbor : std::span(open_).subspan(1)) rest = b_.make(Op::mix, {rest, id(neighbor)});
  return {id(open_.front()), rest};
}

std::optional<Value> NeighborhoodBody::squared_cutoff_if_distance(Value value) {
  return is_distance(b_, value) ? std::optional(b_.global(MachineType::f64, {cutoff_slot_})) : std::nullopt;
}

}  // namespace pdsl::lower
