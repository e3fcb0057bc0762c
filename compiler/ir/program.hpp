#pragma once

#include <algorithm>
#include <optional>

#include "compiler/ir/kernel.hpp"
#include "compiler/verify/verify.hpp"

namespace pdsl::ir {

/// For each global, its value if that is known.
using Constants = std::vector<std::optional<abi::Words>>;

/// Something that an interaction reads of another particle.
struct Field {
  enum class Kind { position, id, quantity };  ///< The position is the one inside the box.
  Kind kind = Kind::position;
  std::string quantity = {};
  int component = 0;
  Scalar type = Scalar::real;
  auto operator<=>(const Field&) const = default;
};

struct Program {
  abi::Description description;  ///< Its kernels are filled in last.
  std::vector<Kernel> kernels;
  std::vector<Field> fields;  ///< What `field` instructions refer to, until packs are assigned.
};

/// What to build beside the state's description.
struct Request {
  static constexpr int no_simulation = -1;
  static constexpr int every_interaction = -2;
  int simulation = no_simulation;  ///< An index, or one of the above.
  std::map<std::string, std::pair<verify::Query, verify::Node>> queries = {};
};

/// Unoptimised kernels: one for each segment of a filter and each part of an update. Throws LocatedError.
Program build(const verify::Program& source, const Constants& constants, const Request& request);

/// Turns a verified program into kernels that are ready to print for any target.
Program lower(const verify::Program& source, const Constants& constants, const Request& request);

/// Calls `visit` on every list of actions in a description.
template <class Visit>
void for_each_plan(abi::Description& description, Visit visit) {
  visit(description.init);
  for (abi::Meeting& meeting : description.meetings) visit(meeting.actions);
  for (auto& track : description.tracks) {
    for (abi::Stop& stop : track) visit(stop.actions);
  }
  for (abi::Cruise& cruise : description.cruises) {
    for (abi::Actions* plan : {&cruise.enter, &cruise.loop, &cruise.leave}) visit(*plan);
  }
  for (auto& [key, routine] : description.routines) visit(routine.actions);
}

/// The index of `thing`, which is appended if it is new.
template <class Thing>
int intern(std::vector<Thing>& things, const Thing& thing) {
  const auto found = std::find(things.begin(), things.end(), thing);
  if (found != things.end()) return static_cast<int>(found - things.begin());
  things.push_back(thing);
  return static_cast<int>(things.size()) - 1;
}

/// Adds a kernel, and gives the action that runs it.
inline abi::Action add_kernel(Program& program, Kernel kernel) {
  program.kernels.push_back(std::move(kernel));
  abi::Action action;
  action.index = static_cast<int>(program.kernels.size()) - 1;
  return action;
}

}  // namespace pdsl::ir
