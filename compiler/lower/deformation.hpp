#pragma once

#include <optional>

#include "compiler/lower/context.hpp"

namespace pdsl::lower {

/// The map that the `deform_box` statements of one `global` filter come to. The filter's kernels leave it among the
/// carried globals: a word that says whether there is any, and then the matrix.
class Deformation {
 public:
  explicit Deformation(Context& context) : context_(context), dimension_(context.source.dimension) {}

  /// Follows the map so far by a scalar, a diagonal or a matrix, where a condition holds.
  void compose(Builder& b, const Node& statement, const Values& map, Value is_wanted);
  /// Comes at the end of each segment's kernel.
  void store(Builder& b);
  /// Gives the steps that map the box and the positions, if the filter has any `deform_box`.
  plan::Steps finish();

 private:
  Values load(Builder& b) const;
  Values as_matrix(Builder& b, const Values& map, std::size_t rank) const;
  Kernel kernel_for(int type) const;

  Context& context_;
  int dimension_;
  std::optional<int> slot_;
  syntax::Span last_statement_ = {};
  Values words_;  ///< The kernel at hand has these, once it has changed them.
};

}  // namespace pdsl::lower
