#include "compiler/lower/expander.hpp"

#include <fmt/format.h>

#include <limits>
#include <utility>

#include "compiler/common/limits.hpp"

namespace pdsl::lower {

using Kind = Node::Kind;

std::string origin_of(const syntax::Span& span) { return fmt::format("{}:{}", span.source->key, span.line()); }

Expander::Expander(Context& context, Builder& builder, abi::Word place)
    : context_(context),
      b_(builder),
      type_(builder.kernel().type),
      guard_(builder.truth(true)),
      place_(builder.constant(MachineType::i64, place)),
      known_(builder.kernel()) {}

void Expander::refuse(const syntax::Span& where, std::string message, std::string_view help) {
  syntax::Diagnostic error{where, std::move(message)};
  if (!calls_.empty()) error.note(calls_.front(), "in this call");
  error.help(help).raise();
}

void Expander::spend(std::int64_t operations, const syntax::Span& where) {
  context_.spent += operations;
  if (context_.spent <= limits::expansion) return;
  refuse(where, fmt::format("with loops unrolled and calls inlined, this passes the limit of {} operations",
                            limits::expansion));
}

void Expander::fault_if(Value condition, const syntax::Span& where, const std::string& what, Value index) {
  if (b_.is_false(b_.both(guard_, condition))) return;
  syntax::Rendered message = syntax::render_portably(where, "error", what);
  if (!calls_.empty()) message.excerpt += syntax::render_portably(calls_.front(), "note", "in this call").text();
  const abi::SiteId site = context_.plan.sites.intern({message.headline, message.excerpt, type_});
  b_.check({.fails = condition, .guard = guard_, .site = site, .index = index});
}

Values Expander::named(Values value, const std::string& name) {
  for (std::size_t at = 0; at < value.size(); ++at) {
    if (b_.at(value[at]).type == MachineType::f64) value[at] = b_.make(Op::named, {value[at]});
    b_.suggest_name(value[at], value.size() > 1 ? fmt::format("{}_{}", name, at) : name);
  }
  return value;
}

void Expander::define(int variable, const Values& value) {
  variables_[variable] = {named(value, context_.source.variables[variable].name), guard_};
}

Values& Expander::variable(int index) {
  if (!variables_.contains(index)) variables_[index] = {carried(index), b_.truth(true)};
  return variables_[index].value;
}

Values& Expander::quantity(int index) {
  if (quantities_.contains(index)) return quantities_[index];
  const abi::Variable& declared = context_.source.types[type_.value()].quantities[index];
  const auto load = [&](MachineType type, int at) { return b_.load(type, {abi::column_of(index), at}); };
  return quantities_[index] = each_element(declared.type, declared.name, load);
}

Values& Expander::global(int index) {
  if (globals_.contains(index)) return globals_[index];
  const verify::Global& declared = context_.source.globals[index];
  const std::optional<abi::Words>& known = context_.constants[index];
  const int slot = context_.plan.state.global_slot(index);
  const int first_table = context_.plan.state.first_table(index);
  const auto read = [&](MachineType type, int at) {
    if (declared.type.is_table()) return b_.integer(first_table + at);
    return known ? b_.constant(type, (*known)[at]) : b_.global(type, {slot + at});
  };
  return globals_[index] = each_element(declared.type, declared.name, read);
}

void Expander::require_value(const Node& root, int first, int count) {
  if (root.kind != Kind::quantity) return;
  const auto next = unset_.lower_bound({root.index, first});
  if (next == unset_.end() || *next >= std::pair(root.index, first + count)) return;
  refuse(root.span, fmt::format("the new particle's `{}` is read before it has a value", root.span.text()),
         "no parent hands it on, so assign it first");
}

Values& Expander::storage(const Node& root) {
  return root.kind == Kind::variable   ? variable(root.index)
         : root.kind == Kind::quantity ? quantity(root.index)
                                       : global(root.index);
}

Values Expander::member_value(const Node& node) {
  if (node.kind != Kind::id) throw InternalError("a member outside an interaction");
  return {b_.own_id()};
}

Values Expander::aggregate(const Node& /*node*/) { throw InternalError("a reduction outside a global expression"); }

Values Expander::mesh_operation(const Node& /*node*/) { throw InternalError("a mesh is used outside a filter"); }
void Expander::event(const Node& /*node*/) { throw InternalError("an event outside a filter"); }
Values Expander::carried(int /*variable*/) { throw InternalError("a variable is used before its definition"); }

std::pair<Value, Value> Expander::drawing_ids() { return {type_ ? b_.own_id() : b_.integer(-1), b_.integer(0)}; }

Values Expander::expand(const Node& node) {
  spend(node.type.size(), node.span);
  if (node.is_reduction() && adopted_reductions_.contains(&node)) return adopted_reductions_[&node];
  Values result;
  switch (node.kind) {
    case Kind::constant: return {b_.constant(machine_type(node.type.scalar), node.bits)};
    case Kind::global:
      if (!assigned_globals_.contains(node.index)) context_.plan.needed_globals.insert(node.index);
      return global(node.index);
    case Kind::variable:
    case Kind::quantity: require_value(node, 0, node.type.size()); return storage(node);
    case Kind::field:
    case Kind::id:
    case Kind::separation:
    case Kind::distance:
    case Kind::group_constant: return member_value(node);
    case Kind::array:
      for (const Node& child : node.children) std::ranges::copy(expand(child), std::back_inserter(result));
      for (int at = 0; std::ssize(result) < node.type.size(); ++at) result.push_back(result[at]);
      break;
    case Kind::element: return element(node);
    case Kind::to_real:
      for (const Value whole : expand(node.children[0])) result.push_back(b_.make(Op::to_real, {whole}));
      break;
    case Kind::builtin: return builtin(node);
    case Kind::call: return call(node);
    case Kind::conditional: return conditional(node);
    case Kind::block:
      for (const Node& child : node.children) result = expand(child);
      break;
    case Kind::aggregate:
    case Kind::neighbors:
    case Kind::survey: return aggregate(node);
    case Kind::count: return {b_.count(ir::OfType{node.index})};
    case Kind::group_count: return {b_.count(ir::OfInteraction{node.index})};
    case Kind::derivative: return derivative(node);
    case Kind::let: define(node.index, expand(node.children[0])); break;
    case Kind::assign: assign(node); break;
    case Kind::loop: loop(node); break;
    case Kind::insert:
    case Kind::remove:
    case Kind::stop:
    case Kind::deform: event(node); break;
    case Kind::laplacian:
    case Kind::gradient:
    case Kind::convolve:
    case Kind::density:
    case Kind::sample: return mesh_operation(node);
    case Kind::node_position: return node_position(node.index);
    case Kind::wave_vector: return wave_vector(node.index);
    case Kind::error: throw InternalError("an error in a verified program");
  }
  return result;
}

Values Expander::conditional(const Node& node) {
  const Value condition = expand(node.children[0])[0];
  if (const auto holds = b_.bits_of(condition)) return expand(node.children[*holds != 0 ? 1 : 2]);
  const Value outer = guard_;
  guard_ = b_.both(outer, condition);
  auto unset_in_other_branch = unset_;
  Values result = expand(node.children[1]);
  guard_ = b_.both(outer, b_.logical_not(condition));
  unset_.swap(unset_in_other_branch);
  const Values otherwise = expand(node.children[2]);
  unset_.merge(unset_in_other_branch);
  guard_ = outer;
  for (std::size_t at = 0; at < result.size(); ++at) result[at] = b_.select(condition, result[at], otherwise[at]);
  return result;
}

Values Expander::call(const Node& node) {
  const verify::Function& function = *context_.source.functions[node.index];
  std::vector<Values> arguments;
  arguments.reserve(node.children.size());
  for (const Node& child : node.children) arguments.push_back(expand(child));
  for (std::size_t at = 0; at < arguments.size(); ++at) define(function.parameters[at], arguments[at]);
  const Value outer = std::exchange(place_, extended(place_, b_.integer(node.other)));
  calls_.push_back(node.span);
  Values result = expand(function.body);
  calls_.pop_back();
  place_ = outer;
  return result;
}

Values Expander::derivative(const Node& node) {
  const Node& by = node.children[1];
  const Values inputs = expand(by);
  if (std::ranges::any_of(inputs, [&](Value input) { return b_.at(input).op != Op::named; })) {
    refuse(by.span, "`diff` needs an index that is known at compile time",
           "differentiate by the whole array, and index the result");
  }
  Values result;
  for (const Value output : expand(node.children[0])) {
    for (const Value input : inputs) result.push_back(b_.make(Op::derivative, {output, input}));
  }
  return result;
}

void Expander::store_quantity(int quantity, const Values& value, const syntax::Span& where) {
  for (int at = 0; at < std::ssize(value); ++at) b_.store({abi::column_of(quantity), at}, value[at]);
  if (quantity != context_.source.types[type_.value()].position) return;
  Value size = b_.real(0);
  for (const Value element : value) size = b_.plus(size, b_.make(Op::abs, {element}));
  const syntax::Rendered message = syntax::render_portably(where, "error", "a position is no longer finite");
  const abi::Site site{.headline = message.headline, .excerpt = message.excerpt, .type = type_, .is_position = true};
  const Value always = b_.truth(true);
  const Value is_finite = b_.less(size, b_.real(std::numeric_limits<double>::infinity()));
  b_.check({.fails = b_.logical_not(is_finite), .guard = always, .site = context_.plan.sites.intern(site)});
}

void Expander::store_quantities() {
  for (const auto& [quantity, where] : assigned_quantities_) store_quantity(quantity, quantities_[quantity], where);
}

}  // namespace pdsl::lower
