#pragma once
// The processes that run one simulation together. docs/architecture.md says how the work is divided among them.
//
// Every function here that is not const is collective: all ranks call it, in the same order. With one rank each costs
// next to nothing, so most code need not ask how many there are.
//
// A failure must not leave the others waiting. So each collective begins with a meeting, at which every rank says
// whether it is well. A rank that has thrown comes to that meeting from the end of its `together`. All ranks then throw
// the same exception out of that `together`. Hence one rule: a handler that stops an exception, or that does collective
// work, must have a `together` as the whole of its `try`.

#include <exception>
#include <functional>
#include <memory>
#include <string_view>
#include <vector>

#include "runtime-core/ranks/report.hpp"
#include "runtime-core/ranks/transport.hpp"

namespace pdsl::runtime {

/// What a rank has sent, and how long that and all waiting for the others took.
struct Traffic {
  std::int64_t messages = 0;
  std::int64_t bytes = 0;
  std::int64_t collectives = 0;
  double seconds = 0;
};

/// Messages to be started at one time.
struct Mail {
  std::vector<Message> sends;
  std::vector<Message> receives;
};

class Ranks {
 public:
  explicit Ranks(std::unique_ptr<Transport> transport = nullptr);
  /// Gives a single rank, which any number of threads may use at once.
  static Ranks& alone();

  int own() const { return own_; }
  int count() const { return count_; }
  /// The first rank compiles, prints and writes the files.
  bool is_first() const { return own_ == 0; }
  bool is_last() const { return own_ == count() - 1; }
  bool are_several() const { return count_ > 1; }
  const Traffic& traffic() const { return traffic_; }
  bool takes_device_memory(const std::string& target) const;

  /// Does some work on all ranks. If it throws on any, it throws on all.
  template <class Work>
  auto together(const Work& work) {
    if (!are_several()) return work();
    meet();
    try {
      if constexpr (std::is_void_v<decltype(work())>) {
        work();
        meet();
      } else {
        auto result = work();
        meet();
        return result;
      }
    } catch (...) {
      rethrow_on_all();
    }
  }

  /// Waits for all ranks.
  void meet() { any_of({}); }
  bool any(bool holds) { return any_of({holds, false}).first; }
  bool all(bool holds) { return !any(!holds); }
  /// Asks two such questions at one meeting.
  std::pair<bool, bool> any_of(std::pair<bool, bool> hold);
  bool all_have(abi::Word word);

  std::int64_t least(std::int64_t value);
  std::int64_t greatest(std::int64_t value) { return ~least(~value); }
  std::int64_t sum(std::int64_t value);
  /// Gives the sum over the ranks before this one.
  std::int64_t sum_before(std::int64_t value);
  // These work on each element.
  void least(std::span<std::int64_t> values);
  void sum(std::span<std::int64_t> values);

  /// Gives the words of each rank.
  std::vector<abi::Words> gather(const abi::Words& own);
  /// Gives the words of all ranks, one after another.
  abi::Words concatenate(abi::Words own);
  /// Gives the first rank's text.
  std::string of_first(std::string text);
  /// Sends a number, or some words, to each rank, and gives what each has sent to this one.
  std::vector<std::int64_t> swap_numbers(const std::vector<std::int64_t>& to_each);
  std::vector<abi::Words> swap_words(std::vector<abi::Words> to_each);
  /// Has the first rank `take` the bytes of all ranks in turn, in pieces of a few megabytes. Gives their total.
  std::int64_t stream_to_first(std::string_view own, const std::function<void(std::string_view)>& take);

  /// Starts messages that travel while the caller works. This has no meeting of its own. So one must come just before,
  /// and the caller must get from there to here whatever fails.
  void start(const Mail& mail);
  /// These two are as in Transport. They are not collective.
  void poll();
  void finish();

  /// Is called when the process ends. Any rank that still wants this one gets an error, and does not wait for ever.
  void leave();

 private:
  template <class Work>
  void timed(Work work);
  bool vote(bool is_well, std::span<std::int64_t, 2> values);
  std::pair<std::int64_t, std::int64_t> meet_with(std::int64_t one, std::int64_t other);
  std::vector<std::int64_t> numbers_of_all(std::int64_t own);
  std::vector<std::int64_t> counts_of_all(std::int64_t own);
  abi::Words gather_counted(const abi::Words& own, const std::vector<std::int64_t>& counts);
  Report first_of_reports(const Report& own);
  [[noreturn]] void rethrow_on_all();

  std::unique_ptr<Transport> transport_;
  int own_ = 0;
  int count_ = 1;
  Traffic traffic_;
  bool has_mail_under_way_ = false;
  /// All ranks know of this failure, and it is on its way to the end of the innermost `together`.
  std::exception_ptr shared_failure_;
};

}  // namespace pdsl::runtime
