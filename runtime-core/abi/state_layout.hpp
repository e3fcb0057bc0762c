#pragma once
// What a model stores. Particle types, quantities, interactions and globals are numbered as the model declares them.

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
  std::vector<Variable> constants;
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
    anchor,   ///< The lists were built for this point.
    id,
    quantity,
  };
  Kind kind = Kind::quantity;
  int quantity = 0;

  bool is_quantity() const { return kind == Kind::quantity; }
  auto operator<=>(const Column&) const = default;
};

constexpr Column tag_column{Column::Kind::tag};
constexpr Column scratch_column{Column::Kind::scratch};
constexpr Column carried_column{Column::Kind::carried};
constexpr Column anchor_column{Column::Kind::anchor};
constexpr Column id_column{Column::Kind::id};
constexpr Column column_of(int quantity) { return {Column::Kind::quantity, quantity}; }

/// What a kernel reads of a table from the globals. Each is an f64. runtime-core/state/tables.hpp says how they are
/// used.
enum class TableField { lowest, highest, scale, shift, cells, first_piece, guide, alike };
constexpr int table_fields = 8;

/// The state that a model declares. Every module that is built from the model has the same.
struct StateLayout {
  int dimension = 3;
  std::vector<Variable> globals;
  std::vector<ParticleType> types;
  std::vector<Interaction> interactions;

  // One array of words holds the globals in turn, then each interaction's squared cutoff, then each field of all the
  // tables, and then the `let` values that `global` filters carry across a `call`.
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
  int carried_slot(int index) const { return table_slot({}) + table_fields * table_count() + index; }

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
  };
  std::vector<OfType> types;
  int carried_globals = 0;
  int scratch = 0;  ///< Every type has this many components of scratch.
  int results = 0;
  int bins = 0;  ///< The histograms that are filled at one time have so many in all.
};

}  // namespace pdsl::abi
