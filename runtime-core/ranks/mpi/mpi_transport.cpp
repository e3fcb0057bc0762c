// Transport on MPI. This file is built once for each family of MPI that is found, into a plug-in.

#include <dlfcn.h>
#include <mpi.h>
#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cstdlib>
#include <thread>
#include <vector>

#include "runtime-core/ranks/transport.hpp"
#include "transport_version.hpp"

namespace pdsl::runtime {
namespace {

/// MPI counts in 32 bits, so a longer message goes in pieces.
constexpr std::size_t longest_piece = std::size_t{1} << 30;

bool is_started() {
  int has_begun = 0;
  int has_ended = 0;
  MPI_Initialized(&has_begun);
  MPI_Finalized(&has_ended);
  return has_begun != 0 && has_ended == 0;
}

/// MPI's own waits spin. That is ruinous where ranks share cores, or where one of them runs the compiler. So this
/// yields after a few tries. If it `may_sleep`, a long wait is made a twentieth longer at the most.
void wait_for(std::span<MPI_Request> requests, bool may_sleep) {
  using namespace std::chrono_literals;
  using Clock = std::chrono::steady_clock;
  constexpr int tries_before_yielding = 50;
  const Clock::time_point start = Clock::now();
  for (std::int64_t tries = 0;; ++tries) {
    int is_done = 0;
    MPI_Testall(static_cast<int>(requests.size()), requests.data(), &is_done, MPI_STATUSES_IGNORE);
    if (is_done != 0) return;
    if (tries < tries_before_yielding) continue;
    const Clock::duration waited = Clock::now() - start;
    if (may_sleep && waited > 2ms) {
      std::this_thread::sleep_for(std::min<Clock::duration>(waited / 40, 1ms));
    } else {
      sched_yield();
    }
  }
}

/// Calls a function that is no part of the standard, if this MPI has it. MPICH says hip where Open MPI says rocm.
bool answers_yes(const char* question) {
  void* function = dlsym(RTLD_DEFAULT, question);
  return function != nullptr && reinterpret_cast<int (*)()>(function)() == 1;
}

// NOLINTBEGIN(clang-analyzer-optin.mpi.MPI-Checker): it does not know that `wait_for` completes a request.
class MpiTransport final : public Transport {
 public:
  /// The copy of the communicator keeps our messages apart from the program's own.
  explicit MpiTransport(MPI_Comm given) {
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Comm_idup(given, &communicator_, &request);
    wait_for({&request, 1}, /*may_sleep=*/true);
    MPI_Comm_set_errhandler(communicator_, MPI_ERRORS_ARE_FATAL);
    MPI_Comm_rank(communicator_, &rank_);
    MPI_Comm_size(communicator_, &size_);
  }
  ~MpiTransport() override {
    if (is_started()) MPI_Comm_free(&communicator_);
  }

  int rank() const override { return rank_; }
  int size() const override { return size_; }

  void least(std::span<std::int64_t> values) override { reduce(values, MPI_MIN); }
  void sum(std::span<std::int64_t> values) override { reduce(values, MPI_SUM); }

  void swap_numbers(const std::int64_t* to_each, std::int64_t* from_each) override {
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Ialltoall(to_each, 1, MPI_INT64_T, from_each, 1, MPI_INT64_T, communicator_, &request);
    wait_for({&request, 1}, /*may_sleep=*/false);
  }

  void gather(const std::uint64_t* own, std::span<const std::int64_t> counts, std::uint64_t* all) override {
    const std::vector<int> sizes(counts.begin(), counts.end());
    std::vector<int> starts(size_);
    for (int rank = 1; rank < size_; ++rank) starts[rank] = starts[rank - 1] + sizes[rank - 1];
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Iallgatherv(own, sizes[rank_], MPI_UINT64_T, all, sizes.data(), starts.data(), MPI_UINT64_T, communicator_,
                    &request);
    wait_for({&request, 1}, /*may_sleep=*/false);
  }

  void start(std::span<const Message> sends, std::span<const Message> receives) override {
    for (const Message& message : receives) start_pieces(message, MPI_Irecv);
    for (const Message& message : sends) start_pieces(message, MPI_Isend);
  }

  void poll() override {
    int is_done = 0;
    MPI_Testall(static_cast<int>(requests_.size()), requests_.data(), &is_done, MPI_STATUSES_IGNORE);
  }

  void finish() override {
    wait_for(requests_, /*may_sleep=*/false);
    requests_.clear();
  }

  bool takes_device_memory(const std::string& target) const override {
    return answers_yes(("MPIX_Query_" + target + "_support").c_str()) ||
           (target.starts_with("hip") && answers_yes("MPIX_Query_rocm_support"));
  }

 private:
  void reduce(std::span<std::int64_t> values, MPI_Op operation) const {
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Iallreduce(MPI_IN_PLACE, values.data(), static_cast<int>(values.size()), MPI_INT64_T, operation, communicator_,
                   &request);
    wait_for({&request, 1}, /*may_sleep=*/true);
  }

  template <class Start>
  void start_pieces(const Message& message, Start start_one) {
    for (std::size_t first = 0; first < message.bytes; first += longest_piece) {
      const auto bytes = static_cast<int>(std::min(message.bytes - first, longest_piece));
      start_one(static_cast<char*>(message.data) + first, bytes, MPI_BYTE, message.rank, /*tag=*/0, communicator_,
                &requests_.emplace_back());
    }
  }

  MPI_Comm communicator_ = MPI_COMM_NULL;
  int rank_ = 0;
  int size_ = 1;
  std::vector<MPI_Request> requests_;
};
// NOLINTEND(clang-analyzer-optin.mpi.MPI-Checker)

/// A child that the program has forked is no rank, and must not end MPI.
void start_mpi() {
  static const pid_t rank_process = getpid();
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &provided);
  std::atexit([] {
    if (getpid() == rank_process && is_started()) MPI_Finalize();
  });
}

Transport* open_transport(std::optional<int> communicator) {
  if (!is_started()) start_mpi();
  return new MpiTransport(communicator ? MPI_Comm_f2c(*communicator) : MPI_COMM_WORLD);
}

/// By the standard, MPI_Finalize first deletes the attributes of MPI_COMM_SELF, while all of MPI still works.
void call_before_end(void (*function)()) {
  const auto on_deletion = [](MPI_Comm /*self*/, int /*key*/, void* value, void* /*extra*/) {
    reinterpret_cast<void (*)()>(value)();
    return MPI_SUCCESS;
  };
  int key = 0;
  MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, on_deletion, &key, nullptr);
  MPI_Comm_set_attr(MPI_COMM_SELF, key, reinterpret_cast<void*>(function));
}

}  // namespace

extern "C" __attribute__((visibility("default"))) const TransportPlugin* pdsl_transport_plugin() {
  static const TransportPlugin plugin = {PDSL_TRANSPORT_VERSION, is_started, open_transport, call_before_end};
  return &plugin;
}

}  // namespace pdsl::runtime
