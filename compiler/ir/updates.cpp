#include "compiler/ir/updates.hpp"

#include <fmt/core.h>

#include <cmath>
#include <numbers>

#include "compiler/ir/constants.hpp"
#include "compiler/ir/interaction_body.hpp"
#include "compiler/ir/passes/passes.hpp"

namespace pdsl::ir {
namespace {

bool has(const std::vector<int>& types, int type) { return std::ranges::count(types, type) > 0; }

Casting cast_pair(Builder& b, int own, Value swapped) {
  Casting casting{own, swapped, {swapped, swapped}};
  casting.is_own[own] = b.logical_not(swapped);
  return casting;
}

class UpdateBuilder {
 public:
  UpdateBuilder(Context& context, const verify::Selection& selection, Kernel& kernel)
      : context_(context),
        selection_(selection),
        interaction_(context.source.interactions[selection.interaction]),
        type_(kernel.type),
        b_(kernel) {}

  void run(std::set<int>& begun, const std::optional<WholeGroups>& whole) {
    const std::set<int> earlier = begun;
    const auto& quantities = context_.source.types[type_].quantities;
    for (const verify::Access& write : interaction_.writes) {
      const abi::Variable& declared = context_.source.types[write.what.type].quantities[write.what.quantity];
      if (write.what.type != type_ || !selection_.includes(write.output) || totals_.contains(declared.name)) continue;
      Total& total = totals_[declared.name] = {interaction_.outputs[write.output].reducer, write.span, {}};
      for (int at = 0; at < declared.type.size(); ++at) {
        total.value.push_back(
            earlier.contains(write.what.quantity)
                ? b_.leaf(Op::load, declared.type.scalar, write.what.quantity, at)
                : b_.constant(declared.type.scalar, abi::identity(total.reducer, declared.type.scalar)));
      }
      begun.insert(write.what.quantity);
    }
    if (whole) {
      shares_loop(*whole);
    } else if (interaction_.is_group) {
      group_loop();
    } else {
      pair_loops();
    }
    for (const auto& [name, total] : totals_) {
      Expander(context_, b_, 0).store_quantity(syntax::find_named(quantities, name), total.value, total.span);
    }
  }

 private:
  struct Total {
    abi::Reducer reducer;
    syntax::Span span;
    Values value;
  };
  using Outputs = std::vector<const verify::Output*>;

  /// The selected outputs that have a target on `member`, and one on another member too or not, if that is asked.
  Outputs outputs_for(int member, std::optional<bool> mutual = std::nullopt) const {
    Outputs result;
    for (const verify::Output& output : context_.source.outputs_of(selection_)) {
      const auto own = std::ranges::count(output.targets, member, &verify::OutputTarget::member);
      const bool is_mutual = own < std::ssize(output.targets);
      if (own > 0 && mutual.value_or(is_mutual) == is_mutual) result.push_back(&output);
    }
    return result;
  }

  void contribute(Builder& b, Row& row, const Outputs& outputs, const Casting& casting, Value counts, Shares& shares) {
    if (outputs.empty()) return;
    Body body(context_, b, row, selection_.interaction, casting, counts);
    for (const verify::Output* output : outputs) body.contribute(*output, shares);
  }

  void reduce(const Row& row, Value counts, const Shares& shares) {
    for (const auto& [name, share] : shares) {
      Total& total = totals_.at(name);
      for (std::size_t at = 0; at < share.size(); ++at) {
        total.value[at] = b_.add({Op::reduce,
                                  b_.at(share[at]).type,
                                  {total.value[at], counts, share[at]},
                                  static_cast<int>(total.reducer),
                                  0,
                                  row.loop(),
                                  0,
                                  share.size() > 1 ? fmt::format("{}_{}", name, at) : name});
      }
    }
  }

  /// The members that a particle can be, and gets something as.
  abi::Membership receivers() const {
    abi::Membership membership{
        type_, intern(context_.description().clouds, interaction_.types()), selection_.interaction, {}};
    for (int member = 0; member < std::ssize(interaction_.members); ++member) {
      if (has(interaction_.members[member], type_) && !outputs_for(member).empty()) {
        membership.members.push_back(member);
      }
    }
    return membership;
  }

  void shares_loop(const WholeGroups& whole) {
    if (totals_.empty()) return;
    abi::Membership membership = receivers();
    membership.sharing = whole.sharing;
    const Row row(context_, b_,
                  {Loop::Kind::shares, intern(context_.description().memberships, membership), membership.cloud,
                   whole.sharing, 1, selection_.interaction});
    Shares shares;
    for (const auto& [name, total] : totals_) {
      for (int at = 0; at < std::ssize(total.value); ++at) {
        const ShareField field{name, at, b_.at(total.value[at]).type, total.reducer};
        const auto index = static_cast<int>(std::ranges::find(whole.fields, field) - whole.fields.begin());
        shares[name].push_back(b_.leaf(Op::field, field.type, 0, index, row.loop()));
      }
    }
    reduce(row, b_.leaf(Op::present, Scalar::boolean, 0, 0, row.loop()), shares);
  }

  /// One loop serves all the members that a particle can be, so no lane idles while another plays a part that it lacks.
  /// Unless those parts are alike, a row computes every member's share, and keeps the particle's own.
  void group_loop() {
    abi::Description& description = context_.description();
    const auto size = static_cast<int>(interaction_.members.size());
    if (totals_.empty()) return;
    abi::Membership membership = receivers();
    Outputs outputs;
    for (const int member : membership.members) {
      for (const verify::Output* output : outputs_for(member)) intern(outputs, output);
    }
    Loop loop{Loop::Kind::groups, -1, membership.cloud, -1, size - 1, selection_.interaction};
    membership.lists_own =
        membership.members.size() > 1 && !(size == 2 && outputs == outputs_for(0, true) && is_symmetric(loop));
    loop.others += membership.lists_own ? 1 : 0;
    loop.list = intern(description.memberships, membership);

    Row row(context_, b_, loop);
    Casting casting{membership.lists_own ? size : membership.members[0], b_.truth(false),
                    Values(size, b_.truth(false))};
    for (const int member : membership.members) {
      casting.is_own[member] = membership.lists_own ? b_.leaf(Op::is_own, Scalar::boolean, member, 0, row.loop())
                                                    : b_.truth(member == casting.own);
    }
    const Value counts = b_.leaf(Op::present, Scalar::boolean, 0, 0, row.loop());
    Shares shares;
    contribute(b_, row, outputs, casting, counts, shares);
    reduce(row, counts, shares);
  }

  /// One loop for the types against which this one is the first member, one for the second, and one for either.
  void pair_loops() {
    std::map<std::pair<bool, bool>, std::vector<int>> clouds;
    const auto& members = interaction_.members;
    for (const int other : interaction_.types()) {
      clouds[{has(members[0], type_) && has(members[1], other), has(members[1], type_) && has(members[0], other)}]
          .push_back(other);
    }
    for (const auto& [roles, types] : clouds) {
      const auto [as_first, as_second] = roles;
      if ((!as_first || outputs_for(0).empty()) && (!as_second || outputs_for(1).empty())) continue;
      const Loop loop = pair_loop(types);
      Row row(context_, b_, loop);
      const Value counts = pair_counts(row, loop);
      Shares shares;
      for (const int own : {0, 1}) {
        if (!(own == 0 ? as_first : as_second)) continue;
        contribute(b_, row, outputs_for(own, as_first && as_second ? std::optional(false) : std::nullopt),
                   cast_pair(b_, own, b_.truth(false)), counts, shares);
      }
      if (as_first && as_second) {
        contribute(b_, row, outputs_for(0, true),
                   cast_pair(b_, 0, is_symmetric(loop) ? b_.truth(false) : comes_second(row, loop)), counts, shares);
      }
      reduce(row, counts, shares);
    }
  }

  Loop pair_loop(const std::vector<int>& types) {
    abi::Description& description = context_.description();
    const bool bounded = interaction_.cutoff.has_value();
    Loop loop{bounded ? Loop::Kind::neighbors : Loop::Kind::all_pairs,
              -1,
              intern(description.clouds, types),
              -1,
              1,
              selection_.interaction};
    const std::variant<double, int> cutoff = evaluate_cutoff(context_.source, context_.constants, loop.interaction);
    if (bounded && std::holds_alternative<double>(cutoff)) loop.cutoff = std::get<double>(cutoff);
    if (bounded || !interaction_.exclusions.empty()) {
      loop.list =
          intern(description.searches, {type_, loop.cloud, selection_.interaction, interaction_.exclusions, bounded});
    }
    return loop;
  }

  Value pair_counts(Row& row, const Loop& loop) {
    if (loop.kind == Loop::Kind::all_pairs) {
      const Value is_other = b_.logical_not(b_.equal(row.id(0), row.id(1)));
      return b_.both(is_other, b_.leaf(Op::present, Scalar::boolean, 0, 0, row.loop()));
    }
    // A row that a particle does not need points at a record that is too far away for any cutoff.
    const Values d = row.separation(0, 1);
    const Value cutoff = b_.leaf(Op::global, Scalar::real, context_.description().cutoff_slot(selection_.interaction));
    b_.suggest_name(cutoff, "cutoff_squared");
    return b_.less(b_.dot(d, d), cutoff);
  }

  /// The lower id is the first member. A particle meets its own images in opposite pairs, and is first toward one of
  /// each: the one on the positive side of a plane that no lattice vector lies in.
  Value comes_second(Row& row, const Loop& loop) {
    const Value is_higher = b_.less(row.id(1), row.id(0));
    if (loop.kind == Loop::Kind::all_pairs) return is_higher;
    Values normal;
    for (int axis = 0; axis < context_.source.dimension; ++axis) {
      normal.push_back(b_.real(std::pow(std::numbers::inv_pi, axis)));
    }
    return b_.either(
        is_higher, b_.both(b_.equal(row.id(0), row.id(1)), b_.less(b_.dot(row.separation(0, 1), normal), b_.real(0))));
  }

  /// Whether a particle gets the same as first member and as second, so that it need not know which it is.
  bool is_symmetric(const Loop& loop) {
    Kernel trial{"", b_.kernel().origins, type_};
    Builder b(trial);
    Row row(context_, b, loop, true);
    const Value counts = b.leaf(Op::present, Scalar::boolean, 0, 0, row.loop());
    for (const int own : {0, 1}) {
      Shares shares;
      contribute(b, row, outputs_for(0, true), cast_pair(b, own, b.truth(false)), counts, shares);
      for (const auto& [name, share] : shares) {
        const int quantity = syntax::find_named(context_.source.types[type_].quantities, name);
        for (int at = 0; at < std::ssize(share); ++at) b.effect(Op::store, share[at], quantity, at);
      }
    }
    // Equal stores are shared, and so appear once. A target that only one member has is stored by only one casting.
    differentiate(trial);
    fold_constants(trial);
    std::map<std::pair<int, int>, int> stores;
    for (const Instruction& one : trial.code) {
      if (one.op == Op::store && ++stores[{one.a, one.b}] > 1) return false;
    }
    return target_names(0) == target_names(1);
  }

  std::set<std::string> target_names(int member) const {
    std::set<std::string> names;
    for (const verify::Output* output : outputs_for(0, true)) {
      for (const verify::OutputTarget& target : output->targets) {
        if (target.member == member) names.insert(target.quantity);
      }
    }
    return names;
  }

  Context& context_;
  verify::Selection selection_;
  const verify::Interaction& interaction_;
  int type_;
  Builder b_;
  std::map<std::string, Total> totals_;
};

}  // namespace

Kernel build_update(Context& context, const verify::Selection& selection, int type, std::set<int>& begun,
                    const std::optional<WholeGroups>& whole) {
  const verify::Interaction& interaction = context.source.interactions[selection.interaction];
  Kernel kernel{
      context.source.types[type].name + ": " + context.source.name_of(selection), {origin_of(interaction.span)}, type};
  UpdateBuilder(context, selection, kernel).run(begun, whole);
  return kernel;
}

}  // namespace pdsl::ir
