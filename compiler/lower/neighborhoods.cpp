#include "compiler/lower/neighborhoods.hpp"

#include "compiler/lower/loop_rows.hpp"
#include "compiler/lower/neighborhood_body.hpp"
#include "compiler/lower/update_kernel.hpp"

namespace pdsl::lower {
namespace {

/// Where the targets lie in the work column: first those of the neighbours, and then those of the centre.
struct WorkLayout {
  WorkLayout(const verify::Program& source, const verify::Selection& selection) {
    for (const bool is_of_centre : {false, true}) {
      for (const verify::Output& output : source.outputs_of(selection)) {
        for (const verify::OutputTarget& target : output.targets) {
          if ((target.member == 0) != is_of_centre) continue;
          if ((is_of_centre ? of_centre : of_neighbor).emplace(target.quantity, end).second) end += target.type.size();
        }
      }
      if (!is_of_centre) edge_fields = end;
    }
  }

  std::map<std::string, int> of_neighbor;  ///< Each quantity has its first component.
  std::map<std::string, int> of_centre;
  int edge_fields = 0;
  int end = 0;
};

/// The kernel of the first part, while it is being built.
class CentreKernel {
 public:
  CentreKernel(Context& context, int interaction, Kernel& kernel)
      : b_(kernel), row_(context, b_, keep_near_rows(context, interaction)), body_(context, b_, row_, interaction) {}

  void add(const verify::Output& output) {
    const Values value = body_.expand(output.value);
    // All the members but the centre are one edge.
    std::set<std::pair<verify::OutputTarget::Role, std::string>> on_edge;
    for (const verify::OutputTarget& target : output.targets) {
      const bool is_centre = target.member == 0;
      if (!is_centre && !on_edge.emplace(target.role, target.quantity).second) continue;
      const Values part = output.is_potential ? of_potential(target, value[0]) : part_for(b_, target, value);
      Values& total = (is_centre ? of_centre_ : of_neighbor_)[target.quantity];
      total.resize(part.size(), no_value);
      for (std::size_t at = 0; at < part.size(); ++at) {
        total[at] = total[at] == no_value ? part[at] : b_.combine(output.reducer, total[at], part[at]);
      }
    }
  }

  void finish(const WorkLayout& layout) {
    for (const auto& [name, values] : of_centre_) {
      int component = layout.of_centre.at(name);
      for (const Value value : values) b_.store({abi::work_column, component++}, value);
    }
    Values fields(layout.edge_fields);
    for (const auto& [name, values] : of_neighbor_) {
      std::ranges::copy(values, fields.begin() + layout.of_neighbor.at(name));
    }
    if (!fields.empty()) b_.in_loop(row_.loop(), Op::send, fields);
  }

 private:
  /// Adds the loop over the list, and gives the one over the rows that it keeps.
  ir::Loop keep_near_rows(Context& context, int interaction) {
    const PairRows pairs(context, b_, interaction);
    ir::Loop loop = pairs.loop_for(pairs.search_among(context.source.interactions[interaction].types_of_neighbors()));
    Row listed(context, b_, loop);
    b_.in_loop(listed.loop(), Op::keep, {pairs.counts(listed)});
    loop.over = ir::Near{std::get<ir::Neighbors>(loop.over).search};
    return loop;
  }

  Values slopes_by(Value energy, Values inputs) {
    for (Value& input : inputs) input = b_.make(Op::slope, {energy, input});
    return inputs;
  }

  Values sums_over_edges(Values terms) {
    const Value is_edge = b_.present(row_.loop());
    for (Value& term : terms) term = b_.reduce({row_.loop(), abi::Reducer::sum, b_.real(0), is_edge, term});
    return terms;
  }

  Values negated(Values values) {
    for (Value& value : values) value = b_.negate(value);
    return values;
  }

  Values of_potential(const verify::OutputTarget& target, Value energy) {
    using Role = verify::OutputTarget::Role;
    if (target.role == Role::energy) return {energy};
    if (target.role == Role::torque) {
      const Values turned =
          row_.quantity(target.member == 0 ? Row::self : 1, target.orientation.name, target.orientation.type);
      return torque_from_slopes(b_, turned, slopes_by(energy, turned));
    }
    // A separation runs from the centre to the neighbour. So the force is its slope on the one, and minus that on the
    // other.
    const Values d = row_.separation(0, 1);
    const Values slopes = slopes_by(energy, d);
    if (target.role == Role::force) return target.member == 0 ? sums_over_edges(slopes) : negated(slopes);
    Values moments(target.type.size(), b_.real(0));
    add_moments(b_, d, slopes, moments);
    return sums_over_edges(negated(moments));
  }

  Builder b_;
  Row row_;
  NeighborhoodBody body_;
  Contributions of_centre_;
  Contributions of_neighbor_;
};

}  // namespace

plan::Steps build_neighborhood(Context& context, const verify::Selection& selection) {
  const verify::Interaction& interaction = context.source.interactions[selection.interaction];
  const WorkLayout layout(context.source, selection);
  for (const int type : interaction.types()) context.plan.require_work(type, layout.end);
  plan::Steps steps;
  for (const int type : interaction.members[0]) {
    Kernel kernel{.label = {context.source.types[type].name, context.source.name_of(selection)},
                  .origins = {origin_of(interaction.span)},
                  .type = type};
    CentreKernel centre(context, selection.interaction, kernel);
    for (const verify::Output& output : context.source.outputs_of(selection)) centre.add(output);
    centre.finish(layout);
    steps.emplace_back(context.plan.add_kernel(std::move(kernel)));
  }
  if (layout.edge_fields > 0) steps.emplace_back(plan::SumEdges{selection.interaction, layout.edge_fields});
  return steps;
}

Kernel collect_neighborhood(Context& context, const verify::Selection& selection, int type,
                            std::set<int>& begun_targets) {
  const verify::Interaction& interaction = context.source.interactions[selection.interaction];
  Kernel kernel{.label = {context.source.types[type].name, "results of " + context.source.name_of(selection)},
                .origins = {origin_of(interaction.span)},
                .type = type};
  UpdateKernel update(context, selection, kernel, begun_targets);
  const auto take = [&](const std::map<std::string, int>& firsts) {
    for (auto& [name, total] : update.totals) {
      for (int at = 0; firsts.contains(name) && at < std::ssize(total.value); ++at) {
        const Value part = update.b.load(update.b.at(total.value[at]).type, {abi::work_column, firsts.at(name) + at});
        total.value[at] = update.b.combine(total.reducer, total.value[at], part);
      }
    }
  };
  const WorkLayout layout(context.source, selection);
  if (contains(interaction.members[0], type)) take(layout.of_centre);
  if (contains(interaction.types_of_neighbors(), type)) take(layout.of_neighbor);
  update.store_totals();
  return kernel;
}

}  // namespace pdsl::lower
