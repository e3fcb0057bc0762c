// A calculator for ASE wants energy and stress of any model, though most ask their potentials only for what they need.
// So the model's text gets the targets that are missing, quantities for those, and a simulation that only finds forces.

#include "pdsl/detail/force_model.hpp"

#include <fmt/ranges.h>

#include "compiler/verify/uses.hpp"
#include "host/engine/model.hpp"

namespace pdsl::detail {
namespace {

using Role = verify::OutputTarget::Role;

const verify::OutputTarget* target_with(const verify::Output& output, Role role) {
  const auto found = std::ranges::find(output.targets, role, &verify::OutputTarget::role);
  return found == output.targets.end() ? nullptr : &*found;
}

bool is_named_in(const std::vector<std::string>& names, const verify::OutputTarget& target) {
  return contains(names, target.quantity);
}

class ForceModelMaker {
 public:
  ForceModelMaker(const verify::Program& program, const std::string& simulation)
      : program_(program), unit_(*program.unit) {
    result_.simulation = "ForcesForAse";
    result_.forces = usual_or_targets("F", program.vector_type(), Role::force);
    result_.energies = usual_or_targets("U", {abi::Scalar::real, {}}, Role::energy);
    chosen_ = choose_simulation(simulation);
  }

  ForceModel run() {
    for (std::size_t index = 0; index < program_.interactions.size(); ++index) add_missing_targets(index);
    if (!are_all_forces_of_potentials()) result_.virials.clear();
    for (const syntax::Particle& particle : unit_.particles) {
      if (!particle.quantities.empty()) insert_before(particle.quantities[0].name.span, new_quantities_);
    }
    // Where there are several simulations, each needs a name.
    for (const syntax::Simulation& simulation : unit_.simulations) {
      if (simulation.name.name.empty()) edits_.push_back({simulation.name.span, "simulation UnnamedForAse"});
    }
    // The texts of all files are joined, so none imports another any more.
    for (const syntax::Span& import : unit_.imports_of_files) edits_.push_back({import, ""});
    for (const syntax::SourcePtr& source : unit_.sources) {
      if (!source->is_library) result_.text += edited(*source) + "\n";
    }
    const std::string filters = chosen_ && finds_forces_in_init(*chosen_) ? own_init() : update_of_all_forces();
    result_.text += fmt::format("simulation {} {{ init {{\n{}\n}} }}\n", result_.simulation, filters);
    return result_;
  }

 private:
  struct Edit {
    syntax::Span span;
    std::string replacement;
  };

  /// Gives the usual name if a type has such a quantity, and else all that the potentials have in that role.
  std::vector<std::string> usual_or_targets(const std::string& usual, const abi::Type& type, Role role) const {
    for (const verify::ParticleType& particle : program_.particle_types()) {
      const int index = syntax::find_named(particle.quantities, usual);
      if (index >= 0 && particle.quantities[index].type == type && particle.quantities[index].is_mutable) {
        return {usual};
      }
    }
    std::vector<std::string> names;
    for (const verify::Interaction& interaction : program_.interactions) {
      for (const verify::Output& output : interaction.outputs) {
        if (const verify::OutputTarget* target = target_with(output, role)) intern(names, target->quantity);
      }
    }
    return names;
  }

  bool gives_force(const verify::Output& output) const {
    return std::ranges::any_of(output.targets, [&](const verify::OutputTarget& target) {
      return target.role == Role::force || is_named_in(result_.forces, target);
    });
  }
  bool gives_force(const verify::Interaction& interaction) const {
    return std::ranges::any_of(interaction.outputs, [&](const verify::Output& output) { return gives_force(output); });
  }

  std::vector<verify::Write> writes_in_init(std::size_t simulation) const {
    std::vector<verify::Write> writes;
    for (const verify::StepBlock& block : program_.simulations[simulation].blocks) {
      if (block.is_init) append(writes, verify::writes_of(program_, block));
    }
    return writes;
  }
  bool is_of_force(const verify::Write& write) const {
    return write.what.type >= 0 && contains(result_.forces, verify::name_of(program_, write.what));
  }
  bool finds_forces_in_init(std::size_t simulation) const {
    return std::ranges::any_of(writes_in_init(simulation), [&](const verify::Write& one) { return is_of_force(one); });
  }

  /// Without a name, it is the first whose `init` finds forces, or else the first of all.
  std::optional<std::size_t> choose_simulation(const std::string& name) const {
    if (!name.empty()) return host::index_named(program_.simulations, name, "the model has no simulation");
    for (std::size_t simulation = 0; simulation < program_.simulations.size(); ++simulation) {
      if (finds_forces_in_init(simulation)) return simulation;
    }
    return program_.simulations.empty() ? std::nullopt : std::optional<std::size_t>(0);
  }

  /// The second pass of a many-body potential reads what the first has left. Its value is then no energy.
  bool reads_a_computed_number(const verify::Interaction& interaction) const {
    if (!has_a_first_pass()) return false;
    return std::ranges::any_of(interaction.reads, [&](const verify::Access& read) {
      const abi::Variable& quantity = program_.types[read.what.type].quantities[read.what.quantity];
      return quantity.is_mutable && quantity.type == abi::Type{abi::Scalar::real, {}};
    });
  }
  bool has_a_first_pass() const {
    return std::ranges::any_of(program_.interactions, [&](const verify::Interaction& interaction) {
      return !interaction.outputs.empty() && !gives_force(interaction);
    });
  }

  /// Each potential gets quantities of its own, since an update overwrites what an earlier one has left.
  void add_missing_targets(std::size_t index) {
    const verify::Interaction& interaction = program_.interactions[index];
    const bool adds_own_energy = std::ranges::any_of(interaction.outputs, [&](const verify::Output& output) {
      return !output.is_potential && is_named_in(result_.energies, output.targets[0]);
    });
    for (std::size_t at = 0; at < interaction.outputs.size(); ++at) {
      const verify::Output& output = interaction.outputs[at];
      if (target_with(output, Role::force) == nullptr) continue;
      const std::vector<syntax::WrittenTarget>& written = unit_.interactions[index].outputs[at].targets;
      const std::string virial = new_quantity("virial", "[[f64; NDIM]; NDIM]", result_.virials);
      const auto own_virial = std::ranges::find(written, "virial", [](const auto& one) { return one.member.name; });
      if (own_virial != written.end()) {
        edits_.push_back({own_virial->quantity.span, virial});
      } else {
        insert_before(written[0].member.span, fmt::format("virial {}, ", virial));
      }
      if (target_with(output, Role::energy) != nullptr || adds_own_energy || reads_a_computed_number(interaction)) {
        continue;
      }
      insert_before(written[0].member.span,
                    fmt::format("energy {}, ", new_quantity("energy", "f64", result_.energies)));
    }
  }

  std::string new_quantity(std::string_view role, std::string_view type, std::vector<std::string>& names) {
    names.push_back(fmt::format("{}_for_ase_{}", role, names.size()));
    new_quantities_ += fmt::format("{}: mut {}, ", names.back(), type);
    return names.back();
  }

  bool are_all_forces_of_potentials() const {
    for (const verify::Interaction& interaction : program_.interactions) {
      for (const verify::Output& output : interaction.outputs) {
        if (!output.is_potential && gives_force(output)) return false;
      }
    }
    const auto is_assigned = [&](const verify::Write& write) {
      return write.assignment != nullptr && is_of_force(write);
    };
    return !chosen_ || std::ranges::none_of(writes_in_init(*chosen_), is_assigned);
  }

  std::string own_init() const {
    std::vector<std::string_view> filters;
    for (const syntax::StepBlock& block : unit_.simulations[*chosen_].blocks) {
      if (block.kind != syntax::StepBlock::Kind::init) continue;
      for (const syntax::Filter& filter : block.filters) filters.push_back(filter.keyword.to(filter.body.span).text());
    }
    return fmt::to_string(fmt::join(filters, "\n"));
  }

  /// Only the model can say what must be done between the passes of a potential, or what its steps add to the force.
  void require_one_pass(const std::vector<const verify::Interaction*>& interactions) const {
    const char* help = "\nhelp: give the simulation an `init` that finds the forces";
    for (const verify::Interaction* interaction : interactions) {
      if (!reads_a_computed_number(*interaction)) continue;
      host::raise_at(interaction->span,
                     fmt::format("`{}` may need another update before it{}", interaction->name, help));
    }
    for (const verify::StepBlock& block :
         chosen_ ? std::span(program_.simulations[*chosen_].blocks) : std::span<const verify::StepBlock>()) {
      for (const verify::Write& write : verify::writes_of(program_, block)) {
        if (write.assignment == nullptr || !is_of_force(write)) continue;
        host::raise_at(write.assignment->span, fmt::format("this part of the force is found only in a step{}", help));
      }
    }
  }

  std::string update_of_all_forces() const {
    std::set<verify::Selection> used;
    if (chosen_) used = verify::updates_of(program_, program_.simulations[*chosen_]);
    std::vector<const verify::Interaction*> interactions;
    for (int index = 0; index < std::ssize(program_.interactions); ++index) {
      const bool is_used = used.empty() || std::ranges::count(used, index, &verify::Selection::interaction) > 0;
      if (is_used && gives_force(program_.interactions[index])) interactions.push_back(&program_.interactions[index]);
    }
    require_one_pass(interactions);
    if (interactions.empty()) host::refuse("no interaction of the model gives a force");
    std::string filters;
    for (int type = 0; type < std::ssize(program_.particle_types()); ++type) {
      std::vector<std::string> names;
      for (const verify::Interaction* interaction : interactions) {
        if (contains(interaction->types(), type)) names.push_back(interaction->name);
      }
      if (names.empty()) continue;
      filters += fmt::format("particle {} {{ update {} }}\n", program_.types[type].name, fmt::join(names, ", "));
    }
    return filters;
  }

  void insert_before(const syntax::Span& span, std::string text) {
    edits_.push_back({{span.source, span.begin, span.begin}, std::move(text)});
  }

  std::string edited(const syntax::Source& source) {
    std::ranges::stable_sort(edits_, std::greater(), [](const Edit& edit) { return edit.span.begin; });
    std::string text = source.text;
    for (const auto& [span, replacement] : edits_) {
      if (span.source == &source) text.replace(span.begin, span.end - span.begin, replacement);
    }
    return text;
  }

  const verify::Program& program_;
  const syntax::Unit& unit_;
  std::optional<std::size_t> chosen_;
  std::vector<Edit> edits_;
  std::string new_quantities_;
  ForceModel result_;
};

}  // namespace

ForceModel force_model(const std::filesystem::path& model, const Options& options) {
  return host::guarded([&] {
    constexpr int dimension_of_ase = 3;
    const host::Model verified(host::Origin::file(model), dimension_of_ase, options.on_warning,
                               host::premises_of(options.globals));
    return ForceModelMaker(verified.program(), options.simulation).run();
  });
}

}  // namespace pdsl::detail
