#include "compiler/lower/interaction_body.hpp"

namespace pdsl::lower {

Body::Body(Context& context, Builder& builder, Row& row, int interaction, RoleAssignment roles, Value counts,
           abi::Word place)
    : Expander(context, builder, place),
      row_(row),
      interaction_(context.source.interactions[interaction]),
      roles_(std::move(roles)),
      cutoff_slot_(context.plan.state.cutoff_slot(interaction)) {
  assume(counts);
}

Body::Body(Context& context, Builder& builder, Row& row, int interaction, RoleAssignment roles, Value counts)
    : Body(context, builder, row, interaction, std::move(roles), counts, place_of_interaction(interaction)) {
  if (interaction_.distance >= 0) {
    // The variable `d` is the very value that a potential is differentiated by, and not a copy of it.
    const Values& d = separation(0, 1);
    variables_[interaction_.separation] = {d, guard_};
    define(interaction_.distance, {b_.distance(b_.dot(d, d))});
  }
  for (const auto& [index, variable] : interaction_.state) {
    define(variable, stored(index));
    state_variables_.insert(variable);
  }
  expand(interaction_.common);
  if (interaction_.has_state()) store_state(counts);
}

/// A pair that is outside the cutoff goes back to zero.
void Body::store_state(Value counts) {
  Values words;
  for (int index = 0; index < std::ssize(interaction_.constants); ++index) {
    append(words, interaction_.state.contains(index) ? variable(interaction_.state.at(index)) : stored(index));
  }
  for (Value& word : words) {
    if (!interaction_.is_group) word = b_.select(counts, word, b_.constant(b_.at(word).type, 0));
  }
  b_.in_loop(row_.loop(), Op::store_state, words);
}

int Body::participant(int member) const {
  if (member == roles_.own_member) return Row::self;
  const bool comes_after_own = roles_.own_member && member > *roles_.own_member;
  return comes_after_own ? member : member + 1;
}

/// `read` takes a participant.
template <class Read>
Values Body::of_member(int member, Read read) {
  Values result = read(participant(member));
  if (b_.is_false(roles_.swaps_values)) return result;
  const Values other = read(1 - participant(member));
  for (std::size_t at = 0; at < result.size(); ++at) result[at] = b_.select(roles_.swaps_values, other[at], result[at]);
  return result;
}

Value Body::id(int member) {
  return of_member(member, [&](int participant) { return Values{row_.id(participant)}; })[0];
}

/// Takes `from` < `to`.
const Values& Body::separation(int from, int to) {
  if (separations_.contains({from, to})) return separations_[{from, to}];
  // It is always measured from the lower participant, so that two role assignments of one row compute it once.
  const bool is_turned = participant(from) > participant(to);
  Values d = is_turned ? row_.separation(participant(to), participant(from))
                       : row_.separation(participant(from), participant(to));
  for (Value& element : d) {
    if (is_turned) element = b_.negate(element);
    element = b_.select(roles_.is_swapped, b_.negate(element), element);
  }
  const std::string name = interaction_.separation >= 0 ? context_.source.variables[interaction_.separation].name : "";
  return separations_[{from, to}] = named(d, name.empty() ? "distvec" : name);
}

Values Body::distance_vector(const Node& node) {
  const int from = node.index;
  const int to = node.other;
  if (from == to) return Values(node.type.size(), b_.real(0));  // NOLINT(modernize-return-braced-init-list)
  if (from < to) return separation(from, to);
  Values d = separation(to, from);
  for (Value& element : d) element = b_.negate(element);
  return d;
}

/// Reads an entry of `with`.
Values Body::stored(int index) {
  const int first = interaction_.word_of_constant(index);
  const auto read = [&](MachineType type, int at) {
    return interaction_.has_state() ? b_.state(row_.loop(), type, {first + at})
                                    : b_.group_constant(row_.loop(), type, {first + at});
  };
  return each_element(interaction_.constants[index].type, interaction_.constants[index].name, read);
}

Values Body::member_value(const Node& node) {
  if (node.kind == Node::Kind::id) return {id(node.index)};
  if (node.kind == Node::Kind::separation) return distance_vector(node);
  // A value is read once, so that `diff` finds the same one wherever it is named.
  Values& known = values_[{node.index, node.name}];
  if (!known.empty()) return known;
  if (node.kind == Node::Kind::group_constant) return known = stored(node.index);
  const auto read = [&](int participant) { return row_.quantity(participant, node.name, node.type); };
  return known = named(of_member(node.index, read), node.name);
}

/// Every member must draw the same numbers for a pair or a group, whichever of them computes it.
std::pair<Value, Value> Body::drawing_ids() {
  if (!interaction_.is_group) {
    return {b_.combine(abi::Reducer::min, row_.id(0), row_.id(1)),
            b_.combine(abi::Reducer::max, row_.id(0), row_.id(1))};
  }
  Value rest = b_.integer(0);
  for (int member = 1; member < std::ssize(interaction_.members); ++member) rest = b_.make(Op::mix, {rest, id(member)});
  return {id(0), rest};
}

std::optional<Value> Body::squared_cutoff_if_distance(Value value) {
  if (!is_distance(b_, value) || !interaction_.cutoff || interaction_.is_by_size()) return std::nullopt;
  return b_.global(MachineType::f64, {cutoff_slot_});
}

Values Body::slopes_by(Value energy, const Values& inputs) {
  Values slopes;
  for (const Value input : inputs) slopes.push_back(b_.make(Op::derivative, {energy, input}));
  return slopes;
}

Values Body::torque_on(const verify::OutputTarget& target, Value energy) {
  const auto read = values_.find({target.member, target.orientation.name});
  if (read == values_.end()) {
    return Values(target.type.size(), b_.real(0));  // NOLINT(modernize-return-braced-init-list)
  }
  return torque_from_slopes(b_, read->second, slopes_by(energy, read->second));
}

/// A separation runs from its first member to its second. So the force is its slope on the one, and minus that on the
/// other.
Values Body::force_on(int member, Value energy) {
  Values force(context_.source.dimension, b_.real(0));
  for (const auto& [ends, d] : separations_) {
    for (int axis = 0; axis < context_.source.dimension; ++axis) {
      const Value slope = b_.make(Op::derivative, {energy, d[axis]});
      if (member == ends.first) force[axis] = b_.plus(force[axis], slope);
      if (member == ends.second) force[axis] = b_.minus(force[axis], slope);
    }
  }
  return force;
}

/// Gives one member's even part of the virial: the whole tensor, or its trace.
Values Body::virial(const abi::Type& type, Value energy) {
  Values sums(type.size(), b_.real(0));
  for (const auto& [ends, d] : separations_) add_moments(b_, d, slopes_by(energy, d), sums);
  const double fraction = 1.0 / static_cast<double>(interaction_.members.size());
  for (Value& sum : sums) sum = b_.times(b_.real(-fraction), sum);
  return sums;
}

Values Body::contribution_to(const verify::OutputTarget& target, const verify::Output& output, const Values& value) {
  using Role = verify::OutputTarget::Role;
  if (!output.is_potential) return part_for(b_, target, value);
  const Value energy = value[0];
  if (target.role == Role::force) return force_on(target.member, energy);
  if (target.role == Role::torque) return torque_on(target, energy);
  if (target.role == Role::virial) return virial(target.type, energy);
  return {b_.times(b_.real(1.0 / static_cast<double>(interaction_.members.size())), energy)};
}

void Body::contribute(const verify::Output& output, Contributions& contributions) {
  const Values value = expand(output.value);
  for (const verify::OutputTarget& target : output.targets) {
    const Value is_own = roles_.is_own[target.member];
    if (b_.is_false(is_own)) continue;
    Values given = contribution_to(target, output, value);
    Values& total = contributions[target.quantity];
    for (std::size_t at = 0; at < given.size(); ++at) {
      const Value nothing = b_.identity(output.reducer, machine_type(target.type.scalar));
      const Value if_own = b_.select(is_own, given[at], nothing);
      given[at] = total.empty() ? if_own : b_.combine(output.reducer, total[at], if_own);
    }
    total = given;
  }
}

Value Body::breaks() {
  Value any = b_.truth(false);
  for (const Node& condition : interaction_.disconnections) any = b_.either(any, expand(condition)[0]);
  return any;
}

Values part_for(Builder& b, const verify::OutputTarget& target, const Values& value) {
  const int first = std::max(target.part, 0) * target.type.size();
  Values part;
  for (int at = 0; at < target.type.size(); ++at) {
    Value element = value[first + at];
    if (b.at(element).type != machine_type(target.type.scalar)) element = b.make(Op::to_real, {element});
    part.push_back(target.negated ? b.negate(element) : element);
  }
  return part;
}

/// A small turn u moves a vector e by u x e, and a quaternion q by half the product (0, u) q.
Values torque_from_slopes(Builder& b, const Values& orientation, const Values& slopes) {
  const auto crossed = [&](std::size_t i, std::size_t j) {
    return b.minus(b.times(slopes[i], orientation[j]), b.times(slopes[j], orientation[i]));
  };
  if (orientation.size() == 1) return {b.negate(slopes[0])};
  if (orientation.size() == 2) return {crossed(0, 1)};
  const std::size_t first = orientation.size() - 3;  // A quaternion has its scalar part before its vector.
  Values torque;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const Value across = crossed(first + (axis + 1) % 3, first + (axis + 2) % 3);
    torque.push_back(first == 0 ? across : b.times(b.real(0.5), b.plus(across, crossed(0, first + axis))));
  }
  return torque;
}

void add_moments(Builder& b, const Values& separation, const Values& slopes, Values& sums) {
  const std::size_t dimension = separation.size();
  for (std::size_t axis = 0; axis < dimension; ++axis) {
    for (std::size_t row = 0; row < dimension; ++row) {
      if (sums.size() == 1 && row != axis) continue;
      Value& sum = sums[sums.size() == 1 ? 0 : row * dimension + axis];
      sum = b.plus(sum, b.times(separation[row], slopes[axis]));
    }
  }
}

bool is_distance(const Builder& b, Value value) {
  while (b.at(value).op == Op::named) value = b.at(value).args[0];
  return b.at(value).op == Op::length && b.at(value).get<ir::LengthOf>().is_separation;
}

RoleAssignment nobody_is_own(Builder& b, std::size_t members) {
  const Value never = b.truth(false);
  return {.own_member = {}, .is_swapped = never, .swaps_values = never, .is_own = Values(members, never)};
}

RoleAssignment roles_in_pair(Builder& b, int own_member, Value is_swapped) {
  RoleAssignment roles{.own_member = own_member,
                       .is_swapped = is_swapped,
                       .swaps_values = is_swapped,
                       .is_own = {is_swapped, is_swapped}};
  roles.is_own[own_member] = b.logical_not(is_swapped);
  return roles;
}

RoleAssignment roles_in_pair(Builder& b, Value is_second) {
  // A particle that is always the second may lack the quantities of the first.
  return b.bits_of(is_second) == 1U ? roles_in_pair(b, 1, b.truth(false)) : roles_in_pair(b, 0, is_second);
}

}  // namespace pdsl::lower
