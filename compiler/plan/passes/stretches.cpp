#include "compiler/plan/passes/stretches.hpp"

namespace pdsl::plan {
namespace {

std::vector<Piece> publishers_of(const Plan& plan, const std::vector<PackId>& packs) {
  std::vector<Piece> pieces;
  for (const PackId pack : packs) {
    for (const KernelId kernel : plan.lists.packs[pack].publishers) pieces.push_back({kernel});
  }
  return pieces;
}

/// Says whether some of the `earlier` pieces write a word that some of the `later` ones read.
bool feeds(const Plan& plan, const std::vector<Piece>& earlier, const std::vector<Piece>& later) {
  Locations written;
  for (const Piece& piece : earlier) written.merge(effects_of(plan, RunKernel{piece.kernel}).writes);
  return std::ranges::any_of(later, [&](const Piece& piece) {
    const Locations reads = effects_of(plan, RunKernel{piece.kernel}).reads;
    return std::ranges::any_of(reads, [&](const Location& read) { return written.contains(read); });
  });
}

/// Says whether an exchange can be made together with the one that ends `previous`. `between` is what has come since.
bool can_join(const Plan& plan, const Exchange& exchange, const Stretch& previous, const Stretch& between) {
  if (!is<Exchange>(previous.ends_with.value())) return false;
  // Two updates of one state must both take place.
  if (effects_of(plan, exchange).writes.contains(Lasting::states)) return false;
  // A rebuild changes how sums round, so it must not come any earlier than it would unfused.
  const bool may_rebuild = effects_of(plan, exchange).invalidates == Invalidates::order;
  const bool previous_may_rebuild = effects_of(plan, *previous.ends_with).invalidates == Invalidates::order;
  if (may_rebuild && !previous_may_rebuild) return false;
  return !feeds(plan, between.pieces, publishers_of(plan, exchange.packs));
}

void join(const Plan& plan, const Exchange& exchange, Stretch& previous, Stretch& between) {
  // The exchange's publishers are the last pieces before it.
  between.pieces.resize(between.pieces.size() - publishers_of(plan, exchange.packs).size());
  auto& joint = std::get<Exchange>(*previous.ends_with);
  for (const KernelId kernel : exchange.group_kernels) intern(joint.group_kernels, kernel);
  for (const PackId pack : exchange.packs) {
    if (contains(joint.packs, pack)) continue;
    joint.packs.push_back(pack);
    append(previous.pieces, publishers_of(plan, {pack}));
  }
}

}  // namespace

std::vector<Stretch> cut_into_stretches(const Plan& plan, const Steps& steps) {
  std::vector<Stretch> ended;
  Stretch open;
  for (const Step& step : steps) {
    const auto* exchange = std::get_if<Exchange>(&step);
    if (effects_of(plan, step).local_to) {
      open.pieces.push_back({std::get<RunKernel>(step).kernel});
    } else if (exchange != nullptr && !ended.empty() && can_join(plan, *exchange, ended.back(), open)) {
      join(plan, *exchange, ended.back(), open);
    } else {
      open.ends_with = step;
      ended.push_back(open);
      open = {};
    }
  }
  ended.push_back(open);
  return ended;
}

}  // namespace pdsl::plan
