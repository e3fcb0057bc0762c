#pragma once
// Where each instruction of a kernel runs.

#include <map>
#include <set>

#include "compiler/ir/kernel.hpp"

namespace pdsl::ir {

/// Scopes nest: code that is the same for all particles is outermost, then comes a particle's own, and then the loops.
struct Scope {
  enum class Kind { uniform, particle, loop };
  Kind kind = Kind::uniform;
  LoopId loop = {};

  bool operator==(const Scope&) const = default;
};

constexpr Scope uniform_scope{Scope::Kind::uniform};
constexpr Scope particle_scope{Scope::Kind::particle};
constexpr Scope scope_of_loop(LoopId loop) { return {Scope::Kind::loop, loop}; }

/// Gives the scope that a loop stands in.
Scope scope_around(const Kernel& kernel, LoopId loop);
/// Gives the loop that a loop stands in, however deeply, or else the loop itself.
LoopId outermost(const Kernel& kernel, LoopId loop);
/// Says whether code in `inner` can use the values of `outer`. Each scope encloses itself.
bool encloses(const Kernel& kernel, Scope outer, Scope inner);

class Scopes {
 public:
  /// Puts each instruction into the outermost scope that has all its arguments.
  explicit Scopes(const Kernel& kernel) { follow(kernel); }
  /// Does so for the instructions that have been added since.
  void follow(const Kernel& kernel);

  /// Gives the scope that has a value. A reduction has its value outside its loop.
  Scope of(Value value) const { return of_value_[value]; }
  /// Gives the scope that does an instruction's work. A reduction does its work inside its loop.
  Scope of_work(Value value) const { return of_work_[value]; }
  bool is_in_loop(Value value) const { return of(value).kind == Scope::Kind::loop; }

 private:
  std::vector<Scope> of_value_;
  std::vector<Scope> of_work_;
};

/// Finds each value that a loop tests against its cutoff, and gives it the square of that cutoff.
std::map<Value, double> bounded_squares(const Kernel& kernel);

/// Finds the values whose squares add up to those: the components of each such loop's separation.
std::set<Value> separation_components(const Kernel& kernel);

constexpr int highest_cost = 1'000'000;  // Estimates stop here, so that their sums cannot overflow.

/// Estimates the cycles that an instruction takes for a vector of lanes.
int cost_of(const Instruction& one);
/// Estimates the cycles that one pass through a scope takes for a vector of lanes, without the loops inside it.
int cost_of(const Kernel& kernel, Scope scope);

}  // namespace pdsl::ir
