#include "compiler/ir/optimise.hpp"
#include "compiler/ir/passes/passes.hpp"
#include "compiler/plan/float_fields.hpp"
#include "compiler/plan/passes/passes.hpp"

namespace pdsl::plan {
namespace {

/// Loops can share a pack if they look at the same particles, in the same form.
struct PackKind {
  abi::NeighborSetId set;
  std::optional<abi::FixedPoint> fixed_point;
  bool has_exact_images;
  auto operator<=>(const PackKind&) const = default;
};

PackKind kind_of(const ir::Loop& loop) {
  return {std::get<ir::FromPack>(loop.fetch).set, loop.fixed_point(), loop.has_exact_images};
}
PackKind kind_of(const abi::Pack& pack) { return {pack.set, pack.fixed_point, pack.has_exact_images}; }

/// What some loops need of one kind of pack.
struct Need {
  std::set<WantedField> fields;
  bool has_ghosts = false;
  std::optional<abi::FixedPoint> fixed_point = {};
  bool has_exact_images = false;
};

/// Gives a particle's own value of a field. A type may lack a field that only another member of a group is asked for.
ir::Value own_field(ir::Builder& b, const Plan& plan, const WantedField& field, bool has_exact_images = false) {
  const int type = b.kernel().type.value();
  const abi::ParticleType& declared = plan.state.types[type];
  if (field.kind == WantedField::Kind::id) return b.own_id();
  if (field.kind == WantedField::Kind::type) return b.integer(type);
  if (field.kind == WantedField::Kind::position) {
    if (declared.position < 0) return b.real(0);
    const ir::Values position = ir::placed_position(b, plan.placement_of(type));
    return (has_exact_images ? ir::rounded_for_exact_images(b, position) : position)[field.component];
  }
  for (int index = 0; index < std::ssize(declared.quantities); ++index) {
    const abi::Variable& quantity = declared.quantities[index];
    const bool has_the_word =
        abi::machine_type(quantity.type.scalar) == field.type && field.component < quantity.type.size();
    if (quantity.name == field.quantity && has_the_word) {
      return b.load(field.type, {abi::column_of(index), field.component});
    }
  }
  return b.constant(field.type, 0);
}

/// Gives a particle's own value of a field of 32 bits.
ir::Value own_float_field(ir::Builder& b, const Plan& plan, WantedField field, const abi::FixedPoint& fixed_point) {
  field.type = abi::widened(field.type);
  const ir::Value wide = own_field(b, plan, field);
  if (field.kind == WantedField::Kind::position) return fixed_coordinate(b, plan, fixed_point, wide);
  return field.type == abi::MachineType::i64 ? part_of_integer(b, wide, field.part) : b.narrow(wide);
}

/// Says whether a particle has moved or grown too far. The host sees to it that a size without `mut` stays as it is.
ir::Value outdates_lists(ir::Builder& b, const Plan& plan) {
  const int type = b.kernel().type.value();
  ir::Value is_past = ir::is_past_half_skin(b, plan.placement_of(type));
  for (int interaction = 0; interaction < std::ssize(plan.state.interactions); ++interaction) {
    if (std::ranges::count(plan.lists.searches, interaction, &abi::Search::interaction) == 0) continue;
    for (const int quantity : plan.state.sizes_of(interaction, type)) {
      if (!plan.state.types[type].quantities[quantity].is_mutable) continue;
      const ir::Value size = b.load(abi::MachineType::f64, {abi::column_of(quantity)});
      const ir::Value listed =
          b.load(abi::MachineType::f64, {abi::anchor_column, plan.state.size_in_anchor(interaction)});
      is_past = b.either(is_past, ir::has_outgrown_skin(b, plan.placement_of(type), b.minus(size, listed)));
    }
  }
  return is_past;
}

/// Makes the kernel with which a type fills its records of a pack, and sees whether it has moved too far.
ir::Kernel publisher(const Plan& plan, int type, PackId pack, const Need& need) {
  ir::Kernel kernel{.label = {plan.state.types[type].name, "share with neighbours"}, .type = type};
  ir::Builder b(kernel, ir::Repeats::shared);
  int index = 0;
  for (const WantedField& field : need.fixed_point ? std::set<WantedField>() : need.fields) {
    b.publish({pack, index++}, own_field(b, plan, field, need.has_exact_images));
  }
  if (need.has_ghosts) b.mark_past_half_skin(outdates_lists(b, plan));
  ir::optimise(kernel);
  if (!need.fixed_point) return kernel;

  // The optimiser knows only values of 64 bits, and has nothing to gain from these.
  ir::Builder narrow(kernel, ir::Repeats::shared);
  for (const WantedField& field : need.fields) {
    narrow.publish({pack, index++}, own_float_field(narrow, plan, field, *need.fixed_point));
  }
  ir::share_subexpressions(kernel);
  ir::remove_dead_code(kernel);
  return kernel;
}

bool has_neighbor_loop(const ir::Kernel& kernel) {
  return std::ranges::any_of(kernel.loops, [](const ir::Loop& loop) { return is<ir::Neighbors>(loop.over); });
}

class PackAssigner {
 public:
  explicit PackAssigner(Plan& plan) : plan_(plan) {}

  void run() {
    const std::map<abi::BarrierId, std::vector<KernelId>> readers = find_readers();
    // Packs with ghosts come first, so that groups can use them too.
    for (const bool with_ghosts : {true, false}) {
      for (const auto& [barrier, kernels] : readers) {
        if (has_neighbor_loop(plan_.kernels[kernels.front()]) == with_ghosts) prepare(barrier, kernels);
      }
    }
  }

 private:
  /// Finds the kernels at each barrier that read other particles.
  std::map<abi::BarrierId, std::vector<KernelId>> find_readers() const {
    std::map<abi::BarrierId, std::vector<KernelId>> readers;
    const auto note = [&](abi::BarrierId barrier, KernelId kernel) {
      const auto reads_pack = [](const ir::Loop& loop) { return is<ir::FromPack>(loop.fetch); };
      if (std::ranges::any_of(plan_.kernels[kernel].loops, reads_pack)) readers[barrier].push_back(kernel);
    };
    const Schedule& schedule = plan_.schedule;
    for (const abi::BarrierId barrier : schedule.barriers.ids()) {
      for (const KernelId kernel : group_kernels_at(barrier)) note(barrier, kernel);
      for (const Step& step : schedule.barriers[barrier].steps) {
        if (const auto* run = std::get_if<RunKernel>(&step)) note(barrier, run->kernel);
      }
    }
    for (const auto* programs : {&schedule.init, &schedule.programs}) {
      for (const abi::Program<Step>& program : *programs) {
        for (const abi::ProgramEntry<Step>& entry : program) {
          if (!entry.barrier) continue;
          for (const Step& step : entry.steps) note(*entry.barrier, std::get<RunKernel>(step).kernel);
        }
      }
    }
    return readers;
  }

  std::vector<KernelId> group_kernels_at(abi::BarrierId barrier) const {
    std::vector<KernelId> kernels;
    for (const Step& step : plan_.schedule.barriers[barrier].steps) {
      if (const auto* exchange = std::get_if<Exchange>(&step)) append(kernels, exchange->group_kernels);
    }
    return kernels;
  }

  /// Makes a barrier publish and exchange the packs that its readers need.
  void prepare(abi::BarrierId barrier, const std::vector<KernelId>& readers) {
    std::map<PackKind, Need> needs;
    for (const KernelId reader : readers) add_needs(plan_.kernels[reader], needs);

    Steps steps;
    Exchange exchange{.group_kernels = group_kernels_at(barrier)};
    for (const auto& [kind, need] : needs) {
      const PackId pack = pack_for(kind, need);
      for (const KernelId kernel : plan_.lists.packs[pack].publishers) steps.emplace_back(RunKernel{kernel});
      exchange.packs.push_back(pack);
      for (const KernelId reader : readers) point_at(plan_.kernels[reader], pack);
    }
    steps.emplace_back(exchange);
    Steps& own = plan_.schedule.barriers[barrier].steps;
    std::ranges::remove_copy_if(own, std::back_inserter(steps), [](const Step& step) { return is<Exchange>(step); });
    own = steps;
  }

  void add_needs(const ir::Kernel& kernel, std::map<PackKind, Need>& needs) const {
    for (const ir::Loop& loop : kernel.loops) {
      needs[kind_of(loop)].has_ghosts |= is<ir::Neighbors>(loop.over);
      needs[kind_of(loop)].fixed_point = loop.fixed_point();
      needs[kind_of(loop)].has_exact_images = loop.has_exact_images;
    }
    for (const ir::Instruction& one : kernel.code) {
      if (one.op != ir::Op::field) continue;
      Need& need = needs[kind_of(kernel.loops[*one.loop])];
      const WantedField& field = plan_.wanted_fields[one.get<ir::RecordField>().field];
      need.fields.insert(field);
      // The runtime shifts a ghost's first fields as a whole position.
      if (field.kind != WantedField::Kind::position) continue;
      for (int axis = 0; axis < plan_.state.dimension; ++axis) {
        need.fields.insert({.component = axis, .type = field.type});
      }
    }
  }

  PackId pack_for(const PackKind& kind, const Need& need) {
    for (const PackId id : plan_.lists.packs.ids()) {
      const abi::Pack& pack = plan_.lists.packs[id];
      if (kind_of(pack) == kind && fields_[id] == need.fields && (pack.has_ghosts || !need.has_ghosts)) return id;
    }
    const PackId id = fields_.add(need.fields);
    abi::Pack pack{.set = kind.set,
                   .fields = static_cast<int>(need.fields.size()),
                   .has_ghosts = need.has_ghosts,
                   .fixed_point = kind.fixed_point,
                   .serves_all_pairs = false,
                   .has_exact_images = kind.has_exact_images};
    for (int type = 0; type < std::ssize(plan_.state.types); ++type) {
      if (contains(plan_.lists.sets[kind.set].types, type)) {
        pack.publishers.push_back(plan_.kernels.add(publisher(plan_, type, id, need)));
      } else if (need.has_ghosts && plan_.storage.types[type].is_anchored) {
        // This type has no records here, but its moves outdate the lists all the same.
        pack.publishers.push_back(plan_.kernels.add(publisher(plan_, type, id, {.fields = {}, .has_ghosts = true})));
      }
    }
    return plan_.lists.packs.add(pack);
  }

  /// Makes a kernel's loops of the pack's kind read that pack.
  void point_at(ir::Kernel& kernel, PackId pack) {
    const PackKind kind = kind_of(plan_.lists.packs[pack]);
    for (ir::Loop& loop : kernel.loops) {
      if (kind_of(loop) != kind) continue;
      loop.fetch = ir::FromPack{kind.set, pack};
      if (is<ir::AllPairs>(loop.over)) plan_.lists.packs[pack].serves_all_pairs = true;
    }
    const std::set<WantedField>& fields = fields_[pack];
    for (ir::Instruction& one : kernel.code) {
      if (one.op != ir::Op::field || kind_of(kernel.loops[*one.loop]) != kind) continue;
      int& field = std::get<ir::RecordField>(one.attributes).field;
      field = static_cast<int>(std::distance(fields.begin(), fields.find(plan_.wanted_fields[field])));
    }
  }

  Plan& plan_;
  IdVector<PackId, std::set<WantedField>> fields_;
};

}  // namespace

void assign_packs(Plan& plan) {
  PackAssigner(plan).run();
  plan.wanted_fields.clear();
}

}  // namespace pdsl::plan
