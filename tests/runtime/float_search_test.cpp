// The search and the audit for each width of vector, against brute force. The width of NEON is tested on x86 too.

#include "runtime-cpu/float_search.hpp"

#include <gtest/gtest.h>

#include <random>
#include <set>

#include "runtime-core/domain/grid.hpp"
#include "runtime-cpu/cpu_device.hpp"
#include "runtime-cpu/processor.hpp"

namespace pdsl::runtime {
namespace {

struct Width {
  const char* name;
  int slice_width;
  VectorLoops loops;
};
void PrintTo(const Width& width, std::ostream* out) { *out << width.name; }  // NOLINT: GoogleTest's name

std::vector<Width> usable_widths() {
  std::vector<Width> all;
#if defined(__x86_64__) || defined(__aarch64__)
  all.push_back({"simd128", 2, {simd128::list_neighbors, simd128::misses_no_pair}});
#endif
#ifdef __x86_64__
  if (processor_has("avx2")) all.push_back({"avx2", 4, {avx2::list_neighbors, avx2::misses_no_pair}});
  if (processor_has("avx512bw")) all.push_back({"avx512", 8, {avx512::list_neighbors, avx512::misses_no_pair}});
#endif
  return all;
}

/// Random points in an open cube. Those after the first `real_count` stand for ghosts of the first few.
class FloatSearchTest : public ::testing::TestWithParam<Width> {
 protected:
  static constexpr int real_count = 1003;
  static constexpr int record_count = 1200;
  static constexpr double side = 7;

  void SetUp() override {
    std::vector<double> coordinates(std::size_t{3} * record_count);
    for (double& coordinate : coordinates) coordinate = std::uniform_real_distribution(0.0, side)(random_);
    for (Index ghost = 0; ghost < record_count - real_count; ++ghost) ghosts_.push_back({ghost, 0});
    search_.dimension = 3;
    search_.reach = 1.2;
    search_.real_count = real_count;
    search_.record_count = record_count;
    search_.ghosts = ghosts_.data();
    place(coordinates, {3, {0, 0, 0}, {side, side, side}});
  }

  void place(const std::vector<double>& coordinates, const Extent& extent) {
    search_.grid = choose_grid(extent, search_.reach, real_count);
    search_.own = search_.records = {anchors_.assign(coordinates), record_count};
    std::vector<Index> keys(record_count);
    order_.resize(record_count);
    starts_.resize(search_.grid.bins() + 1);
    device_->run(Bin{3, search_.grid, search_.records, keys.data()}, record_count);
    device_->sort(keys.data(), record_count, search_.grid.bins(), order_.data(), starts_.data());
    search_.order = order_.data();
    search_.starts = starts_.data();
  }

  static double distance(Points points, std::int64_t one, std::int64_t other) {
    return std::hypot(points(0, one) - points(0, other), points(1, one) - points(1, other),
                      points(2, one) - points(2, other));
  }

  std::multiset<Index> listed_for(int slot) const {
    const abi::Slice slice = list_.slices()[slot / layout_.slice_width];
    std::multiset<Index> records;
    for (std::int64_t row = 0; row < slice.rows; ++row) {
      records.insert(list_.entries()[slice.offset + row * layout_.slice_width + slot % layout_.slice_width] /
                     entry_scale);
    }
    records.erase(record_count);
    return records;
  }

  /// The list may have a record that is just out of reach, but no other that the plain search refuses.
  void expect_what_the_plain_search_accepts() {
    filler_.fill(list_, search_, real_count, scratch_);
    Neighbors wider = search_;
    wider.reach *= 1.001;
    for (int slot = 0; slot < real_count; ++slot) {
      const std::multiset<Index> listed = listed_for(slot);
      for (Index record = 0; record < record_count; ++record) {
        ASSERT_GE(listed.count(record), search_.accepts(slot, record) ? 1U : 0U) << slot << " lacks " << record;
        ASSERT_LE(listed.count(record), wider.accepts(slot, record) ? 1U : 0U) << slot << " has " << record;
      }
    }
  }

  std::mt19937 random_{5};
  std::unique_ptr<Device> device_ = open_cpu(2);
  abi::ListLayout layout_{GetParam().slice_width, entry_scale, 2, 8};
  Buffer<double> anchors_{*device_};
  std::vector<Ghost> ghosts_;
  std::vector<Index> order_;
  std::vector<Index> starts_;
  Neighbors search_ = {};
  ListScratch scratch_{*device_};
  SlicedList list_{*device_, layout_};
  FloatSearch filler_{*device_, layout_, GetParam().loops, Threads{2}};
};
INSTANTIATE_TEST_SUITE_P(On, FloatSearchTest, ::testing::ValuesIn(usable_widths()),
                         ::testing::PrintToStringParamName());

TEST_P(FloatSearchTest, ListsWhatIsWithinReach) { expect_what_the_plain_search_accepts(); }

TEST_P(FloatSearchTest, LeavesOutOtherFoldsAndFindsWhatHasFlownFar) {
  // The points lie round a corner of a huge box. Each odd one is an image of the one before, and so shares its bin.
  constexpr double edge = 1e6;
  std::vector<double> coordinates = anchors_.read(0, std::int64_t{3} * record_count);
  const Points points{coordinates.data(), record_count};
  for (int record = 0; record < record_count; record += 2) {
    for (int axis = 0; axis < 3; ++axis) {
      points(axis, record) -= side / 2;
      points(axis, record + 1) = points(axis, record) + (axis == record % 3 ? edge : 0);
    }
  }
  for (int axis = 0; axis < 3; ++axis) {
    points(axis, 500) = 1e14;
    points(axis, 501) = 1e14 + 0.5;
  }
  place(coordinates, {3, {0, 0, 0}, {edge, edge, edge}, {edge, edge, edge}});
  ASSERT_TRUE(search_.grid.is_folded());
  expect_what_the_plain_search_accepts();
  EXPECT_EQ(listed_for(500), std::multiset<Index>{501});
}

TEST_P(FloatSearchTest, LeavesOutTheExcludedAndTheirGhosts) {
  // Each particle has the tag one above its slot, and is excluded from every seventh of the first 280.
  std::vector<Word> tags;
  std::vector<Index> record_of = {0};
  std::vector<std::int64_t> starts = {0, 0};
  std::vector<Index> items;
  for (Index slot = 0; slot < real_count; ++slot) {
    tags.push_back(slot + 1);
    record_of.push_back(slot);
    for (Index other = slot % 7; other < 280; other += 7) items.push_back(other + 1);
    starts.push_back(std::ssize(items));
  }
  search_.excluded = {tags.data(), starts.data(), items.data(), record_of.data(), nullptr, 1, false};
  expect_what_the_plain_search_accepts();
}

TEST_P(FloatSearchTest, AnAuditPassesOnlyIfNoPairIsMissing) {
  search_.real_count = record_count;
  filler_.fill(list_, search_, record_count, scratch_);
  constexpr double cutoff = 1;
  int passed = 0;
  for (int runner = 0; runner < 300; ++runner) {
    std::vector<double> moved = anchors_.read(0, std::int64_t{3} * record_count);
    const Motion motion{{moved.data(), record_count}, search_.records, record_count};
    for (int axis = 0; axis < 3; ++axis) {
      motion.positions(axis, runner) += std::uniform_real_distribution(-0.17, 0.17)(random_);
    }
    std::vector<std::uint8_t> marks(record_count);
    marks[runner / layout_.slice_width] = 1 << runner % layout_.slice_width;

    bool is_missing_a_pair = false;
    for (int other = 0; other < record_count; ++other) {
      is_missing_a_pair |= distance(motion.positions, runner, other) < cutoff &&
                           distance(motion.anchors, runner, other) >= search_.reach;
    }
    const bool passes = filler_.misses_no_pair({search_, cutoff, Lattice{}, motion, marks.data(), &motion});
    EXPECT_FALSE(passes && is_missing_a_pair) << runner;
    passed += passes ? 1 : 0;
  }
  EXPECT_GT(passed, 100);
  EXPECT_LT(passed, 300);
}

}  // namespace
}  // namespace pdsl::runtime
