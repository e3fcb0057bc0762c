#include "compiler/ir/segments.hpp"

#include <fmt/core.h>

#include <utility>

namespace pdsl::ir {
namespace {

/// Statements or an expression, which may reduce over particle types.
///
/// All of it is expanded into one list of instructions, in which a reduction's operand is stored to scratch and its
/// value read back as a result. Each effect is then given to a stage: a kernel for each type and depth of nesting, and
/// a last one for the rest. Every stage starts from the whole list, and sheds what it does not need as dead code.
class SegmentExpander : public Expander {
 public:
  SegmentExpander(Context& context, Builder& builder, abi::Word place, std::map<int, int>& carried_at)
      : Expander(context, builder, place), carried_at_(carried_at) {}

  /// Keeps the variables that later segments use.
  void carry(const std::set<int>& wanted) {
    int& size = type_ < 0 ? context_.description().carried : context_.description().types[type_].carried;
    for (const auto& [index, variable] : variables_) {
      if (!wanted.contains(index)) continue;
      if (carried_at_.emplace(index, size).second) size += static_cast<int>(variable.value.size());
      for (int at = 0; at < std::ssize(variable.value); ++at) {
        if (type_ < 0) {
          b_.effect(Op::store_global, variable.value[at], context_.description().carried_slot(carried_at_[index] + at));
        } else {
          b_.effect(Op::store, variable.value[at], abi::carried_column, carried_at_[index] + at);
        }
      }
    }
  }

  void store_globals() {
    for (const int index : assigned_globals_) {
      const int slot = context_.description().global_slot(index);
      for (int at = 0; at < std::ssize(globals_[index]); ++at) {
        b_.effect(Op::store_global, globals_[index][at], slot + at);
      }
    }
  }

  /// Leaves a value for the host, and says where.
  int deliver(const Values& value) {
    const int first = type_ < 0 ? results() : 0;
    for (int at = 0; at < std::ssize(value); ++at) {
      if (type_ < 0) {
        b_.effect(Op::store_result, value[at], first + at);
      } else {
        b_.effect(Op::store, value[at], abi::scratch_column, at);
      }
    }
    int& size = type_ < 0 ? context_.description().results : context_.description().scratch;
    size = std::max(size, first + static_cast<int>(value.size()));
    return first;
  }

  abi::Actions finish() {
    abi::Actions actions;
    for (const auto& [key, stage] : stages_) {
      actions.push_back(add_kernel(context_.program, kernel_with(key.second, [&, &key = key](Value effect) {
                                     return owners_.contains(effect) && owners_[effect] == key;
                                   })));
      for (const abi::Reduction& reduction : stage) {
        actions.push_back({abi::Action::Kind::reduce, 0, {}, {}, reduction});
      }
    }
    actions.push_back(
        add_kernel(context_.program, kernel_with(type_, [&](Value effect) { return !owners_.contains(effect); })));
    return actions;
  }

 private:
  using StageKey = std::pair<int, int>;  // depth, type

  int results() const { return static_cast<int>(depth_of_result_.size()); }

  template <class Keep>
  Kernel kernel_with(int type, Keep keep) {
    Kernel kernel = b_.kernel();
    if (type != kernel.type) {
      kernel.label =
          context_.source.types[type].name + ": reduction for " + kernel.label.substr(kernel.label.find(": ") + 2);
    }
    kernel.type = type;
    rewrite(
        kernel,
        [&](Builder& b, const Instruction& one, Value at) {
          return !is_effect(one.op) || keep(at) ? b.add(one) : no_value;
        },
        false);
    return kernel;
  }

  Values carried(int index) override {
    const abi::Variable& declared = context_.source.variables[index];
    Values value;
    for (int at = carried_at_.at(index); std::ssize(value) < declared.type.size(); ++at) {
      value.push_back(type_ < 0 ? b_.leaf(Op::global, declared.type.scalar, context_.description().carried_slot(at))
                                : b_.leaf(Op::load, declared.type.scalar, abi::carried_column, at));
    }
    return named(value, declared.name);
  }

  /// How many reductions deep each instruction is.
  int depth_of(Value value) {
    for (auto at = static_cast<Value>(depths_.size()); at <= value; ++at) {
      int depth = b_.at(at).op == Op::result ? depth_of_result_[b_.at(at).a] + 1 : 0;
      for (const Value arg : b_.at(at).args) depth = std::max(depth, depths_[arg]);
      depths_.push_back(depth);
    }
    return depths_[value];
  }

  Values aggregate(const Node& node) override {
    // The operand is about other particles, whatever holds for the one at hand.
    const int outer_type = std::exchange(type_, node.index);
    const Value outer_guard = std::exchange(guard_, outer_type < 0 ? guard_ : b_.truth(true));
    auto outer_quantities = std::exchange(quantities_, {});
    const auto start = static_cast<Value>(b_.kernel().code.size());
    const Values operand = expand(node.children[0]);
    type_ = outer_type;
    guard_ = outer_guard;
    quantities_ = std::move(outer_quantities);

    const auto end = static_cast<Value>(b_.kernel().code.size());
    StageKey key{0, node.index};
    for (const Value element : operand) key.first = std::max(key.first, depth_of(element));
    for (Value at = start; at < end; ++at) key.first = std::max(key.first, depth_of(at));
    std::vector<abi::Reduction>& stage = stages_[key];
    const int first = results();
    for (const Value element : operand) {
      const auto component = static_cast<int>(stage.size());
      b_.effect(Op::store, element, abi::scratch_column, component);
      stage.push_back({node.index, component, node.reducer, node.type.scalar, results()});
      depth_of_result_.push_back(key.first);
    }
    for (Value at = start; at < std::ssize(b_.kernel().code); ++at) {
      if (is_effect(b_.at(at).op)) owners_.emplace(at, key);
    }
    abi::Description& description = context_.description();
    description.scratch = std::max(description.scratch, static_cast<int>(stage.size()));
    description.results = std::max(description.results, results());
    return leaves(Op::result, node.type, first, true, "reduced");
  }

  std::map<int, int>& carried_at_;
  std::map<StageKey, std::vector<abi::Reduction>> stages_;
  std::map<Value, StageKey> owners_;
  std::vector<int> depth_of_result_;
  std::vector<int> depths_;
};

std::string owner_name(const Context& context, int type) {
  return type < 0 ? "global" : context.source.types[type].name;
}

}  // namespace

std::vector<abi::Actions> build_filter(Context& context, const verify::Filter& filter, abi::Word place) {
  std::vector<abi::Actions> result;
  std::map<int, int> carried_at;
  for (auto segment = filter.segments.begin(); segment != filter.segments.end(); ++segment) {
    result.emplace_back();
    if (segment->statements.children.empty()) continue;
    std::set<int> used_later;
    for (auto later = segment + 1; later != filter.segments.end(); ++later) {
      for (const Node* use : verify::find_all(later->statements, Node::Kind::variable)) used_later.insert(use->index);
    }
    const syntax::Span& start = segment->statements.children.front().span;
    Kernel kernel{
        fmt::format("{}: line {}", owner_name(context, filter.type), start.line()), {origin_of(start)}, filter.type};
    Builder builder(kernel);
    SegmentExpander expander(context, builder, place, carried_at);
    expander.expand(segment->statements);
    expander.store_quantities();
    expander.store_globals();
    expander.carry(used_later);
    result.back() = expander.finish();
  }
  return result;
}

abi::Routine build_query(Context& context, const std::string& key, const verify::Query& query, const Node& node) {
  abi::Word place = 0;
  for (const char byte : key) place = extend_place(place, static_cast<unsigned char>(byte));
  Kernel kernel{owner_name(context, query.type) + ": " + std::string(node.span.text().substr(0, 60)),
                {origin_of(node.span)},
                query.type};
  Builder builder(kernel);
  std::map<int, int> none;
  SegmentExpander expander(context, builder, place, none);
  const int first = expander.deliver(expander.expand(node));
  return {expander.finish(), node.type, query.type, first};
}

}  // namespace pdsl::ir
