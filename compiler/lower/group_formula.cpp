#include "compiler/lower/group_formula.hpp"

#include <fmt/format.h>

#include "compiler/ir/passes/passes.hpp"
#include "compiler/lower/expander.hpp"

namespace pdsl::lower {
namespace {

class FormulaExpander : public Expander {
 public:
  using Input = GroupFormula::Input;

  FormulaExpander(Context& context, Builder& builder, const std::vector<int>& variables, std::vector<Input>& inputs)
      : Expander(context, builder, /*place=*/0), given_(variables), inputs_(inputs) {}

 private:
  Values read(const abi::Type& type, Input input) {
    return each_element(type, "input", [&](MachineType scalar, int at) {
      input.component = at;
      inputs_.push_back(input);
      return b_.parameter(scalar, {static_cast<int>(inputs_.size()) - 1});
    });
  }

  Values member_value(const Node& node) override {
    const Input::Kind kind = node.kind == Node::Kind::id           ? Input::Kind::id
                             : node.kind == Node::Kind::separation ? Input::Kind::separation
                                                                   : Input::Kind::quantity;
    Values& value = read_[{node.kind, node.index, node.other, node.name}];
    if (value.empty()) value = read(node.type, {kind, node.index, node.other, node.name, 0});
    return value;
  }

  Values carried(int variable) override {
    const auto place = static_cast<int>(std::ranges::find(given_, variable) - given_.begin());
    return read(context_.source.variables[variable].type, {Input::Kind::variable, place, 0, "", 0});
  }

  const std::vector<int>& given_;
  std::vector<Input>& inputs_;
  std::map<std::tuple<Node::Kind, int, int, std::string>, Values> read_;
};

bool needs_a_simulation(const Kernel& kernel) {
  return reads_tables(kernel) || has_operation(kernel, Op::global) || has_operation(kernel, Op::box) ||
         has_operation(kernel, Op::step) || has_operation(kernel, Op::image_shift) ||
         has_operation(kernel, Op::cell_shift);
}

}  // namespace

std::variant<GroupFormula, int> make_group_formula(const verify::Program& source, const Constants& known,
                                                   const verify::Node& node, const std::vector<int>& variables) {
  plan::Plan plan = build_plan(source, known, {});
  Context context{source, known, plan};
  GroupFormula formula;
  formula.kernel.origins = {origin_of(node.span)};
  Builder builder(formula.kernel);
  int slot = 0;
  for (const Value element : FormulaExpander(context, builder, variables, formula.inputs).expand(node)) {
    builder.store(ir::ResultSlot{slot++}, element);
  }
  for (const int global : plan.needed_globals) {
    if (!known[global] && !source.globals[global].type.is_table()) return global;
  }
  ir::differentiate(formula.kernel);
  ir::remove_dead_code(formula.kernel);
  if (needs_a_simulation(formula.kernel)) {
    syntax::Diagnostic{node.span, "a group's constant cannot depend on tables, the box, the step or chance"}
        .help("keep such a value in a quantity of a member, and read that")
        .raise();
  }
  for (Value at = 0; at < formula.kernel.size(); ++at) {
    const ir::Instruction& one = formula.kernel.code[at];
    if (one.op == Op::check) formula.faults.emplace(at, plan.sites[one.get<ir::FaultSite>().site]);
  }
  return formula;
}

abi::Words GroupFormula::evaluate(const abi::Words& words, const std::function<std::string()>& group) const {
  ir::KnownValues values(kernel, [&](const ir::Instruction& one) { return words[one.get<ir::Component>().index]; });
  for (const auto& [check, site] : faults) {
    if (values.fails(check) == 1U) {
      throw LocatedError(fmt::format("{}, for {}{}", site.headline, group(), site.excerpt));
    }
  }
  abi::Words result;
  for (const ir::Instruction& one : kernel.code) {
    if (one.op == Op::store_result) result.push_back(values.of(one.args[0]).value());
  }
  return result;
}

}  // namespace pdsl::lower
