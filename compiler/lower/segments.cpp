#include "compiler/lower/segments.hpp"

#include <fmt/core.h>

#include <utility>

namespace pdsl::lower {
namespace {

/// For each variable that lives across a barrier, the first of its carried words.
using CarriedAt = std::map<int, int>;

/// Expands statements or an expression, which may reduce over particle types.
///
/// A reduction needs a kernel over its type, which stores the operand to scratch, and then a Reduce step. Its value may
/// be used in the operand of another. So the reductions are sorted into sweeps, one for each type and depth of nesting.
///
/// All the code is first expanded into one list of instructions, and each effect is noted as belonging to a sweep or to
/// the rest. Every kernel then starts from the whole list, and sheds what its own effects do not need as dead code.
class SegmentExpander : public Expander {
 public:
  SegmentExpander(Context& context, Builder& builder, abi::Word place, CarriedAt& carried_at)
      : Expander(context, builder, place), storage_(context.plan.storage), carried_at_(carried_at) {}

  /// Keeps the variables that later segments use.
  void carry(const std::set<int>& wanted) {
    int& words_in_use = type_ ? storage_.types[*type_].carried : storage_.carried_globals;
    for (const auto& [index, variable] : variables_) {
      if (!wanted.contains(index)) continue;
      if (!carried_at_.contains(index)) {
        carried_at_[index] = words_in_use;
        words_in_use += static_cast<int>(variable.value.size());
      }
      for (int at = 0; at < std::ssize(variable.value); ++at) {
        const int word = carried_at_[index] + at;
        if (type_) {
          b_.store({abi::carried_column, word}, variable.value[at]);
        } else {
          b_.store(ir::GlobalSlot{context_.plan.state.carried_slot(word)}, variable.value[at]);
        }
      }
    }
  }

  void store_globals() {
    for (const int index : assigned_globals_) {
      int slot = context_.plan.state.global_slot(index);
      for (const Value element : globals_[index]) b_.store(ir::GlobalSlot{slot++}, element);
    }
  }

  /// Leaves each particle's value for the host in the scratch column.
  void deliver_to_scratch(const Values& value) {
    for (int at = 0; at < std::ssize(value); ++at) b_.store({abi::scratch_column, at}, value[at]);
    storage_.scratch = std::max(storage_.scratch, static_cast<int>(value.size()));
  }

  /// Leaves one value for the host in the results, and says where it starts.
  int deliver_to_results(const Values& value) {
    const int first = result_count();
    for (int at = 0; at < std::ssize(value); ++at) b_.store(ir::ResultSlot{first + at}, value[at]);
    storage_.results = std::max(storage_.results, first + static_cast<int>(value.size()));
    return first;
  }

  plan::Steps finish() {
    plan::Steps steps;
    for (const auto& [sweep, reductions] : sweeps_) {
      steps.emplace_back(context_.plan.add_kernel(kernel_for(sweep)));
      steps.insert(steps.end(), reductions.begin(), reductions.end());
    }
    steps.emplace_back(context_.plan.add_kernel(kernel_for(std::nullopt)));
    return steps;
  }

 private:
  struct Sweep {
    int depth;
    int type;
    auto operator<=>(const Sweep&) const = default;
  };

  int result_count() const { return static_cast<int>(depth_of_result_.size()); }

  /// Keeps the effects of one sweep, or else those of none.
  Kernel kernel_for(std::optional<Sweep> sweep) {
    Kernel kernel = b_.kernel();
    if (sweep && sweep->type != kernel.type) {
      kernel.label = {context_.source.types[sweep->type].name, "reduction for " + kernel.label.task};
      kernel.type = sweep->type;
    }
    const auto keep_own_effects = [&](Builder& b, const ir::Instruction& one, Value at) {
      const std::optional<Sweep> owner =
          sweep_of_effect_.contains(at) ? std::optional(sweep_of_effect_[at]) : std::nullopt;
      return !ir::is_effect(one.op) || owner == sweep ? b.add(one) : no_value;
    };
    ir::rewrite(kernel, keep_own_effects, ir::Repeats::kept);
    return kernel;
  }

  Values carried(int index) override {
    const abi::Variable& declared = context_.source.variables[index];
    return each_element(declared.type, declared.name, [&](MachineType type, int at) {
      const int word = carried_at_.at(index) + at;
      return type_ ? b_.load(type, {abi::carried_column, word})
                   : b_.global(type, {context_.plan.state.carried_slot(word)});
    });
  }

  /// Says how many reductions, one after another, a value has to wait for.
  int depth_of(Value value) {
    for (auto at = static_cast<Value>(depths_.size()); at <= value; ++at) {
      const ir::Instruction& one = b_.at(at);
      int depth = one.op == Op::result ? depth_of_result_[one.get<ir::ResultSlot>().slot] + 1 : 0;
      for (const Value arg : one.args) depth = std::max(depth, depths_[arg]);
      depths_.push_back(depth);
    }
    return depths_[value];
  }

  /// An operand is about other particles, so what holds for the particle at hand does not hold there.
  Values expand_operand(const Node& node) {
    const std::optional<int> outer_type = std::exchange(type_, node.index);
    const Value outer_guard = std::exchange(guard_, outer_type ? b_.truth(true) : guard_);
    auto outer_quantities = std::exchange(quantities_, {});
    Values operand = expand(node.children[0]);
    type_ = outer_type;
    guard_ = outer_guard;
    quantities_ = std::move(outer_quantities);
    return operand;
  }

  Values aggregate(const Node& node) override {
    const Value start = b_.kernel().size();
    const Values operand = expand_operand(node);
    Sweep sweep{.depth = 0, .type = node.index};
    for (const Value element : operand) sweep.depth = std::max(sweep.depth, depth_of(element));
    for (Value at = start; at < b_.kernel().size(); ++at) sweep.depth = std::max(sweep.depth, depth_of(at));

    std::vector<plan::Reduce>& reductions = sweeps_[sweep];
    const int first_result = result_count();
    for (const Value element : operand) {
      const auto component = static_cast<int>(reductions.size());
      b_.store({abi::scratch_column, component}, element);
      reductions.push_back({.type = node.index,
                            .component = component,
                            .reducer = node.reducer,
                            .value_type = machine_type(node.type.scalar),
                            .result = result_count()});
      depth_of_result_.push_back(sweep.depth);
    }
    // The effects of a reduction inside this one have their own sweep already, and keep it.
    for (Value at = start; at < b_.kernel().size(); ++at) {
      if (ir::is_effect(b_.at(at).op)) sweep_of_effect_.emplace(at, sweep);
    }
    storage_.scratch = std::max(storage_.scratch, static_cast<int>(reductions.size()));
    storage_.results = std::max(storage_.results, result_count());
    return each_element(node.type, "reduced",
                        [&](MachineType type, int at) { return b_.result(type, {first_result + at}); });
  }

  abi::Storage& storage_;
  CarriedAt& carried_at_;
  std::map<Sweep, std::vector<plan::Reduce>> sweeps_;
  std::map<Value, Sweep> sweep_of_effect_;
  std::vector<int> depth_of_result_;
  std::vector<int> depths_;
};

Kernel empty_kernel(const Context& context, std::optional<int> type, const std::string& task,
                    const syntax::Span& span) {
  return {
      .label = {type ? context.source.types[*type].name : "global", task}, .origins = {origin_of(span)}, .type = type};
}

}  // namespace

std::vector<plan::Steps> build_filter(Context& context, const verify::Filter& filter, abi::Word place) {
  std::vector<plan::Steps> result;
  CarriedAt carried_at;
  for (auto segment = filter.segments.begin(); segment != filter.segments.end(); ++segment) {
    result.emplace_back();
    if (segment->statements.children.empty()) continue;
    std::set<int> used_later;
    for (auto later = segment + 1; later != filter.segments.end(); ++later) {
      for (const Node* use : verify::find_all(later->statements, Node::Kind::variable)) used_later.insert(use->index);
    }
    const syntax::Span& start = segment->statements.children.front().span;
    Kernel kernel = empty_kernel(context, type_or_none(filter.type), fmt::format("line {}", start.line()), start);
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

plan::Routine build_query(Context& context, const std::string& key, const verify::Query& query, const Node& node) {
  constexpr std::size_t longest_label = 60;
  plan::Routine routine{.steps = {}, .value = node.type, .type = type_or_none(query.type)};
  Kernel kernel =
      empty_kernel(context, routine.type, std::string(node.span.text().substr(0, longest_label)), node.span);
  Builder builder(kernel);
  CarriedAt nothing_carried;
  SegmentExpander expander(context, builder, place_of_query(key), nothing_carried);
  const Values value = expander.expand(node);
  if (routine.type) {
    expander.deliver_to_scratch(value);
  } else {
    routine.first_result = expander.deliver_to_results(value);
  }
  routine.steps = expander.finish();
  return routine;
}

}  // namespace pdsl::lower
