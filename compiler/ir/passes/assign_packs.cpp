#include <map>
#include <set>

#include "compiler/ir/geometry.hpp"
#include "compiler/ir/passes/passes.hpp"
#include "compiler/syntax/diagnostics.hpp"

namespace pdsl::ir {
namespace {

struct Need {
  std::set<Field> fields;
  bool has_ghosts = false;
};

Value own_field(Builder& b, const abi::Description& description, const Field& field) {
  const abi::ParticleType& type = description.types[b.kernel().type];
  if (field.kind == Field::Kind::id) return b.leaf(Op::load, Scalar::integer, abi::id_column);
  if (field.kind == Field::Kind::position) {
    return type.position < 0 ? b.real(0) : placed_position(b, description)[field.component];
  }
  // A type may lack a field that only another member of a group is asked for.
  const int quantity = syntax::find_named(type.quantities, field.quantity);
  if (quantity < 0 || type.quantities[quantity].type.scalar != field.type ||
      field.component >= type.quantities[quantity].type.size()) {
    return b.constant(field.type, 0);
  }
  return b.leaf(Op::load, field.type, quantity, field.component);
}

Kernel publisher(const abi::Description& description, int type, int pack, const Need& need) {
  Kernel kernel{description.types[type].name + ": share with neighbours", {}, type};
  Builder b(kernel, true);
  int index = 0;
  for (const Field& field : need.fields) b.effect(Op::publish, own_field(b, description, field), pack, index++);
  if (need.has_ghosts) b.effect(Op::drift, has_drifted(b, description));
  optimise(kernel);
  return kernel;
}

/// For a type that is in no record of a pack. Its moves make the lists stale all the same.
Kernel watcher(const abi::Description& description, int type) {
  Kernel kernel{description.types[type].name + ": share with neighbours", {}, type};
  Builder b(kernel, true);
  b.effect(Op::drift, has_drifted(b, description));
  optimise(kernel);
  return kernel;
}

class PackAssigner {
 public:
  explicit PackAssigner(Program& program) : program_(program), description_(program.description) {}

  /// Puts the packs' publishers and an exchange in front of an update's kernels.
  abi::Actions prepare(const std::vector<int>& kernels) {
    std::map<int, Need> needs;  // by cloud
    for (const int index : kernels) collect(program_.kernels[index], needs);
    abi::Actions actions;
    abi::Action exchange;
    exchange.kind = abi::Action::Kind::exchange;
    for (const auto& [cloud, need] : needs) {
      exchange.packs.push_back(pack_for(cloud, need));
      for (const int kernel : description_.packs[exchange.packs.back()].publishers) {
        actions.emplace_back().index = kernel;
      }
      for (const int index : kernels) point_at(program_.kernels[index], cloud, exchange.packs.back());
    }
    std::ranges::copy_if(kernels, std::back_inserter(exchange.sharers),
                         [&](int index) { return program_.kernels[index].type < 0; });
    if (!needs.empty()) actions.push_back(exchange);
    return actions;
  }

 private:
  void collect(const Kernel& kernel, std::map<int, Need>& needs) const {
    for (const Loop& loop : kernel.loops) needs[loop.cloud].has_ghosts |= loop.kind == Loop::Kind::neighbors;
    for (const Instruction& one : kernel.code) {
      if (one.op != Op::field) continue;
      Need& need = needs[kernel.loops[one.loop].cloud];
      need.fields.insert(program_.fields[one.b]);
      if (program_.fields[one.b].kind != Field::Kind::position) continue;
      for (int axis = 0; axis < description_.dimension; ++axis) need.fields.insert({.component = axis});
    }
  }

  int pack_for(int cloud, const Need& need) {
    for (std::size_t pack = 0; pack < needs_.size(); ++pack) {
      if (description_.packs[pack].cloud == cloud && needs_[pack].fields == need.fields &&
          (needs_[pack].has_ghosts || !need.has_ghosts)) {
        return static_cast<int>(pack);
      }
    }
    const auto pack = static_cast<int>(needs_.size());
    needs_.push_back(need);
    description_.packs.push_back({cloud, static_cast<int>(need.fields.size()), need.has_ghosts, {}});
    for (int type = 0; type < std::ssize(description_.types); ++type) {
      const bool is_in_cloud = std::ranges::count(description_.clouds[cloud], type) > 0;
      if (!is_in_cloud && !(need.has_ghosts && description_.types[type].anchored)) continue;
      Kernel kernel = is_in_cloud ? publisher(description_, type, pack, need) : watcher(description_, type);
      description_.packs[pack].publishers.push_back(add_kernel(program_, std::move(kernel)).index);
    }
    return pack;
  }

  void point_at(Kernel& kernel, int cloud, int pack) const {
    for (Loop& loop : kernel.loops) {
      if (loop.cloud == cloud) loop.pack = pack;
    }
    const std::set<Field>& fields = needs_[pack].fields;
    for (Instruction& one : kernel.code) {
      if (one.op != Op::field || kernel.loops[one.loop].cloud != cloud) continue;
      one.b = static_cast<int>(std::distance(fields.begin(), fields.find(program_.fields[one.b])));
    }
  }

  Program& program_;
  abi::Description& description_;
  std::vector<Need> needs_;
};

}  // namespace

void assign_packs(Program& program) {
  abi::Description& description = program.description;
  std::map<int, std::vector<int>> kernels_at;  // by meeting
  for (const auto& track : description.tracks) {
    for (const abi::Stop& stop : track) {
      for (const abi::Action& action : stop.actions) {
        const std::vector<Loop>& loops = program.kernels[action.index].loops;
        if (loops.empty()) continue;
        // A loop over shares reads no pack, but the meeting's own kernel over the groups does.
        const bool fetches = loops[0].kind == Loop::Kind::shares;
        intern(kernels_at[stop.meeting],
               fetches ? description.meetings[stop.meeting].actions.at(0).index : action.index);
      }
    }
  }
  // Packs with ghosts come first, so that groups can share them.
  PackAssigner assigner(program);
  for (const bool ghosts : {true, false}) {
    for (const auto& [meeting, kernels] : kernels_at) {
      if ((program.kernels[kernels[0]].loops[0].kind == Loop::Kind::neighbors) == ghosts) {
        description.meetings[meeting].actions = assigner.prepare(kernels);
      }
    }
  }
}

}  // namespace pdsl::ir
