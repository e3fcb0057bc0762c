#pragma once
// Finds out whether this process is one rank of several, and joins the others.

#include <memory>

#include "pdsl/options.hpp"
#include "runtime-core/ranks/ranks.hpp"

namespace pdsl::host {

/// What a launcher such as mpirun or srun has told this process. MPI need not be loaded to know it.
struct Launch {
  int rank = 0;
  int size = 1;
  std::optional<int> rank_on_node = {};
  std::optional<int> size_on_node = {};
  std::string family = {};  ///< This is openmpi or mpich.
};
Launch launch_of_process();

/// Gives what the options, or else the environment, say of the ranks. It is not checked.
std::string ranks_asked_for(const Options& options);

/// Gives the ranks that the options ask for. It is collective. Throws Failure if there are several and MPI is lacking.
std::shared_ptr<runtime::Ranks> open_ranks(const Options& options);

/// What a rank may use of its node.
struct NodeShare {
  int index = 0;    ///< So many ranks of the node come before this one.
  int threads = 0;  ///< With 0, OpenMP decides.
};
/// Is collective.
NodeShare share_of_node(runtime::Ranks& ranks);

/// Gives options with which no rank but the first says anything.
template <class SomeOptions>
SomeOptions for_rank(SomeOptions options, const runtime::Ranks& ranks) {
  if (ranks.is_first()) return options;
  options.on_note = nullptr;
  options.on_warning = [](const std::string& /*the first rank has it too*/) {};
  return options;
}

}  // namespace pdsl::host
