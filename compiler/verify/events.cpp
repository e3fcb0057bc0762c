// The statements of a filter whose effect comes later: `insert`, `delete()`, `stop()` and `deform_box(M)`.
//
// None of them can race or deadlock. Each only notes a wish, which nothing can see until all types have come to the end
// of the step, or of the `global` filter.

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "compiler/verify/checker.hpp"
#include "compiler/verify/uses.hpp"

namespace pdsl::verify {

using Kind = Node::Kind;

/// A user's own function hides these names.
bool Checker::is_event(const syntax::Node& node) {
  if (node.kind != syntax::Node::Kind::call) return false;
  const syntax::Name& name = node.names[0];
  const bool is_named_so = name.name == "delete" || name.name == "stop" || name.name == "deform_box";
  return is_named_so && !names_a_table(name) && find_function(name) < 0;
}

bool Checker::may_ask_for_event(const Span& span, std::string_view word) {
  if (setting_.allows_events) return true;
  if (setting_.kind == Setting::Kind::insertion) {
    fail(span, fmt::format("`{}` cannot stand in the block of an `insert`", word));
  } else if (is_on_mesh()) {
    fail(span, fmt::format("`{}` cannot stand in a `mesh` filter", word));
  } else {
    fail(span, fmt::format("`{}` belongs among the statements of a filter", word),
         setting_.kind == Setting::Kind::function ? "a function has no effect but its value" : "");
  }
  return false;
}

Node Checker::event(const syntax::Node& node) {
  const std::string& word = node.names[0].name;
  if (!may_ask_for_event(node.span, word)) return {};
  if (word == "delete" && setting_.type < 0) {
    return fail(node.span, "`delete` belongs in a `particle` filter", "there, write `if CONDITION { delete() }`");
  }
  if (word != "delete" && setting_.type >= 0) {
    return fail(node.span, fmt::format("`{}` belongs in a `global` filter", word),
                "there, a reduction such as `max(Atom: …)` tells what the particles are doing");
  }
  if (word == "deform_box") return deformation(node);
  if (!has_arity(node, 0)) return {};
  return {.kind = word == "stop" ? Kind::stop : Kind::remove, .span = node.span, .has_value = false};
}

Node Checker::deformation(const syntax::Node& node) {
  if (!has_arity(node, 1)) return {};
  Node map = with_scalar(value(node.children[0]), Scalar::real);
  if (map.failed()) return {};
  const int dimension = session_.program.dimension;
  const std::vector<int>& shape = map.type.shape;
  if (map.type.scalar != Scalar::real || shape.size() > 2 || std::ranges::count(shape, dimension) < std::ssize(shape)) {
    return fail(map.span, fmt::format("`deform_box` needs f64, [f64; {0}] or [[f64; {0}]; {0}], but has {1}", dimension,
                                      map.type.text()));
  }
  return {.kind = Kind::deform, .span = node.span, .children = {std::move(map)}, .has_value = false};
}

/// A quantity that has the name of the parent's and another type must not start at zero unawares.
bool Checker::check_inheritance(int child, const Node& insertion) {
  if (setting_.type < 0) return true;
  const ParticleType& from = session_.program.types[setting_.type];
  const ParticleType& to = session_.program.types[child];
  const std::vector<Write> writes = writes_of(insertion.children[0], child);
  for (int index = 0; index < std::ssize(to.quantities); ++index) {
    const abi::Variable& quantity = to.quantities[index];
    const int same_name = syntax::find_named(from.quantities, quantity.name);
    if (same_name < 0 || from.quantities[same_name].type == quantity.type) continue;
    if (std::ranges::count(writes, Stored{child, index}, &Write::what) > 0) continue;
    fail(insertion.span,
         fmt::format("`{}` is {} in `{}` and {} in `{}`, so it cannot be handed on", quantity.name,
                     from.quantities[same_name].type.text(), from.name, quantity.type.text(), to.name),
         "assign it in the block");
    return false;
  }
  return true;
}

/// The lowering finds the quantities that get no value, since it knows the indices in loops.
Node Checker::insertion(const syntax::Node& node) {
  if (!may_ask_for_event(node.span, "insert")) return {};
  const int type = session_.particle_type(node.names[0]);
  if (type < 0) return {};
  const Setting of_child{
      .kind = Setting::Kind::insertion, .type = type, .allows_aggregates = setting_.allows_aggregates};
  Node body = in_setting(of_child, /*hides_particle=*/false, [&] { return block(node.children[0], false); });
  if (!find_all(body, Kind::error).empty()) return {};
  const Node result{
      .kind = Kind::insert, .span = node.span, .children = {std::move(body)}, .index = type, .has_value = false};
  return check_inheritance(type, result) ? result : Node{};
}

}  // namespace pdsl::verify
