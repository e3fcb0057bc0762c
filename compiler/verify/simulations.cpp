#include "compiler/verify/simulations.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "compiler/common/limits.hpp"
#include "compiler/verify/deadlocks.hpp"
#include "compiler/verify/interactions.hpp"

namespace pdsl::verify {
namespace {

using Syntax = syntax::Node::Kind;

class SimulationChecker {
 public:
  explicit SimulationChecker(Session& session) : session_(session), program_(session.program) {}

  Simulation run(const syntax::Simulation& source) {
    Simulation result{source.name.name, source.name.span, {}};
    if (source.blocks.size() > limits::step_blocks) {
      session_.error(result.span, fmt::format("a simulation may have at most {} blocks", limits::step_blocks));
      return result;
    }
    for (const syntax::StepBlock& block : source.blocks) {
      const bool is_init = block.kind == syntax::StepBlock::Kind::init;
      StepBlock& checked = result.blocks.emplace_back(StepBlock{range(block), is_init, block.span, {}});
      for (const syntax::Filter& filter : block.filters) add_filters(filter, checked.filters);
    }
    // A schedule with a piece missing would only give errors that follow from that.
    if (is_whole_) check_deadlocks(program_, result, session_.diagnostics);
    return result;
  }

 private:
  std::int64_t steps(const std::optional<syntax::Node>& written, std::int64_t otherwise) {
    if (!written) return otherwise;
    const std::optional<std::int64_t> number =
        Checker(session_, {Setting::Kind::constant}).whole_constant(*written, "a number of steps");
    if (number && *number >= 0) return *number;
    if (number) session_.error(written->span, fmt::format("a number of steps cannot be negative, but is {}", *number));
    is_whole_ = false;
    return otherwise;
  }

  abi::Range range(const syntax::StepBlock& block) {
    abi::Range result{steps(block.first, 0), steps(block.end, abi::Range::endless), steps(block.stride, 1)};
    if (block.kind == syntax::StepBlock::Kind::once && result.first != abi::Range::endless) {
      result.end = result.first + 1;
    }
    if (result.stride == 0) {
      session_.error(block.span, "a stride of 0 never moves on").help("for a single step, write `once N`");
      result.stride = 1;
      is_whole_ = false;
    } else if (result.end <= result.first) {
      session_.diagnostics.warning(block.span, "this range holds no step");
    }
    return result;
  }

  int add_barrier(Barrier barrier) {
    program_.barriers.push_back(std::move(barrier));
    return static_cast<int>(program_.barriers.size()) - 1;
  }

  void add_filters(const syntax::Filter& source, std::vector<Filter>& filters) {
    std::vector<int> types;
    session_.report_duplicates(source.types, source.is_of_mesh ? "mesh" : "type");
    for (const syntax::Name& name : source.types) {
      const int type = source.is_of_mesh ? session_.mesh(name) : session_.particle_type(name);
      is_whole_ = is_whole_ && type >= 0;
      if (type >= 0 && std::ranges::count(types, type) == 0) types.push_back(type);
    }
    if (types.empty() && !source.types.empty()) return;

    std::vector<std::vector<Arrival>> arrivals;
    arrivals.reserve(source.body.children.size());
    for (const syntax::Node& statement : source.body.children) {
      arrivals.push_back(source.is_of_mesh ? std::vector<Arrival>() : arrivals_at(statement, types));
    }
    std::vector<int> everyone(program_.party_count());
    std::iota(everyone.begin(), everyone.end(), 0);
    for (const int type : types) {
      filters.push_back(filter(source, type, arrivals));
      if (source.is_of_mesh) filters.back().barrier = add_barrier({Barrier::Kind::global, "a `mesh` filter", everyone});
    }
    if (source.types.empty()) {
      filters.push_back(filter(source, -1, arrivals));
      filters.back().barrier = add_barrier({Barrier::Kind::global, "a `global` filter", everyone});
    }
    order_ += 1;
    for (const auto& some : arrivals) order_ += 1 + static_cast<int>(some.size());
  }

  Filter filter(const syntax::Filter& source, int type, const std::vector<std::vector<Arrival>>& arrivals) {
    Setting setting{type < 0 ? Setting::Kind::global : Setting::Kind::particle, type};
    setting.allows_aggregates = type < 0 || source.is_of_mesh;
    setting.allows_events = !source.is_of_mesh;
    Checker checker(session_, setting);
    Filter result{type, -1, source.keyword, {}};
    int order = order_;
    const auto begin_segment = [&] {
      result.segments.push_back({{.kind = Node::Kind::block, .span = source.body.span, .has_value = false}, {}, order});
    };
    begin_segment();
    for (std::size_t index = 0; index < arrivals.size(); ++index) {
      const syntax::Node& statement = source.body.children[index];
      Segment& segment = result.segments.back();
      const bool is_of_interaction = statement.kind == Syntax::update || statement.kind == Syntax::constrain;
      const bool is_barrier = statement.kind == Syntax::callback || (is_of_interaction && type >= 0);
      if (!is_barrier || source.is_of_mesh) {
        segment.statements.children.push_back(checker.statement(statement));
        continue;
      }
      std::ranges::copy_if(arrivals[index], std::back_inserter(segment.arrivals), [&](const Arrival& arrival) {
        return type < 0 || std::ranges::count(program_.barriers[arrival.barrier].parties, type) > 0;
      });
      checker.pass_barrier();
      order += 1 + static_cast<int>(arrivals[index].size());
      begin_segment();
    }
    return result;
  }

  std::vector<Arrival> arrivals_at(const syntax::Node& statement, const std::vector<int>& types) {
    if (statement.kind == Syntax::callback) {
      const std::string& name = statement.names[0].name;
      return {{add_barrier({Barrier::Kind::call, "`call " + name + "`", types, {}, name}), statement.span}};
    }
    if (statement.kind == Syntax::constrain && !types.empty()) return arrivals_at_constrain(statement, types);
    if (statement.kind != Syntax::update || types.empty()) return {};
    std::vector<Arrival> arrivals;
    std::vector<Selection> parts;
    for (const syntax::Node& written : statement.children) {
      const std::optional<Selection> part = selection(written, types, parts);
      is_whole_ = is_whole_ && part.has_value();
      if (!part) continue;
      parts.push_back(*part);
      arrivals.push_back({update_barrier(*part), statement.children.size() == 1 ? statement.span : written.span});
    }
    check_joint_update(session_, parts, statement.span);
    return arrivals;
  }

  /// The types meet if they give the time step in the same words.
  std::vector<Arrival> arrivals_at_constrain(const syntax::Node& statement, const std::vector<int>& types) {
    const std::optional<Selection> part = selection(statement, types, {});
    const bool has_one = part && !program_.unit->interactions[part->interaction].constraints.empty();
    if (part && !has_one) {
      session_.error(statement.names[0].span, fmt::format("`{}` has no `constraint`", statement.names[0].name));
    }
    is_whole_ = is_whole_ && has_one;
    if (!has_one) return {};

    const Interaction& interaction = program_.interactions[part->interaction];
    Barrier barrier{Barrier::Kind::constrain, "`constrain " + interaction.name + "`", interaction.types(), *part};
    if (!statement.children.empty()) {
      const syntax::Node& written = statement.children[0];
      Checker outside(session_, {.advice = "the time step is the same for all particles, so it is made of globals"});
      barrier.time_step = outside.convert(outside.value(written), Type{}, "the time step");
      if (const auto& draw = outside.taint().draw) session_.error(*draw, "the time step cannot be drawn here");
      barrier.name = fmt::format("`constrain {}({})`", interaction.name, written.span.text());
    }
    const int known = syntax::find_named(program_.barriers, barrier.name);
    return {{known >= 0 ? known : add_barrier(std::move(barrier)), statement.span}};
  }

  std::optional<Selection> selection(const syntax::Node& written, const std::vector<int>& types,
                                     const std::vector<Selection>& earlier) {
    const auto refuse = [&](const Span& span, std::string message, const std::string& help = {}) {
      session_.error(span, std::move(message)).help(help);
      return std::nullopt;
    };
    const syntax::Name& name = written.names[0];
    Selection result{syntax::find_named(program_.interactions, name.name)};
    if (result.interaction < 0) {
      return refuse(name.span, fmt::format("there is no interaction `{}`", name.name),
                    syntax::suggest_or_list(name.name, syntax::names_of(program_.interactions)));
    }
    const Interaction& interaction = program_.interactions[result.interaction];
    if (written.names.size() > 1) {
      const syntax::Name& output = written.names[1];
      result.output = syntax::find_named(interaction.outputs, output.name);
      if (result.output < 0) {
        return refuse(output.span, fmt::format("`{}` has no quantity `{}`", name.name, output.name),
                      syntax::suggest_or_list(output.name, syntax::names_of(interaction.outputs)));
      }
    }
    if (std::ranges::any_of(interaction.members, &std::vector<int>::empty)) return std::nullopt;
    if (std::ranges::find_first_of(types, interaction.types()) == types.end()) {
      return refuse(name.span, fmt::format("`{}` takes no part in `{}`", program_.types[types[0]].name, name.name));
    }
    for (const Selection& other : earlier) {
      if (other.interaction == result.interaction && other.includes(result.output)) {
        return refuse(written.span, fmt::format("this update already includes `{}`", written.span.text()));
      }
    }
    return result;
  }

  int update_barrier(const Selection& selection) {
    const auto known = std::ranges::find_if(program_.barriers, [&](const Barrier& barrier) {
      return barrier.kind == Barrier::Kind::update && barrier.selection == selection;
    });
    if (known != program_.barriers.end()) return static_cast<int>(known - program_.barriers.begin());
    const Interaction& interaction = program_.interactions[selection.interaction];
    return add_barrier(
        {Barrier::Kind::update, "`update " + program_.name_of(selection) + "`", interaction.types(), selection});
  }

  Session& session_;
  Program& program_;
  int order_ = 0;
  bool is_whole_ = true;
};

}  // namespace

void check_simulations(Session& session) {
  const auto& sources = session.program.unit->simulations;
  std::vector<syntax::Name> names;
  for (const syntax::Simulation& source : sources) {
    if (!source.name.name.empty()) {
      names.push_back(source.name);
    } else if (sources.size() > 1) {
      session.error(source.name.span, "a model with several simulations must name each");
    }
    session.program.simulations.push_back(SimulationChecker(session).run(source));
  }
  session.report_duplicates(names, "simulation");
}

}  // namespace pdsl::verify
