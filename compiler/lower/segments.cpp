#include "compiler/lower/segments.hpp"
#include "compiler/lower/births.hpp"
#include "compiler/lower/deformation.hpp"
#include "compiler/lower/reductions.hpp"
#include "compiler/lower/requests.hpp"
#include "compiler/verify/uses.hpp"

#include <fmt/format.h>

#include <utility>

namespace pdsl::lower {
namespace {

/// For each variable that lives across a barrier, the first of its carried words.
using CarriedAt = std::map<int, int>;

/// Expands one segment of a filter.
class SegmentExpander : public ReducingExpander {
 public:
  SegmentExpander(Context& context, Builder& builder, abi::Word place, CarriedAt& carried_at, Deformation& deformation)
      : ReducingExpander(context, builder, place),
        storage_(context.plan.storage),
        carried_at_(carried_at),
        deformation_(deformation) {}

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

 private:
  Values carried(int index) override {
    const abi::Variable& declared = context_.source.variables[index];
    return each_element(declared.type, declared.name, [&](MachineType type, int at) {
      const int word = carried_at_.at(index) + at;
      return type_ ? b_.load(type, {abi::carried_column, word})
                   : b_.global(type, {context_.plan.state.carried_slot(word)});
    });
  }

  void event(const Node& node) override {
    if (node.kind == Node::Kind::insert) return insert(node);
    if (node.kind == Node::Kind::deform) return deformation_.compose(b_, node, expand(node.children[0]), guard_);
    if (node.kind == Node::Kind::stop) {
      return request(context_, b_, request_list(context_, {"stop", abi::event::Stop{}}), guard_, {b_.integer(0)});
    }
    const abi::RequestNeed need{"delete " + context_.source.types[*type_].name, abi::event::Death{*type_}, type_};
    request(context_, b_, request_list(context_, need), guard_, {b_.own_id()});
  }

  void insert(const Node& node) {
    BirthInputs inputs;
    if (type_) {
      for (const auto& [of_child, of_parent] : verify::inheritance(context_.source, *type_, node.index)) {
        inputs.inherited[of_child] = quantity(of_parent);
      }
    }
    const auto can_change = [&](int global) {
      return context_.source.globals[global].is_mutable && !context_.source.globals[global].type.is_table();
    };
    inputs.captures = captures_of(node.children[0], can_change);
    request_birth(context_, b_, node, guard_, inputs);
  }

  abi::Storage& storage_;
  CarriedAt& carried_at_;
  Deformation& deformation_;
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
  Deformation deformation(context);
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
    SegmentExpander expander(context, builder, place, carried_at, deformation);
    expander.expand(segment->statements);
    expander.store_quantities();
    expander.store_globals();
    expander.carry(used_later);
    deformation.store(builder);
    result.back() = expander.finish();
  }
  append(result.back(), deformation.finish());
  return result;
}

plan::Routine build_query(Context& context, const std::string& key, const verify::Query& query, const Node& node) {
  constexpr std::size_t longest_label = 60;
  plan::Routine routine{.steps = {}, .value = node.type, .type = type_or_none(query.type)};
  Kernel kernel =
      empty_kernel(context, routine.type, std::string(node.span.text().substr(0, longest_label)), node.span);
  Builder builder(kernel);
  ReducingExpander expander(context, builder, place_of_query(key));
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
