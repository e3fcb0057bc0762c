#include "compiler/plan/float_forms.hpp"

#include <bit>
#include <cmath>

#include "compiler/ir/float_arithmetic.hpp"
#include "compiler/ir/magnitudes.hpp"
#include "compiler/ir/passes/passes.hpp"
#include "compiler/ir/scopes.hpp"
#include "compiler/plan/float_fields.hpp"

namespace pdsl::plan {
namespace {

using abi::MachineType;
using ir::Instruction;
using ir::no_value;
using ir::Op;
using ir::ScaledFloat;
using ir::Value;
using ir::Values;
using Part = WantedField::Part;

/// A clamped number may be moved by constants that come to this much, and may be compared with one of this size. The
/// answer is then that of the whole number.
constexpr std::int64_t small = clamping_bound / 4;

bool is_small(std::optional<abi::Word> constant) {
  return constant && abi::integer(*constant) > -small && abi::integer(*constant) < small;
}

/// The forms that one of the old values has in a float loop.
struct Forms {
  Value wide = no_value;     ///< This has 64 bits.
  ScaledFloat real = {};     ///< A number has this.
  Value narrow = no_value;   ///< This is a mask, the low word of a whole number, or a look-up of several words.
  Value clamped = no_value;  ///< A whole number may have this. See `clamping_bound`.
  std::int64_t drift = 0;    ///< Constants have moved the clamped form by up to this much since it was clamped.
};

class Narrower {
 public:
  Narrower(Plan& plan, const ir::Kernel& old, const std::set<int>& long_fields)
      : plan_(plan),
        old_(old),
        long_fields_(long_fields),
        scopes_(old),
        magnitudes_(ir::estimate_magnitudes(old, [&](Value at) { return magnitude_of_separation(at); })),
        kernel_{old.label, old.origins, old.type, old.loops} {
    for (const Instruction& one : old.code) {
      if (one.op == Op::reduce && fixed_point_of(one)) note_test_of_cutoff(one.args[ir::reduce_arg::where]);
      if (one.op == Op::word) types_of_words_[one.args[0]][one.get<ir::Component>().index] = one.type;
    }
  }

  ir::Kernel run() {
    for (Value at = 0; at < old_.size(); ++at) {
      const Instruction& one = old_.code[at];
      const bool is_result = is_in_float(scopes_.of_work(at)) && (one.op == Op::reduce || one.op == Op::check);
      exact_.push_back(is_result ? result(one) : b_.add(with_args(one, [&](Value arg) { return exact_[arg]; })));
      const bool may_be_used = !ir::is_effect(one.op) && (!scopes_.is_in_loop(at) || is_in_float(scopes_.of(at)));
      forms_.push_back(may_be_used ? forms_of(at) : Forms());
      b_.suggest_name(exact_.back(), one.name);
      b_.suggest_name(forms_.back().real.value, one.name);
    }
    ir::remove_dead_code(kernel_);
    return std::move(kernel_);
  }

 private:
  bool is_in_float(ir::Scope scope) const {
    return scope.kind == ir::Scope::Kind::loop && old_.loops[scope.loop].in_float;
  }

  std::optional<abi::FixedPoint> fixed_point_of(const Instruction& one) const {
    return old_.loops[*one.loop].fixed_point();
  }

  std::optional<double> magnitude_of_separation(Value at) const {
    const Instruction& one = old_.code[at];
    if (one.op != Op::separation) return std::nullopt;
    return ir::magnitude_of(old_.loops[*one.loop].cutoff().value_or(1));
  }

  /// The first square in the sum that is tested will take the mark of padding, which then costs no operation of its
  /// own.
  void note_test_of_cutoff(Value test) {
    tests_of_cutoff_.insert(test);
    Value first = old_.code[test].args[0];
    while (old_.code[first].op == Op::multiply_add) first = old_.code[first].args[2];
    first_squares_.insert(first);
  }

  template <class Rename>
  static Instruction with_args(Instruction one, Rename rename) {
    for (Value& arg : one.args) arg = rename(arg);
    return one;
  }
  Value in_64_bits(const Instruction& one) {
    return b_.add(with_args(one, [&](Value arg) { return forms_[arg].wide; }));
  }
  Value in_32_bits(Instruction one, Values args) {
    one.type = abi::narrowed(one.type);
    one.args = std::move(args);
    return b_.add(std::move(one));
  }
  Values all_in(Value Forms::*form, const Values& args) const {
    Values values;
    for (const Value arg : args) values.push_back(forms_[arg].*form);
    return values;
  }

  // These give all the forms of a value from the one in which it was computed.

  Forms from_real(const ScaledFloat& real) { return {.wide = floats_.widened(real), .real = real}; }
  Forms from_narrow(Value narrow) { return {.wide = b_.widen(narrow), .narrow = narrow}; }
  Forms from_wide(Value wide, Value at) {
    const MachineType type = b_.at(wide).type;
    if (type == MachineType::f64) return from_real(floats_.rounded(wide, magnitudes_[at]));
    Forms forms{.wide = wide, .narrow = b_.narrow(wide)};
    if (type == MachineType::i64) forms.clamped = part_of_integer(b_, wide, Part::clamped);
    return forms;
  }

  Forms forms_of(Value at) {
    const Instruction& one = old_.code[at];
    if (ir::has_several_words(one)) return of_several_words(at);
    if (scopes_.of(at) == ir::uniform_scope && one.type == MachineType::f64) {
      return from_real({exact_[at], 0, magnitudes_[at]});
    }
    if (one.op == Op::separation && fixed_point_of(one)) return from_real(fixed_separation(at));
    if (one.op == Op::field && fixed_point_of(one)) return of_field(one);
    const bool is_input = scopes_.of(at) == ir::uniform_scope || one.args.empty() || one.loop;
    if (is_input) return from_wide(exact_[at], at);
    if (one.op == Op::word && forms_[one.args[0]].narrow != no_value) return of_word(at);
    switch (one.type) {
      case MachineType::f64: return of_real(at);
      case MachineType::i64: return of_integer(at);
      default: return of_mask(at);
    }
  }

  Value field(const Instruction& old, Part part) {
    WantedField wanted = plan_.wanted_fields[old.get<ir::RecordField>().field];
    wanted.type = wanted.kind == WantedField::Kind::position ? MachineType::i32 : abi::narrowed(wanted.type);
    wanted.part = part;
    return b_.field(*old.loop, wanted.type, {.member = 0, .field = intern(plan_.wanted_fields, wanted)});
  }

  Forms of_field(const Instruction& one) {
    const int index = one.get<ir::RecordField>().field;
    if (plan_.wanted_fields[index].kind == WantedField::Kind::position) return from_real({b_.real(0)});
    if (one.type == MachineType::f64) return from_real({field(one, Part::all)});
    if (one.type == MachineType::mask) return from_narrow(field(one, Part::all));
    const bool is_long = long_fields_.contains(index);
    const Value low = field(one, is_long ? Part::low_word : Part::clamped);
    const Value whole = b_.make(Op::join_words, {b_.widen(low), b_.widen(field(one, Part::high_word))});
    return {.wide = whole, .narrow = low, .clamped = is_long ? no_value : low};
  }

  /// A particle that has a record in the pack has worked this out already.
  Value own_coordinate(ir::LoopId id, int axis) {
    const ir::Loop& loop = old_.loops[id];
    if (contains(plan_.lists.sets[std::get<ir::FromPack>(loop.fetch).set].types, *old_.type)) {
      return b_.add({Op::own_coordinate, MachineType::i32, {}, ir::Component{axis}, id});
    }
    const Value position = ir::placed_position(b_, plan_.placement_of(*old_.type))[axis];
    return fixed_coordinate(b_, plan_, *loop.fixed_point(), position);
  }

  ScaledFloat fixed_separation(Value at) {
    const Instruction& one = old_.code[at];
    const int axis = one.get<ir::Component>().index;
    const abi::FixedPoint fixed_point = *fixed_point_of(one);
    const WantedField wanted{.component = axis, .type = MachineType::i32};
    const Value other = b_.field(*one.loop, wanted.type, {.member = 0, .field = intern(plan_.wanted_fields, wanted)});
    const Value own = own_coordinate(*one.loop, axis);
    const Value steps = b_.add({Op::fixed_difference, MachineType::f32, {other, own}, ir::NoAttributes{}, one.loop});
    if (fixed_point.period_exponent) {
      return {steps, *fixed_point.period_exponent - abi::FixedPoint::bits, magnitudes_[at]};
    }
    const ScaledFloat periods{steps, -abi::FixedPoint::bits, -abi::FixedPoint::cutoff_bits};
    const ScaledFloat period{period_of(b_, plan_, fixed_point), 0, abi::FixedPoint::cutoff_bits};
    return floats_.compute({Op::multiply}, {periods, period}, magnitudes_[at]);
  }

  Forms of_real(Value at) {
    const Instruction& one = old_.code[at];
    const auto real = [&](int arg) { return forms_[one.args[arg]].real; };
    const auto narrow = [&](int arg) { return forms_[one.args[arg]].narrow; };
    switch (one.op) {
      case Op::select: return from_real(floats_.select(narrow(0), real(1), real(2), magnitudes_[at]));
      case Op::unit:
        return from_real({in_32_bits(one, {part_of_integer(b_, forms_[one.args[0]].wide, Part::high_word)})});
      case Op::table: return from_real({in_32_bits(one, {narrow(0)})});
      case Op::table_unless: return from_real({in_32_bits(one, {narrow(0), narrow(1), floats_.at(real(2), 0)})});
      case Op::word:
      case Op::part:
      case Op::to_real: return from_wide(in_64_bits(one), at);
      default: break;
    }
    std::vector<ScaledFloat> args;
    for (const Value arg : one.args) args.push_back(forms_[arg].real);
    ScaledFloat value = floats_.compute(one, args, magnitudes_[at]);
    if (first_squares_.contains(at)) value.value = marked_if_padding(value.value, scopes_.of(at).loop);
    return from_real(value);
  }

  Value marked_if_padding(Value square, ir::LoopId loop) {
    const Value padding = b_.add({Op::padding, MachineType::f32, {}, ir::NoAttributes{}, loop});
    const Instruction product = b_.at(square);
    if (product.op != Op::multiply) return b_.plus(square, padding);
    return b_.make(Op::multiply_add, {product.args[0], product.args[1], padding});
  }

  Forms of_integer(Value at) {
    const Instruction& one = old_.code[at];
    if (one.op == Op::table) return from_wide(look_up_in_64_bits(one), at);
    const Value wide = in_64_bits(one);
    const bool works_on_low_words = one.op == Op::add || one.op == Op::multiply || one.op == Op::negate ||
                                    one.op == Op::select || one.op == Op::at_most;
    if (one.op != Op::record_offset && !(works_on_low_words && scopes_.is_in_loop(at))) return from_wide(wide, at);

    Forms forms{.wide = wide, .narrow = in_32_bits(one, all_in(&Forms::narrow, one.args))};
    Values clamped = all_in(&Forms::clamped, one.args);
    if (one.op == Op::select) clamped[0] = forms_[one.args[0]].narrow;
    bool stays_clamped = one.op == Op::select;
    for (const Value arg : one.args) forms.drift = std::max(forms.drift, forms_[arg].drift);
    for (const Value arg : one.op == Op::add ? one.args : Values()) {
      if (!is_small(b_.bits_of(exact_[arg]))) continue;
      forms.drift += std::abs(abi::integer(*b_.bits_of(exact_[arg])));
      stays_clamped = forms.drift < small;
    }
    if (stays_clamped && !contains(clamped, no_value)) forms.clamped = in_32_bits(one, clamped);
    return forms;
  }

  /// An index that needs more than 32 bits is out of range, and its check says so.
  Value look_up_in_64_bits(Instruction one) {
    one.args[0] = b_.widen(forms_[one.args[0]].narrow);
    return b_.add(std::move(one));
  }

  Forms of_mask(Value at) {
    const Instruction& one = old_.code[at];
    if (one.op == Op::table) return from_wide(look_up_in_64_bits(one), at);
    const MachineType takes = old_.code[one.args[0]].type;
    if (takes == MachineType::mask) return from_narrow(in_32_bits(one, all_in(&Forms::narrow, one.args)));
    if (one.op == Op::has_minus) return from_narrow(in_32_bits(one, {forms_[one.args[0]].real.value}));
    if (takes == MachineType::f64 && one.op != Op::word) {
      ScaledFloat bound = forms_[one.args[1]].real;
      // With this margin, the root of a square that passes is below the cutoff however it rounds.
      if (tests_of_cutoff_.contains(at)) bound.value = b_.times(bound.value, b_.real(1 - 0x1p-21));
      return from_narrow(floats_.compare(one.op, forms_[one.args[0]].real, bound));
    }
    const Values clamped = all_in(&Forms::clamped, one.args);
    const auto is_small_constant = [&](Value arg) { return is_small(b_.bits_of(exact_[arg])); };
    const bool clamping_is_enough = std::ranges::any_of(one.args, is_small_constant) && !contains(clamped, no_value);
    return clamping_is_enough ? from_narrow(in_32_bits(one, clamped)) : from_wide(in_64_bits(one), at);
  }

  Forms of_several_words(Value at) {
    const Instruction& one = old_.code[at];
    if (scopes_.of(at) == ir::uniform_scope) return {.wide = exact_[at]};
    const auto plain = [&](int arg) { return floats_.at(forms_[one.args[arg]].real, 0); };
    if (one.op == Op::locate) {
      return {.narrow = in_32_bits(one, {plain(0), plain(1), first_piece(one.args[2]), plain(3)})};
    }
    if (one.op == Op::piece) return {.narrow = in_32_bits(one, {forms_[one.args[0]].narrow})};
    if (one.op != Op::record) return {.wide = in_64_bits(one)};
    const std::optional<ir::KnownColumns> columns = narrowed_columns(at);
    if (!columns) return {.wide = in_64_bits(one)};
    return {.narrow = b_.add({Op::record, MachineType::f32, {forms_[one.args[0]].narrow}, *columns})};
  }

  /// A table's first piece has its offset in the low word of a double, which is a global or is looked up among them.
  Value first_piece(Value at) {
    Instruction one = old_.code[at];
    one.type = MachineType::i64;
    if (one.op == Op::global) return b_.narrow(b_.add(one));
    return in_32_bits(one, {forms_[one.args[0]].narrow});
  }

  /// Fails if a column has whole numbers that are too large.
  std::optional<ir::KnownColumns> narrowed_columns(Value record) {
    ir::KnownColumns narrow{.has_32_bits = true};
    for (const ir::SharedWords& column : old_.code[record].get<ir::KnownColumns>().columns) {
      abi::Words words = *column;
      const auto type = types_of_words_[record].find(static_cast<int>(narrow.columns.size()));
      const bool has_numbers = type == types_of_words_[record].end() || type->second == MachineType::f64;
      if (!has_numbers && !std::ranges::all_of(words, is_small)) return std::nullopt;
      double largest = ir::magnitude_of(0);
      for (const abi::Word word : words) largest = std::max(largest, ir::magnitude_of(abi::real(word)));
      for (abi::Word& word : words) {
        const auto scaled = static_cast<float>(std::ldexp(abi::real(word), -ir::exponent_for(largest)));
        word = has_numbers ? std::bit_cast<std::uint32_t>(scaled) : static_cast<std::uint32_t>(word);
      }
      narrow.columns.emplace_back(std::move(words));
    }
    return narrow;
  }

  Forms of_word(Value at) {
    const Instruction& one = old_.code[at];
    const Value word = in_32_bits(one, {forms_[one.args[0]].narrow});
    if (one.type == MachineType::f64) return from_real({word, ir::exponent_for(magnitudes_[at]), magnitudes_[at]});
    Forms forms = from_narrow(word);
    if (one.type == MachineType::i64) forms.clamped = word;
    return forms;
  }

  Value result(const Instruction& one) { return one.op == Op::check ? check(one) : reduction(one); }

  Value check(const Instruction& one) {
    Values args = all_in(&Forms::narrow, one.args);
    if (ir::has_index(one)) args.back() = forms_[one.args.back()].clamped;
    return contains(args, no_value) ? in_64_bits(one) : in_32_bits(one, args);
  }

  Value reduction(Instruction one) {
    const Value start = exact_[one.args[ir::reduce_arg::start]];
    const Forms& where = forms_[one.args[ir::reduce_arg::where]];
    const Forms& term = forms_[one.args[ir::reduce_arg::term]];
    int& exponent = std::get<ir::ReduceBy>(one.attributes).exponent;
    if (one.type != MachineType::f64) {
      one.args = {start, where.wide, term.wide};
    } else if (std::ssize(one.args) > ir::reduce_arg::second_factor) {
      const ir::FloatArithmetic::Product product = floats_.factors(term.real, forms_[one.args.back()].real);
      one.args = {start, where.narrow, product.left, product.right};
      exponent = product.exponent;
    } else {
      const ScaledFloat single = floats_.in_float(term.real);
      one.args = {start, where.narrow, single.value};
      exponent = single.exponent;
    }
    return b_.add(std::move(one));
  }

  Plan& plan_;
  const ir::Kernel& old_;
  const std::set<int>& long_fields_;
  const ir::Scopes scopes_;
  const std::vector<double> magnitudes_;
  std::set<Value> tests_of_cutoff_;
  std::set<Value> first_squares_;
  std::map<Value, std::map<int, MachineType>> types_of_words_;

  ir::Kernel kernel_;
  ir::Builder b_{kernel_, ir::Repeats::shared};
  ir::FloatArithmetic floats_{b_};
  Values exact_;  ///< Each old value has a plain copy, for the code outside the float loops.
  std::vector<Forms> forms_;
};

}  // namespace

ir::Kernel with_float_forms(Plan& plan, const ir::Kernel& kernel, const std::set<int>& long_fields) {
  return Narrower(plan, kernel, long_fields).run();
}

}  // namespace pdsl::plan
