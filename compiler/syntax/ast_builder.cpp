#include "compiler/syntax/ast_builder.hpp"

#include <fmt/format.h>

#include <charconv>

#include "compiler/common/limits.hpp"

namespace pdsl::syntax {
namespace {

using P = PdslParser;
using Kind = Node::Kind;

constexpr int comparison_level = 3;

int precedence(const std::string& op) {
  if (op == "||") return 1;
  if (op == "&&") return 2;
  if (op == "+" || op == "-") return 4;
  return op == "*" || op == "/" || op == "%" ? 5 : comparison_level;
}

class AstBuilder {
 public:
  AstBuilder(const Source& source, Diagnostics& diagnostics) : source_(source), diagnostics_(diagnostics) {}

  void item(P::ItemContext& tree, Unit& unit, std::vector<Import>& imports) {
    if (auto* import = tree.importItem()) {
      imports.push_back(imported(import));
      if (!imports.back().is_library) unit.imports_of_files.push_back(span(import));
    } else if (auto* global = tree.globalItem()) {
      unit.globals.push_back({declaration(global->declaration()), optional_expression(global->expression())});
    } else if (auto* particle = tree.particleItem()) {
      unit.particles.push_back({names(particle->names()->name()), declarations(particle->declarations())});
    } else if (auto* mesh = tree.meshItem()) {
      unit.meshes.push_back({names(mesh->names()->name()), declarations(mesh->declarations())});
    } else if (auto* fn = tree.functionItem()) {
      unit.functions.push_back(
          {name(fn->name()), declarations(fn->declarations()), type(fn->type()), block(fn->block())});
    } else if (auto* pair = tree.pairItem()) {
      unit.interactions.emplace_back(pair_interaction(pair)).constants = stored(pair->stored());
    } else if (auto* near = tree.neighborhoodItem()) {
      unit.interactions.emplace_back(pair_interaction(near)).is_neighborhood = true;
    } else if (auto* far = tree.longRangeItem()) {
      unit.interactions.emplace_back(pair_interaction(far)).accuracy = expression(far->expression());
    } else if (auto* group = tree.groupItem()) {
      Interaction& result = unit.interactions.emplace_back(interaction(group->name(), group->members(), group->body()));
      result.is_group = true;
      result.constants = stored(group->stored());
    } else if (auto* schedule = tree.simulationItem()) {
      Simulation& result = unit.simulations.emplace_back();
      result.name = schedule->name() != nullptr ? name(schedule->name()) : Name{"", span(schedule->start)};
      for (auto* step : schedule->stepBlock()) result.blocks.push_back(step_block(step));
    }
  }

  Node expression(P::ExpressionContext* tree) {
    std::size_t next = 0;
    return chain(tree->operand(), tree->ops, next, 1);
  }

 private:
  Span span(antlr4::Token* token) const { return {&source_, token->getStartIndex(), token->getStopIndex() + 1}; }
  Span span(antlr4::ParserRuleContext* tree) const { return span(tree->start).to(span(tree->stop)); }
  Name name(P::NameContext* tree) const { return {tree->getText(), span(tree)}; }

  std::vector<Name> names(const std::vector<P::NameContext*>& trees) const {
    std::vector<Name> result;
    result.reserve(trees.size());
    for (auto* tree : trees) result.push_back(name(tree));
    return result;
  }

  static void adopt(Node& parent, Node child) {
    parent.depth = std::max(parent.depth, child.depth + 1);
    if (parent.depth > limits::expression_depth) refuse_long_chain(child.span);
    parent.children.push_back(std::move(child));
  }

  template <class... Children>
  static Node with(Node parent, Children... children) {
    (adopt(parent, std::move(children)), ...);
    return parent;
  }

  Import imported(P::ImportItemContext* tree) const {
    if (tree->STRING() != nullptr) {
      const Span quoted = span(tree->STRING()->getSymbol());
      return {std::string(quoted.text().substr(1, quoted.text().size() - 2)), false, quoted};
    }
    std::string path;
    for (auto* part : tree->name()) path += (path.empty() ? "" : ".") + part->getText();
    return {path, true, span(tree->name(0)).to(span(tree))};
  }

  Declaration declaration(P::DeclarationContext* tree) {
    return {name(tree->name()), tree->MUT() != nullptr, type(tree->type())};
  }

  std::vector<Declaration> declarations(P::DeclarationsContext* tree) {
    std::vector<Declaration> result;
    for (auto* one : tree->declaration()) result.push_back(declaration(one));
    return result;
  }

  std::vector<Declaration> stored(P::StoredContext* tree) {
    return tree != nullptr ? declarations(tree->declarations()) : std::vector<Declaration>();
  }

  Node type(P::TypeContext* tree) {
    if (tree->name() != nullptr) return {Kind::name, span(tree), tree->getText()};
    return with({Kind::array_type, span(tree)}, type(tree->type()), expression(tree->expression()));
  }

  Interaction interaction(P::NameContext* label, P::MembersContext* members, P::BodyContext* body) {
    Interaction result;
    result.name = name(label);
    for (auto* member : members->member()) {
      result.members.push_back({name(member->name()), names(member->alternatives()->name())});
    }
    result.common = body->block() != nullptr ? block(body->block()) : Node{Kind::block, span(body)};
    for (auto* tree : body->output()) {
      (tree->constraint != nullptr ? result.constraints : result.outputs).push_back(output(tree));
    }
    for (auto* tree : body->groupEvent()) result.events.push_back(group_event(tree));
    return result;
  }

  GroupEvent group_event(P::GroupEventContext* tree) {
    GroupEvent result{span(tree->start), std::nullopt, {}, expression(tree->expression())};
    if (tree->name() != nullptr) result.link = name(tree->name());
    for (auto* one : tree->setting()) result.constants.emplace_back(name(one->name()), expression(one->expression()));
    return result;
  }

  template <class Item>
  Interaction pair_interaction(Item* tree) {
    Interaction result = interaction(tree->name(), tree->members(), tree->body());
    if (auto* reach = tree->reach()) {
      if (reach->separation != nullptr) result.separation = name(reach->separation);
      result.distance = name(reach->distance);
      result.cutoff = optional_expression(reach->expression());
    }
    if (tree->names() != nullptr) result.exclusions = names(tree->names()->name());
    return result;
  }

  Output output(P::OutputContext* tree) {
    Output result{name(tree->label), std::nullopt, {}, block(tree->block())};
    if (tree->reduction != nullptr) result.reduction = name(tree->reduction);
    int part = 0;
    for (auto* targets : tree->targets()) {
      for (auto* target : targets->target()) {
        result.targets.push_back({target->minus != nullptr, name(target->name(0)), name(target->name(1)), part});
      }
      ++part;
    }
    for (auto* role : tree->role()) result.targets.push_back({false, name(role->name(0)), name(role->name(1))});
    return result;
  }

  StepBlock step_block(P::StepBlockContext* tree) {
    StepBlock result{StepBlock::Kind::step, span(tree->start)};
    if (tree->init != nullptr) result.kind = StepBlock::Kind::init;
    if (tree->once != nullptr) {
      result.kind = StepBlock::Kind::once;
      result.first = expression(tree->once);
    }
    if (auto* range = tree->range()) {
      result.span = result.span.to(span(range));
      if (auto* onward = range->onward()) {
        result.first = optional_expression(range->first);
        result.end = optional_expression(onward->last);
        result.stride = optional_expression(onward->stride);
      } else {
        result.stride = expression(range->first);
      }
    }
    for (auto* filter : tree->filter()) {
      result.filters.push_back({filter->names() != nullptr ? names(filter->names()->name()) : std::vector<Name>{},
                                span(filter->start), block(filter->block()), filter->mesh != nullptr});
    }
    return result;
  }

  Node block(P::BlockContext* tree) {
    Node result{Kind::block, span(tree)};
    bool separated = true;
    for (auto* child : tree->children) {
      auto* next = dynamic_cast<P::StatementContext*>(child);
      if (next != nullptr && !separated) {
        const std::size_t end = result.children.back().span.end;
        diagnostics_.error({&source_, end, end}, fmt::format("expected `;` before `{}`", next->start->getText()));
      }
      if (next != nullptr) adopt(result, statement(next));
      separated = next == nullptr || result.children.back().kind == Kind::conditional ||
                  result.children.back().kind == Kind::loop || result.children.back().kind == Kind::insert;
    }
    return result;
  }

  Node statement(P::StatementContext* tree) {
    if (auto* let = dynamic_cast<P::LetStatementContext*>(tree)) {
      Node result = with({Kind::let, span(tree), "", {name(let->name())}}, expression(let->expression()));
      if (let->type() != nullptr) adopt(result, type(let->type()));
      return result;
    }
    if (auto* update = dynamic_cast<P::UpdateStatementContext*>(tree)) {
      Node result{Kind::update, span(tree)};
      for (auto* one : update->selection()) adopt(result, {Kind::selection, span(one), "", names(one->name())});
      return result;
    }
    if (auto* constrain = dynamic_cast<P::ConstrainStatementContext*>(tree)) {
      Node result{Kind::constrain, span(tree), "", {name(constrain->name())}};
      if (constrain->expression() != nullptr) adopt(result, expression(constrain->expression()));
      return result;
    }
    if (auto* call = dynamic_cast<P::CallStatementContext*>(tree)) {
      return {Kind::callback, span(tree), "", {name(call->name())}};
    }
    if (auto* insert = dynamic_cast<P::InsertStatementContext*>(tree)) {
      return with({Kind::insert, span(tree->start).to(span(insert->name())), "", {name(insert->name())}},
                  block(insert->block()));
    }
    if (auto* loop = dynamic_cast<P::ForStatementContext*>(tree)) {
      return with({Kind::loop, span(tree), "", {name(loop->name())}}, expression(loop->expression(0)),
                  expression(loop->expression(1)), block(loop->block()));
    }
    if (auto* choice = dynamic_cast<P::IfStatementContext*>(tree)) return conditional(span(tree), choice->branches());
    auto& plain = dynamic_cast<P::PlainStatementContext&>(*tree);
    if (plain.op == nullptr) return expression(plain.expression(0));
    return with({Kind::assign, span(tree), plain.op->getText()}, expression(plain.expression(0)),
                expression(plain.expression(1)));
  }

  Node conditional(const Span& whole, P::BranchesContext* tree) {
    const auto conditions = tree->expression();
    const auto blocks = tree->block();
    std::optional<Node> rest;
    if (blocks.size() > conditions.size()) rest = block(blocks.back());
    for (std::size_t arm = conditions.size(); arm-- > 0;) {
      Node choice = with({Kind::conditional, whole}, expression(conditions[arm]), block(blocks[arm]));
      if (rest) adopt(choice, std::move(*rest));
      rest = std::move(choice);
    }
    return std::move(*rest);
  }

  std::optional<Node> optional_expression(P::ExpressionContext* tree) {
    return tree != nullptr ? std::optional(expression(tree)) : std::nullopt;
  }

  /// Precedence climbing from operand `next`, over operators of at least `level`.
  Node chain(const std::vector<P::OperandContext*>& operands, const std::vector<antlr4::Token*>& ops, std::size_t& next,
             int level) {
    Node left = operand(operands[next]);
    while (next < ops.size() && precedence(ops[next]->getText()) >= level) {
      const std::string op = ops[next++]->getText();
      Node right = chain(operands, ops, next, precedence(op) + 1);
      const Span whole = left.span.to(right.span);
      left = with({Kind::binary, whole, op}, std::move(left), std::move(right));
    }
    return left;
  }

  Node operand(P::OperandContext* tree) {
    Node result = primary(tree->primary());
    for (auto* subscript : tree->subscript()) {
      Span whole = result.span;
      whole.end = source_.text.find(']', span(subscript->expression()).end) + 1;
      result = with({Kind::index, whole}, std::move(result), expression(subscript->expression()));
      if (auto* arguments = subscript->expressions()) {
        result = list(with({Kind::look_up, whole.to(span(subscript))}, std::move(result)), arguments);
      }
    }
    for (auto sign = tree->signs.rbegin(); sign != tree->signs.rend(); ++sign) {
      result = with({Kind::unary, span(*sign).to(span(tree)), (*sign)->getText()}, std::move(result));
    }
    return result;
  }

  Node primary(P::PrimaryContext* tree) {
    if (auto* literal = dynamic_cast<P::NumberContext*>(tree)) return number(literal);
    if (auto* aggregate = dynamic_cast<P::AggregateContext*>(tree)) {
      Node result{Kind::aggregate, span(tree), "", names(aggregate->alternatives()->name())};
      result.names.insert(result.names.begin(), name(aggregate->name()));
      for (auto* operand : aggregate->operands()->expression()) adopt(result, expression(operand));
      return result;
    }
    if (auto* call = dynamic_cast<P::CallContext*>(tree)) {
      return list({Kind::call, span(tree), "", {name(call->name())}}, call->expressions());
    }
    if (auto* reference = dynamic_cast<P::ReferenceContext*>(tree)) {
      if (reference->name().size() == 1) return {Kind::name, span(tree), tree->getText()};
      return {Kind::member, span(tree), "", names(reference->name())};
    }
    if (auto* brackets = dynamic_cast<P::ArrayContext*>(tree)) return array(brackets);
    if (auto* choice = dynamic_cast<P::ConditionalContext*>(tree)) return conditional(span(tree), choice->branches());
    Node inner = expression(dynamic_cast<P::ParenthesisedContext&>(*tree).expression());
    inner.span = span(tree);
    return inner;
  }

  Node array(P::ArrayContext* tree) {
    Node result = list({tree->count != nullptr ? Kind::repeat : Kind::array, span(tree)}, tree->expressions());
    if (tree->count == nullptr) return result;
    if (result.children.size() != 1) diagnostics_.error(result.span, "`[value; length]` repeats one value");
    return with(std::move(result), expression(tree->count));
  }

  Node list(Node parent, P::ExpressionsContext* tree) {
    for (auto* element : tree->expression()) adopt(parent, expression(element));
    return parent;
  }

  Node number(P::NumberContext* tree) {
    Node result{tree->REAL() != nullptr ? Kind::real : Kind::integer, span(tree)};
    const std::string text = tree->getText();
    double value = 0;
    if (result.kind == Kind::real && std::from_chars(text.data(), text.data() + text.size(), value).ec != std::errc{}) {
      diagnostics_.error(result.span, "this number is outside the range of f64");
    }
    result.bits = result.kind == Kind::real ? abi::word(value) : whole_number(tree->start);
    return result;
  }

  std::int64_t whole_number(antlr4::Token* token) {
    const std::string text = token->getText();
    std::int64_t value = 1;
    if (std::from_chars(text.data(), text.data() + text.size(), value).ec != std::errc{}) {
      diagnostics_.error(span(token), "this number is too large for i64");
    }
    return value;
  }

  const Source& source_;
  Diagnostics& diagnostics_;
};

}  // namespace

void refuse_long_chain(const Span& where) {
  Diagnostic{where, fmt::format("this chains more than {} operations", limits::expression_depth)}
      .help("split it with `let`")
      .raise();
}

void build_item(const Source& source, PdslParser::ItemContext& item, Unit& unit, std::vector<Import>& imports,
                Diagnostics& diagnostics) {
  AstBuilder(source, diagnostics).item(item, unit, imports);
}

Node build_expression(const Source& source, PdslParser::ExpressionContext& expression, Diagnostics& diagnostics) {
  return AstBuilder(source, diagnostics).expression(&expression);
}

}  // namespace pdsl::syntax
