#pragma once
// All that the runtime knows of a model: its state, its kernels, and the order to run them in.

#include <bit>
#include <cstdint>
#include <limits>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "runtime-core/abi/errors.hpp"

namespace pdsl::abi {

/// Every stored value takes eight bytes: the bits of an f64, an i64, or 0 or 1 for a bool.
using Word = std::uint64_t;
using Words = std::vector<Word>;
inline Word word(double value) { return std::bit_cast<Word>(value); }
inline double real(Word value) { return std::bit_cast<double>(value); }
inline std::int64_t integer(Word value) { return static_cast<std::int64_t>(value); }

enum class Scalar { boolean, integer, real };
enum class Reducer { sum, min, max };

/// What a reduction over nothing gives.
Word identity(Reducer reducer, Scalar scalar);

struct Type {
  Scalar scalar = Scalar::real;
  std::vector<int> shape;  ///< Outermost length first; empty for a scalar.

  int size() const;
  std::string text() const;  ///< As PDSL spells it.
  bool operator==(const Type&) const = default;
};

/// A global, a quantity, or a constant of a group.
struct Variable {
  std::string name;
  Type type;
  bool is_mutable = false;
};

/// The columns that a particle has beside its quantities, which count from 0.
enum Column : int {
  id_column = -1,
  anchor_column = -2,   ///< The position when the lists were built.
  carried_column = -3,  ///< `let` values that live across an `update` or a `call`.
  scratch_column = -4,  ///< Values on their way to a reduction or to the host.
};

struct ParticleType {
  std::string name;
  std::vector<Variable> quantities;
  int position = -1;
  int carried = 0;
  bool anchored = false;  ///< Whether a neighbour list depends on where these particles are.
};

struct Interaction {
  std::string name;
  bool is_group = false;
  std::vector<std::vector<int>> members;  ///< The types that each may have.
  std::vector<Variable> constants;
};

/// A copy of the fields that interactions read of other particles, one record for each and for each ghost.
struct Pack {
  int cloud = 0;
  int fields = 0;               ///< The position comes first, if it is there.
  bool has_ghosts = false;      ///< Whether a neighbour list points into it.
  std::vector<int> publishers;  ///< Kernels that fill it and, if it has ghosts, see how far every type has moved.
};

/// A need for the neighbours that particles of a type have in a cloud.
struct Search {
  int type = 0;
  int cloud = 0;
  int interaction = 0;
  std::vector<int> exclusions;
  bool bounded = true;  ///< If not, all are neighbours, and the list holds the excluded ones.
  int cost = 0;         ///< Rough cycles for a row of the list.
  bool operator==(const Search&) const = default;
};

/// An update whose groups are each computed once, by a kernel that leaves a record of shares for every member.
struct Sharing {
  int interaction = 0;
  int cloud = 0;
  int fields = 0;
};

/// A need for the groups in which particles of a type are one of the given members.
struct Membership {
  int type = 0;
  int cloud = 0;
  int interaction = 0;
  std::vector<int> members;
  bool lists_own = false;  ///< Whether a row has an entry for the particle itself.
  int sharing = -1;        ///< If there is one, a row lists no members, but the particle's record of shares.
  bool operator==(const Membership&) const = default;
};

/// What the runtime puts in one View.
struct Binding {
  enum class Kind {
    column,         ///< Component k of slot i is at `k * pitch + (i & extra)`.
    pack_to_read,   ///< Planes are `pitch` doubles apart; `extra` records are not ghosts.
    pack_to_write,  ///< This type's records start at number `extra`.
    /// Of a Search. An entry is a record's offset in its plane. As hints, slot i reads up to about record i + `extra`,
    /// and `pitch` is 1 if it pays to drop the entries outside the cutoff first.
    neighbors,
    neighbor_slices,  ///< As a hint, a slot reads up to about `extra` records to either side of its own, or 0 if
                      ///< unknown.
    /// Of a Membership. A row holds the group's number, then an entry for each member. Slot i has record i + `extra`.
    groups,
    group_slices,
    group_constants,  ///< Of an interaction; components are `pitch` apart.
    count,            ///< Of a type, in `extra`.
    whole_groups,     ///< Of a Sharing. As `groups`, but with each group once.
    whole_group_slices,
    shares_to_write,  ///< Of a Sharing. Plane p of member m starts at `(p * members + m) * pitch`.
    shares_to_read,   ///< Planes are `pitch` doubles apart.
  };
  Kind kind = Kind::column;
  int index = 0;
  bool operator==(const Binding&) const = default;
};

struct Kernel {
  std::string label;  ///< In the user's own names.
  int type = -1;      ///< Or -1, to run once or over groups.
  std::vector<Binding> bindings;
  int cost = 0;  ///< Rough cycles for a slice, loops apart.
  bool has_loops = false;
  int sharing = -1;  ///< Whose groups it goes over, if any.
};

/// A place that can fault.
struct Site {
  static constexpr char blank = '\1';
  std::string message;  ///< Located and rendered, with `blank` where the step and the particle go.
  int type = -1;
  int step_offset = 0;  ///< 1 in code that runs ahead of the step it was launched in.
  bool is_position = false;
  bool operator==(const Site&) const = default;
};

struct QuantityRef {
  int type = 0;
  int quantity = 0;
  bool operator==(const QuantityRef&) const = default;
};

struct Reduction {
  int type = 0;
  int component = 0;  ///< Of the scratch column.
  Reducer reducer = Reducer::sum;
  Scalar scalar = Scalar::real;
  int result = 0;
};

struct Action {
  enum class Kind {
    run,       ///< Kernel `index`.
    exchange,  ///< Makes `packs`, just published, readable: rebuilds stale lists, fills ghosts, runs `sharers`.
    reduce,
    call,  ///< Callback `index`.
  };
  Kind kind = Kind::run;
  int index = 0;
  std::vector<int> packs;
  std::vector<QuantityRef> dead;  ///< What a sort at this exchange need not move.
  Reduction reduction;
  std::vector<int> sharers = {};  ///< Kernels over groups.
};
using Actions = std::vector<Action>;

/// The steps first, first + stride, ... below end.
struct Range {
  static constexpr std::int64_t endless = std::numeric_limits<std::int64_t>::max();
  std::int64_t first = 0;
  std::int64_t end = endless;
  std::int64_t stride = 1;

  bool contains(std::int64_t step) const { return step >= first && step < end && (step - first) % stride == 0; }
  /// The first member at or after `step`, or `endless`.
  std::int64_t next(std::int64_t step) const;
  auto operator<=>(const Range&) const = default;
};

/// A point that several tracks must all reach. Its actions run once.
struct Meeting {
  std::vector<int> tracks;
  Actions actions;
};

struct Stop {
  int block = 0;
  int order = 0;  ///< In the source.
  int meeting = -1;
  Actions actions;  ///< After the meeting's.
};

/// What each type does in turn, and last a track for `global` filters.
using Tracks = std::vector<std::vector<Stop>>;

/// Fused kernels for n steps in a row that have the same blocks: `enter`, n - 1 times `loop`, then `leave`. They give
/// the same bits as the tracks do.
struct Cruise {
  std::vector<bool> active;
  Actions enter;
  Actions loop;
  Actions leave;
  std::vector<QuantityRef> skipped;  ///< Overwritten before anyone could look, so `loop` does not store them.
};

/// An expression of the host's. Its value ends up at `first` in the results, or in the scratch column of `type`.
struct Routine {
  Actions actions;
  Type value;
  int type = -1;
  int first = 0;
};

struct Description {
  int dimension = 3;
  std::vector<Variable> globals;  ///< Stored in turn, then each interaction's squared cutoff, then `carried` words.
  int carried = 0;
  std::vector<ParticleType> types;
  std::vector<Interaction> interactions;
  std::vector<std::vector<int>> clouds;  ///< Sets of types whose records share an array.
  std::vector<Pack> packs;
  std::vector<Search> searches;
  std::vector<Membership> memberships;
  std::vector<Sharing> sharings;
  std::vector<Kernel> kernels;
  std::vector<Site> sites;
  std::vector<std::string> callbacks;
  std::vector<Range> blocks;
  std::vector<Meeting> meetings;
  Tracks tracks;
  Actions init;
  std::vector<Cruise> cruises;
  std::map<std::string, Routine> routines;
  std::set<int> needed_globals;  ///< Those that kernels read.
  int results = 0;
  int scratch = 0;

  // What the module was compiled from.
  std::vector<std::pair<std::string, std::string>> sources;  ///< Names and texts, the model first.
  std::string simulation;
  std::map<std::string, Words> folded;

  int global_slot(std::size_t global) const;
  int cutoff_slot(int interaction) const { return global_slot(globals.size()) + interaction; }
  int carried_slot(int index) const { return cutoff_slot(static_cast<int>(interactions.size())) + index; }
};

/// The one order in which the tracks' stops in the `active` blocks run. The verifier has proved that there is one.
Actions merge_tracks(const Tracks& tracks, const std::vector<Meeting>& meetings, const std::vector<bool>& active);
std::vector<bool> active_blocks(const std::vector<Range>& blocks, std::int64_t step);

std::string to_text(const Description& description);
Description from_text(const std::string& text);

}  // namespace pdsl::abi
