#include "host/engine/launcher.hpp"

#include <dlfcn.h>
#include <link.h>
#include <sched.h>
#include <unistd.h>

#include <array>
#include <chrono>
#include <mutex>
#include <thread>

#include "host/engine/faults.hpp"
#include "host/engine/target.hpp"
#include "host/text/words.hpp"
#include "transport_version.hpp"

namespace pdsl::host {
namespace {

std::string variable(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

std::optional<int> number_in_variable(const char* name) {
  const std::optional<std::int64_t> number = text::to_integer(variable(name));
  return number && *number >= 0 && *number <= INT32_MAX ? std::optional(static_cast<int>(*number)) : std::nullopt;
}

/// The variables that one kind of launcher sets.
struct LauncherKind {
  const char* rank;
  const char* size;
  const char* rank_on_node;
  const char* size_on_node;
};

/// These are Open MPI, then MPICH and those that derive from it, and then Slurm, in whose jobs the others may run too.
constexpr std::array<LauncherKind, 4> launcher_kinds = {{
    {"OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_LOCAL_RANK", "OMPI_COMM_WORLD_LOCAL_SIZE"},
    {"PMI_RANK", "PMI_SIZE", "MPI_LOCALRANKID", "MPI_LOCALNRANKS"},
    {"MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_LOCAL_RANK", "MV2_COMM_WORLD_LOCAL_SIZE"},
    {"SLURM_PROCID", "SLURM_STEP_NUM_TASKS", "SLURM_LOCALID", ""},
}};

/// Gives the family of an MPI that the program has loaded itself, if any. The plug-in will then bind to that one.
std::string adopt_loaded_mpi() {
  std::vector<std::string> libraries;
  const auto note = [](dl_phdr_info* library, std::size_t /*size*/, void* names) {
    static_cast<std::vector<std::string>*>(names)->emplace_back(library->dlpi_name);
    return 0;
  };
  dl_iterate_phdr(note, &libraries);
  for (const std::string& name : libraries) {
    if (!std::filesystem::path(name).filename().string().starts_with("libmpi")) continue;
    void* library = dlopen(name.c_str(), RTLD_LAZY | RTLD_NOLOAD | RTLD_GLOBAL);
    if (library == nullptr || dlsym(library, "MPI_Init") == nullptr) continue;
    return dlsym(library, "ompi_mpi_comm_world") != nullptr ? "openmpi" : "mpich";
  }
  return "";
}

/// Each rank finds this out by itself. A launcher ends all ranks when one fails, so the others let the first say why.
[[noreturn]] void refuse_ranks(const Launch& launch, const std::string& cause) {
  if (launch.rank > 0) std::this_thread::sleep_for(std::chrono::seconds(1));
  throw runtime::Failure(fmt::format(
      "this process is one of {} ranks, but {}\nhelp: put the launcher's own MPI library on LD_LIBRARY_PATH, or build "
      "pdslc where its `mpicxx` is on the path; or let each rank run by itself, with --ranks=self, `ranks=\"self\"` or "
      "PDSL_RANKS=self",
      launch.size, cause));
}

const runtime::TransportPlugin& load_transport(const Launch& launch) {
  std::string family = adopt_loaded_mpi();
  if (family.empty()) family = launch.family;
  const std::string title = family == "openmpi" ? "Open MPI" : "MPICH";
  const std::filesystem::path path = plugin_path(family);
  if (!exists(path)) refuse_ranks(launch, fmt::format("this pdslc was built without {}", title));
  // The parts that Open MPI loads later must see its symbols.
  void* library = dlopen(path.c_str(), RTLD_NOW | RTLD_NODELETE | RTLD_GLOBAL);
  if (library == nullptr) refuse_ranks(launch, fmt::format("{} cannot be loaded: {}", title, dlerror()));
  const auto entry = reinterpret_cast<const runtime::TransportPlugin* (*)()>(dlsym(library, "pdsl_transport_plugin"));
  if (entry == nullptr || entry()->version != PDSL_TRANSPORT_VERSION) {
    refuse_ranks(launch, fmt::format("the plug-in for {} is from another version of pdslc", title));
  }
  return *entry();
}

/// All simulations on the whole job share this. It is never destroyed, since MPI may end after all destructors have
/// run.
std::shared_ptr<runtime::Ranks>& whole_job() {
  static auto* const ranks = new std::shared_ptr<runtime::Ranks>();
  return *ranks;
}

std::shared_ptr<runtime::Ranks> join_whole_job(const Launch& launch) {
  if (whole_job()) return whole_job();
  const runtime::TransportPlugin& plugin = load_transport(launch);
  auto ranks = std::make_shared<runtime::Ranks>(std::unique_ptr<runtime::Transport>(plugin.open(std::nullopt)));
  // An MPI that does not understand the launcher takes each process for a job of its own.
  if (ranks->count() != launch.size) refuse_ranks(launch, fmt::format("MPI finds only {}", ranks->count()));
  plugin.call_before_end([] { whole_job()->leave(); });
  return whole_job() = ranks;
}

/// Counts the cores that a rank may use. One that several ranks may use counts in equal parts for each of them.
double own_cores(const cpu_set_t& own, const std::vector<cpu_set_t>& on_node) {
  double cores = 0;
  for (int core = 0; core < CPU_SETSIZE; ++core) {
    const auto has_core = [&](const cpu_set_t& set) { return CPU_ISSET(core, &set) != 0; };
    if (has_core(own)) cores += 1.0 / static_cast<double>(std::ranges::count_if(on_node, has_core));
  }
  return cores;
}

}  // namespace

Launch launch_of_process() {
  for (const LauncherKind& kind : launcher_kinds) {
    const std::optional<int> rank = number_in_variable(kind.rank);
    const std::optional<int> size = number_in_variable(kind.size);
    if (!rank || !size) continue;
    Launch launch{*rank, *size, number_in_variable(kind.rank_on_node), number_in_variable(kind.size_on_node)};
    // Slurm starts either family. It speaks PMIx to Open MPI as a rule, and the older PMI to MPICH.
    const bool is_slurm = &kind == &launcher_kinds.back();
    const bool prefers_open_mpi = &kind == &launcher_kinds.front() || (is_slurm && !variable("PMIX_RANK").empty());
    launch.family = prefers_open_mpi ? "openmpi" : "mpich";
    if (is_slurm && !exists(plugin_path(launch.family))) launch.family = prefers_open_mpi ? "mpich" : "openmpi";
    return launch;
  }
  return {};
}

std::string ranks_asked_for(const Options& options) {
  return options.ranks.empty() ? variable("PDSL_RANKS") : options.ranks;
}

std::shared_ptr<runtime::Ranks> open_ranks(const Options& options) {
  const std::string asked = ranks_asked_for(options);
  if (!asked.empty() && asked != "all" && asked != "self") {
    throw Error(Error::Kind::usage, fmt::format("error: the ranks are `all` or `self`, not `{}`", asked));
  }
  const Launch launch = launch_of_process();
  if (!options.communicator && (asked == "self" || launch.size <= 1)) return std::make_shared<runtime::Ranks>();
  static std::mutex loading;
  const std::scoped_lock lock(loading);
  if (!options.communicator) return join_whole_job(launch);
  if (adopt_loaded_mpi().empty() || !load_transport(launch).is_started()) {
    refuse("a communicator was given, but the program has not started MPI");
  }
  return std::make_shared<runtime::Ranks>(
      std::unique_ptr<runtime::Transport>(load_transport(launch).open(options.communicator)));
}

NodeShare share_of_node(runtime::Ranks& ranks) {
  const Launch launch = launch_of_process();
  if (!ranks.are_several() && launch.size <= 1) return {};

  struct Seat {
    std::array<char, 64> node = {};
    cpu_set_t cores = {};
  };
  Seat own;
  gethostname(own.node.data(), own.node.size() - 1);
  sched_getaffinity(0, sizeof own.cores, &own.cores);
  using SeatWords = std::array<abi::Word, sizeof(Seat) / sizeof(abi::Word)>;
  const auto words = std::bit_cast<SeatWords>(own);
  const std::vector<abi::Words> seats = ranks.gather({words.begin(), words.end()});

  NodeShare share;
  std::vector<cpu_set_t> on_node;
  for (int rank = 0; rank < ranks.count(); ++rank) {
    SeatWords theirs;
    std::ranges::copy(seats[rank], theirs.begin());
    const auto seat = std::bit_cast<Seat>(theirs);
    if (seat.node != own.node) continue;
    on_node.push_back(seat.cores);
    share.index += rank < ranks.own() ? 1 : 0;
  }
  double cores = own_cores(own.cores, on_node);

  // The launcher also knows of the ranks that run other simulations.
  share.index = launch.rank_on_node.value_or(share.index);
  if (launch.size_on_node > 0) {
    cores = std::min(cores, static_cast<double>(sysconf(_SC_NPROCESSORS_ONLN)) / *launch.size_on_node);
  }
  constexpr double for_rounding = 1e-6;
  if (variable("OMP_NUM_THREADS").empty()) share.threads = std::max(static_cast<int>(cores + for_rounding), 1);
  return share;
}

}  // namespace pdsl::host
