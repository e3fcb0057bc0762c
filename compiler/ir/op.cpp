#include "compiler/ir/op.hpp"

#include <array>

namespace pdsl::ir {
namespace {

using Takes = Signature::Takes;
using Gives = Signature::Gives;

constexpr Signature leaf(Gives gives = Gives::any_type) { return {0, Takes::anything_alike, gives}; }
constexpr Signature alike(int arity) { return {arity, Takes::anything_alike, Gives::same_type}; }
constexpr Signature numbers(int arity) { return {arity, Takes::numbers_alike, Gives::same_type}; }
constexpr Signature reals(int arity, Gives gives = Gives::f64) { return {arity, Takes::f64, gives}; }
constexpr Signature integers(int arity, Gives gives = Gives::i64) { return {arity, Takes::i64, gives}; }
constexpr Signature masks(int arity) { return {arity, Takes::masks, Gives::mask}; }
constexpr Signature comparison = {2, Takes::numbers_alike, Gives::mask};
constexpr Signature by_own_rule(int arity, Gives gives) { return {arity, Takes::by_own_rule, gives}; }
constexpr Signature anything(int arity, Gives gives) { return {arity, Takes::anything, gives}; }
constexpr int varies = Signature::varies;
constexpr unsigned of_each_row = has_effect | effect_in_loop | names_loop;

// clang-format off
const auto operations = std::to_array<OpInfo>({
    // op                 name              signature                   cost  traits        attributes
    {Op::constant,        "constant",       leaf(),                        0, no_traits,    Literal{}},
    {Op::global,          "global",         leaf(),                        0, no_traits,    GlobalSlot{}},
    {Op::result,          "result",         leaf(),                        0, no_traits,    ResultSlot{}},
    {Op::box,             "box",            leaf(Gives::f64),              0, no_traits,    BoxField{}},
    {Op::step,            "step",           leaf(Gives::i64),              0},
    {Op::stage_start,     "stage_start",    leaf(Gives::i64),              0},
    {Op::count,           "count",          leaf(Gives::i64),              0, no_traits,    OfType{}},
    {Op::group_count,     "group_count",    leaf(Gives::i64),              0, no_traits,    OfInteraction{}},
    {Op::load,            "load",           leaf(),                        4, loads_column, ColumnElement{}},
    {Op::load_constant,   "load_constant",  leaf(),                        2, loads_column, ColumnElement{}},
    {Op::own_coordinate,  "own_coordinate", leaf(Gives::i64),              3, loads_column | names_loop, Component{}},
    {Op::field,           "field",          leaf(),                        3, names_loop,   RecordField{}},
    {Op::group_constant,  "group_constant", leaf(),                        8, names_loop,   Component{}},
    {Op::state,           "state",          leaf(),                        2, names_loop,   Component{}},
    {Op::group_number,    "group_number",   leaf(Gives::i64),              1, names_loop},
    {Op::is_own,          "is_own",         leaf(Gives::mask),             2, names_loop,   ListedMember{}},
    {Op::present,         "present",        leaf(Gives::mask),             1, names_loop},
    {Op::padding,         "padding",        leaf(Gives::f64),              1, names_loop},
    {Op::own,             "own",            alike(1),                      0, names_loop},
    {Op::separation,      "separation",     reals(1),                      0, names_loop,   Component{}},
    {Op::turn,            "turn",           leaf(Gives::i64),              1},
    {Op::carried,         "carried",        leaf(),                        0, no_traits,    Component{}},
    {Op::parameter,       "parameter",      leaf(),                        0, no_traits,    Component{}},
    {Op::named,           "named",          alike(1),                      0},
    {Op::held,            "held",           reals(1),                      0},
    {Op::derivative,      "derivative",     reals(2),                      0},
    {Op::slope,           "slope",          reals(2),                      0},
    {Op::at_row,          "at_row",         alike(1),                      1, names_loop},
    {Op::sum_by_row,      "sum_by_row",     anything(2, Gives::f64),       3, names_loop},
    {Op::recall,          "recall",         leaf(),                        1, names_loop,   Component{}},
    {Op::stage,           "stage",          alike(1),                      1, of_each_row,  Component{}},
    {Op::add_to_staged,   "add_to_staged",  anything(2, Gives::f64),       3, of_each_row,  Component{}},
    {Op::add,             "add",            numbers(2),                    1, commutes},
    {Op::negate,          "negate",         numbers(1),                    0},
    {Op::multiply,        "multiply",       numbers(2),                    1, commutes},
    {Op::divide,          "divide",         numbers(2),                    8, slow},
    {Op::remainder,       "remainder",      numbers(2),                   40, slow},
    {Op::multiply_add,    "multiply_add",   reals(3),                      1},
    {Op::reciprocal,      "reciprocal",     reals(1),                      6, slow},
    {Op::over,            "over",           reals(2),                      6, slow},
    {Op::abs,             "abs",            numbers(1),                    1},
    {Op::least,           "least",          numbers(2),                    3, commutes},
    {Op::greatest,        "greatest",       numbers(2),                    3, commutes},
    {Op::floor,           "floor",          reals(1),                      2},
    {Op::ceil,            "ceil",           reals(1),                      2},
    {Op::round,           "round",          reals(1),                      4},
    {Op::whole_part,      "whole_part",     reals(1),                      2},
    {Op::power,           "pow",            reals(2),                    100, slow},
    {Op::sqrt,            "sqrt",           reals(1),                     11, slow},
    {Op::length,          "length",         reals(1),                     11, slow,         LengthOf{}},
    {Op::inverse_sqrt,    "inverse_sqrt",   reals(1),                      8, slow},
    {Op::inverse_length,  "inverse_length", reals(1),                      9, slow},
    {Op::either_root,     "either_root",    reals(1),                      8, slow},
    {Op::root_from,       "root_from",      reals(2),                      3},
    {Op::inverse_from,    "inverse_from",   reals(1),                      0},
    {Op::cbrt,            "cbrt",           reals(1),                     50, slow},
    {Op::exp,             "exp",            reals(1),                     14, slow | exponential},
    {Op::two_to_the,      "two_to_the",     reals(1),                     10, slow},
    {Op::log,             "log",            reals(1),                     24, slow},
    {Op::sin,             "sin",            reals(1),                     24, slow},
    {Op::cos,             "cos",            reals(1),                     24, slow},
    {Op::cos_turns,       "cos_turns",      reals(1),                     14, slow},
    {Op::tan,             "tan",            reals(1),                     50, slow},
    {Op::asin,            "asin",           reals(1),                     50, slow},
    {Op::acos,            "acos",           reals(1),                     50, slow},
    {Op::atan,            "atan",           reals(1),                     50, slow},
    {Op::atan2,           "atan2",          reals(2),                     60, slow},
    {Op::sinh,            "sinh",           reals(1),                     34, slow | exponential},
    {Op::cosh,            "cosh",           reals(1),                     24, slow | exponential},
    {Op::tanh,            "tanh",           reals(1),                     34, slow},
    {Op::erf,             "erf",            reals(1),                     72, slow},
    {Op::erfc,            "erfc",           reals(1),                     60, slow},
    {Op::less,            "less",           comparison,                    1},
    {Op::less_equal,      "less_equal",     comparison,                    1},
    {Op::equal,           "equal",          comparison,                    1, commutes},
    {Op::has_minus,       "has_minus",      reals(1, Gives::mask),         1},
    {Op::is_outside,      "is_outside",     integers(2, Gives::mask),      1},
    {Op::both,            "both",           masks(2),                      1, commutes},
    {Op::either,          "either",         masks(2),                      1, commutes},
    {Op::logical_not,     "not",            masks(1),                      0},
    {Op::select,          "select",         by_own_rule(3, Gives::same_type), 1},
    {Op::to_real,         "to_real",        integers(1, Gives::f64),       1},
    {Op::to_integer,      "to_integer",     reals(1, Gives::i64),          2},
    {Op::leading_bits,    "leading_bits",   anything(2, Gives::i64),       1},
    {Op::trailing_part,   "trailing_part",  anything(2, Gives::f64),       2},
    {Op::narrow,          "narrowed",       by_own_rule(1, Gives::any_type), 2},
    {Op::widen,           "widened",        by_own_rule(1, Gives::any_type), 1},
    {Op::high_word,       "high_word",      integers(1),                   1},
    {Op::join_words,      "join_words",     integers(2),                   2},
    {Op::fixed_point,     "fixed_point",    reals(1, Gives::i64),          3},
    {Op::fixed_difference, "fixed_difference", integers(2, Gives::f64),    2, names_loop},
    {Op::array,           "array",          alike(varies),                 0},
    {Op::element,         "element",        anything(varies, Gives::any_type), 3},
    {Op::tabulated,       "tabulated",      integers(varies, Gives::any_type), 3, no_traits, Tabulation{}},
    {Op::at_most,         "at_most",        integers(2),                   1},
    {Op::record_offset,   "record_offset",  integers(1),                   2, slow,         RecordShape{}},
    {Op::record,          "record",         integers(1, Gives::f64),       6, no_traits,    KnownColumns{}},
    {Op::table,           "table",          integers(1, Gives::any_type),  3, no_traits,    TableSlots{}},
    {Op::table_unless,    "table_unless",   anything(3, Gives::f64),       1, no_traits,    TableSlots{}},
    {Op::locate,          "locate",         reals(4),                      5, slow},
    {Op::piece,           "piece",          integers(1, Gives::f64),      12},
    {Op::repeat,          "repeat",         anything(varies, Gives::f64),  0, slow,         Repetition{}},
    {Op::word,            "word",           reals(1, Gives::any_type),     0, no_traits,    Component{}},
    {Op::draw,            "draw",           integers(3),                  60, slow,         DrawPlace{}},
    {Op::draw_at,         "draw_at",        integers(4),                  80, slow},
    {Op::extend_place,    "extend_place",   integers(2),                   8},
    {Op::mix,             "mix",            integers(2),                   8},
    {Op::unit,            "unit",           integers(1, Gives::f64),       2},
    {Op::image_shift,     "image_shift",    reals(varies),                12, gives_vector},
    {Op::cell_shift,      "cell_shift",     reals(varies),                 7, gives_vector},
    {Op::unstrained,      "unstrained",     reals(varies),                 0, gives_vector},
    {Op::part,            "part",           alike(1),                      0, no_traits,    Component{}},
    {Op::reduce,          "reduce",         by_own_rule(varies, Gives::same_type), 1, names_loop, ReduceBy{}},
    {Op::nearest,         "nearest",        anything(5, Gives::any_type),  6, names_loop,   ReduceBy{}},
    {Op::store,           "store",          alike(1),                      4, has_effect,   ColumnElement{}},
    {Op::publish,         "publish",        alike(1),                      4, has_effect,   PackField{}},
    {Op::contribute,      "contribute",     alike(1),                      2, of_each_row,  RecordField{}},
    {Op::store_state,     "store_state",    anything(varies, Gives::mask), 4, of_each_row},
    {Op::keep,            "keep",           masks(1),                     24, of_each_row},
    {Op::send,            "send",           reals(varies),                 8, of_each_row},
    {Op::store_global,    "store_global",   alike(1),                      1, has_effect,   GlobalSlot{}},
    {Op::store_result,    "store_result",   alike(1),                      1, has_effect,   ResultSlot{}},
    {Op::pass_on,         "pass_on",        alike(1),                      0, has_effect,   Component{}},
    {Op::check,           "check",          by_own_rule(varies, Gives::mask), 1, has_effect | effect_in_loop, FaultSite{}},
    {Op::request,         "request",        anything(varies, Gives::mask), 1, has_effect | effect_in_loop, RequestTo{}},
    {Op::tally,           "tally",          anything(3, Gives::mask),     16, has_effect | effect_in_loop},
    {Op::mark_past_half_skin, "mark_past_half_skin", masks(1),             1, has_effect},
});
// clang-format on

}  // namespace

const OpInfo& info(Op op) {
  const OpInfo& row = operations.at(static_cast<std::size_t>(op));
  if (row.op != op) throw InternalError("an operation's row must stand where its enumerator does");
  return row;
}

}  // namespace pdsl::ir
