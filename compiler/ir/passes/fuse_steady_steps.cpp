// Particles see one another only through packs, and a pack is written in one buffer while the other is read. So
// between two exchanges all that a type does can be one pass over its particles.

#include <map>
#include <set>
#include <utility>

#include "compiler/ir/builder.hpp"
#include "compiler/ir/passes/passes.hpp"

namespace pdsl::ir {
namespace {

using abi::Action;
using Slot = std::tuple<int, int, int>;  // type, column, component; or of_shares, sharing, field
using Slots = std::set<Slot>;

constexpr int of_shares = -1;
constexpr std::size_t most_cruises = 3;  // each costs compile time
constexpr std::int64_t shortest_cruise = 100;

struct Piece {
  int kernel;
  bool ahead = false;  ///< Belongs to the next step.
};

/// Pieces that no particle needs to wait between, and the barrier that ends them.
struct Phase {
  std::vector<Piece> pieces;
  std::optional<Action> barrier;
};

/// Which blocks are on in each long stretch of steps, apart from blocks with a stride. The longest come first.
std::vector<std::vector<bool>> steady_sets(const std::vector<abi::Range>& blocks) {
  std::set<std::int64_t> edges = {0, abi::Range::endless};
  for (const abi::Range& block : blocks) edges.insert({block.first, block.end});
  std::multimap<std::int64_t, std::vector<bool>, std::greater<>> by_length;
  for (auto edge = edges.begin(); std::next(edge) != edges.end(); ++edge) {
    std::vector<bool> active;
    active.reserve(blocks.size());
    for (const abi::Range& block : blocks) active.push_back(block.stride == 1 && block.contains(*edge));
    // Blocks with a stride may cover every step between them, and the rest alone need not be a sound schedule.
    const std::int64_t length = *std::next(edge) - *edge;
    std::int64_t tried = 0;
    while (tried < std::min(length, shortest_cruise) && abi::active_blocks(blocks, *edge + tried) != active) ++tried;
    if (tried < shortest_cruise) by_length.emplace(length, active);
  }
  std::vector<std::vector<bool>> sets;
  for (const auto& [length, active] : by_length) {
    if (length >= shortest_cruise && sets.size() < most_cruises) intern(sets, active);
  }
  return sets;
}

Slots touched(const Kernel& kernel, Op op) {
  Slots slots;
  for (const Instruction& one : kernel.code) {
    if (one.op == op) slots.emplace(kernel.type, one.a, one.b);
    if (op == Op::load && one.op == Op::field && kernel.loops[one.loop].kind == Loop::Kind::shares) {
      slots.emplace(of_shares, kernel.loops[one.loop].pack, one.b);
    }
  }
  return slots;
}

class Fuser {
 public:
  explicit Fuser(Program& program) : program_(program), description_(program.description) {}

  abi::Cruise cruise(const std::vector<bool>& active, const abi::Actions& step) {
    std::vector<Phase> leave = phases(step);
    const Phase head{std::exchange(leave.front().pieces, {}), std::nullopt};
    std::vector<Phase> loop = leave;
    for (const Piece& piece : head.pieces) loop.back().pieces.push_back({piece.kernel, true});

    abi::Cruise result{active, {}, {}, {}, {}};
    Slots live = all_quantities();
    result.leave = plan(leave, live, false);  // it is seldom run, and a third copy of every loop is slow to compile
    Slots live_after_head = live;
    result.loop = plan(loop, live, true);
    result.enter = plan({head}, live_after_head, true);
    result.skipped = skipped_;
    return result;
  }

 private:
  Slots all_quantities() const {
    Slots slots;
    for (int type = 0; type < std::ssize(description_.types); ++type) {
      const auto& quantities = description_.types[type].quantities;
      for (int quantity = 0; quantity < std::ssize(quantities); ++quantity) {
        for (int component = 0; component < quantities[quantity].type.size(); ++component) {
          slots.emplace(type, quantity, component);
        }
      }
    }
    return slots;
  }

  std::vector<Piece> publishers(const Action& exchange) const {
    std::vector<Piece> pieces;
    for (const int pack : exchange.packs) {
      for (const int kernel : description_.packs[pack].publishers) pieces.push_back({kernel});
    }
    return pieces;
  }

  Slots touched_by(const std::vector<Piece>& pieces, Op op) const {
    Slots slots;
    for (const Piece& piece : pieces) slots.merge(touched(program_.kernels[piece.kernel], op));
    return slots;
  }

  std::vector<Phase> phases(const abi::Actions& step) const {
    std::vector<Phase> result(1);
    for (const Action& action : step) {
      if (action.kind == Action::Kind::run && program_.kernels[action.index].type >= 0) {
        result.back().pieces.push_back({action.index});
      } else if (action.kind != Action::Kind::exchange || !hoist(action, result)) {
        result.back().barrier = action;
        result.emplace_back();
      }
    }
    return result;
  }

  bool may_rebuild(const Action& exchange) const {
    return std::ranges::any_of(exchange.packs, [&](int pack) { return description_.packs[pack].has_ghosts; });
  }

  /// Joins an exchange to the one before, if nothing between them changes what it carries. A rebuild changes how
  /// things round, so it must not come any earlier for that.
  bool hoist(const Action& exchange, std::vector<Phase>& phases) const {
    if (phases.size() < 2) return false;
    Phase& earlier = phases[phases.size() - 2];
    std::vector<Piece>& between = phases.back().pieces;
    const Slots carried = touched_by(publishers(exchange), Op::load);
    if (!earlier.barrier || earlier.barrier->kind != Action::Kind::exchange ||
        (may_rebuild(exchange) && !may_rebuild(*earlier.barrier)) ||
        std::ranges::any_of(touched_by(between, Op::store), [&](const Slot& slot) { return carried.contains(slot); })) {
      return false;
    }
    between.resize(between.size() - publishers(exchange).size());
    for (const int kernel : exchange.sharers) intern(earlier.barrier->sharers, kernel);
    for (const int pack : exchange.packs) {
      if (std::ranges::count(earlier.barrier->packs, pack) > 0) continue;
      earlier.barrier->packs.push_back(pack);
      for (const int kernel : description_.packs[pack].publishers) earlier.pieces.push_back({kernel});
    }
    return true;
  }

  /// Goes through the phases, last first. `live` goes in as what is needed after them, and comes out as what before.
  abi::Actions plan(const std::vector<Phase>& phases, Slots& live, bool fuses) {
    abi::Actions reversed;
    const auto run = [&](int kernel) {
      for (const Slot& slot : touched(program_.kernels[kernel], Op::store)) live.erase(slot);
      live.merge(touched(program_.kernels[kernel], Op::load));
      reversed.emplace_back().index = kernel;
    };
    for (auto phase = phases.rbegin(); phase != phases.rend(); ++phase) {
      if (phase->barrier) reversed.push_back(*phase->barrier);
      if (phase->barrier && phase->barrier->kind == Action::Kind::exchange) pass_exchange(reversed.back(), live);
      for (auto piece = phase->pieces.rbegin(); !fuses && piece != phase->pieces.rend(); ++piece) run(piece->kernel);
      for (auto type = static_cast<int>(description_.types.size()); fuses && type-- > 0;) {
        Kernel kernel = fuse(type, phase->pieces, live);
        if (!kernel.code.empty()) run(add_kernel(program_, std::move(kernel)).index);
      }
    }
    return {reversed.rbegin(), reversed.rend()};
  }

  /// Leaves the kernels over groups with only the shares that are fetched.
  void trim_sharers(Action& exchange, Slots& live) {
    for (const int index : std::exchange(exchange.sharers, {})) {
      Kernel kernel = program_.kernels[index];
      const int sharing = kernel.loops[0].list;
      const auto keep_live = [&](Builder& b, const Instruction& one, Value /*old*/) {
        return one.op == Op::share && !live.contains({of_shares, sharing, one.b}) ? no_value : b.add(one);
      };
      rewrite(kernel, keep_live, false);
      remove_dead_code(kernel);
      if (!kernel.code.empty()) exchange.sharers.push_back(add_kernel(program_, std::move(kernel)).index);
    }
    std::erase_if(live, [](const Slot& slot) { return std::get<0>(slot) == of_shares; });
  }

  /// A rebuild reads the positions, and publishes again.
  void pass_exchange(Action& exchange, Slots& live) {
    trim_sharers(exchange, live);
    live.merge(touched_by(publishers(exchange), Op::load));
    for (int type = 0; type < std::ssize(description_.types); ++type) {
      const abi::ParticleType& described = description_.types[type];
      for (int axis = 0; axis < description_.dimension && described.position >= 0; ++axis) {
        live.emplace(type, described.position, axis);
      }
      for (int quantity = 0; quantity < std::ssize(described.quantities); ++quantity) {
        if (live.lower_bound({type, quantity, 0}) != live.lower_bound({type, quantity + 1, 0})) continue;
        exchange.dead.push_back({type, quantity});
        intern(skipped_, {type, quantity});
      }
    }
  }

  Kernel fuse(int type, const std::vector<Piece>& pieces, const Slots& live) {
    Kernel fused{"", {}, type};
    Builder b(fused, true);
    std::map<std::pair<int, int>, Value> stored;
    std::vector<std::string> labels;
    for (const Piece& piece : pieces) {
      const Kernel& source = program_.kernels[piece.kernel];
      if (source.type != type) continue;
      append(b, source, piece.ahead, stored);
      if (!source.origins.empty()) intern(labels, source.label.substr(source.label.find(": ") + 2));
      for (const std::string& origin : source.origins) intern(fused.origins, origin);
    }
    for (const auto& [slot, value] : stored) {
      const auto [column, component] = slot;
      if (column == abi::scratch_column || column == description_.types[type].position ||
          live.contains({type, column, component})) {
        b.effect(Op::store, value, column, component);
      } else if (column >= 0) {
        intern(skipped_, {type, column});
      }
    }
    for (const std::string& label : labels) fused.label += (fused.label.empty() ? "" : " + ") + label;
    fused.label = description_.types[type].name + ": " + (labels.empty() ? "share with neighbours" : fused.label);
    remove_dead_code(fused);
    return fused;
  }

  /// Copies a piece. Its loads see the earlier pieces' stores, and its own stores wait in `stored`.
  void append(Builder& b, const Kernel& source, bool ahead, std::map<std::pair<int, int>, Value>& stored) {
    const auto first_loop = static_cast<int>(b.kernel().loops.size());
    std::ranges::copy(source.loops, std::back_inserter(b.kernel().loops));
    const auto earlier = stored;
    Values renamed;
    for (Instruction one : source.code) {
      for (Value& arg : one.args) arg = renamed[arg];
      if (one.loop >= 0) one.loop += first_loop;
      if (one.op == Op::check && ahead) {
        abi::Site site = description_.sites[one.a];
        site.step_offset = 1;
        one.a = intern(description_.sites, site);
      }
      if (one.op == Op::store) {
        renamed.push_back(stored[{one.a, one.b}] = one.args[0]);
      } else if (one.op == Op::load && earlier.contains({one.a, one.b})) {
        renamed.push_back(earlier.at({one.a, one.b}));
      } else {
        renamed.push_back(one.op == Op::step && ahead ? b.plus(b.add(one), b.integer(1)) : b.add(one));
      }
    }
  }

  Program& program_;
  abi::Description& description_;
  std::vector<abi::QuantityRef> skipped_;
};

}  // namespace

void fuse_steady_steps(Program& program) {
  abi::Description& description = program.description;
  for (const std::vector<bool>& active : steady_sets(description.blocks)) {
    std::vector<bool> without_init = active;
    without_init.push_back(false);  // it is still the last block here
    const abi::Actions step = abi::merge_tracks(description.tracks, description.meetings, without_init);
    // The host may look at anything in a callback.
    if (step.empty() || std::ranges::count(step, Action::Kind::call, &Action::kind) > 0) continue;
    description.cruises.push_back(Fuser(program).cruise(active, step));
  }
}

}  // namespace pdsl::ir
