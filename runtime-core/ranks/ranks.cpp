#include "runtime-core/ranks/ranks.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstring>
#include <numeric>
#include <utility>

#include "runtime-core/device/device.hpp"

namespace pdsl::runtime {
namespace {

std::int64_t total_of(std::span<const std::int64_t> counts) {
  return std::accumulate(counts.begin(), counts.end(), std::int64_t{0});
}

std::vector<abi::Words> cut_into(const abi::Words& all, const std::vector<std::int64_t>& counts) {
  std::vector<abi::Words> parts;
  auto next = all.begin();
  for (const std::int64_t count : counts) {
    parts.emplace_back(next, next + count);
    next += count;
  }
  return parts;
}

}  // namespace

Ranks::Ranks(std::unique_ptr<Transport> transport) : transport_(std::move(transport)) {
  if (!transport_) return;
  own_ = transport_->rank();
  count_ = transport_->size();
}

Ranks& Ranks::alone() {
  static Ranks single;
  return single;
}

bool Ranks::takes_device_memory(const std::string& target) const {
  return transport_ && transport_->takes_device_memory(target);
}

template <class Work>
void Ranks::timed(Work work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  traffic_.seconds += std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

/// Says whether all ranks are well, and replaces each of two values by the least of all ranks.
bool Ranks::vote(bool is_well, std::span<std::int64_t, 2> values) {
  finish();
  std::array<std::int64_t, 3> ballot = {is_well ? 1 : 0, values[0], values[1]};
  timed([&] { transport_->least(ballot); });
  ++traffic_.collectives;
  values[0] = ballot[1];
  values[1] = ballot[2];
  return ballot[0] == 1;
}

std::pair<std::int64_t, std::int64_t> Ranks::meet_with(std::int64_t one, std::int64_t other) {
  if (!are_several()) return {one, other};
  std::array values = {one, other};
  if (!shared_failure_ && !vote(/*is_well=*/true, values)) shared_failure_ = first_of_reports({}).to_exception();
  if (shared_failure_) std::rethrow_exception(shared_failure_);
  return {values[0], values[1]};
}

Report Ranks::first_of_reports(const Report& own) {
  const abi::Words words = own.to_words();
  const std::vector<std::int64_t> counts = numbers_of_all(std::ssize(words));
  abi::Words all(total_of(counts));
  transport_->gather(words.data(), counts, all.data());
  std::vector<Report> reports;
  for (const abi::Words& of_rank : cut_into(all, counts)) reports.push_back(Report::from_words(of_rank));
  const auto is_there = [](const Report& report) { return report.kind != Report::Kind::has_left; };
  if (std::ranges::none_of(reports, is_there)) return {};
  return std::ranges::min(reports, &Report::comes_before);
}

/// An exception that is none of ours goes on as it is, since the program may want to catch it.
void Ranks::rethrow_on_all() {
  if (shared_failure_) std::rethrow_exception(std::exchange(shared_failure_, nullptr));
  const Report own = Report::of(std::current_exception(), own_);
  std::array<std::int64_t, 2> unused = {};
  vote(/*is_well=*/false, unused);
  const Report first = first_of_reports(own);
  if (own.kind == Report::Kind::foreign && first.kind == own.kind) throw;
  std::rethrow_exception(first.to_exception());
}

void Ranks::leave() {
  const Report report{
      Report::Kind::has_left,
      fmt::format("rank {} has ended, while this one goes on\nhelp: every rank must make the same calls "
                  "of a simulation",
                  own_)};
  std::array<std::int64_t, 2> unused = {};
  for (bool are_others_left = are_several(); are_others_left;) {
    vote(/*is_well=*/false, unused);
    are_others_left = first_of_reports(report).kind != Report::Kind::none;
  }
}

std::pair<bool, bool> Ranks::any_of(std::pair<bool, bool> hold) {
  const auto [first, second] = meet_with(hold.first ? 0 : 1, hold.second ? 0 : 1);
  return {first == 0, second == 0};
}

bool Ranks::all_have(abi::Word word) {
  const auto [lowest, inverse_of_highest] = meet_with(abi::integer(word), ~abi::integer(word));
  return lowest == ~inverse_of_highest;
}

std::int64_t Ranks::least(std::int64_t value) { return meet_with(value, 0).first; }

std::int64_t Ranks::sum(std::int64_t value) {
  sum({&value, 1});
  return value;
}

std::int64_t Ranks::sum_before(std::int64_t value) {
  if (!are_several()) return 0;
  meet();
  const std::vector<std::int64_t> values = numbers_of_all(value);
  return total_of(std::span(values).first(own_));
}

void Ranks::least(std::span<std::int64_t> values) {
  if (!are_several()) return;
  meet();
  timed([&] { transport_->least(values); });
  ++traffic_.collectives;
}

void Ranks::sum(std::span<std::int64_t> values) {
  if (!are_several()) return;
  meet();
  timed([&] { transport_->sum(values); });
  ++traffic_.collectives;
}

/// This has no meeting of its own.
std::vector<std::int64_t> Ranks::numbers_of_all(std::int64_t own) {
  const std::vector<std::int64_t> ones(count_, 1);
  std::vector<std::int64_t> all(count_);
  const auto word = static_cast<abi::Word>(own);
  timed([&] { transport_->gather(&word, ones, reinterpret_cast<abi::Word*>(all.data())); });
  ++traffic_.collectives;
  return all;
}

std::vector<std::int64_t> Ranks::counts_of_all(std::int64_t own) {
  const auto [fewest, inverse_of_most] = meet_with(own, ~own);
  return fewest == ~inverse_of_most ? std::vector(count_, own) : numbers_of_all(own);
}

abi::Words Ranks::gather_counted(const abi::Words& own, const std::vector<std::int64_t>& counts) {
  const std::int64_t total = total_of(counts);
  if (total > std::numeric_limits<int>::max()) throw Failure("more than 16 GiB would be gathered on every rank");
  abi::Words all(total);
  if (total == 0) return all;
  // A rank may lack the memory for so many words.
  constexpr std::int64_t surely_fit = 1 << 16;
  if (total > surely_fit) meet();
  timed([&] { transport_->gather(own.data(), counts, all.data()); });
  ++traffic_.collectives;
  return all;
}

std::vector<abi::Words> Ranks::gather(const abi::Words& own) {
  if (!are_several()) return {own};
  const std::vector<std::int64_t> counts = counts_of_all(std::ssize(own));
  return cut_into(gather_counted(own, counts), counts);
}

abi::Words Ranks::concatenate(abi::Words own) {
  return are_several() ? gather_counted(own, counts_of_all(std::ssize(own))) : std::move(own);
}

std::string Ranks::of_first(std::string text) {
  if (!are_several()) return text;
  const std::int64_t size = greatest(is_first() ? std::ssize(text) : 0);
  abi::Words words(is_first() ? size / sizeof(abi::Word) + 1 : 0);
  if (is_first()) std::memcpy(words.data(), text.data(), size);
  return {reinterpret_cast<const char*>(concatenate(std::move(words)).data()), static_cast<std::size_t>(size)};
}

std::vector<std::int64_t> Ranks::swap_numbers(const std::vector<std::int64_t>& to_each) {
  std::vector<std::int64_t> from_each = to_each;
  if (!are_several()) return from_each;
  meet();
  timed([&] { transport_->swap_numbers(to_each.data(), from_each.data()); });
  ++traffic_.collectives;
  return from_each;
}

std::vector<abi::Words> Ranks::swap_words(std::vector<abi::Words> to_each) {
  if (!are_several()) return to_each;
  std::vector<std::int64_t> counts(count_);
  std::ranges::transform(to_each, counts.begin(), &abi::Words::size);
  counts = swap_numbers(counts);

  std::vector<abi::Words> from_each(count_);
  from_each[own_] = std::move(to_each[own_]);
  Mail mail;
  for (int rank = 0; rank < count_; ++rank) {
    if (rank == own_) continue;
    from_each[rank].resize(counts[rank]);
    mail.sends.push_back({rank, to_each[rank].data(), to_each[rank].size() * sizeof(abi::Word)});
    mail.receives.push_back({rank, from_each[rank].data(), from_each[rank].size() * sizeof(abi::Word)});
  }
  meet();
  start(mail);
  finish();
  return from_each;
}

/// The ranks take turns, and those whose turn it is not wait at a meeting. There they sleep, and there they learn of a
/// full disk.
std::int64_t Ranks::stream_to_first(std::string_view own, const std::function<void(std::string_view)>& take) {
  if (!are_several()) {
    take(own);
    return std::ssize(own);
  }
  constexpr std::int64_t longest_piece = 4 << 20;
  const std::vector<std::int64_t> sizes = counts_of_all(std::ssize(own));
  std::string piece(is_first() ? std::min(std::ranges::max(sizes), longest_piece) : 0, '\0');
  if (is_first()) take(own);
  for (int rank = 1; rank < count_; ++rank) {
    for (std::int64_t first = 0; first < sizes[rank]; first += longest_piece) {
      const auto bytes = static_cast<std::size_t>(std::min(sizes[rank] - first, longest_piece));
      Mail mail;
      if (is_first()) mail.receives.push_back({rank, piece.data(), bytes});
      if (own_ == rank) mail.sends.push_back({0, const_cast<char*>(own.data()) + first, bytes});
      meet();
      start(mail);
      finish();
      if (is_first()) take({piece.data(), bytes});
    }
  }
  return total_of(sizes);
}

void Ranks::start(const Mail& mail) {
  if (mail.sends.empty() && mail.receives.empty()) return;
  for (const Message& message : mail.sends) {
    traffic_.messages += message.bytes > 0 ? 1 : 0;
    traffic_.bytes += static_cast<std::int64_t>(message.bytes);
  }
  timed([&] { transport_->start(mail.sends, mail.receives); });
  has_mail_under_way_ = true;
}

void Ranks::poll() {
  if (has_mail_under_way_) timed([&] { transport_->poll(); });
}

void Ranks::finish() {
  if (!has_mail_under_way_) return;
  has_mail_under_way_ = false;
  timed([&] { transport_->finish(); });
}

}  // namespace pdsl::runtime
