#include "compiler/lower/requests.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <limits>

#include "compiler/lower/loop_rows.hpp"
#include "compiler/verify/group_events.hpp"

namespace pdsl::lower {
namespace {

using abi::event::Link;

/// A particle finds its nearest candidate in one pass over its neighbours, and then asks for a link to it.
class PartnerPicker {
 public:
  PartnerPicker(Context& context, Builder& builder, int interaction, int connection)
      : context_(context),
        b_(builder),
        interaction_(interaction),
        state_copy_(1 + connection),
        connection_(context.source.interactions[interaction].connections[connection]),
        link_(context.source.interactions[connection_.link]),
        pairs_(context, builder, interaction) {}

  /// Goes through the pairs, which advances this loop's copy of any state.
  void pick() {
    const int type = b_.kernel().type.value();
    for (const auto& [possible, types] : pairs_.partners()) {
      std::map<PossibleRoles, std::vector<int>> by_roles_in_link;
      for (const int other : types) {
        by_roles_in_link[{suits_link(link_, type, other), suits_link(link_, other, type)}].push_back(other);
      }
      for (const auto& [in_link, alike] : by_roles_in_link) keep_nearer(nearest_among(alike, possible, in_link));
    }
  }

  void ask() {
    const int type = b_.kernel().type.value();
    const abi::RequestNeed need{.name = fmt::format("connect {} by {}", link_.name, context_.source.types[type].name),
                                .event = Link{connection_.link},
                                .asker = type,
                                .words = static_cast<int>(pick_.size())};
    request(context_, b_, request_list(context_, need), b_.less(pick_[Link::squared_distance], infinity()), pick_);
  }

 private:
  Value infinity() { return b_.real(std::numeric_limits<double>::infinity()); }

  /// Gives the record of the nearest candidate of some types, which is infinitely far if there is none.
  Values nearest_among(const std::vector<int>& types, PossibleRoles in_pair, PossibleRoles in_link) {
    abi::Search search = pairs_.search_among(types);
    intern(search.exclusions, connection_.link);
    std::ranges::sort(search.exclusions);
    search.excludes_every_image = true;
    if (search.state_copy) search.state_copy = state_copy_;
    Row row(context_, b_, pairs_.loop_for(search));
    const Value is_other = b_.logical_not(b_.equal(row.id(0), row.id(1)));
    const Value is_second = in_pair.first && in_pair.second ? b_.less(row.id(1), row.id(0)) : b_.truth(in_pair.second);
    const Value is_inside = pairs_.counts(row, is_second);

    Body body(context_, b_, row, interaction_, roles_in_pair(b_, is_second), b_.both(is_inside, is_other));
    const Value is_candidate = b_.both(is_other, body.expand(connection_.condition)[0]);
    const Values d = row.separation(0, 1);
    const Value square = b_.select(is_candidate, b_.dot(d, d), infinity());
    const Value is_first = in_link.first && in_link.second ? b_.logical_not(is_second) : b_.truth(in_link.first);
    Values record = {b_.own_id(), row.id(1), square, is_first};
    body.assume(b_.both(is_inside, is_candidate));
    for (const Node& constant : connection_.constants) append(record, body.expand(constant));

    for (int word = Link::partner; word < std::ssize(record); ++word) {
      const MachineType type = b_.at(record[word]).type;
      const Value without_candidate = word == Link::squared_distance ? infinity() : b_.constant(type, 0);
      const Values args = {without_candidate, is_inside, record[word], square, row.id(1)};
      record[word] = b_.add({Op::nearest, type, args, ir::ReduceBy{abi::Reducer::min}, row.loop()});
    }
    return record;
  }

  void keep_nearer(const Values& record) {
    if (pick_.empty()) {
      pick_ = record;
      return;
    }
    const auto compare = [&](Op op, int word) { return b_.make(op, {record[word], pick_[word]}); };
    const Value wins_tie = b_.both(compare(Op::equal, Link::squared_distance), compare(Op::less, Link::partner));
    const Value is_nearer = b_.either(compare(Op::less, Link::squared_distance), wins_tie);
    for (std::size_t word = 0; word < pick_.size(); ++word) {
      pick_[word] = b_.select(is_nearer, record[word], pick_[word]);
    }
  }

  Context& context_;
  Builder& b_;
  int interaction_;
  int state_copy_;
  const verify::Connection& connection_;
  const verify::Interaction& link_;
  PairRows pairs_;
  Values pick_;
};

/// A group's first member decides for it.
void add_disconnections(Context& context, Builder& b, int index, const std::optional<WholeGroups>& whole) {
  const verify::Interaction& interaction = context.source.interactions[index];
  const int type = b.kernel().type.value();
  const bool is_decided = whole && whole->breaks;
  Row row(context, b,
          is_decided ? loop_over_led_groups(context, index, type, whole->update)
                     : loop_over_led_groups(context, index, type));
  const Value is_group = b.present(row.loop());
  const RoleAssignment roles = roles_of_first_member(b, interaction.members.size());
  const Value breaks = is_decided ? b.field(row.loop(), MachineType::mask, {.field = *whole->breaks})
                                  : Body(context, b, row, index, roles, is_group).breaks();
  const abi::RequestNeed need{.name = "disconnect " + interaction.name, .event = abi::event::Unlink{index}};
  request(context, b, request_list(context, need), b.both(is_group, breaks), {b.group_number(row.loop())});
}

}  // namespace

abi::RequestListId request_list(Context& context, const abi::RequestNeed& need) {
  const int known = syntax::find_named(context.plan.requests.elements, need.name);
  return known >= 0 ? abi::RequestListId(known) : context.plan.requests.add(need);
}

void request(Context& context, Builder& b, abi::RequestListId list, Value is_wanted, const Values& record) {
  b.request(list, is_wanted, record);
  ++context.plan.requests[list].most_each;
  ++context.requests;
}

std::optional<Kernel> build_group_events(Context& context, const verify::Selection& selection, int type,
                                         const std::optional<WholeGroups>& whole) {
  const int interaction = selection.interaction;
  const verify::Interaction& described = context.source.interactions[interaction];
  // An update of one quantity asks for nothing, but the copies of a pair's state must keep up with it.
  const bool asks = selection.output < 0;
  if (!asks && !described.has_pair_state()) return std::nullopt;
  const bool may_break = !described.disconnections.empty() && contains(described.members[0], type);
  if (!may_break && described.connections.empty()) return std::nullopt;
  Kernel kernel{.label = {context.source.types[type].name, described.name + (may_break ? ": disconnect" : ": connect")},
                .origins = {origin_of(described.span)},
                .type = type};
  Builder b(kernel);
  if (may_break) add_disconnections(context, b, interaction, whole);
  for (int connection = 0; connection < std::ssize(described.connections); ++connection) {
    PartnerPicker picker(context, b, interaction, connection);
    picker.pick();
    if (asks) picker.ask();
  }
  return kernel;
}

}  // namespace pdsl::lower
