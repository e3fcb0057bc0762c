// The IR's checker, and its scopes in a tree of loops.

#include "compiler/ir/builder.hpp"
#include "compiler/ir/passes/passes.hpp"
#include "compiler/ir/scopes.hpp"
#include "tests/support.hpp"

namespace pdsl::test {
namespace {

using abi::MachineType;
using ir::LoopId;

class Ir : public ::testing::Test {
 protected:
  LoopId add_loop(std::optional<LoopId> parent = {}) {
    return kernel_.loops.add({.over = ir::Neighbors{}, .fetch = ir::FromPack{}, .parent = parent});
  }
  ir::Value field_in(LoopId loop) { return b_.field(loop, MachineType::f64, {}); }
  ir::Value sum_over(LoopId loop, ir::Value term) {
    return b_.reduce(
        {.loop = loop, .reducer = abi::Reducer::sum, .start = b_.real(0), .where = b_.present(loop), .term = term});
  }
  void store(ir::Value value) { b_.store({abi::column_of(0)}, value); }

  std::string complaint() const {
    try {
      ir::check(kernel_);
    } catch (const InternalError& error) {
      return error.what();
    }
    return "(none)";
  }

  ir::Kernel kernel_{.type = 0};
  ir::Builder b_{kernel_};
};

TEST_F(Ir, RefusesAnIllTypedOperation) {
  b_.make(ir::Op::sqrt, {b_.integer(2)});
  EXPECT_THAT(complaint(), HasSubstr("%1 is ill typed"));
}

TEST_F(Ir, RefusesTheWrongKindOfAttributes) {
  b_.add({ir::Op::load, MachineType::f64, {}, ir::GlobalSlot{3}});
  EXPECT_THAT(complaint(), HasSubstr("wrong kind of attributes"));
}

TEST_F(Ir, RefusesAValueFromAnotherLoop) {
  const LoopId first = add_loop();
  const LoopId second = add_loop();
  store(sum_over(second, field_in(first)));
  EXPECT_THAT(complaint(), HasSubstr("from inside another loop"));
}

TEST_F(Ir, RefusesAStoreInALoop) {
  store(field_in(add_loop()));
  EXPECT_THAT(complaint(), HasSubstr("cannot be in a loop"));
}

TEST_F(Ir, RefusesResultsThatTheLoopDoesNotSendThere) {
  const LoopId loop = add_loop();
  b_.contribute(loop, {}, field_in(loop));
  EXPECT_THAT(complaint(), HasSubstr("results go elsewhere"));
}

TEST_F(Ir, PutsEachValueInTheOutermostLoopThatHasItsArguments) {
  const LoopId outer = add_loop();
  const LoopId inner = add_loop(outer);
  const ir::Value own = b_.load(MachineType::f64, {abi::column_of(0)});
  const ir::Value of_outer = b_.times(own, field_in(outer));
  const ir::Value of_both = b_.times(field_in(inner), of_outer);
  const ir::Value inner_sum = sum_over(inner, of_both);
  const ir::Value outer_sum = sum_over(outer, b_.make(ir::Op::sqrt, {inner_sum}));
  store(outer_sum);

  EXPECT_EQ(complaint(), "(none)");
  const ir::Scopes scopes(kernel_);
  EXPECT_EQ(scopes.of(own), ir::particle_scope);
  EXPECT_EQ(scopes.of(of_outer), ir::scope_of_loop(outer));
  EXPECT_EQ(scopes.of(of_both), ir::scope_of_loop(inner));
  EXPECT_EQ(scopes.of_work(inner_sum), ir::scope_of_loop(inner));
  EXPECT_EQ(scopes.of(inner_sum), ir::scope_of_loop(outer));
  EXPECT_EQ(scopes.of(outer_sum), ir::particle_scope);
}

TEST_F(Ir, DeadCodeTakesItsLoopsAlongAndKeepsTheTree) {
  const LoopId dead = add_loop();
  const LoopId outer = add_loop();
  const LoopId inner = add_loop(outer);
  sum_over(dead, field_in(dead));
  store(sum_over(outer, sum_over(inner, field_in(inner))));
  ir::remove_dead_code(kernel_);

  EXPECT_EQ(complaint(), "(none)");
  ASSERT_EQ(kernel_.loops.size(), 2);
  EXPECT_EQ(kernel_.loops[LoopId(1)].parent, LoopId(0));
}

}  // namespace
}  // namespace pdsl::test
