#pragma once
// What a model stores. Particle types, quantities, interactions and globals are numbered as the model declares them.

#include <algorithm>
#include <set>

#include "runtime-core/abi/values.hpp"

namespace pdsl::abi {

struct ParticleType {
  std::string name;
  std::vector<Variable> quantities;
  int position = -1;  ///< This is the quantity that is the position, or -1 if the type has none.
};

struct Interaction {
  std::string name;
  bool is_group = false;
  std::vector<std::vector<int>> members;  ///< Each member has a list of the particle types that it may have.
  std::vector<Variable> constants;        ///< These are the entries of `with`. Those with `mut` are its state.
  bool is_long_range = false;
  bool is_neighborhood = false;
  /// A cutoff by size names a quantity of each member here. It is their sum, plus the interaction's own cutoff.
  std::vector<std::string> sizes = {};

  bool has_state() const { return std::ranges::any_of(constants, &Variable::is_mutable); }
  bool has_pair_state() const { return !is_group && !constants.empty(); }
  bool is_by_size() const { return !sizes.empty(); }
  /// Gives the types of all members but the first, in order.
  std::vector<int> types_of_neighbors() const {
    std::set<int> all;
    for (std::size_t at = 1; at < members.size(); ++at) all.insert(members[at].begin(), members[at].end());
    return {all.begin(), all.end()};
  }
  /// Gives the first word of an entry of `with`. For the one after the last, that is the count of all their words.
  int word_of_constant(std::size_t constant) const {
    int word = 0;
    for (std::size_t earlier = 0; earlier < constant; ++earlier) word += constants[earlier].type.size();
    return word;
  }
  int constant_words() const { return word_of_constant(constants.size()); }
};

struct QuantityRef {
  int type = 0;
  int quantity = 0;
  auto operator<=>(const QuantityRef&) const = default;
};

/// One array of a particle type, with a value for each particle: a quantity, or something hidden from the user.
struct Column {
  enum class Kind {
    tag,      ///< A particle that is in a group keeps this number through sorting. No module sees it.
    scratch,  ///< These values are on their way to a reduction or to the host.
    carried,  ///< These `let` values live across an `update` or a `call`.
    anchor,   ///< The lists were built for this point, and for the sizes that follow it.
    id,
    quantity,
    work,  ///< These values are on their way to a mesh or a tree, or back. No sort comes between.
  };
  Kind kind = Kind::quantity;
  int quantity = 0;

  bool is_quantity() const { return kind == Kind::quantity; }
  bool is_passing() const { return kind == Kind::scratch || kind == Kind::work; }
  auto operator<=>(const Column&) const = default;
};

constexpr Column tag_column{Column::Kind::tag};
constexpr Column scratch_column{Column::Kind::scratch};
constexpr Column carried_column{Column::Kind::carried};
constexpr Column anchor_column{Column::Kind::anchor};
constexpr Column id_column{Column::Kind::id};
constexpr Column work_column{Column::Kind::work};
constexpr Column column_of(int quantity) { return {Column::Kind::quantity, quantity}; }

/// What a kernel reads of a table from the globals. Each is an f64. runtime-core/state/tables.hpp says how they are
/// used.
enum class TableField { lowest, highest, scale, shift, cells, first_piece, guide, alike };
constexpr int table_fields = 8;

/// What the kernels of a long-range interaction read from the globals. Each is an f64. erf_fit.hpp has the polynomials.
struct LongRangeSlots {
  static constexpr int most_terms = 32;
  static constexpr int fit_size = 2 * most_terms + 1;  ///< A fit has its terms for the push, and then for the energy.

  static constexpr int is_shared = 0;     ///< This is 1 while the loop of a pair interaction has the near part.
  static constexpr int split_square = 1;  ///< This is the squared cutoff of the near part, or zero if there is none.
  static constexpr int place_scale = 2;   ///< A squared distance times this, less 1, is the polynomials' variable.
  static constexpr int own_fit = 3;
  static constexpr int shared_fit = own_fit + fit_size;
  static constexpr int size = shared_fit + fit_size;
};

/// The state that a model declares. Every module that is built from the model has the same.
struct StateLayout {
  int dimension = 3;
  std::vector<Variable> globals;
  std::vector<ParticleType> types;
  std::vector<Interaction> interactions;
  /// To a kernel, the nodes of a mesh are particles with no position. So meshes are numbered on after the types.
  std::vector<ParticleType> meshes = {};

  bool is_mesh(int type) const { return type >= std::ssize(types); }
  const ParticleType& type_or_mesh(int type) const { return is_mesh(type) ? meshes[type - types.size()] : types[type]; }

  /// An anchor has a component for each cutoff by size, after its coordinates. This gives that of an interaction.
  int size_in_anchor(std::size_t interaction) const {
    const auto first = interactions.begin();
    const auto earlier = std::ranges::count_if(first, first + static_cast<int>(interaction), &Interaction::is_by_size);
    return dimension + static_cast<int>(earlier);
  }
  int anchor_components() const { return size_in_anchor(interactions.size()); }
  /// Gives the quantities of a type that an interaction's cutoff adds. It has two if it can be either member.
  std::vector<int> sizes_of(int interaction, int type) const {
    const Interaction& pairs = interactions[interaction];
    const std::vector<Variable>& quantities = types[type].quantities;
    std::vector<int> found;
    for (std::size_t member = 0; member < pairs.sizes.size(); ++member) {
      if (std::ranges::count(pairs.members[member], type) == 0) continue;
      const auto size = std::ranges::find(quantities, pairs.sizes[member], &Variable::name);
      found.push_back(static_cast<int>(size - quantities.begin()));
    }
    return found;
  }

  bool has_fixed_size(int interaction, int type) const {
    const auto is_mutable = [&](int quantity) { return types[type].quantities[quantity].is_mutable; };
    return std::ranges::none_of(sizes_of(interaction, type), is_mutable);
  }

  // One array of words holds the globals in turn, then each interaction's squared cutoff, then each field of all the
  // tables, then the LongRangeSlots, then each mesh's counts of cells, and last the `let` values that `global` filters
  // carry across a `call`. For a cutoff by size, the slot has the constant that is added, and not its square.
  int global_slot(std::size_t global) const {
    int slot = 0;
    for (std::size_t earlier = 0; earlier < global; ++earlier) slot += globals[earlier].type.size();
    return slot;
  }
  int cutoff_slot(int interaction) const { return global_slot(globals.size()) + interaction; }
  /// Gives the slot of a field of the first table. Those of the others follow it.
  int table_slot(TableField field) const {
    return cutoff_slot(static_cast<int>(interactions.size())) + static_cast<int>(field) * table_count();
  }
  int long_range_slot(std::size_t interaction) const {
    int slot = table_slot({}) + table_fields * table_count();
    for (std::size_t earlier = 0; earlier < interaction; ++earlier) {
      if (interactions[earlier].is_long_range) slot += LongRangeSlots::size;
    }
    return slot;
  }
  /// This counts the meshes from 0.
  int cells_slot(std::size_t mesh) const {
    return long_range_slot(interactions.size()) + static_cast<int>(mesh) * dimension;
  }
  int carried_slot(int index) const { return cells_slot(meshes.size()) + index; }

  /// The tables are numbered through the globals in turn. This gives the number of a global's first.
  int first_table(std::size_t global) const {
    int number = 0;
    for (std::size_t earlier = 0; earlier < global; ++earlier) {
      if (globals[earlier].type.is_table()) number += globals[earlier].type.size();
    }
    return number;
  }
  int table_count() const { return first_table(globals.size()); }
};

/// The room that one module needs beside the declared state. The sizes count words.
struct Storage {
  struct OfType {
    int carried = 0;
    bool is_anchored = false;  ///< A type has anchors if a neighbour list depends on where its particles are.
    int work = 0;
  };
  std::vector<OfType> types;  ///< The meshes come after the particle types.
  int carried_globals = 0;
  int scratch = 0;  ///< Every type has this many components of scratch.
  int results = 0;
  int bins = 0;  ///< The histograms that are filled at one time have so many in all.
};

}  // namespace pdsl::abi
