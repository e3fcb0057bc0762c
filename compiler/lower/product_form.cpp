#include "compiler/lower/product_form.hpp"

#include <fmt/format.h>

#include <cmath>

#include "compiler/ir/passes/passes.hpp"
#include "compiler/lower/expander.hpp"

namespace pdsl::lower {
namespace {

constexpr int distance_parameter = 0;
constexpr int first_of_direction = 1;
constexpr int first_input = first_of_direction + 3;

/// Expands an energy with a parameter for each thing that it reads of the pair.
class EnergyExpander : public Expander {
 public:
  EnergyExpander(Context& context, Builder& builder, std::vector<ProductForm::Input>& inputs)
      : Expander(context, builder, /*place=*/0), inputs_(inputs) {}

  Value energy_of(const verify::Interaction& interaction) {
    define(interaction.distance, {b_.parameter(MachineType::f64, {distance_parameter})});
    define(interaction.separation, direction());
    expand(interaction.common);
    return expand(interaction.outputs[0].value)[0];
  }

 private:
  Values direction() {
    Values parts;
    parts.reserve(context_.source.dimension);
    for (int axis = 0; axis < context_.source.dimension; ++axis) {
      parts.push_back(b_.parameter(MachineType::f64, {first_of_direction + axis}));
    }
    return parts;
  }

  Values member_value(const Node& node) override {
    if (node.kind == Node::Kind::separation) return direction();
    Values& known = values_[{node.index, node.name}];
    if (!known.empty()) return known;
    return known = each_element(node.type, node.name, [&](MachineType type, int at) {
             inputs_.push_back({node.index, node.name, node.type, at});
             return b_.parameter(type, {first_input + static_cast<int>(inputs_.size()) - 1});
           });
  }

  std::vector<ProductForm::Input>& inputs_;
  std::map<std::pair<int, std::string>, Values> values_;
};

/// Writes `dot(d, d)` and `length(d)` in terms of the distance.
void find_distances(Kernel& energy, int dimension) {
  std::map<Value, std::multiset<int>> axes_of_squares;
  std::set<Value> squared_distances;
  ir::rewrite(energy, [&](Builder& b, const ir::Instruction& one, Value /*old*/) {
    const Value distance = b.parameter(MachineType::f64, {distance_parameter});
    if ((one.op == Op::length || one.op == Op::sqrt) && squared_distances.contains(one.args[0])) return distance;
    std::multiset<int> axes;
    if (one.op == Op::multiply && one.args[0] == one.args[1] && b.at(one.args[0]).op == Op::parameter) {
      const int index = b.at(one.args[0]).get<ir::Component>().index;
      if (index >= first_of_direction && index < first_input) axes = {index};
    } else if (one.op == Op::add && axes_of_squares.contains(one.args[0]) && axes_of_squares.contains(one.args[1])) {
      for (const Value term : one.args) axes.insert(axes_of_squares[term].begin(), axes_of_squares[term].end());
    }
    if (axes.empty()) return b.add(one);
    if (std::ssize(axes) == dimension && std::ranges::adjacent_find(axes) == axes.end()) {
      return *squared_distances.insert(b.times(distance, distance)).first;
    }
    return axes_of_squares.emplace(b.add(one), axes).first->first;
  });
}

bool is_whole(double number) { return number == std::round(number); }

}  // namespace

ProductForm::ProductForm(Context& context, int interaction, int type)
    : context_(context),
      interaction_(context.source.interactions[interaction]),
      energy_{.origins = {origin_of(interaction_.span)}, .type = type} {
  Builder b(energy_);
  b.store(ir::ResultSlot{}, EnergyExpander(context, b, inputs_).energy_of(interaction_));
  ir::differentiate(energy_);
  find_distances(energy_, context.source.dimension);
  ir::remove_dead_code(energy_);
  trace_dependences();
  take_apart(energy_.code.back().args[0], 1);
  for (Factors* factors : {&uniform_, &radial_}) std::erase_if(*factors, [](auto one) { return one.second == 0; });
  require_equal_strengths();
}

void ProductForm::refuse(const std::string& cause) const {
  const std::vector<syntax::Member>& members =
      context_.source.unit->interactions[&interaction_ - context_.source.interactions.data()].members;
  syntax::Diagnostic{interaction_.outputs[0].value.children.back().span, cause}
      .help(fmt::format("a long-range energy is a constant times s({0}) times s({1}) times a function of the distance, "
                        "such as `K * {0}.q * {1}.q / r`",
                        members[0].name.name, members[1].name.name))
      .raise();
}

void ProductForm::trace_dependences() {
  for (Value at = 0; at < energy_.size(); ++at) {
    const ir::Instruction& one = energy_.code[at];
    unsigned dependence = 0;
    for (const Value arg : one.args) dependence |= dependences_[arg];
    if (one.op == Op::parameter) {
      const int index = one.get<ir::Component>().index;
      if (index >= first_of_direction && index < first_input) {
        refuse("a long-range energy may depend on the distance, and not on the direction");
      }
      if (index == distance_parameter) distance_ = at;
      dependence = index == distance_parameter ? on_distance : on_first << inputs_[index - first_input].member;
    }
    dependences_.push_back(dependence);
    if (one.op == Op::check && (dependence | on_first) == on_first) checks_.push_back(at);
    if (one.op == Op::check && (dependence & on_distance) != 0) {
      refuse("a long-range energy must have a value at every distance, which a table or an index does not");
    }
  }
}

/// Gives the factors of which a value is the product, if its last operation shows any.
std::optional<ProductForm::Factors> ProductForm::parts_of(Value value) const {
  const ir::Instruction& one = energy_.code[value];
  if (one.type != MachineType::f64) return std::nullopt;
  Factors parts;
  if (one.op == Op::multiply || one.op == Op::divide) {
    parts[one.args[0]] += 1;
    parts[one.args[1]] += one.op == Op::multiply ? 1 : -1;
  } else if (one.op == Op::sqrt) {
    parts[one.args[0]] = 0.5;
  } else if (one.op == Op::power) {
    const ir::Known exponent = ir::KnownValues(energy_).of(one.args[1]);
    if (exponent) parts[one.args[0]] = abi::real(*exponent);
  }
  return parts.empty() ? std::nullopt : std::optional(parts);
}

bool ProductForm::is_power_of_distance(Value value) const {
  if (value == distance_ || dependences_[value] == 0) return true;
  const std::optional<Factors> parts = parts_of(value);
  return parts && std::ranges::all_of(*parts, [&](auto part) { return is_power_of_distance(part.first); });
}

/// A root is not taken apart without need, since its factors might be negative.
void ProductForm::take_apart(Value value, double exponent) {
  const ir::Instruction& one = energy_.code[value];
  const unsigned dependence = dependences_[value];
  if (one.op == Op::negate && is_whole(exponent)) {
    is_negated_ = is_negated_ != (std::fmod(exponent, 2) != 0);
    return take_apart(one.args[0], exponent);
  }
  const bool is_mixed = (dependence & (dependence - 1)) != 0;
  const std::optional<Factors> parts = dependence == 0 ? std::nullopt : parts_of(value);
  const auto has_whole_power = [&](auto part) { return is_whole(exponent * part.second); };
  if (parts && (is_mixed || is_power_of_distance(value) || std::ranges::all_of(*parts, has_whole_power))) {
    for (const auto& [part, power] : *parts) take_apart(part, exponent * power);
    return;
  }
  if (is_mixed) refuse("this energy is no product of a part for each member and one for their distance");
  Factors& factors = dependence == 0             ? uniform_
                     : dependence == on_distance ? radial_
                                                 : strengths_[dependence == on_first ? 0 : 1];
  factors[value] += exponent;
}

/// Both are made from the same inputs in a kernel that shares equal values.
void ProductForm::require_equal_strengths() const {
  Kernel both;
  Builder b(both, ir::Repeats::shared);
  std::vector<std::pair<std::string, int>> names;
  const Read read = [&](const Input& input) {
    return b.parameter(machine_type(input.type.scalar), {intern(names, std::pair(input.quantity, input.component))});
  };
  Factors alike[2];
  for (const int member : {0, 1}) {
    for (const auto& [value, exponent] : strengths_[member]) alike[member][copy(b, {value}, read)[0]] += exponent;
  }
  if (alike[0] != alike[1]) refuse("the two members come into this energy in different ways");
}

Values ProductForm::copy(Builder& b, const Values& roots, const Read& read, Value distance) const {
  std::vector<bool> is_needed(energy_.code.size());
  for (const Value root : roots) is_needed[root] = true;
  for (Value at = energy_.size() - 1; at >= 0; --at) {
    for (const Value arg : is_needed[at] ? energy_.code[at].args : Values()) is_needed[arg] = true;
  }
  Values copies(energy_.code.size(), no_value);
  for (Value at = 0; at < energy_.size(); ++at) {
    if (!is_needed[at]) continue;
    ir::Instruction one = energy_.code[at];
    for (Value& arg : one.args) arg = copies[arg];
    if (one.op != Op::parameter) {
      copies[at] = b.add(one);
    } else {
      copies[at] = at == distance_ ? distance : read(inputs_[one.get<ir::Component>().index - first_input]);
    }
  }
  Values results;
  for (const Value root : roots) results.push_back(copies[root]);
  return results;
}

Value ProductForm::product(Builder& b, const Factors& factors, const Read& read, Value distance) const {
  Value total = b.real(1);
  for (const auto& [value, exponent] : factors) {
    const Value factor = copy(b, {value}, read, distance)[0];
    total = exponent == -1 ? b.over(total, factor)
                           : b.times(total, exponent == 1 ? factor : b.make(Op::power, {factor, b.real(exponent)}));
  }
  return total;
}

Value ProductForm::constant(Builder& b) const {
  const Value size = product(b, uniform_, {});
  return is_negated_ ? b.negate(size) : size;
}

Value ProductForm::function_of(Builder& b, Value distance) const { return product(b, radial_, {}, distance); }

Value ProductForm::strength(Builder& b, Row& row, int participant) const {
  return product(b, strengths_[0], [&](const Input& input) {
    return input.quantity.empty() ? row.id(participant)
                                  : row.quantity(participant, input.quantity, input.type)[input.component];
  });
}

Value ProductForm::own_strength(Builder& b) const {
  const Read read = [&](const Input& input) {
    if (input.quantity.empty()) return b.own_id();
    const int quantity = syntax::find_named(context_.source.types[b.kernel().type.value()].quantities, input.quantity);
    return b.load(machine_type(input.type.scalar), {abi::column_of(quantity), input.component});
  };
  copy(b, checks_, read);
  return product(b, strengths_[0], read);
}

}  // namespace pdsl::lower
