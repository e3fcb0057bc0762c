#include "compiler/plan/effects.hpp"

namespace pdsl::plan {
namespace {

using ir::Op;

void add_effects_of_instruction(const ir::Kernel& kernel, const ir::Instruction& one, Effects& effects) {
  const auto column_word = [&] {
    const auto& element = one.get<ir::ColumnElement>();
    return ColumnWord{kernel.type.value(), element.column, element.component};
  };
  switch (one.op) {
    case Op::load:
    case Op::load_constant: effects.reads.insert(column_word()); break;
    case Op::store: effects.writes.insert(column_word()); break;
    case Op::global:
    case Op::table_unless:
    case Op::table: effects.reads.insert(Globals{}); break;
    case Op::repeat:
      for (const ir::Instruction& inner : one.get<ir::Repetition>().body->code) {
        add_effects_of_instruction(kernel, inner, effects);
      }
      break;
    case Op::store_global:
      effects.reads.insert(Globals{});
      effects.writes.insert(Globals{});
      break;
    case Op::result: effects.reads.insert(Result{one.get<ir::ResultSlot>().slot}); break;
    case Op::store_result: effects.writes.insert(Result{one.get<ir::ResultSlot>().slot}); break;
    case Op::publish: effects.writes.insert(PublishedPack{one.get<ir::PackField>().pack}); break;
    case Op::request: effects.writes.insert(Lasting::requests); break;
    case Op::tally: effects.writes.insert(Lasting::bins); break;
    case Op::state: effects.reads.insert(Lasting::states); break;
    case Op::store_state: effects.writes.insert(Lasting::states); break;
    case Op::send: effects.writes.insert(Lasting::edges); break;
    case Op::field:
      if (const auto* from = std::get_if<ir::FromContributions>(&kernel.loops[*one.loop].fetch)) {
        effects.reads.insert(Contribution{from->update, one.get<ir::RecordField>().field});
      }
      break;
    case Op::contribute: {
      const auto& to = std::get<ir::ToContributions>(kernel.loops[*one.loop].results);
      effects.writes.insert(Contribution{to.update, one.get<ir::RecordField>().field});
      break;
    }
    default: break;
  }
}

Locations positions(const Plan& plan) {
  Locations all;
  for (int type = 0; type < std::ssize(plan.state.types); ++type) {
    const int position = plan.state.types[type].position;
    if (position < 0) continue;
    for (int axis = 0; axis < plan.state.dimension; ++axis) {
      all.insert(ColumnWord{type, abi::column_of(position), axis});
    }
  }
  return all;
}

Effects effects_of_kind(const Plan& plan, const RunKernel& step) {
  const ir::Kernel& kernel = plan.kernels[step.kernel];
  Effects effects;
  if (!is_of_neighborhood(kernel)) effects.local_to = kernel.type;
  for (const ir::Loop& loop : kernel.loops) {
    const auto* from = std::get_if<ir::FromPack>(&loop.fetch);
    if (from != nullptr && from->pack) effects.reads.insert(ReadablePack{*from->pack});
  }
  for (const ir::Instruction& one : kernel.code) add_effects_of_instruction(kernel, one, effects);
  return effects;
}

Effects effects_of_kind(const Plan& plan, const Exchange& step) {
  Effects effects;
  for (const KernelId kernel : step.group_kernels) {
    Effects of_kernel = effects_of_kind(plan, RunKernel{kernel});
    effects.reads.merge(of_kernel.reads);
    effects.writes.merge(of_kernel.writes);
  }
  for (const PackId id : step.packs) {
    const abi::Pack& pack = plan.lists.packs[id];
    if (pack.fields > 0) effects.reads.insert(PublishedPack{id});
    effects.writes.insert(ReadablePack{id});
    effects.reads.erase(ReadablePack{id});  // The kernels over groups read what this very step has made readable.
    if (pack.has_ghosts) effects.invalidates = Invalidates::order;
    // After a rebuild, the publishers run again.
    for (const KernelId publisher : pack.publishers) {
      effects.reads.merge(effects_of_kind(plan, RunKernel{publisher}).reads);
    }
  }
  effects.reads.merge(positions(plan));  // A rebuild reads these.
  return effects;
}

Effects effects_of_kind(const Plan& /*plan*/, const Reduce& step) {
  return {.reads = {ColumnWord{step.type, abi::scratch_column, step.component}}, .writes = {Result{step.result}}};
}

Effects effects_of_kind(const Plan& /*plan*/, const Call& /*step*/) {
  return {.reads = {}, .writes = {}, .invalidates = Invalidates::everything};
}

Effects effects_of_kind(const Plan& /*plan*/, const CollectTally& step) {
  Effects effects{.reads = {Lasting::bins}, .writes = {Lasting::bins}};
  for (int bin = 0; bin < step.bins; ++bin) effects.writes.insert(Result{step.first_result + bin});
  return effects;
}

Effects effects_of_kind(const Plan& /*plan*/, const DeformBox& /*step*/) {
  return {.reads = {Globals{}, Lasting::box}, .writes = {Lasting::box}};
}

/// A survey works on a copy, so it writes nothing but its results.
Effects effects_of_kind(const Plan& plan, const TakeSurvey& step) {
  Effects effects{.reads = positions(plan), .writes = {}};
  const Plan& survey = plan.surveys[step.survey];
  for (const KernelId kernel : survey.kernels.ids()) {
    for (const Location& read : effects_of_kind(survey, RunKernel{kernel}).reads) {
      const auto* word = std::get_if<ColumnWord>(&read);
      if (is<Globals>(read) || (word != nullptr && word->column.is_quantity())) effects.reads.insert(read);
    }
  }
  for (const int slot : step.inputs) effects.reads.insert(Result{slot});
  for (const int slot : step.outputs) effects.writes.insert(Result{slot});
  return effects;
}

Effects effects_of_kind(const Plan& plan, const EndOfStep& /*step*/) {
  Effects effects{.reads = positions(plan), .writes = {}, .invalidates = Invalidates::order};
  effects.reads.insert(Lasting::requests);
  return effects;
}

void add_work(Locations& locations, int type, int first, int count) {
  for (int at = first; at < first + count; ++at) locations.insert(ColumnWord{type, abi::work_column, at});
}

ColumnWord word_of(int mesh, abi::NodeValues values) { return {mesh, values.column, values.component}; }

Effects effects_of_kind(const Plan& plan, const TakeDifferences& step) {
  Effects effects{.reads = {word_of(step.mesh, step.from), Lasting::box}, .writes = {}};
  add_work(effects.writes, step.mesh, step.to, step.wants_gradient ? plan.state.dimension : 1);
  return effects;
}

Effects effects_of_kind(const Plan& /*plan*/, const Convolve& step) {
  return {.reads = {word_of(step.mesh, step.from), word_of(step.mesh, step.factors)},
          .writes = {ColumnWord{step.mesh, abi::work_column, step.to}}};
}

Effects effects_of_kind(const Plan& plan, const SpreadDensity& step) {
  Effects effects{.reads = positions(plan), .writes = {ColumnWord{step.mesh, abi::work_column, step.to}}};
  effects.reads.insert({Lasting::box, ColumnWord{step.type, abi::work_column, step.weights}});
  return effects;
}

Effects effects_of_kind(const Plan& plan, const SampleMesh& step) {
  Effects effects{.reads = {word_of(step.mesh, step.from), Lasting::box}, .writes = {}};
  add_work(effects.reads, step.type, step.positions, plan.state.dimension);
  add_work(effects.writes, step.type, step.to, 1 + plan.state.dimension);
  return effects;
}

Effects effects_of_kind(const Plan& plan, const SolveLongRange& step) {
  const abi::LongRange& need = plan.long_range[step.need];
  const abi::LongRangeWork work{plan.state.dimension};
  Effects effects{.reads = positions(plan), .writes = {}};
  effects.reads.insert({Lasting::box, Globals{}});
  for (const int type : need.types) {
    add_work(effects.reads, type, abi::LongRangeWork::strength, 1);
    add_work(effects.reads, type, work.excluded(), need.has_exclusions ? work.dimension : 0);
    add_work(effects.writes, type, abi::LongRangeWork::potential, 1 + work.dimension);
    add_work(effects.writes, type, work.virial(), work.end(need.wants_virial) - work.virial());
  }
  return effects;
}

Effects effects_of_kind(const Plan& plan, const Constrain& step) {
  const abi::RodFields fields{plan.state.dimension};
  Effects effects;
  for (int field = 0; field < fields.count(); ++field) {
    (field == fields.multiplier() ? effects.writes : effects.reads).insert(Contribution{step.update, field});
  }
  return effects;
}

Effects effects_of_kind(const Plan& plan, const SumEdges& step) {
  Effects effects{.reads = {Lasting::edges}, .writes = {}};
  for (const int type : plan.state.interactions[step.interaction].types_of_neighbors()) {
    add_work(effects.writes, type, 0, step.fields);
  }
  return effects;
}

}  // namespace

Effects effects_of(const Plan& plan, const Step& step) {
  return std::visit([&](const auto& of_kind) { return effects_of_kind(plan, of_kind); }, step);
}

}  // namespace pdsl::plan
