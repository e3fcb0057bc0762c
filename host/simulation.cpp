// The public class: names become indices here, and every fault a pdsl::Error.

#include "pdsl/simulation.hpp"

#include <numeric>
#include <sstream>

#include "host/engine/agreement.hpp"
#include "host/engine/arrays.hpp"
#include "host/engine/given_edits.hpp"
#include "host/engine/launcher.hpp"
#include "host/engine/loading.hpp"
#include "host/engine/long_range.hpp"
#include "host/engine/meshes.hpp"
#include "host/engine/pairs.hpp"
#include "host/engine/session.hpp"
#include "host/engine/snapshot.hpp"
#include "host/run_file/start.hpp"
#include "host/text/words.hpp"
#include "runtime-core/state/by_id.hpp"
#include "runtime-core/state/shared_groups.hpp"

namespace pdsl {
namespace {

using namespace host;
namespace fs = std::filesystem;

template <class Work>
decltype(auto) use(const std::unique_ptr<Session>& session, Work work) {
  return guarded([&]() -> decltype(auto) {
    if (!session) refuse("this simulation has been moved from");
    const std::unique_lock lock(session->in_use, std::try_to_lock);
    if (!lock) refuse("this simulation is in use on another thread");
    return work(session->engine);
  });
}

using SharedRanks = std::shared_ptr<runtime::Ranks>;

/// Does so for a call that all ranks make. `call` has its name and its arguments.
template <class Call, class Work>
auto use_together(const std::unique_ptr<Session>& session, const Call& call, Work work) {
  return use(session, [&](Engine& engine) {
    std::apply([&](const auto&... parts) { require_same_call(engine.ranks(), parts...); }, call);
    return engine.ranks().together([&] { return work(engine); });
  });
}

template <class... Arguments>
auto call_of(std::string_view name, const Arguments&... arguments) {
  return std::tuple<std::string_view, const Arguments&...>(name, arguments...);
}

/// Joins the ranks, and has `make` give each its session. It gets the options for this rank, and the ranks.
template <class SomeOptions, class Call, class Make>
std::unique_ptr<Session> open_together(const SomeOptions& options, const Call& call, Make make) {
  return guarded([&] {
    const SharedRanks ranks = open_ranks(options);
    std::apply([&](const auto&... parts) { require_same_call(*ranks, parts..., options); }, call);
    return ranks->together([&] { return make(for_rank(options, *ranks), ranks); });
  });
}

std::unique_ptr<Session> with_meshes_set(std::unique_ptr<Session> session, const Options& options) {
  set_meshes(session->engine, options);
  return session;
}

std::unique_ptr<Session> start(const Origin& origin, const Box& box, const Options& options, const SharedRanks& ranks) {
  const runtime::Box checked = to_runtime(box);
  Model model(origin, checked.dimension(), options.on_warning, premises_of(options.globals));
  model.choose_simulation_if_clear(options.simulation);
  model.define(options);
  return with_meshes_set(std::make_unique<Session>(std::move(model), checked, options, ranks), options);
}

/// Gives a row for each particle, or for a mesh an axis for each of its own.
Array array_for_each(const Engine& engine, int type, const abi::Words& words, const abi::Type& of_values) {
  const Array rows = to_array(words, of_values, engine.state().total_count(type));
  return engine.layout().is_mesh(type) ? with_axes_of_mesh(rows, engine.state().mesh(type).cells) : rows;
}

}  // namespace

Simulation::Simulation(std::unique_ptr<Session> session) : session_(std::move(session)) {}
Simulation::Simulation(Simulation&& other) noexcept = default;
Simulation& Simulation::operator=(Simulation&& other) noexcept = default;
Simulation::~Simulation() = default;

Simulation::Simulation(const fs::path& model, const Box& box, const Options& options)
    : session_(open_together(options, call_of("Simulation", box), [&](const Options& own, const SharedRanks& ranks) {
        return start(Origin::file(model), box, own, ranks);
      })) {}

Simulation Simulation::from_source(const std::string& text, const Box& box, const Options& options) {
  const auto make = [&](const Options& own, const SharedRanks& ranks) {
    return start(Origin::string(text), box, own, ranks);
  };
  return Simulation(open_together(options, call_of("from_source", box), make));
}

Simulation Simulation::from_module(const fs::path& module, const Box& box, const Options& options) {
  const auto make = [&](const Options& own, const SharedRanks& ranks) {
    const runtime::Box checked = to_runtime(box);
    auto built = std::make_unique<runtime::Module>(module);
    Model model = model_of(*built, checked.dimension(), own);
    model.define(own);
    return with_meshes_set(std::make_unique<Session>(std::move(model), checked, own, ranks, std::move(built)), own);
  };
  return Simulation(open_together(options, call_of("from_module", box), make));
}

Simulation Simulation::from_run_file(const fs::path& run_file, const RunOptions& options) {
  const auto make = [&](const RunOptions& own, const SharedRanks& ranks) { return start_run(run_file, own, ranks); };
  return Simulation(open_together(options, call_of("from_run_file"), make));
}

Simulation Simulation::load(const fs::path& checkpoint, const Options& options) {
  const auto make = [&](const Options& own, const SharedRanks& ranks) {
    return load_session(formats::read_checkpoint(checkpoint, *ranks), checkpoint.string(), own, {}, ranks);
  };
  return Simulation(open_together(options, call_of("load"), make));
}

Simulation Simulation::from_bytes(const std::string& bytes, const RunOptions& options) {
  const auto make = [&](const RunOptions& own, const SharedRanks& ranks) {
    const std::string name = "<bytes>";
    std::unique_ptr<Session> session =
        load_session(formats::parse_checkpoint(bytes, name), name, own, own.module, ranks);
    session->final_step = own.steps;
    return session;
  };
  return Simulation(open_together(options, call_of("from_bytes", bytes), make));
}

void Simulation::run(std::int64_t steps) {
  use_together(session_, call_of("run", steps), [&](Engine&) { session_->run(steps, *this); });
}

void Simulation::begin(const std::string& simulation) {
  use_together(session_, call_of("begin", simulation), [&](Engine&) { session_->begin(simulation); });
}

void Simulation::update(const std::string& interactions) {
  use_together(session_, call_of("update", interactions), [&](Engine& engine) {
    std::vector<std::string> names;
    std::istringstream list(interactions);
    for (std::string name; std::getline(list, name, ',');) names.emplace_back(text::trim(name));
    session_->undo.note_edit();
    engine.update(names);
  });
}

bool Simulation::has_stopped() const {
  return use(session_, [](Engine& engine) { return engine.bookmark().progress.has_stopped; });
}

std::string Simulation::simulation() const {
  return use(session_, [](Engine& engine) { return engine.model().simulation(); });
}

void Simulation::stop() noexcept {
  if (session_) session_->stop_requested = true;
}

void Simulation::stop_for_signal(int number) noexcept {
  if (session_) session_->signal_received = number;
  stop();
}

int Simulation::stopping_signal() const {
  return use(session_, [&](Engine&) { return session_->stopping_signal; });
}

void Simulation::on(const std::string& name, Callback callback) {
  use(session_, [&](Engine& engine) {
    std::vector<abi::Variable> known;
    const verify::Program& program = engine.model().program();
    for (const verify::Simulation& simulation : program.simulations) {
      for (const auto& [called, span] : calls_of(program, simulation)) {
        if (syntax::find_named(known, called) < 0) known.push_back({called, {}});
      }
    }
    index_named(known, name, "the simulation does not call");
    if (!callback) refuse("the callback for `{}` is empty", name);
    session_->callbacks[name] = std::move(callback);
  });
}

void Simulation::on_progress(std::function<void(std::int64_t)> observer) {
  use(session_, [&](Engine&) { session_->on_progress = std::move(observer); });
}
std::int64_t Simulation::step() const {
  return use(session_, [](Engine& engine) { return engine.state().step; });
}
std::optional<std::int64_t> Simulation::final_step() const {
  return use(session_, [&](Engine&) { return session_->final_step; });
}

Ids Simulation::insert(const std::string& type, const Values& quantities, std::optional<std::int64_t> count) {
  return use_together(session_, call_of("insert", type, quantities, count), [&](Engine& engine) {
    Batch batch = batch_of(engine, engine.model().type_index(type), quantities, count);
    Ids ids = batch.ids;
    session_->request(std::move(batch));
    return ids;
  });
}

void Simulation::remove(const std::string& type, const Ids& ids) {
  use_together(session_, call_of("remove", type, ids), [&](Engine& engine) {
    const int index = engine.model().type_index(type);
    Ids doomed = ids;
    std::ranges::sort(doomed);
    const TypesOfIds types = types_with_waiting(engine, doomed);
    for (std::size_t at = 0; at < doomed.size(); ++at) {
      if (types[at] != index) refuse("no `{}` has the id {}", type, doomed[at]);
    }
    session_->request(runtime::Deletion{index, std::move(doomed)});
  });
}

void Simulation::remove_where(const std::string& type, const std::string& condition) {
  use_together(session_, call_of("remove_where", type, condition), [&](Engine& engine) {
    const int index = engine.model().type_index(type);
    const Expression expression =
        engine.model().expression(Text::alone(condition), index, abi::Type{abi::Scalar::boolean, {}});
    session_->request(DeletionWhere{expression});
  });
}

void Simulation::connect(const std::string& interaction, const Array& members, const Values& constants) {
  use_together(session_, call_of("connect", interaction, members, constants), [&](Engine& engine) {
    const int index = engine.model().group_index(interaction);
    runtime::GroupValues groups{engine.state().groups[index].size(), members_of(engine, index, members)};
    groups.constants = constants_of(engine.layout().interactions[index], constants, groups.count());
    // A group of particles that have just been asked for is checked at once. Any is checked when it is made.
    if (names_waiting_particle(engine, groups.members)) {
      check_members(engine.model(), index, groups.members, types_with_waiting(engine, groups.members));
    }
    session_->request(runtime::Connection{index, std::move(groups)});
  });
}

void Simulation::disconnect(const std::string& interaction, const Array& members) {
  use_together(session_, call_of("disconnect", interaction, members), [&](Engine& engine) {
    const int index = engine.model().group_index(interaction);
    session_->request(runtime::Disconnection{index, members_of(engine, index, members)});
  });
}

Array Simulation::groups(const std::string& interaction) const {
  return use_together(session_, call_of("groups", interaction), [&](Engine& engine) {
    const runtime::GroupValues own = runtime::block_of_groups(engine.state(), engine.model().group_index(interaction));
    const abi::Words members = engine.ranks().concatenate({own.members.begin(), own.members.end()});
    const auto size = static_cast<std::size_t>(own.size);
    return Array(Ids(members.begin(), members.end()), {members.size() / size, size});
  });
}

Pairs Simulation::pairs(const std::string& interaction) const {
  return use_together(session_, call_of("pairs", interaction),
                      [&](Engine& engine) { return pairs_of(engine, engine.model().pair_index(interaction)); });
}

std::int64_t Simulation::count(const std::string& type) const {
  return use(session_,
             [&](Engine& engine) { return engine.state().total_count(engine.model().type_or_mesh_index(type)); });
}

Ids Simulation::ids(const std::string& type) const {
  return use_together(session_, call_of("ids", type),
                      [&](Engine& engine) { return runtime::ids_of(engine.state(), engine.model().type_index(type)); });
}

Array Simulation::get(const std::string& type, const std::string& quantity) const {
  return use_together(session_, call_of("get", type, quantity), [&](Engine& engine) {
    const int index = engine.model().type_or_mesh_index(type);
    const int column = engine.model().quantity_index(index, quantity);
    return array_for_each(engine, index, runtime::read_by_id(engine.state(), index, column),
                          engine.layout().type_or_mesh(index).quantities[column].type);
  });
}

void Simulation::set(const std::string& type, const std::string& quantity, const Value& value) {
  use_together(session_, call_of("set", type, quantity, value), [&](Engine& engine) {
    const int index = engine.model().type_or_mesh_index(type);
    const abi::QuantityRef target{index, engine.model().quantity_index(index, quantity)};
    session_->undo.note_edit();
    const Array* array = std::get_if<Array>(&value);
    if (array == nullptr || !engine.layout().is_mesh(index)) return assign(engine, target, value);
    const abi::Variable& declared = engine.layout().type_or_mesh(index).quantities[target.quantity];
    assign(engine, target, with_row_for_each_node(*array, engine.state().mesh(index).cells, declared));
  });
}

Array Simulation::global(const std::string& name) const {
  return use(session_, [&](Engine& engine) {
    const int index = engine.model().global_index(name);
    return to_array(engine.global(index), engine.layout().globals[index].type);
  });
}

void Simulation::set_global(const std::string& name, const Value& value) {
  use_together(session_, call_of("set_global", name, value), [&](Engine& engine) {
    const int index = engine.model().global_index(name);
    engine.set_global(index, value);
    session_->undo.note_global(index);
  });
}

Tables Simulation::tables(const std::string& name) const {
  return use(session_,
             [&](Engine& engine) { return to_tables(engine.model().tables(engine.model().global_index(name))); });
}

void Simulation::set_tables(const std::string& name, const Tables& tables) {
  use_together(session_, call_of("set_tables", name, tables), [&](Engine& engine) {
    engine.set_tables(engine.model().global_index(name), to_splines(tables));
    session_->undo.note_edit();
  });
}

std::optional<Array::Shape> Simulation::table_shape(const std::string& name) const {
  return use(session_, [&](Engine& engine) {
    const abi::Type& type = engine.layout().globals[engine.model().global_index(name)].type;
    return type.is_table() ? std::optional(Array::Shape(type.shape.begin(), type.shape.end())) : std::nullopt;
  });
}

Array Simulation::evaluate(const std::string& expression, const std::string& type) {
  return use_together(session_, call_of("evaluate", expression, type), [&](Engine& engine) {
    const Expression checked =
        engine.model().expression(Text::alone(expression), type.empty() ? -1 : engine.model().type_or_mesh_index(type));
    const abi::Words words = engine.evaluate(checked);
    if (type.empty()) return to_array(words, checked.node.type);
    const int index = checked.query.type;
    const abi::Words each = runtime::read_by_id(engine.state(), index, abi::scratch_column, checked.node.type.size());
    return array_for_each(engine, index, each, checked.node.type);
  });
}

Box Simulation::box() const {
  return use(session_, [](Engine& engine) {
    Box box;
    box.vectors = engine.state().box().edges();
    box.origin = engine.state().box().origin();
    box.periodic = engine.state().box().periodic();
    return box;
  });
}

void Simulation::set_box(const Box& box, bool scale_positions) {
  use_together(session_, call_of("set_box", box, scale_positions), [&](Engine& engine) {
    const runtime::Box& old = engine.state().box();
    if (std::ssize(box.vectors) != old.dimension()) {
      refuse("the box has {} dimensions, and cannot change to {}", old.dimension(), box.vectors.size());
    }
    session_->undo.note_edit();
    const runtime::Box changed(box.vectors, box.origin.empty() ? old.origin() : box.origin,
                               box.periodic.empty() ? old.periodic() : box.periodic);
    runtime::apply(engine.state(), runtime::BoxChange{changed, scale_positions});
  });
}

void Simulation::save(const fs::path& checkpoint) {
  use_together(session_, call_of("save", checkpoint),
               [&](Engine&) { session_->request(Save{fs::absolute(checkpoint)}); });
}

std::string Simulation::to_bytes() const {
  return use_together(session_, call_of("to_bytes"), [&](Engine& engine) {
    formats::Checkpoint taken = take_checkpoint(engine);
    return formats::checkpoint_bytes(taken, engine.ranks());
  });
}

void Simulation::write(const fs::path& file, const std::vector<std::string>& quantities, bool append) {
  write(file, quantities, append, {});
}

void Simulation::write(const fs::path& file, const std::vector<std::string>& quantities, bool append,
                       const FileOptions& options) {
  const auto call = call_of("write", file, quantities, append, options.format, options.precision, options.units);
  use_together(session_, call,
               [&](Engine& engine) { session_->trajectories.write(engine, file, quantities, append, options); });
}

void Simulation::write_mesh(const fs::path& file, const std::string& mesh, const std::vector<std::string>& quantities) {
  use_together(session_, call_of("write_mesh", file, mesh, quantities), [&](Engine& engine) {
    const FrameContents contents{.quantities = quantities, .mesh = engine.model().mesh_index(mesh)};
    const auto open = formats::mesh_format_to_write(file, "", /*has_many_frames=*/false).open;
    const formats::Frame frame = take_frame(engine, contents);
    open(file, {}, engine.ranks())->write(frame);
  });
}

std::map<std::string, std::vector<int>> Simulation::meshes() const {
  return use(session_, [](Engine& engine) {
    std::map<std::string, std::vector<int>> cells;
    for (const abi::ParticleType& mesh : engine.layout().meshes) {
      cells[mesh.name] = engine.state().mesh(engine.model().mesh_index(mesh.name)).cells;
    }
    return cells;
  });
}

LongRangeOptions Simulation::long_range(const std::string& interaction) const {
  return use(session_, [&](Engine& engine) {
    return parameters_in_use(engine.state().long_range.at(engine.model().long_range_index(interaction)));
  });
}

std::vector<std::string> Simulation::types() const {
  return use(session_, [](Engine& engine) { return syntax::names_of(engine.layout().types); });
}

std::vector<std::string> Simulation::quantities(const std::string& type) const {
  return use(session_, [&](Engine& engine) {
    return syntax::names_of(engine.layout().type_or_mesh(engine.model().type_or_mesh_index(type)).quantities);
  });
}

std::string Simulation::position(const std::string& type) const {
  return use(session_, [&](Engine& engine) {
    const abi::ParticleType& described = engine.layout().types[engine.model().type_index(type)];
    return described.position < 0 ? "" : described.quantities[described.position].name;
  });
}

std::vector<std::string> Simulation::globals() const {
  return use(session_, [](Engine& engine) { return syntax::names_of(engine.layout().globals); });
}
std::vector<std::string> Simulation::interactions() const {
  return use(session_, [](Engine& engine) { return syntax::names_of(engine.layout().interactions); });
}
std::string Simulation::precision() const {
  return use(session_, [](Engine& engine) { return std::string(name_of_precision(engine.precision())); });
}
std::string Simulation::target() const {
  return use(session_, [](Engine& engine) { return engine.backend().name(); });
}
int Simulation::rank() const {
  return use(session_, [](Engine& engine) { return engine.ranks().own(); });
}
int Simulation::rank_count() const {
  return use(session_, [](Engine& engine) { return engine.ranks().count(); });
}
Statistics Simulation::statistics() const {
  return use(session_, [&](Engine&) { return session_->statistics(); });
}

}  // namespace pdsl
