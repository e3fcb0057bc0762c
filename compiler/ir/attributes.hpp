#pragma once
// What an instruction says beside its arguments. The table in op.cpp tells which of these each operation has.

#include <memory>
#include <variant>

#include "runtime-core/abi/ids.hpp"
#include "runtime-core/abi/state_layout.hpp"

namespace pdsl::ir {

using abi::MachineType;

struct NoAttributes {
  auto operator<=>(const NoAttributes&) const = default;
};

/// An f32 has the bits of the f64 that it is to be rounded from.
struct Literal {
  abi::Word bits = 0;
  auto operator<=>(const Literal&) const = default;
};

/// One word of the array of globals.
struct GlobalSlot {
  int slot = 0;
  auto operator<=>(const GlobalSlot&) const = default;
};

/// The words of the globals that a look-up may read.
struct TableSlots {
  int first = 0;
  int length = 0;
  auto operator<=>(const TableSlots&) const = default;
};

/// Words that are known at compile time. Copies share them, and they compare by their content.
class SharedWords {
 public:
  SharedWords() = default;
  explicit SharedWords(abi::Words words) : words_(std::make_shared<const abi::Words>(std::move(words))) {}

  const abi::Words& operator*() const { return *words_; }
  std::strong_ordering operator<=>(const SharedWords& other) const {
    return words_ == other.words_ ? std::strong_ordering::equal : *words_ <=> *other.words_;
  }
  bool operator==(const SharedWords& other) const { return std::is_eq(*this <=> other); }

 private:
  std::shared_ptr<const abi::Words> words_;
};

/// The whole numbers from `first` on, of which there are `count`.
struct IndexRange {
  std::int64_t first = 0;
  std::int64_t count = 0;
  auto operator<=>(const IndexRange&) const = default;
};

/// A function of some whole numbers, as a list of its values in row-major order. Outside the ranges it may give any.
struct Tabulation {
  std::vector<IndexRange> ranges;
  SharedWords words;
  auto operator<=>(const Tabulation&) const = default;
};

/// Lists of one length that are read together, at one index.
struct KnownColumns {
  std::vector<SharedWords> columns = {};
  bool has_32_bits = false;  ///< If this is set, each word holds the bits of an f32 or an i32.
  auto operator<=>(const KnownColumns&) const = default;
};

struct RecordShape {
  int length = 0;
  int columns = 0;
  auto operator<=>(const RecordShape&) const = default;
};

struct Kernel;

/// A `for` loop that stays a loop. See repeat.hpp.
struct Repetition {
  std::int64_t first = 0;
  std::int64_t end = 0;
  int carried = 0;  ///< So many values pass from each turn to the next.
  /// If this is set, the loop changes nothing unless its first parameter holds, and that seldom does.
  bool is_seldom_needed = false;
  std::shared_ptr<const Kernel> body = {};

  std::strong_ordering operator<=>(const Repetition& other) const;
  bool operator==(const Repetition& other) const { return std::is_eq(*this <=> other); }
};

/// One word of the array that reductions and routines leave their results in.
struct ResultSlot {
  int slot = 0;
  auto operator<=>(const ResultSlot&) const = default;
};

/// One double of abi::Geometry.
struct BoxField {
  int index = 0;
  auto operator<=>(const BoxField&) const = default;
};

struct OfType {
  int type = 0;
  auto operator<=>(const OfType&) const = default;
};

struct OfInteraction {
  int interaction = 0;
  auto operator<=>(const OfInteraction&) const = default;
};

struct RequestTo {
  abi::RequestListId list;
  auto operator<=>(const RequestTo&) const = default;
};

/// One word of the particle's own.
struct ColumnElement {
  abi::Column column;
  int component = 0;
  auto operator<=>(const ColumnElement&) const = default;
};

/// One field of the particle's own record in a pack.
struct PackField {
  abi::PackId pack;
  int field = 0;
  auto operator<=>(const PackField&) const = default;
};

/// One field of the record of one of the members that a row lists.
struct RecordField {
  int member = 0;
  int field = 0;  ///< While the loop has no pack yet, this is an index of plan::Plan::wanted_fields.
  auto operator<=>(const RecordField&) const = default;
};

/// One of the members that a row lists.
struct ListedMember {
  int member = 0;
  auto operator<=>(const ListedMember&) const = default;
};

/// One word of a group's constants, or of a value that has several.
struct Component {
  int index = 0;
  auto operator<=>(const Component&) const = default;
};

struct LengthOf {
  /// The vector is a pair's separation, which is sure to be finite. Differentiation uses this, and clears it.
  bool is_separation = false;
  auto operator<=>(const LengthOf&) const = default;
};

/// Tells a random draw from all others in the program.
struct DrawPlace {
  abi::Word place = 0;
  auto operator<=>(const DrawPlace&) const = default;
};

struct ReduceBy {
  abi::Reducer reducer = abi::Reducer::sum;
  int exponent = 0;  ///< Terms in float stand for themselves times 2 to this power.
  auto operator<=>(const ReduceBy&) const = default;
};

struct FaultSite {
  abi::SiteId site;
  auto operator<=>(const FaultSite&) const = default;
};

using Attributes =
    std::variant<NoAttributes, Literal, GlobalSlot, TableSlots, ResultSlot, BoxField, OfType, ColumnElement, PackField,
                 RecordField, ListedMember, Component, LengthOf, DrawPlace, ReduceBy, FaultSite, Tabulation,
                 KnownColumns, RecordShape, Repetition, OfInteraction, RequestTo>;

}  // namespace pdsl::ir
