// The functions that work on a mesh, and those that go between a mesh and the particles.
//
// None of them can race. Each is worked out for all nodes or particles before the statement that has it assigns
// anything, and only a `mesh` filter, which is a barrier for all, changes a node.

#include <fmt/format.h>

#include "compiler/common/limits.hpp"
#include "compiler/verify/checker.hpp"

namespace pdsl::verify {

using Kind = Node::Kind;

bool Checker::is_mesh_function(std::string_view name) {
  return name == "laplacian" || name == "gradient" || name == "convolve" || name == "sample" ||
         name == "node_position" || name == "wave_vector";
}

Node Checker::mesh_call(const syntax::Node& node) {
  const std::string& name = node.names[0].name;
  const Type vector = session_.program.vector_type();
  if (name == "sample") return sample(node);
  if (name == "wave_vector") {
    if (setting_.mesh_of_modes < 0) {
      return fail(node.span, "`wave_vector` belongs in the second argument of `convolve`");
    }
    return has_arity(node, 0) ? Node{Kind::wave_vector, node.span, vector, {}, setting_.mesh_of_modes} : Node{};
  }
  if (!is_on_mesh()) {
    return fail(node.span, fmt::format("`{}` needs the nodes of a mesh, and there are none here", name),
                "use it in a `mesh` filter, or in a reduction over a mesh");
  }
  if (name == "convolve") return convolution(node);
  if (name != "node_position") return differences(node);
  return has_arity(node, 0) ? Node{Kind::node_position, node.span, vector, {}, setting_.type} : Node{};
}

/// An operand counts at every node, so it can assign nothing, and `diff` cannot follow it.
Node Checker::on_all_nodes(const syntax::Node& operand, std::string_view function) {
  const Setting setting{.kind = Setting::Kind::global, .type = setting_.type, .allows_aggregates = true};
  Node result =
      with_scalar(in_setting(setting, /*hides_particle=*/false, [&] { return value(operand); }), Scalar::real);
  if (result.failed() || result.type.scalar == Scalar::real) return result;
  return fail(result.span, fmt::format("`{}` needs numbers, but this is {}", function, result.type.text()));
}

Node Checker::differences(const syntax::Node& node) {
  if (!has_arity(node, 1)) return {};
  const std::string& name = node.names[0].name;
  Node operand = on_all_nodes(node.children[0], name);
  if (operand.failed()) return {};
  Node result{name == "gradient" ? Kind::gradient : Kind::laplacian, node.span, operand.type, {}, setting_.type};
  if (result.kind == Kind::gradient) result.type.shape.push_back(session_.program.dimension);
  if (result.type.size() > limits::array_elements) return fail(node.span, array_limit_message());
  result.children.push_back(std::move(operand));
  return result;
}

Node Checker::convolution(const syntax::Node& node) {
  if (!has_arity(node, 2)) return {};
  Node operand = on_all_nodes(node.children[0], "convolve");
  const Setting of_modes{.kind = Setting::Kind::global,
                         .allows_aggregates = true,
                         .advice = "a mode's factor is made of `wave_vector()` and of globals",
                         .mesh_of_modes = setting_.type};
  Node factor = in_setting(of_modes, /*hides_particle=*/true,
                           [&] { return convert(value(node.children[1]), Type{}, "the factor of a mode"); });
  if (operand.failed() || factor.failed()) return {};
  const Type type = operand.type;
  return {Kind::convolve, node.span, type, {std::move(operand), std::move(factor)}, setting_.type};
}

Node Checker::density(const syntax::Node& node) {
  if (!is_on_mesh()) {
    return fail(node.span, "`density` needs the nodes of a mesh, and there are none here",
                "use it in a `mesh` filter, or in a reduction over a mesh");
  }
  if (!has_arity(node, 1)) return {};
  const std::vector<syntax::Name> subjects(node.names.begin() + 1, node.names.end());
  session_.report_duplicates(subjects, "type");
  std::optional<Node> total;
  for (const syntax::Name& name : subjects) {
    const int type = session_.particle_type(name);
    if (type < 0) return {};
    if (session_.program.types[type].position < 0) {
      return fail(name.span, fmt::format("`{}` has no position", name.name));
    }
    Node weight = for_each_of({.kind = Kind::aggregate, .index = type}, [&] { return value(node.children[0]); });
    if (weight.type.scalar != Scalar::real) weight = apply(Builtin::to_f64, "density", weight.span, {weight});
    if (weight.failed()) return {};
    const Node part{Kind::density, node.span, weight.type, {weight}, setting_.type, type};
    total = total ? apply(Builtin::add, "density", node.span, {*total, part}) : part;
  }
  return *total;
}

Node Checker::sample(const syntax::Node& node) {
  if (!has_arity(node, 1)) return {};
  const syntax::Node& written = node.children[0];
  if (written.kind != syntax::Node::Kind::member) {
    return fail(written.span, "`sample` takes a quantity of a mesh", "write it as in `sample(Air.c)`");
  }
  const Program& program = session_.program;
  const int mesh = session_.mesh(written.names[0]);
  if (mesh < 0) return {};
  if (setting_.type < 0 || is_on_mesh() || setting_.kind == Setting::Kind::insertion) {
    return fail(node.span, "`sample` belongs in a `particle` filter, or in a reduction over particles",
                "sample there, and keep the value in a quantity");
  }
  const ParticleType& own = program.types[setting_.type];
  if (own.position < 0) return fail(node.span, fmt::format("`sample` needs a position, and `{}` has none", own.name));

  const auto& [name, span] = written.names[1];
  const std::vector<abi::Variable>& quantities = program.types[mesh].quantities;
  const int quantity = syntax::find_named(quantities, name);
  if (quantity < 0) {
    return fail(span, fmt::format("`{}` has no quantity `{}`", program.types[mesh].name, name),
                syntax::suggest(name, syntax::names_of(quantities)));
  }
  Node operand{Kind::quantity, written.span, quantities[quantity].type, {}, quantity};
  if (operand.type.scalar != Scalar::real) operand = apply(Builtin::to_f64, "sample", written.span, {operand});
  taint_.sources.emplace(Kind::quantity, own.position);
  taint_.has_sample = true;
  return {Kind::sample, node.span, operand.type, {operand}, mesh};
}

}  // namespace pdsl::verify
