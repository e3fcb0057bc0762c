// The plan's checker, which runs after every pass.

#include <fmt/format.h>

#include "compiler/plan/effects.hpp"
#include "compiler/plan/print.hpp"

namespace pdsl::plan {
namespace {

/// Says whether a location means nothing unless a step shortly before has written it.
bool is_passing(const Location& location) {
  if (const auto* word = std::get_if<ColumnWord>(&location)) return word->column == abi::scratch_column;
  return !is<Globals>(location) && !is<Lasting>(location);
}

class PlanChecker {
 public:
  explicit PlanChecker(const Plan& plan) : plan_(plan) {}

  void run() const {
    for (const abi::Pack& pack : plan_.lists.packs) {
      require(plan_.lists.sets.contains(pack.set), "a pack has no neighbour set");
      for (const KernelId publisher : pack.publishers) require_kernel(publisher);
    }
    for (const ir::Kernel& kernel : plan_.kernels) check_kernel(kernel);
    check_programs(plan_.schedule.init);
    check_programs(plan_.schedule.programs);
    for (const abi::FusedLoop<Step>& loop : plan_.schedule.fused_loops) check_fused_loop(loop);
    for (const auto& [key, routine] : plan_.routines) check_routine(routine);
  }

 private:
  static void require(bool holds, std::string_view what) {
    if (!holds) throw InternalError(fmt::format("bad plan: {}", what));
  }
  void require_kernel(KernelId kernel) const { require(plan_.kernels.contains(kernel), "a kernel is not there"); }

  void check_kernel(const ir::Kernel& kernel) const {
    ir::check(kernel);
    const abi::ListNeeds& lists = plan_.lists;
    for (const ir::Loop& loop : kernel.loops) {
      const bool has_list = match(
          loop.over, [&](const ir::Neighbors& rows) { return lists.searches.contains(rows.search); },
          [&](const ir::AllPairs& rows) { return !rows.excluded || lists.searches.contains(*rows.excluded); },
          [&](const ir::OwnGroups& rows) { return lists.memberships.contains(rows.membership); },
          [&](const ir::WholeGroups& rows) { return lists.group_updates.contains(rows.update); },
          [&](const ir::Near& rows) { return lists.searches.contains(rows.search); });
      require(has_list, "a loop's list is not there");
      require(kernel.type.has_value() != is<ir::WholeGroups>(loop.over), "a loop does not suit its kernel's lanes");

      const auto* from = std::get_if<ir::FromPack>(&loop.fetch);
      if (from == nullptr || !from->pack) continue;
      require(lists.packs.contains(*from->pack) && lists.packs[*from->pack].set == from->set,
              "a loop has the wrong pack");
      require(!is<ir::Neighbors>(loop.over) || lists.packs[*from->pack].has_ghosts, "neighbours' pack has no ghosts");
    }
  }

  void check_ids(const Step& step) const {
    match(
        step, [&](const RunKernel& run) { require_kernel(run.kernel); },
        [&](const Exchange& exchange) {
          for (const PackId pack : exchange.packs) require(plan_.lists.packs.contains(pack), "a pack is not there");
          for (const KernelId kernel : exchange.group_kernels) require_kernel(kernel);
        },
        [&](const Reduce& reduce) {
          require(reduce.component < plan_.storage.scratch && reduce.result < plan_.storage.results,
                  "a reduction has no room");
        },
        [&](const Call& call) { require(call.callback < std::ssize(plan_.callbacks), "a callback is not there"); },
        [&](const CollectTally& tally) {
          require(tally.first_bin + tally.bins <= plan_.storage.bins &&
                      tally.first_result + tally.bins <= plan_.storage.results,
                  "a histogram has no room");
        },
        [&](const DeformBox& deform) { require(plan_.sites.contains(deform.site), "a site is not there"); },
        [&](const TakeSurvey& take) { require(plan_.surveys.contains(take.survey), "a survey is not there"); },
        [&](EndOfStep /*end*/) { require(!plan_.requests.empty(), "a step waits for requests that nothing makes"); },
        [&](const SolveLongRange& solve) { require(plan_.long_range.contains(solve.need), "a need is not there"); },
        [&](const Constrain& constrain) {
          require(plan_.lists.group_updates.contains(constrain.update), "a constraint has no records");
        },
        [&](const SumEdges& sum) {
          require(plan_.state.interactions.at(sum.interaction).is_neighborhood, "edges belong to no neighborhood");
        },
        [&](const auto& on_mesh) {
          const auto first_mesh = std::ssize(plan_.state.types) - std::ssize(plan_.state.meshes);
          require(on_mesh.mesh >= first_mesh && on_mesh.mesh < std::ssize(plan_.state.types), "a mesh is not there");
        });
  }

  void check_room(const Effects& effects) const {
    for (const Locations* locations : {&effects.reads, &effects.writes}) {
      for (const Location& location : *locations) {
        const auto* word = std::get_if<ColumnWord>(&location);
        if (word == nullptr || word->column != abi::work_column) continue;
        require(word->component < plan_.storage.types[word->type].work, "a work column has no room");
      }
    }
  }

  /// Checks steps that run one after another. `written` holds what the steps before them have written.
  void check_steps(const Steps& steps, Locations& written) const {
    for (const Step& step : steps) {
      check_ids(step);
      Effects effects = effects_of(plan_, step);
      check_room(effects);
      for (const Location& read : effects.reads) {
        // A survey is handed results, and its whole schedule always runs, so its scratch lasts past a barrier.
        const bool is_sound_in_survey = plan_.is_survey && (is<Result>(read) || is<Reduce>(step));
        if (!is_passing(read) || is_sound_in_survey || written.contains(read)) continue;
        throw InternalError(fmt::format("bad plan: `{}` reads {}, which no step before it writes", print(plan_, step),
                                        print(plan_, read)));
      }
      // The host's own expressions use the scratch columns and the results too.
      if (effects.invalidates == Invalidates::everything) written.clear();
      written.merge(effects.writes);
    }
  }

  /// Which entries run together depends on the time step, so each must make do with its barrier's steps and its own.
  void check_programs(const std::vector<abi::Program<Step>>& programs) const {
    std::map<abi::BarrierId, Locations> written_at;
    for (int party = 0; party < std::ssize(programs); ++party) {
      for (const abi::ProgramEntry<Step>& entry : programs[party]) {
        Locations written;
        if (entry.barrier) {
          require(plan_.schedule.barriers.contains(*entry.barrier), "a barrier is not there");
          const abi::Barrier<Step>& barrier = plan_.schedule.barriers[*entry.barrier];
          require(contains(barrier.parties, party), "a party waits at a barrier that does not wait for it");
          if (!written_at.contains(*entry.barrier)) check_steps(barrier.steps, written_at[*entry.barrier]);
          if (!entry.steps.empty()) written = written_at[*entry.barrier];
        }
        check_steps(entry.steps, written);
      }
    }
  }

  void check_fused_loop(const abi::FusedLoop<Step>& loop) const {
    Locations written;
    check_steps(loop.enter, written);
    for (const Steps* steps : {&loop.body, &loop.leave}) {
      // The body may run no time at all, so `leave` too can count only on `enter`.
      Locations written_before = written;
      check_steps(*steps, written_before);
      for (const Step& step : *steps) require(!is<Call>(step), "a fused loop calls the host");
    }
  }

  void check_routine(const Routine& routine) const {
    Locations written;
    check_steps(routine.steps, written);
    for (const Step& step : routine.steps) {
      const bool is_on_mesh =
          is<TakeDifferences>(step) || is<Convolve>(step) || is<SpreadDensity>(step) || is<SampleMesh>(step);
      require(is<RunKernel>(step) || is<Reduce>(step) || is<CollectTally>(step) || is<TakeSurvey>(step) || is_on_mesh,
              "a routine needs a schedule");
    }
  }

  const Plan& plan_;
};

}  // namespace

void check(const Plan& plan) { PlanChecker(plan).run(); }

}  // namespace pdsl::plan
