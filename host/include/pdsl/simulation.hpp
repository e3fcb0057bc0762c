#pragma once

#include <memory>

#include "pdsl/options.hpp"

namespace pdsl {

namespace host {
class Session;
}

struct Statistics {
  struct Part {
    std::string name;  ///< This is in the model's own words.
    double seconds = 0;
    std::int64_t calls = 0;
  };
  // These count only what happens during time steps.
  std::int64_t steps = 0;
  double loop_seconds = 0;
  std::int64_t neighbor_builds = 0;
  std::int64_t kernel_launches = 0;
  std::int64_t host_syncs = 0;
  std::int64_t allocations = 0;
  std::vector<Part> profile;  ///< Longest first, if Options::profile is set.

  // The figures above are this rank's. These are those of all ranks, at the end of the last run.
  std::int64_t messages = 0;
  std::int64_t message_bytes = 0;
  std::int64_t collectives = 0;   ///< All ranks took part in so many sums, votes and the like.
  double message_seconds = 0;     ///< An average rank spent so long on messages, and on waiting for the others.
  double particle_imbalance = 1;  ///< The fullest rank has so many times the particles of an average one.
  double work_imbalance = 1;      ///< The busiest rank worked for so many times as long as an average one.
};

/// The pairs of an interaction, with a row for each in the order of the ids. A pair comes once for each periodic image
/// that is within the cutoff. Where either particle could be either member, the lower id is first.
struct Pairs {
  Ids first;
  Ids second;
  Array d;                             ///< This points from the first to the second.
  std::map<std::string, Array> state;  ///< This has each `mut` entry of `with`, as the last update left it.
};

/// A model with its particles, on one target.
///
/// A function that finds a fault throws Error and changes nothing, except that a run keeps the whole steps it made.
/// Different simulations may be used on different threads. One simulation serves one thread at a time, and throws if
/// a second comes, except in `stop`.
///
/// On several ranks, every rank makes the same calls with the same arguments, and gets the same results and errors.
/// Only `stop`, and what just tells of the simulation as a whole, may be called by one rank alone.
class PDSL_EXPORT Simulation {
 public:
  using Callback = std::function<void(Simulation&)>;

  Simulation(const std::filesystem::path& model, const Box& box, const Options& options = {});
  /// Imports are relative to the current folder.
  static Simulation from_source(const std::string& text, const Box& box, const Options& options = {});
  /// Starts from a module that `pdslc` or `pdsl_add_module` built. Only expressions then need a compiler.
  static Simulation from_module(const std::filesystem::path& module, const Box& box, const Options& options = {});
  /// Its log, outputs and checkpoint are written as it runs.
  static Simulation from_run_file(const std::filesystem::path& run_file, const RunOptions& options = {});
  /// From a checkpoint, which holds the model too. Callbacks must be given again.
  static Simulation load(const std::filesystem::path& checkpoint, const Options& options = {});
  /// Restores what `to_bytes` gave. Of the options for a run file it takes `module`, and `steps` as the final step.
  static Simulation from_bytes(const std::string& bytes, const RunOptions& options = {});

  Simulation(Simulation&& other) noexcept;
  Simulation& operator=(Simulation&& other) noexcept;
  ~Simulation();

  // ---- Running

  /// Runs `init` if that is still to do, then this many more steps, or fewer if the model calls `stop()`. It goes
  /// through the stages of a run file.
  void run(std::int64_t steps);
  /// Says whether the model has called `stop()` in the last step that was run.
  bool has_stopped() const;
  /// Starts a stage of one of the model's simulations. The next `run` begins with its `init`, and its blocks count from
  /// the present step. Until then, a global without `mut` can be set again.
  void begin(const std::string& simulation);
  /// Gives the name of the simulation at hand.
  std::string simulation() const;
  /// Refreshes targets with no step. It takes what may follow the word `update`, such as "Pair, Bond".
  void update(const std::string& interactions);
  /// Ends the run once the step at hand is done. It may be called from a callback, another thread or a signal handler.
  void stop() noexcept;
  /// Does the same, and has `stopping_signal` give this number on every rank once the run has ended.
  void stop_for_signal(int number) noexcept;
  /// Gives 0 unless the last run was stopped so.
  int stopping_signal() const;
  /// Answers `call name`. If it throws, the exception leaves `run`, and the next `run` goes on after that call.
  void on(const std::string& name, Callback callback);
  /// Is told the step about twenty times a second while running. It may call `stop`, and nothing else.
  void on_progress(std::function<void(std::int64_t step)> observer);
  std::int64_t step() const;
  /// Gives the run file's `steps`, or the last step that its stages can reach, or the step at which they stopped.
  std::optional<std::int64_t> final_step() const;

  // ---- Particles and groups. In a callback, what adds or removes any takes effect when the step ends.

  /// Adds as many particles as the arrays have rows, or else `count`, or else one. Gives their ids.
  Ids insert(const std::string& type, const Values& quantities, std::optional<std::int64_t> count = {});
  /// Removes particles, with the groups that they are in.
  void remove(const std::string& type, const Ids& ids);
  void remove_where(const std::string& type, const std::string& condition);
  /// Adds a group for each row of ids, with the interaction's `with` constants.
  void connect(const std::string& interaction, const Array& members, const Values& constants = {});
  void disconnect(const std::string& interaction, const Array& members);
  Array groups(const std::string& interaction) const;
  /// Gives the pairs that a pair interaction covers at the present positions. It changes no bit of the run.
  Pairs pairs(const std::string& interaction) const;

  // ---- State. Rows are in the order of the ids. `count`, `get`, `set`, `evaluate` and `quantities` also take a mesh,
  // whose arrays have an axis for each of its own in place of rows.

  std::int64_t count(const std::string& type) const;
  Ids ids(const std::string& type) const;
  Array get(const std::string& type, const std::string& quantity) const;
  void set(const std::string& type, const std::string& quantity, const Value& value);
  Array global(const std::string& name) const;
  /// A global without `mut` can be set until the first run.
  void set_global(const std::string& name, const Value& value);
  Tables tables(const std::string& name) const;
  /// Tables are data, so they can be set at any time, and that needs no compiler.
  void set_tables(const std::string& name, const Tables& tables);
  /// Gives the shape of a global that is a table or an array of them, and nothing for any other.
  std::optional<Array::Shape> table_shape(const std::string& name) const;
  /// Evaluates a global expression, or with a type one value for each of its particles.
  Array evaluate(const std::string& expression, const std::string& type = {});
  Box box() const;
  /// Without `scale_positions`, each particle keeps its place in the cell and its count of crossings.
  void set_box(const Box& box, bool scale_positions = false);

  // ---- Files

  /// Writes a checkpoint. In a callback, that too waits for the end of the step.
  void save(const std::filesystem::path& checkpoint);
  /// Takes a checkpoint in memory, at once. With `from_bytes` it makes a copy.
  std::string to_bytes() const;
  /// Writes the state in the format that the name implies. With `append`, it follows the frames that this simulation
  /// last wrote there, or else all those that the file has.
  void write(const std::filesystem::path& file, const std::vector<std::string>& quantities = {}, bool append = false);
  void write(const std::filesystem::path& file, const std::vector<std::string>& quantities, bool append,
             const FileOptions& options);
  /// Writes a mesh, as .npy, .vti or .csv.
  void write_mesh(const std::filesystem::path& file, const std::string& mesh,
                  const std::vector<std::string>& quantities = {});

  // ---- What there is

  std::vector<std::string> types() const;
  std::vector<std::string> quantities(const std::string& type) const;
  /// Gives the name of the type's position, or nothing.
  std::string position(const std::string& type) const;
  std::vector<std::string> globals() const;
  std::vector<std::string> interactions() const;
  /// Gives the cells of each mesh along the edges of the box.
  std::map<std::string, std::vector<int>> meshes() const;
  /// Gives the parameters with which Ewald's method last summed an interaction, or none if it has not.
  LongRangeOptions long_range(const std::string& interaction) const;
  /// Gives cpu, cuda or hip.
  std::string target() const;
  /// Gives double or mixed.
  std::string precision() const;
  /// These give the number of this rank, from 0, and how many run the simulation.
  int rank() const;
  int rank_count() const;
  Statistics statistics() const;

 private:
  explicit Simulation(std::unique_ptr<host::Session> session);
  std::unique_ptr<host::Session> session_;
};

}  // namespace pdsl
