#include "compiler/emit/definitions.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "compiler/emit/spelling.hpp"
#include "compiler/emit/value_printer.hpp"
#include "compiler/ir/print.hpp"

namespace pdsl::emit {
namespace {

/// Lays the words out as KnownColumns in the prelude has them.
abi::Words laid_out(const ir::KnownColumns& known) {
  const std::size_t length = (*known.columns[0]).size();
  const std::size_t columns = known.columns.size();
  const std::size_t in_line = known.has_32_bits ? 16 : 8;
  abi::Words words;
  for (std::size_t at = 0; columns > 1 && length <= 64 && at < columns; ++at) {
    append(words, *known.columns[at]);
    words.resize((words.size() + in_line - 1) / in_line * in_line);
  }
  for (std::size_t index = 0; index < length; ++index) {
    for (const ir::SharedWords& column : known.columns) words.push_back((*column)[index]);
    if (columns == 3) words.push_back(0);
  }
  return words;
}

std::string data_text(const ir::KnownColumns& known) {
  constexpr std::size_t words_in_line = 5;
  const abi::Words words = laid_out(known);
  std::string text = fmt::format("\nPDSL_DATA KnownColumns{}<{}, {}> {} = {{{{", known.has_32_bits ? "32" : "",
                                 (*known.columns[0]).size(), known.columns.size(), name_of(known));
  for (std::size_t at = 0; at < words.size(); ++at) {
    text += fmt::format("{}{:#x},", at % words_in_line == 0 ? "\n    " : " ", words[at]);
  }
  return text + "}};\n";
}

/// Prints the function for a `repeat`. Its arguments and its results are words.
class RepeatPrinter : public ValuePrinter {
 public:
  RepeatPrinter(const plan::Plan& plan, const ir::Repetition& loop) : ValuePrinter(plan, *loop.body), loop_(loop) {}

  std::string text() {
    Lines turn;
    Lines passed_on;
    for (Value at = 0; at < kernel_.size(); ++at) {
      const ir::Instruction& one = kernel_.code[at];
      if (one.op == ir::Op::pass_on) {
        passed_on.push_back(fmt::format("carried.part[{}] = {};", one.get<ir::Component>().index,
                                        to_word(one.type, name(one.args[0]))));
      } else if (!is_inline(one)) {
        append(turn, compute(at));
      }
    }
    append(turn, passed_on);
    Lines body =
        block(fmt::format("for (std::int64_t turn = {}LL; turn < {}LL; ++turn)", loop_.first, loop_.end), turn);
    body.emplace_back("return carried;");
    const std::string head = fmt::format(
        "template <class Parameters>\n{3} Vector<{0}> {1}(const abi::Launch& launch, {2}Vector<{0}> carried, "
        "Parameters parameters)",
        loop_.carried, name_of(loop_), reads_tables(kernel_) ? "const abi::RecordsToRead& tables, " : "",
        loop_.is_seldom_needed ? "PDSL_COLD" : "PDSL_INLINE");
    return fmt::format("\n{}\n", fmt::join(block(head, body), "\n"));
  }

 private:
  const ir::Repetition& loop_;
};

class DefinitionCollector {
 public:
  explicit DefinitionCollector(const plan::Plan& plan) : plan_(plan) {}

  void add(const ir::Kernel& kernel) {
    for (const ir::Instruction& one : kernel.code) {
      if (const auto* known = std::get_if<ir::KnownColumns>(&one.attributes)) {
        if (is_new(name_of(*known), one)) definitions.data += data_text(*known);
      } else if (const auto* loop = std::get_if<ir::Repetition>(&one.attributes)) {
        add(*loop->body);
        if (is_new(name_of(*loop), one)) definitions.functions += RepeatPrinter(plan_, *loop).text();
      }
    }
  }

  Definitions definitions;

 private:
  bool is_new(const std::string& name, const ir::Instruction& one) {
    const auto [entry, is_first] = defined_.emplace(name, one.attributes);
    if (entry->second != one.attributes) throw InternalError("two definitions have the name " + name);
    return is_first;
  }

  const plan::Plan& plan_;
  std::map<std::string, ir::Attributes> defined_;
};

}  // namespace

std::string name_of(const ir::KnownColumns& known) { return fmt::format("known_{:x}", ir::digest(known)); }

std::string name_of(const ir::Repetition& loop) {
  const std::string text = fmt::format("{} {} {} {}", loop.first, loop.end, loop.carried, ir::print(*loop.body));
  return fmt::format("loop_{:x}", ir::digest(abi::Words(text.begin(), text.end())));
}

Definitions definitions_of(const plan::Plan& plan) {
  DefinitionCollector collector(plan);
  for (const plan::Plan* part : plan::parts_of(plan)) {
    for (const ir::Kernel& kernel : part->kernels) collector.add(kernel);
  }
  return collector.definitions;
}

}  // namespace pdsl::emit
