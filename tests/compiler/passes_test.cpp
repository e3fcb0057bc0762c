// The passes keep a random expression's value, and its derivatives are those of finite differences.

#include "compiler/ir/passes/passes.hpp"

#include <fmt/format.h>

#include <random>

#include "compiler/ir/evaluate.hpp"
#include "compiler/ir/optimise.hpp"
#include "compiler/ir/scopes.hpp"
#include "compiler/lower/constants.hpp"
#include "compiler/syntax/imports.hpp"
#include "tests/support.hpp"

namespace pdsl::test {
namespace {

using Point = std::array<double, 3>;

/// Smooth where they are defined, with # for any scalar and @ for any vector.
const std::vector<std::string> scalar_forms = {"(# + #)",
                                               "(# - #)",
                                               "(# * #)",
                                               "(-#)",
                                               "(# / (1.5 + pow(#, 2)))",
                                               "(# % 7.3)",
                                               "(9.1 % (2.0 + tanh(#)))",
                                               "pow(#, 3)",
                                               "pow(1.5 + sin(#), #)",
                                               "pow(length(@), -2)",
                                               "pow(length(@), 2.5)",
                                               "pow(length(@), -1.5)",
                                               "(# / length(@))",
                                               "(length(x) * # * length(x))",
                                               "sqrt(2.0 + cos(#))",
                                               "cbrt(3.0 + sin(#))",
                                               "exp(sin(#))",
                                               "log(2.0 + sin(#))",
                                               "tan(tanh(#))",
                                               "asin(0.9 * sin(#))",
                                               "acos(0.9 * cos(#))",
                                               "atan(#)",
                                               "atan2(#, 2.0 + sin(#))",
                                               "sinh(sin(#))",
                                               "cosh(sin(#))",
                                               "erf(#)",
                                               "erfc(#)",
                                               "abs(#)",
                                               "floor(0.1 * # + 0.51)",
                                               "ceil(0.1 * # + 0.51)",
                                               "round(0.1 * # + 0.01)",
                                               "sign(# + 0.013)",
                                               "min(#, #)",
                                               "max(#, #)",
                                               "to_f64(to_i64(0.1 * #))",
                                               "(if # < # + 0.013 { # } else { # })",
                                               "(if x[0] < 99.0 { # } else { sqrt(-1.0 - x[0] * x[0]) })",
                                               "dot(@, @)",
                                               "length(@)",
                                               "@[1]",
                                               "trace(outer(@, @))",
                                               "det(outer(@, @) + identity())",
                                               "trace(inverse(identity() + 0.01 * outer(@, @)))"};
const std::vector<std::string> vector_forms = {"[#, #, 0.6]",
                                               "(@ + @)",
                                               "(# * @)",
                                               "norm(@)",
                                               "cross(@, [#, 0.3, 0.9])",
                                               "matmul(transpose(outer(@, @)) + identity(), @)"};

std::string random_expression(std::mt19937& random, char kind, int depth) {
  if (depth == 0 && kind == '@') return random() % 2 == 0 ? "x" : "[x[1], 0.7, x[0]]";
  if (depth == 0) return random() % 4 == 0 ? "0.37" : fmt::format("x[{}]", random() % 3);
  const std::vector<std::string>& forms = kind == '@' ? vector_forms : scalar_forms;
  std::string text;
  for (const char character : forms[random() % forms.size()]) {
    text += character == '#' || character == '@' ? random_expression(random, character, depth - 1)
                                                 : std::string(1, character);
  }
  return text;
}

verify::Program verified(const std::string& text) {
  return verify::verify(syntax::parse_with_imports({"model", text, "model"}, {}), 3, {lower::evaluate_constant});
}

ir::Kernel kernel_of(const std::string& statement) {
  return lower::build_plan(verified("particle P { x: [f64; 3], y: mut [f64; 3] } simulation { step { particle P { " +
                                    statement + " } } }"),
                           {}, {0})
      .kernels[abi::KernelId(0)];
}

/// What a kernel without loops stores in `y`.
Point interpret(const ir::Kernel& kernel, const Point& x) {
  abi::Words values;
  Point y = {};
  for (const ir::Instruction& one : kernel.code) {
    abi::Words args;
    for (const ir::Value arg : one.args) args.push_back(values[arg]);
    if (one.op == ir::Op::store) y.at(one.get<ir::ColumnElement>().component) = abi::real(args[0]);
    const abi::MachineType operand = args.empty() ? one.type : kernel.code[one.args[0]].type;
    values.push_back(one.op == ir::Op::load  ? abi::word(x.at(one.get<ir::ColumnElement>().component))
                     : ir::is_effect(one.op) ? 0
                                             : ir::evaluate(one, operand, args).value());
  }
  return y;
}

TEST(Passes, KeepValuesAndGiveTrueDerivatives) {
  std::mt19937 random(7);
  std::uniform_real_distribution<double> coordinate(0.4, 1.6);
  int ill_conditioned = 0;
  for (int trial = 0; trial < 1500; ++trial) {
    const std::string expression = random_expression(random, '#', 1 + trial % 4);
    const Point x = {coordinate(random), -coordinate(random), coordinate(random)};
    const ir::Kernel plain = kernel_of("y[0] = " + expression);
    ir::Kernel optimised = plain;
    ir::Kernel gradient = kernel_of("y = diff(" + expression + ", x)");
    ir::optimise(optimised);
    ir::optimise(gradient);
    const double value = interpret(plain, x)[0];
    for (int axis = 0; axis < 3; ++axis) {
      const auto slope = [&](double shift) {
        Point moved = x;
        moved[axis] += shift;
        return (interpret(plain, moved)[0] - value) / shift;
      };
      const double central = (slope(1e-6) + slope(-1e-6)) / 2;
      const double size = 1 + std::abs(central) + std::abs(value);
      if (!(std::abs(slope(1e-6) - slope(-1e-6)) < 1e-3 * size)) {  // at a kink or a pole
        ++ill_conditioned;
        continue;
      }
      EXPECT_NEAR(interpret(optimised, x)[0], value, 1e-12 * size) << expression;
      EXPECT_NEAR(interpret(gradient, x)[axis], central, 1e-6 * size) << expression;
    }
  }
  EXPECT_LT(ill_conditioned, 90);
}

TEST(Passes, EveryBuiltinHasARule) {
  // The first six take no argument, and the behavioural tests differentiate through the last two, which need a box.
  std::string covered =
      " random_normal( random_uniform( current_step( box_volume( box_lengths( box_vectors( wrap( nearest_image(";
  for (const auto* forms : {&scalar_forms, &vector_forms}) {
    for (const std::string& form : *forms) covered += " " + form;
  }
  for (const verify::BuiltinFunction& builtin : verify::builtin_functions()) {
    EXPECT_THAT(covered, ::testing::ContainsRegex("[ (]" + std::string(builtin.name) + "\\("));
  }
}

/// The kernel that runs the steady steps of a model with this pair body, and with this after its update.
ir::Kernel steady_kernel(const std::string& body, const std::string& kick = "v += F") {
  const std::string declarations = R"(import std.pair;
      global DEPTH: [[f64; 2]; 2] = [[1.0, 1.5], [1.5, 0.5]];
      particle P { x: mut position, v: mut [f64; 3], F: mut [f64; 3], U: mut f64, W: mut [[f64; 3]; 3], kind: i64 })";
  const verify::Program source =
      verified(declarations + "simulation { step { particle P { v += F; x += v; update I; " + kick + " } } }" +
               "pair interaction I(a: P, b: P) for |d| = r < 2.5 { " + body + " }");
  const plan::Plan program = lower::make_plan(source, lower::with_defaults(source, lower::Constants(1)), {0});
  const plan::Steps& loop = program.schedule.fused_loops.at(0).body;
  EXPECT_EQ(loop.size(), 2U) << "an exchange and one fused kernel";
  return program.kernels[std::get<plan::RunKernel>(loop.back()).kernel];
}

constexpr ir::Scope pair_loop = ir::scope_of_loop(ir::LoopId(0));

TEST(Passes, DerivedLennardJonesTakesNoRootAndNoMoreWorkThanByHand) {
  const ir::Kernel derived = steady_kernel("potential lj -> force F, energy U { lennard_jones(r, 1.0, 1.0) }");
  const ir::Kernel by_hand =
      steady_kernel("quantity f -[sum]-> b.F = -a.F { 24.0 * (2.0 * pow(r, -12) - pow(r, -6)) / (r * r) * d }");
  EXPECT_THAT(ir::print(derived), ::testing::Not(::testing::ContainsRegex("sqrt|length|pow")));
  EXPECT_LE(ir::cost_of(derived, pair_loop), ir::cost_of(by_hand, pair_loop));
}

/// Counts the products in a pair loop, but for those that its sums make.
int products_in(const ir::Kernel& kernel) {
  const ir::Scopes scopes(kernel);
  int products = 0;
  for (ir::Value at = 0; at < kernel.size(); ++at) {
    const ir::Op op = kernel.code[at].op;
    products += scopes.is_in_loop(at) && (op == ir::Op::multiply || op == ir::Op::multiply_add) ? 1 : 0;
  }
  return products;
}

TEST(Passes, NoConstantFactorOfAPowerLawStaysInTheLoop) {
  const ir::Kernel kernel = steady_kernel("potential lj -> force F { lennard_jones(r, 1.3, 0.9) }");
  EXPECT_EQ(products_in(kernel), 3 + 4) << "r^2, and then u^4 (u^3 - c) for u = 1 / r^2";
}

TEST(Passes, TheVirialOfACentralForceTakesOneSumOrSix) {
  for (const std::string energy :
       {"lennard_jones(r, 1.3, 0.9)", "morse(r, 1.0, 5.0, 1.1)", "lennard_jones(r, DEPTH[a.kind][b.kind], 1.0)"}) {
    const ir::Kernel force = steady_kernel("potential p -> force F { " + energy + " }");
    const ir::Kernel trace = steady_kernel("potential p -> force F, virial U { " + energy + " }", "v += U * F");
    const ir::Kernel tensor = steady_kernel("potential p -> force F, virial W { " + energy + " }", "v += matmul(W, F)");
    EXPECT_EQ(products_in(trace), products_in(force)) << energy;
    EXPECT_EQ(products_in(tensor), products_in(force) + 3) << energy;
    EXPECT_EQ(std::ranges::count(tensor.code, ir::Op::reduce, &ir::Instruction::op), 3 + 6) << energy;
  }
}

TEST(Passes, SteadyStepsSkipTheEnergyAndTheIdsOfASymmetricPair) {
  const ir::Kernel kernel = steady_kernel("potential p -> force F, energy U { morse(r, 1.0, 5.0, 1.1) }");
  EXPECT_EQ(std::ranges::count(kernel.code, ir::Op::reduce, &ir::Instruction::op), 3);
  EXPECT_EQ(std::ranges::count(kernel.code, ir::Op::field, &ir::Instruction::op), 3);
}

TEST(Passes, OnlyAnExponentialThatTheCutoffBoundsLosesItsSpecialCases) {
  const auto is_bounded = [](const std::string& exponent) {
    const ir::Kernel kernel = steady_kernel("quantity f -[sum]-> a.F { exp(" + exponent + ") * d }");
    return std::ranges::count(kernel.code, ir::Op::exp, &ir::Instruction::op) == 0;
  };
  for (const char* exponent : {"-r", "-5.0 * (r - 1.1)", "3.0 - r * r / 0.3", "240.0 * r"}) {
    EXPECT_TRUE(is_bounded(exponent)) << exponent;
  }
  for (const char* exponent : {"-300.0 * r", "-120.0 * r * r", "r - 700.0", "1.0 / r", "r * a.kind", "d[0]"}) {
    EXPECT_FALSE(is_bounded(exponent)) << exponent;
  }
}

TEST(Passes, OnlyATieWithASlopeIsLookedFor) {
  const auto looks_for_ties = [](const std::string& energy) {
    const auto comparisons = [](const std::string& body) {
      const ir::Kernel kernel = steady_kernel("potential p -> force F { " + body + " }");
      return std::ranges::count(kernel.code, ir::Op::equal, &ir::Instruction::op);
    };
    return comparisons(energy) > comparisons("pow(r, 3)");
  };
  for (const char* energy : {"harmonic_contact(r, 9.0, 1.0)", "smooth_switch(r, 2.0, 2.5) * exp(r)",
                             "pow(min(r, 1.3) - 1.3, 3) + r", "cos(max(r - 1.0, 0.0))"}) {
    EXPECT_FALSE(looks_for_ties(energy)) << energy;
  }
  for (const char* energy : {"max(r, 1.0)", "pow(max(r, 1.0), 2)", "sin(max(r - 1.0, 0.0))"}) {
    EXPECT_TRUE(looks_for_ties(energy)) << energy;
  }
}

TEST(Passes, AScreenedCoulombForceTakesOneExponential) {
  for (const char* alpha : {"0.2", "0.6", "1.3"}) {
    const ir::Kernel kernel = steady_kernel(std::string("potential p -> force F { erfc(") + alpha + " * r) / r }");
    EXPECT_EQ(std::ranges::count(kernel.code, ir::Op::erfc, &ir::Instruction::op), 0) << alpha;
    EXPECT_EQ(std::ranges::count(kernel.code, ir::Op::two_to_the, &ir::Instruction::op), 1) << alpha;
  }
}

TEST(Passes, SteadyStepsComputeAnAngleOnceAndSkipItsEnergy) {
  const verify::Program source = verified(R"(import std.bonded;
      particle P { x: mut position, F: mut [f64; 3], U: mut f64 }
      pair interaction Push(a: P, b: P) for r < 1.0 { potential p -> force F { -r } }
      fixed group interaction Bend(a: P, b: P, c: P) { potential p -> force F, energy U { angle(distvec(b, a), distvec(b, c)) } }
      simulation { step { particle P { update Push, Bend; x += F } } })");
  const plan::Plan program = lower::make_plan(source, {}, {0});
  const plan::Steps& loop = program.schedule.fused_loops.at(0).body;
  ASSERT_EQ(loop.size(), 2U) << "an exchange and one fused kernel";
  const auto& exchange = std::get<plan::Exchange>(loop[0]);
  ASSERT_EQ(exchange.group_kernels.size(), 1U);
  const ir::Kernel& groups = program.kernels[exchange.group_kernels[0]];
  EXPECT_EQ(std::ranges::count(groups.code, ir::Op::contribute, &ir::Instruction::op), 9);
  EXPECT_EQ(std::ranges::count(groups.code, ir::Op::atan2, &ir::Instruction::op), 0);
}

TEST(Passes, ASymmetricTableNeedsNoIds) {
  const auto fields_read = [](const std::string& depth) {
    const ir::Kernel kernel = steady_kernel("potential p -> force F { lennard_jones(r, " + depth + ", 1.0) }");
    return std::ranges::count(kernel.code, ir::Op::field, &ir::Instruction::op);
  };
  EXPECT_EQ(fields_read("DEPTH[a.kind][b.kind]"), 4);
  EXPECT_EQ(fields_read("DEPTH[a.kind][1 - b.kind]"), 5);
}

}  // namespace
}  // namespace pdsl::test
