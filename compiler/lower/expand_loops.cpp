// `for` loops. A short one is unrolled. A long one is expanded for one turn whose counter is unknown, and that turn
// becomes the body of a `repeat`. Where that cannot mean the same, or would be slower, it is unrolled after all.

#include <utility>

#include "compiler/common/limits.hpp"
#include "compiler/ir/scopes.hpp"
#include "compiler/lower/expander.hpp"
#include "compiler/verify/uses.hpp"

namespace pdsl::lower {
namespace {

using Kind = Node::Kind;

constexpr int most_turns_always_unrolled = 8;
constexpr int highest_cost_unrolled = 1500;  // A C++ compiler takes about two seconds over so many cycles of code.
constexpr int most_values_handed_over = 32;  // With more, it is an array that is indexed, which is free if unrolled.

}  // namespace

void Expander::loop(const Node& node) {
  const auto bound = [&](const Node& child) {
    const Value value = expand(child)[0];
    const ir::Known bits = b_.bits_of(value) ? b_.bits_of(value) : known_.of(value);
    if (!bits) {
      refuse(child.span, "the bounds of a loop must be known at compile time",
             "use numbers, `NDIM`, outer counters, and globals that have a value and no `mut`");
    }
    return abi::integer(*bits);
  };
  const std::int64_t first = bound(node.children[0]);
  const std::int64_t end = bound(node.children[1]);
  if (end <= first) return;
  const std::uint64_t turns = static_cast<std::uint64_t>(end) - static_cast<std::uint64_t>(first);
  spend(static_cast<std::int64_t>(std::min<std::uint64_t>(turns, limits::expansion + 1)) * turns_around_, node.span);
  if (turns > most_turns_always_unrolled && try_as_repeat(node, first, end)) return;
  for (std::int64_t counter = first; counter < end; ++counter) turn(node, b_.integer(counter));
}

void Expander::turn(const Node& node, Value counter) {
  const Value outer = std::exchange(place_, extended(extended(place_, b_.integer(node.other)), counter));
  define(node.index, {counter});
  expand(node.children[2]);
  place_ = outer;
}

/// Gives each variable, quantity and global from outside the loop that its body assigns.
std::vector<const Node*> Expander::assigned_across_turns(const Node& node) {
  std::set<std::pair<Kind, int>> seen;
  for (const Node* let : verify::find_all(node, Kind::let)) seen.emplace(Kind::variable, let->index);
  std::vector<const Node*> roots;
  for (const Node* assignment : verify::find_all(node, Kind::assign)) {
    const Node& root = verify::whole_of(assignment->children[0]);
    if (seen.emplace(root.kind, root.index).second) roots.push_back(&root);
  }
  return roots;
}

bool Expander::try_as_repeat(const Node& node, std::int64_t first, std::int64_t end) {
  const std::vector<const Node*> roots = assigned_across_turns(node);
  int carried = 0;
  for (const Node* root : roots) {
    // A derivative by a variable follows the very value that the last turn gave it, which a `repeat` would hide.
    if (context_.source.differentiated.contains({root->kind, root->index})) return false;
    // Only known indices show that each element of a new particle gets a value.
    const auto is_of_root = [&](const auto& element) { return element.first == root->index; };
    if (root->kind == Kind::quantity && std::ranges::any_of(unset_, is_of_root)) return false;
    carried += root->type.size();
  }
  if (carried > most_values_handed_over || verify::has_node(node, &Node::needs_plan_steps)) return false;
  if (verify::has_node(node, &Node::is_over_neighbors)) return false;

  Values values;
  for (const Node* root : roots) append(values, storage(*root));
  const auto set_roots = [&](const Values& all) {
    auto next = all.begin();
    for (const Node* root : roots) {
      for (Value& element : storage(*root)) element = *next++;
    }
  };
  ir::TrialTurn trial{b_.add({Op::turn, MachineType::i64})};
  Values placeholders;
  for (const Value value : values) {
    placeholders.push_back(b_.carried(b_.at(value).type, {}));
    trial.carried.push_back({value, placeholders.back()});
  }
  set_roots(placeholders);

  const auto before = std::tuple(guard_, place_, calls_, assigned_quantities_, assigned_globals_, context_.spent);
  const std::int64_t outer_turns = std::exchange(turns_around_, turns_around_ * (end - first));
  std::optional<Values> results;
  try {
    turn(node, trial.counter);
    auto next = trial.carried.begin();
    for (const Node* root : roots) {
      for (const Value element : storage(*root)) next++->next = element;
    }
    if (suits_repeat(trial, end - first)) results = close_repeat(trial, first, end);
  } catch (const LocatedError&) {
    // An inner bound may depend on the counter, for one. If the fault is real, unrolling finds it again.
    results.reset();
  }
  turns_around_ = outer_turns;
  set_roots(results.value_or(values));
  if (results) return true;
  std::tie(guard_, place_, calls_, assigned_quantities_, assigned_globals_, context_.spent) = before;
  for (Value at = trial.counter; at < b_.kernel().size(); ++at) {
    if (b_.at(at).op == Op::check) ir::take_out(b_.kernel().code[at]);
  }
  return false;
}

bool Expander::suits_repeat(const ir::TrialTurn& trial, std::int64_t turns) {
  const std::vector<bool> differs = ir::differs_by_turn(b_.kernel(), trial);
  std::int64_t cost = 0;
  for (Value at = trial.counter; at < b_.kernel().size(); ++at) {
    const ir::Instruction& one = b_.at(at);
    if (one.op == Op::derivative && one.args[1] < trial.counter) return false;
    // Unrolled, a power by the counter is a few products.
    const bool is_small_power = one.op == Op::power && b_.at(one.args[1]).op == Op::to_real;
    if (differs[at - trial.counter]) cost += is_small_power ? 4 : ir::cost_of(one);
  }
  return cost * turns > highest_cost_unrolled;
}

/// Gives the last of each carried value. A check becomes two more of those: whether it has failed, and for which index.
std::optional<Values> Expander::close_repeat(ir::TrialTurn trial, std::int64_t first, std::int64_t end) {
  const std::size_t assigned = trial.carried.size();
  const std::vector<bool> differs = ir::differs_by_turn(b_.kernel(), trial);
  std::vector<ir::Instruction> checks;
  for (Value at = trial.counter; at - trial.counter < std::ssize(differs); ++at) {
    if (b_.at(at).op != Op::check || !differs[at - trial.counter]) continue;
    const Values args = checks.emplace_back(ir::take_out(b_.kernel().code[at])).args;
    const Value fails = b_.both(args[ir::check_arg::fails], args[ir::check_arg::guard]);
    const Value has_failed = b_.carried(MachineType::mask, {});
    const Value index = b_.carried(MachineType::i64, {});
    const bool has_index = ir::has_index(checks.back());
    const Value bad_index = has_index ? b_.select(has_failed, index, args[ir::check_arg::index]) : index;
    trial.carried.push_back({b_.truth(false), has_failed, b_.either(has_failed, fails)});
    trial.carried.push_back({b_.integer(0), index, bad_index});
  }
  if (trial.carried.empty()) return Values();

  const ir::Instruction outlined = ir::outline(b_.kernel(), trial, first, end);
  const auto is_handed_over = [&](Value value) {
    while (b_.at(value).op == Op::named) value = b_.at(value).args[0];
    return b_.at(value).op != Op::global && !known_.of(value);
  };
  const auto parameters = std::span(outlined.args).subspan(trial.carried.size());
  if (std::ranges::count_if(parameters, is_handed_over) > most_values_handed_over) return std::nullopt;

  const Value repeat = b_.add(outlined);
  Values results;
  for (int at = 0; at < std::ssize(trial.carried); ++at) {
    const MachineType type = b_.at(trial.carried[at].first).type;
    const Value word = b_.word(type, repeat, {at});
    // A whole number may yet be an index or a bound. An f64 must keep its derivative.
    const ir::Known known = type == MachineType::f64 ? std::nullopt : known_.of(word);
    results.push_back(known ? b_.constant(type, *known) : word);
  }
  for (std::size_t at = 0; at < checks.size(); ++at) {
    const Value has_failed = results[assigned + 2 * at];
    if (b_.bits_of(has_failed) == 1U) return std::nullopt;  // Unrolling may find this at compile time.
    const bool has_index = ir::has_index(checks[at]);
    b_.check({.fails = has_failed,
              .guard = guard_,
              .site = checks[at].get<ir::FaultSite>().site,
              .index = has_index ? results[assigned + 2 * at + 1] : no_value});
  }
  results.resize(assigned);
  return results;
}

}  // namespace pdsl::lower
