#pragma once
// One row of an update's loop: what it can read, and what the interaction's body then gives the particle.

#include "compiler/ir/expander.hpp"
#include "compiler/ir/geometry.hpp"

namespace pdsl::ir {

using Shares = std::map<std::string, Values>;  ///< By the target quantity's name.

/// What a row of a loop can see. Party 0 is the particle itself, and the others follow.
class Row {
 public:
  Row(Context& context, Builder& builder, const Loop& loop, bool for_comparing = false)
      : is_for_comparing(for_comparing),
        context_(context),
        b_(builder),
        loop_(static_cast<int>(builder.kernel().loops.size())),
        kind_(loop.kind) {
    builder.kernel().loops.push_back(loop);
  }

  const bool is_for_comparing;  ///< See Expander.

  int loop() const { return loop_; }

  Value id(int party) {
    return party == 0 ? b_.leaf(Op::load, Scalar::integer, abi::id_column)
                      : field(party, {Field::Kind::id, "", 0, Scalar::integer});
  }

  Values quantity(int party, const std::string& name, const abi::Type& type) {
    const int own = party == 0 ? syntax::find_named(context_.source.types[b_.kernel().type].quantities, name) : -1;
    Values result;
    for (int at = 0; at < type.size(); ++at) {
      result.push_back(party == 0 ? b_.leaf(Op::load, type.scalar, own, at)
                                  : field(party, {Field::Kind::quantity, name, at, type.scalar}));
    }
    return result;
  }

  /// A ghost is already the right image; any other particle is not.
  Values separation(int from, int to) {
    Values result = position(to);
    const Values start = position(from);
    for (std::size_t axis = 0; axis < result.size(); ++axis) result[axis] = b_.minus(result[axis], start[axis]);
    return kind_ == Loop::Kind::neighbors ? result : nearest_image(b_, result);
  }

 private:
  Value field(int party, const Field& wanted) {
    return b_.leaf(Op::field, wanted.type, party - 1, intern(context_.program.fields, wanted), loop_);
  }

  Values position(int party) {
    if (party == 0) return placed_position(b_, context_.description());
    Values result;
    for (int axis = 0; axis < context_.source.dimension; ++axis) result.push_back(field(party, {.component = axis}));
    return result;
  }

  Context& context_;
  Builder& b_;
  int loop_;
  Loop::Kind kind_;
};

/// Which party is which member.
struct Casting {
  int own;  ///< The member that is party 0. The row lists the rest in order, so all of them if this is past the last.
  Value swapped;  ///< Where the parties of a pair change places.
  Values is_own;  ///< For each member, where it is the particle itself.
};

/// An interaction's body for one casting.
class Body : public Expander {
 public:
  Body(Context& context, Builder& builder, Row& row, int interaction, const Casting& casting, Value counts)
      : Expander(context, builder, extend_place(1, interaction)),
        row_(row),
        interaction_(context.source.interactions[interaction]),
        own_(casting.own),
        swapped_(casting.swapped),
        is_own_(casting.is_own) {
    is_for_comparing_ = row.is_for_comparing;
    assume(counts);
    if (interaction_.distance >= 0) {
      // The variable itself is what a potential is differentiated by.
      variables_[interaction_.separation] = {separation(0, 1), guard_};
      const Values& d = separation(0, 1);
      define(interaction_.distance, {b_.add({Op::length, Scalar::real, {b_.dot(d, d)}, 1})});
    }
    expand(interaction_.common);
  }

  /// What one target gets of an output's value.
  Values share_of(const verify::Output& output, const verify::OutputTarget& target, const Values& value) {
    return output.is_potential ? derived(target, value[0]) : part_of(target, value);
  }

  /// Adds what an output gives the particle itself to `shares`.
  void contribute(const verify::Output& output, Shares& shares) {
    const Values value = expand(output.value);
    for (const verify::OutputTarget& target : output.targets) {
      const Value is_own = is_own_[target.member];
      if (b_.bits_of(is_own) == 0U) continue;
      Values share = share_of(output, target, value);
      Values& total = shares[target.quantity];
      for (std::size_t at = 0; at < share.size(); ++at) {
        const Value part = b_.select(
            is_own, share[at], b_.constant(target.type.scalar, abi::identity(output.reducer, target.type.scalar)));
        share[at] = total.empty() ? part : b_.combine(output.reducer, total[at], part);
      }
      total = share;
    }
  }

 private:
  using Role = verify::OutputTarget::Role;

  int party(int member) const { return member == own_ ? 0 : member < own_ ? member + 1 : member; }

  template <class Read>
  Values of_member(int member, Read read) {
    Values result = read(party(member));
    if (b_.bits_of(swapped_) == 0U) return result;
    const Values other = read(1 - party(member));
    for (std::size_t at = 0; at < result.size(); ++at) result[at] = b_.select(swapped_, other[at], result[at]);
    return result;
  }

  Value id(int member) {
    return of_member(member, [&](int party) { return Values{row_.id(party)}; })[0];
  }

  /// For `from` < `to`.
  const Values& separation(int from, int to) {
    if (separations_.contains({from, to})) return separations_[{from, to}];
    // It is always measured from the lower party, so that two castings of one row share it.
    const bool is_turned = party(from) > party(to);
    Values d = is_turned ? row_.separation(party(to), party(from)) : row_.separation(party(from), party(to));
    for (Value& element : d) {
      if (is_turned) element = b_.negate(element);
      element = b_.select(swapped_, b_.negate(element), element);
    }
    const bool has_name =
        interaction_.separation >= 0 && !context_.source.variables[interaction_.separation].name.empty();
    return separations_[{from, to}] =
               named(d, has_name ? context_.source.variables[interaction_.separation].name : "distvec");
  }

  Values member_value(const Node& node) override {
    if (node.kind == Node::Kind::id) return {id(node.index)};
    if (node.kind == Node::Kind::separation) {
      const auto [from, to] = std::minmax(node.index, node.other);
      Values d = from == to ? Values(node.type.size(), b_.real(0)) : separation(from, to);
      for (Value& element : d) element = node.index == from ? element : b_.negate(element);
      return d;
    }
    Values& known = values_[{node.index, node.name}];
    if (!known.empty()) return known;
    if (node.kind == Node::Kind::field) {
      return known = named(of_member(node.index, [&](int party) { return row_.quantity(party, node.name, node.type); }),
                           node.name);
    }
    int first = 0;
    for (int earlier = 0; earlier < node.index; ++earlier) first += interaction_.constants[earlier].type.size();
    for (int at = 0; at < node.type.size(); ++at) {
      known.push_back(b_.leaf(Op::group_constant, node.type.scalar, first + at, 0, row_.loop()));
    }
    return known = named(known, interaction_.constants[node.index].name);
  }

  std::pair<Value, Value> drawing_ids() override {
    if (!interaction_.is_group) {
      return {b_.combine(abi::Reducer::min, row_.id(0), row_.id(1)),
              b_.combine(abi::Reducer::max, row_.id(0), row_.id(1))};
    }
    Value rest = b_.integer(0);
    for (int member = 1; member < std::ssize(interaction_.members); ++member) {
      rest = b_.make(Op::mix, {rest, id(member)});
    }
    return {id(0), rest};
  }

  Values part_of(const verify::OutputTarget& target, const Values& value) {
    Values share;
    for (int at = 0; at < target.type.size(); ++at) {
      Value element = value[std::max(target.part, 0) * target.type.size() + at];
      if (b_.at(element).type != target.type.scalar) element = b_.make(Op::to_real, {element});
      share.push_back(target.negated ? b_.negate(element) : element);
    }
    return share;
  }

  /// A member's force, or its even share of the energy or the virial.
  Values derived(const verify::OutputTarget& target, Value energy) {
    const double fraction = 1.0 / static_cast<double>(interaction_.members.size());
    if (target.role == Role::energy) return {b_.times(b_.real(fraction), energy)};
    const int dimension = context_.source.dimension;
    Values share(target.type.size(), b_.real(0));
    for (const auto& [ends, d] : separations_) {
      for (int axis = 0; axis < dimension; ++axis) {
        const Value slope = b_.make(Op::derivative, {energy, d[axis]});
        if (target.role == Role::force) {
          if (target.member == ends.first) share[axis] = b_.plus(share[axis], slope);
          if (target.member == ends.second) share[axis] = b_.minus(share[axis], slope);
        } else if (target.type.shape.empty()) {
          share[0] = b_.plus(share[0], b_.times(d[axis], slope));
        } else {
          for (int row = 0; row < dimension; ++row) {
            share[row * dimension + axis] = b_.plus(share[row * dimension + axis], b_.times(d[row], slope));
          }
        }
      }
    }
    for (Value& element : share) element = target.role == Role::force ? element : b_.times(b_.real(-fraction), element);
    return share;
  }

  Row& row_;
  const verify::Interaction& interaction_;
  int own_;
  Value swapped_;
  Values is_own_;
  std::map<std::pair<int, int>, Values> separations_;
  std::map<std::pair<int, std::string>, Values> values_;
};

}  // namespace pdsl::ir
