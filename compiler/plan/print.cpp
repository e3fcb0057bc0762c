#include "compiler/plan/print.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "compiler/ir/print.hpp"

namespace pdsl::plan {
namespace {

using Names = std::vector<std::string>;

template <class Things, class Name>
std::string joined(const Things& things, Name name) {
  Names names;
  for (const auto& thing : things) intern(names, std::string(name(thing)));
  return fmt::format("{}", fmt::join(names, ", "));
}

std::string column_name(const Plan& plan, int type, abi::Column column) {
  const abi::ParticleType& declared = plan.state.types[type];
  return declared.name + "." + (column.is_quantity() ? declared.quantities[column.quantity].name : ir::name_of(column));
}

std::string quantity_names(const Plan& plan, const std::vector<abi::QuantityRef>& quantities) {
  return joined(quantities,
                [&](abi::QuantityRef one) { return column_name(plan, one.type, abi::column_of(one.quantity)); });
}

std::string kernel_name(const Plan& plan, KernelId kernel) {
  return fmt::format("kernel {} ({})", kernel.index, plan.kernels[kernel].label.text());
}

std::string range_text(const abi::Range& range) {
  const std::string end = range.end == abi::Range::endless ? "" : std::to_string(range.end);
  return fmt::format("{}..{},{}", range.first, end, range.stride);
}

class PlanPrinter {
 public:
  explicit PlanPrinter(const Plan& plan) : plan_(plan) {}

  std::string run() {
    print_lists();
    const Schedule& schedule = plan_.schedule;
    for (const abi::BarrierId id : schedule.barriers.ids()) {
      const abi::Barrier<Step>& barrier = schedule.barriers[id];
      if (barrier.steps.empty()) continue;
      line(0, fmt::format("barrier {} of {}", id.index, party_names(barrier.parties)));
      print_steps(1, barrier.steps);
    }
    for (int party = 0; party < std::ssize(schedule.init); ++party) print_program(party, /*is_init=*/true);
    for (int party = 0; party < std::ssize(schedule.programs); ++party) print_program(party, /*is_init=*/false);
    if (!schedule.closing.steps.empty()) line(0, "after the programs of a step that can have events");
    print_steps(1, schedule.closing.steps);
    for (const abi::FusedLoop<Step>& loop : schedule.fused_loops) print_fused_loop(loop);
    for (const auto& [key, routine] : plan_.routines) {
      line(0, "routine " + key);
      print_steps(1, routine.steps);
    }
    return std::move(text_);
  }

 private:
  void line(int depth, const std::string& text) {
    text_ += std::string(2 * static_cast<std::size_t>(depth), ' ') + text + "\n";
  }

  std::string party_names(const std::vector<int>& parties) const {
    const auto& types = plan_.state.types;
    return joined(parties, [&](int party) { return party < std::ssize(types) ? types[party].name : "global"; });
  }
  std::string set_name(abi::NeighborSetId set) const { return party_names(plan_.lists.sets[set].types); }
  const std::string& interaction_name(int interaction) const { return plan_.state.interactions[interaction].name; }

  void print_lists() {
    const abi::ListNeeds& lists = plan_.lists;
    for (const PackId id : lists.packs.ids()) {
      const abi::Pack& pack = lists.packs[id];
      line(0, fmt::format("pack {}: {} {} of {}{}", id.index, pack.fields,
                          pack.fixed_point ? "fields in 32 bits" : "fields", set_name(pack.set),
                          pack.has_ghosts ? ", with ghosts" : ""));
    }
    for (const abi::SearchId id : lists.searches.ids()) {
      const abi::Search& search = lists.searches[id];
      const std::string excluded = joined(search.exclusions, [&](int other) { return interaction_name(other); });
      line(0,
           fmt::format("search {}: {} among {}, for {}{}", id.index, party_names({search.type}), set_name(search.set),
                       interaction_name(search.interaction), excluded.empty() ? "" : " except " + excluded));
    }
    for (const abi::GroupUpdateId id : lists.group_updates.ids()) {
      const abi::GroupUpdate& update = lists.group_updates[id];
      line(0, fmt::format("update {}: each {} gives its members {} fields", id.index,
                          interaction_name(update.interaction), update.fields));
    }
    for (const abi::RequestListId id : plan_.requests.ids()) {
      line(0, fmt::format("requests {}: {}", id.index, plan_.requests[id].name));
    }
    for (const abi::MembershipId id : lists.memberships.ids()) {
      const abi::Membership& membership = lists.memberships[id];
      if (!membership.exclusions.empty()) {
        line(0, fmt::format("membership {}: what {} leaves out for {}", id.index,
                            interaction_name(membership.interaction), party_names({membership.type})));
        continue;
      }
      line(0, fmt::format("membership {}: {} as member {} of {}", id.index, party_names({membership.type}),
                          fmt::join(membership.members, " or "), interaction_name(membership.interaction)));
    }
  }

  void print_locations(int depth, std::string_view verb, const Locations& locations) {
    if (locations.empty()) return;
    line(depth, fmt::format("{} {}", verb, joined(locations, [&](const Location& one) { return print(plan_, one); })));
  }

  void print_steps(int depth, const Steps& steps) {
    for (const Step& step : steps) {
      line(depth, print(plan_, step));
      const Effects effects = effects_of(plan_, step);
      print_locations(depth + 2, "reads", effects.reads);
      print_locations(depth + 2, "writes", effects.writes);
      if (effects.invalidates == Invalidates::order) line(depth + 2, "invalidates the order");
      if (effects.invalidates == Invalidates::everything) line(depth + 2, "invalidates everything");
    }
  }

  void print_program(int party, bool is_init) {
    const Schedule& schedule = plan_.schedule;
    std::optional<int> block;
    for (const abi::ProgramEntry<Step>& entry : (is_init ? schedule.init : schedule.programs)[party]) {
      if (block != entry.block) {
        const std::string when = is_init ? "init" : "steps " + range_text(schedule.blocks[entry.block]);
        line(0, fmt::format("program of {} in {}", party_names({party}), when));
      }
      block = entry.block;
      if (entry.barrier) line(1, fmt::format("wait at barrier {}", entry.barrier->index));
      print_steps(1, entry.steps);
    }
  }

  void print_fused_loop(const abi::FusedLoop<Step>& loop) {
    Names ranges;
    for (std::size_t block = 0; block < loop.active.size(); ++block) {
      if (loop.active[block]) ranges.push_back(range_text(plan_.schedule.blocks[block]));
    }
    line(0, fmt::format("fused loop of the steps {}", fmt::join(ranges, " and ")));
    if (!loop.skipped.empty()) line(1, "does not always store " + quantity_names(plan_, loop.skipped));
    line(1, "enter");
    print_steps(2, loop.enter);
    line(1, "body");
    print_steps(2, loop.body);
    line(1, "leave");
    print_steps(2, loop.leave);
  }

  const Plan& plan_;
  std::string text_;
};

}  // namespace

std::string print(const Plan& plan) {
  std::string text = PlanPrinter(plan).run();
  for (const abi::SurveyId id : plan.surveys.ids()) {
    text += fmt::format("\nsurvey {}\n{}", id.index, print(plan.surveys[id]));
  }
  for (const Plan& stage : plan.later_stages) {
    text += fmt::format("\nstage of {}\n{}", stage.provenance.simulation, print(stage));
  }
  return text;
}

std::string print_kernels(const Plan& plan) {
  std::string text;
  for (const Plan* part : parts_of(plan)) {
    for (const KernelId id : part->kernels.ids()) {
      text += fmt::format("; {}\n{}\n", id.index, ir::print(part->kernels[id]));
    }
  }
  return text;
}

std::string print(const Plan& plan, const Step& step) {
  const auto type_name = [&](int type) { return plan.state.types[type].name; };
  return match(
      step, [&](const RunKernel& run) { return "run " + kernel_name(plan, run.kernel); },
      [&](const Exchange& exchange) {
        std::string text =
            "exchange " + joined(exchange.packs, [](PackId pack) { return fmt::format("pack {}", pack.index); });
        for (const KernelId kernel : exchange.group_kernels) text += ", and run " + kernel_name(plan, kernel);
        return exchange.dead.empty() ? text : text + "; dead: " + quantity_names(plan, exchange.dead);
      },
      [&](const Reduce& reduce) {
        return fmt::format("reduce {}[{}] by {}", column_name(plan, reduce.type, abi::scratch_column), reduce.component,
                           ir::name_of(reduce.reducer));
      },
      [&](const Call& call) { return "call " + plan.callbacks[call.callback]; },
      [](const CollectTally& tally) { return fmt::format("collect {} bins", tally.bins); },
      [](const DeformBox& /*deform*/) { return std::string("deform the box"); },
      [](const TakeSurvey& take) { return fmt::format("take survey {}", take.survey.index); },
      [](EndOfStep /*end*/) { return std::string("settle any events"); },
      [&](const TakeDifferences& take) {
        return fmt::format("take {} on {}", take.wants_gradient ? "a gradient" : "a Laplacian", type_name(take.mesh));
      },
      [&](const Convolve& convolve) { return "convolve on " + type_name(convolve.mesh); },
      [&](const SpreadDensity& spread) {
        return "spread " + type_name(spread.type) + " onto " + type_name(spread.mesh);
      },
      [&](const SampleMesh& sample) { return "sample " + type_name(sample.mesh) + " at " + type_name(sample.type); },
      [&](const SolveLongRange& solve) {
        return "solve the far part of " + plan.state.interactions[plan.long_range[solve.need].interaction].name;
      },
      [&](const Constrain& constrain) {
        return fmt::format("hold the {} of {}", constrain.keeps_lengths ? "lengths" : "velocities",
                           plan.state.interactions[plan.lists.group_updates[constrain.update].interaction].name);
      },
      [&](const SumEdges& sum) {
        return fmt::format("add up {} fields of the edges of {}", sum.fields,
                           plan.state.interactions[sum.interaction].name);
      });
}

std::string print(const Plan& plan, const Location& location) {
  return match(
      location, [&](const ColumnWord& word) { return column_name(plan, word.type, word.column); },
      [](Globals /*all*/) { return std::string("globals"); },
      [](Result result) { return fmt::format("result {}", result.slot); },
      [](PublishedPack published) { return fmt::format("next pack {}", published.pack.index); },
      [](ReadablePack readable) { return fmt::format("pack {}", readable.pack.index); },
      [](Contribution contribution) { return fmt::format("contributions {}", contribution.update.index); },
      [](Lasting one) {
        constexpr std::array names = {"box", "requests", "bins", "states", "edges"};
        return std::string(names.at(static_cast<std::size_t>(one)));
      });
}

}  // namespace pdsl::plan
