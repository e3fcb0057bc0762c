#include "compiler/emit/value_printer.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <span>

#include "compiler/emit/arguments.hpp"
#include "compiler/emit/definitions.hpp"
#include "compiler/emit/spelling.hpp"
#include "compiler/plan/bindings.hpp"

namespace pdsl::emit {
namespace {

using abi::MachineType;
using ir::Instruction;
using ir::Op;

std::string plane_variable(ir::RecordField field) {
  return fmt::format("other{}_{}", field.member, field.field / abi::plane_width);
}

}  // namespace

/// A suffix keeps a user's name apart from every keyword, macro and name of ours.
std::string ValuePrinter::variable(Value value) const {
  const std::string& name = kernel_.code[value].name;
  return name.empty() ? fmt::format("v{}", value) : fmt::format("{}_v{}", identifier(name), value);
}

std::string ValuePrinter::name(Value value) const {
  if (is_inline(kernel_.code[value])) return expression(value);
  return scopes_.is_in_loop(value) ? in_row(variable(value)) : variable(value);
}

std::string ValuePrinter::type_of(Value value) const {
  const Instruction& one = kernel_.code[value];
  if (one.op == Op::draw || one.op == Op::draw_at) return "Draw";
  const auto vector_of = [&](std::size_t words) { return fmt::format("Vector{}<{}>", width_of(one.type), words); };
  if (one.op == Op::locate) return vector_of(2);
  if (one.op == Op::piece) return vector_of(4);
  if (one.op == Op::record) return vector_of(one.get<ir::KnownColumns>().columns.size());
  if (one.op == Op::repeat) return vector_of(one.get<ir::Repetition>().carried);
  return ir::has_trait(one.op, ir::gives_vector) ? vector_of(one.args.size()) : type_name(one.type);
}

std::string ValuePrinter::argument(const abi::Binding& binding) const {
  return spell_argument(plan_, kernel_, binding).name;
}

std::string ValuePrinter::own_argument(Value value) const {
  return argument(plan::binding_of(kernel_, kernel_.code[value]).value());
}

std::string ValuePrinter::rows_type(ir::LoopId loop) const {
  const ir::Loop& described = kernel_.loops[loop];
  return fmt::format("Rows<{}>", described.listed_members + (described.has_group_rows() ? 1 : 0));
}

std::string ValuePrinter::list(ir::LoopId loop) const { return argument(plan::list_of(kernel_.loops[loop]).value()); }

std::string ValuePrinter::records(ir::LoopId loop) const { return argument(plan::records_of(kernel_.loops[loop])); }

std::string ValuePrinter::heading(ir::LoopId loop) const {
  return "// " + plan_.state.interactions[kernel_.loops[loop].interaction].name;
}

/// Only a table with uneven knots has a guide. In an array of tables that are alike, the first speaks for all.
std::string ValuePrinter::may_have_guide(Value guide) const {
  const Instruction& one = kernel_.code[guide];
  if (!scopes_.is_in_loop(guide)) return seldom(fmt::format("seldom({} > 0)", name(guide)));
  if (one.op != Op::table_unless) return "true";
  return seldom(fmt::format("(!any({}) || any({} > 0))", name(one.args[1]), name(one.args[2])));
}

std::string ValuePrinter::arithmetic(Value value) const {
  const Instruction& one = kernel_.code[value];
  std::vector<std::string> args;
  args.reserve(one.args.size());
  for (const Value arg : one.args) args.push_back(name(arg));

  if (one.op == Op::add && abi::widened(one.type) == MachineType::f64) {
    for (const int side : {1, 0}) {
      const Instruction& term = kernel_.code[one.args[side]];
      if (term.op == Op::negate) return args[1 - side] + " - " + name(term.args[0]);
    }
  }
  const std::string_view function = ir::info(one.op).name;
  if (ir::has_trait(one.op, ir::gives_vector)) {
    return fmt::format("{}<{}>(*launch.geometry, {{{{{}}}}})", function, args.size(), fmt::join(args, ", "));
  }
  if (const auto* known = std::get_if<ir::KnownColumns>(&one.attributes)) args.insert(args.begin(), name_of(*known));
  if (one.op == Op::locate) {
    args.push_back(may_have_guide(one.args.back()));
  }
  if (one.op == Op::locate || one.op == Op::piece) args.insert(args.begin(), argument(abi::bind::Tables{}));
  if (one.op == Op::draw_at) args.insert(args.begin(), "launch");
  const std::string_view pattern = spelling(one.op, one.type);
  if (pattern.empty()) return fmt::format("{}({})", function, fmt::join(args, ", "));
  args.resize(3);
  return fmt::format(fmt::runtime(pattern), args[0], args[1], args[2]);
}

std::string ValuePrinter::call_of_loop(const Instruction& repeat) const {
  const auto& loop = repeat.get<ir::Repetition>();
  Lines words;
  for (const Value arg : repeat.args) words.push_back(to_word(kernel_.code[arg].type, name(arg)));
  if (std::ssize(words) == loop.carried) words.emplace_back("real(0.0)");  // An array may not be empty.
  const auto parameters = words.begin() + loop.carried;
  const std::string tables = reads_tables(*loop.body) ? argument(abi::bind::Tables{}) + ", " : "";
  const std::string unless_needless =
      loop.is_seldom_needed ? fmt::format("!seldom({}) ? Vector<{}>{{{{{}}}}} : ", name(repeat.args[loop.carried]),
                                          loop.carried, fmt::join(words.begin(), parameters, ", "))
                            : "";
  return unless_needless + fmt::format("{}(launch, {}{{{{{}}}}}, Vector<{}>{{{{{}}}}})", name_of(loop), tables,
                                       fmt::join(words.begin(), parameters, ", "), words.end() - parameters,
                                       fmt::join(parameters, words.end(), ", "));
}

std::string ValuePrinter::row_value(Value value) const {
  const Instruction& one = kernel_.code[value];
  const ir::LoopId loop = one.loop.value();
  if (one.op == Op::field) {
    const auto field = one.get<ir::RecordField>();
    const std::string plane = plane_in_row(one.type, plane_variable(field));
    return from_word(one.type, fmt::format("{}.field[{}]", plane, field.field % abi::plane_width));
  }
  if (one.op == Op::own_coordinate) {
    const int axis = one.get<ir::Component>().index;
    return from_word(one.type, fmt::format("own_plane(self, {}, {}, {}).field[{}]", list(loop), records(loop),
                                           axis / abi::plane_width, axis % abi::plane_width));
  }
  if (one.op == Op::padding) return fmt::format("padding_of({}, {})", row(one.type), records(loop));
  if (one.op == Op::group_constant) {
    return from_word(one.type, fmt::format("{}.group_constant({}, {})", row(one.type), own_argument(value),
                                           one.get<ir::Component>().index));
  }
  if (one.op == Op::state) {
    const int words = plan_.state.interactions[kernel_.loops[loop].interaction].constant_words();
    return from_word(one.type, fmt::format("state_of<{}>({}, {}, {})", words, row(one.type), own_argument(value),
                                           one.get<ir::Component>().index));
  }
  if (one.op == Op::recall) {
    return from_word(one.type, fmt::format("{}.recall({})", row_of(loop), one.get<ir::Component>().index));
  }
  if (is<ir::Near>(kernel_.loops[loop].over)) return row_of(loop) + ".present()";
  if (one.op == Op::group_number) return row(one.type) + ".first_entry()";
  // A row's first entry is the number of its group.
  if (one.op == Op::is_own) {
    return fmt::format("{}.is_own({}, {}, self)", row(one.type), 1 + one.get<ir::ListedMember>().member, list(loop));
  }

  const auto* all_pairs = std::get_if<ir::AllPairs>(&kernel_.loops[loop].over);
  const bool has_exclusions = all_pairs != nullptr && all_pairs->excluded;
  return row(one.type) + (has_exclusions ? fmt::format(".is_not_in({}, self)", list(loop)) : ".present()");
}

std::string ValuePrinter::expression(Value value) const {
  const Instruction& one = kernel_.code[value];
  if (one.loop && one.args.empty()) return row_value(value);
  const auto word_of = [&](std::string_view whole) {
    return from_word(one.type, fmt::format("{}.part[{}]", whole, one.get<ir::Component>().index));
  };
  switch (one.op) {
    case Op::constant: return literal(one.type, one.get<ir::Literal>().bits);
    case Op::global:
      return from_word(one.type, fmt::format("slot(launch.globals, {})", one.get<ir::GlobalSlot>().slot));
    case Op::result:
      return from_word(one.type, fmt::format("slot(launch.results, {})", one.get<ir::ResultSlot>().slot));
    case Op::box: return fmt::format("box_value(launch, {})", one.get<ir::BoxField>().index);
    case Op::step: return "integer(launch.step)";
    case Op::stage_start: return "integer(launch.control->stage_start)";
    case Op::group_count:
    case Op::count: return fmt::format("integer({}.count)", own_argument(value));
    case Op::table: {
      const auto [first, length] = one.get<ir::TableSlots>();
      const std::string what = fmt::format("<{}>(launch.globals + {}, {})", length, first, name(one.args[0]));
      return one.type == MachineType::i32 ? "look_up_low_word" + what : from_word(one.type, "look_up" + what);
    }
    case Op::table_unless: {
      const auto [first, length] = one.get<ir::TableSlots>();
      const std::string differ = fmt::format("!any({})", name(one.args[1]));
      return fmt::format("{} ? look_up<{}>(launch.globals + {}, {}) : {}", seldom(differ), length, first,
                         name(one.args[0]), name(one.args[2]));
    }
    case Op::load:
    case Op::load_constant:
      return from_word(one.type, fmt::format("self.{}({}, {})", ir::info(one.op).name, own_argument(value),
                                             one.get<ir::ColumnElement>().component));
    case Op::draw: return fmt::format("random{}({}, {})", value, name(one.args[0]), name(one.args[1]));
    case Op::part: return fmt::format("{}.part[{}]", name(one.args[0]), one.get<ir::Component>().index);
    case Op::record_offset: {
      const auto [length, columns] = one.get<ir::RecordShape>();
      return fmt::format("record_offset<{}, {}>({})", length, columns, name(one.args[0]));
    }
    case Op::word: return word_of(name(one.args[0]));
    case Op::carried: return word_of("carried");
    case Op::parameter: return word_of("parameters");
    case Op::turn: return "integer(turn)";
    case Op::repeat: return call_of_loop(one);
    default: return arithmetic(value);
  }
}

std::string ValuePrinter::define(std::string_view type, std::string_view variable, std::string_view value) const {
  return fmt::format("const {} {} = {};", type, variable, value);
}

Lines ValuePrinter::uniform(const Values& values) const {
  std::multimap<Value, Value> draws_by_step;
  for (Value at = 0; at < kernel_.size(); ++at) {
    if (kernel_.code[at].op == Op::draw) draws_by_step.emplace(kernel_.code[at].args.back(), at);
  }
  Lines lines;
  for (const Value value : values) {
    lines.push_back(define(type_of(value), variable(value), expression(value)));
    // A draw's generator depends on the time step alone, so it is made as soon as that is there.
    for (auto [draw, end] = draws_by_step.equal_range(value); draw != end; ++draw) {
      const abi::Word place = kernel_.code[draw->second].get<ir::DrawPlace>().place;
      lines.push_back(
          fmt::format("const Philox random{} = generator(launch, {:#x}, {});", draw->second, place, name(value)));
    }
  }
  return lines;
}

std::string ValuePrinter::counter_of(Value draw) const {
  const Values& args = kernel_.code[draw].args;
  return fmt::format("random{}.counter({}, {})", draw, name(args[0]), name(args[1]));
}

Lines ValuePrinter::load_plane_for(Value value) {
  const Instruction& one = kernel_.code[value];
  if (one.op != Op::field) return {};
  const auto field = one.get<ir::RecordField>();
  if (!loaded_planes_.insert(plane_variable(field)).second) return {};
  const int entry = field.member + (kernel_.loops[*one.loop].has_group_rows() ? 1 : 0);
  const int plane = field.field / abi::plane_width;
  const std::string load = abi::has_32_bits(one.type)
                               ? fmt::format("plane_of({}, {}, {})", row(one.type), records(*one.loop), plane)
                               : fmt::format("{}.plane({}, {}, {})", row(one.type), records(*one.loop), entry, plane);
  return {define_plane(one.type, plane_variable(field), load)};
}

std::string ValuePrinter::define_plane(MachineType type, const std::string& variable, const std::string& value) const {
  return define(fmt::format("Plane{}", width_of(type)), variable, value);
}

Lines ValuePrinter::compute(Value value) {
  Lines lines = load_plane_for(value);
  lines.push_back(define(type_of(value), variable(value), expression(value)));
  return lines;
}

std::string ValuePrinter::store_contributions(ir::LoopId /*loop*/, const std::string& record) const {
  return fmt::format("self.publish({});", record);
}

std::string ValuePrinter::store_plane(const StorePlane& store) const {
  const Value first = store.stores.front();
  const bool is_float = abi::has_32_bits(kernel_.code[first].type);
  Lines fields(abi::plane_width, literal(is_float ? MachineType::f32 : MachineType::f64, 0));
  for (const Value value : store.stores) {
    const Instruction& one = kernel_.code[value];
    const int field = one.op == Op::publish ? one.get<ir::PackField>().field : one.get<ir::RecordField>().field;
    fields[field % abi::plane_width] = to_word(one.type, name(one.args[0]));
  }
  const std::string record =
      fmt::format("{}, {}, {{{{{}}}}}", own_argument(first), store.plane, fmt::join(fields, ", "));
  if (is_float) return fmt::format("publish32(self, {});", record);
  const std::optional<ir::LoopId> loop = kernel_.code[first].loop;
  return loop ? store_contributions(*loop, record) : fmt::format("self.publish({});", record);
}

std::string ValuePrinter::words_of(std::span<const Value> values) const {
  Lines words;
  for (const Value value : values) words.push_back(to_word(kernel_.code[value].type, name(value)));
  return fmt::format("Vector<{}>{{{{{}}}}}", words.size(), fmt::join(words, ", "));
}

std::string ValuePrinter::effect(Value value) const {
  const Instruction& one = kernel_.code[value];
  const std::string first = name(one.args[0]);
  const char* in_loop = scopes_.is_in_loop(value) ? "_in_loop" : "";
  switch (one.op) {
    case Op::store:
      return fmt::format("self.store({}, {}, {});", own_argument(value), one.get<ir::ColumnElement>().component,
                         to_word(one.type, first));
    case Op::store_global:
      return fmt::format("self.store_once(launch.globals, {}, {});", one.get<ir::GlobalSlot>().slot,
                         to_word(one.type, first));
    case Op::store_result:
      return fmt::format("self.store_once(launch.results, {}, {});", one.get<ir::ResultSlot>().slot,
                         to_word(one.type, first));
    case Op::check: {
      const std::string index = has_index(one) ? ", " + name(one.args[ir::check_arg::index]) : "";
      return fmt::format("self.fault_if({}, {}, {}{});", first, name(one.args[ir::check_arg::guard]),
                         one.get<ir::FaultSite>().site.index, index);
    }
    case Op::request:
      return fmt::format("self.request{}({}, {}, {});", in_loop, own_argument(value), first,
                         words_of(std::span(one.args).subspan(1)));
    case Op::store_state:
      return fmt::format("store_state(self, {}, {}, {});", row_of(*one.loop), own_argument(value), words_of(one.args));
    case Op::keep: return fmt::format("kept_rows.keep({}, {});", row_of(*one.loop), first);
    case Op::send: return fmt::format("{}.send({});", row_of(*one.loop), words_of(one.args));
    case Op::stage:
      return fmt::format("{}.stage({}, {});", row_of(*one.loop), one.get<ir::Component>().index,
                         to_word(one.type, first));
    case Op::add_to_staged:
      return fmt::format("{0}.stage({1}, add_if({2}, {3}, {0}.recall({1})));", row_of(*one.loop),
                         one.get<ir::Component>().index, first, name(one.args[1]));
    case Op::tally:
      return fmt::format("self.tally{}({}, {}, {}, {});", in_loop, own_argument(value), first, name(one.args[1]),
                         name(one.args[2]));
    case Op::mark_past_half_skin: return fmt::format("self.mark_past_half_skin({});", first);
    default: throw InternalError(fmt::format("the effect `{}` has no statement", ir::info(one.op).name));
  }
}

Lines ValuePrinter::statement(const Statement& statement) {
  return match(
      statement, [&](Compute one) { return compute(one.value); },
      [&](Accumulate one) { return Lines{accumulate(one.reduce)}; },
      [&](NoteFailure one) { return Lines{only_if_it_can_fail(one.check) + note_failure(one.check)}; },
      [&](const StorePlane& one) { return Lines{store_plane(one)}; },
      [&](DoEffect one) { return Lines{effect(one.effect)}; });
}

}  // namespace pdsl::emit
