// Reads PTX. Nothing in it recurses, so each function's registers and variables get places of their own, which come
// before those of any kernel.

#include <fmt/format.h>

#include <cfenv>
#include <cstring>

#include "tests/ptx/names.hpp"
#include "tests/ptx/opcode.hpp"
#include "tests/ptx/ranks.hpp"

namespace pdsl::ptx {
namespace {

/// A kernel or a function whose body has yet to be read.
struct Routine {
  Kernel kernel;  ///< For a function, the parameters lie in local memory, and its result comes first.
  bool is_kernel;
  std::vector<std::string> parameter_names;
  std::optional<Tokens> body;
  Operand way_back;  ///< This register of a function holds where each lane returns to.
};

/// Copies one parameter to another. Its operands are the two addresses and the size.
void run_copy(Warp& warp, const Instruction& instruction, Lanes lanes) {
  const Places to = warp.locate(instruction, instruction.operands[0], lanes, 1, true);
  const Places from = warp.locate(instruction, instruction.operands[1], lanes, 1, false);
  const std::uint64_t bytes = warp.read(instruction.operands[2])[0];
  for_each_lane(lanes, [&](int lane) { std::memcpy(to[lane], from[lane], bytes); });
}

void run_trap(Warp& /*warp*/, const Instruction& /*instruction*/, Lanes /*lanes*/) { throw Fault("a trap"); }

std::optional<int> rounding_of(const Opcode& opcode) {
  if (opcode.has("rz")) return FE_TOWARDZERO;
  if (opcode.has("rm")) return FE_DOWNWARD;
  return opcode.has("rp") ? std::optional(FE_UPWARD) : std::nullopt;
}

/// Says whether an instruction needs the units for double precision, which a move or a change of sign does not.
bool needs_fp64(const Opcode& opcode) {
  constexpr std::array free = {"mov", "ld", "st", "selp", "neg", "abs", "copysign"};
  const auto is_double = [](Type type) { return type.kind == 'f' && type.bits == 64; };
  return std::ranges::any_of(opcode.types, is_double) && std::ranges::count(free, opcode.name) == 0;
}

class Parser {
 public:
  Parser(const std::string& text, GlobalMemory& memory) : tokens_(text), memory_(memory) {}

  Program read_program() && {
    try {
      while (!tokens_.next().empty()) read_top_level();
      for (const bool kernels : {false, true}) {
        for (auto& [name, routine] : routines_) {
          if (routine.body && routine.is_kernel == kernels) read_body(routine);
        }
      }
    } catch (const std::exception& error) {
      throw Fault(fmt::format("line {} of the PTX: {}", tokens_.line(), error.what()));
    }
    for (const auto& [at, callee] : calls_) program_.code[at].target = callee->kernel.start;
    return std::move(program_);
  }

 private:
  void read_top_level() {
    const std::string_view word = tokens_.take();
    if (word == ".entry" || word == ".func") return read_header(word == ".entry");
    if (word == ".global" || word == ".const") return read_global_variable();
    if (word == ".shared") return read_variable(Space::shared, common_.shared_bytes);
    // What is left says which version this is and who may link to what.
  }

  void read_global_variable() {
    const Declaration declared = Declaration::read(tokens_);
    const std::uint64_t address = memory_.allocate(declared.bytes);
    names_.add_variable(declared.name, Space::global, {address, declared.bytes});
    std::vector<std::byte>& bytes = memory_.locate(address, declared.bytes).region->bytes;
    std::ranges::fill(bytes, std::byte{0});
    for (std::uint64_t at = 0; !tokens_.take_if(";");) {
      if (tokens_.take_if("=") || tokens_.take_if("{") || tokens_.take_if("}") || tokens_.take_if(",")) continue;
      const std::uint64_t element = tokens_.take_number();
      std::memcpy(&bytes.at(at), &element, declared.element_bytes);
      at += declared.element_bytes;
    }
  }

  void read_variable(Space space, std::uint64_t& size) {
    const Declaration declared = Declaration::read(tokens_);
    names_.add_variable(declared.name, space, declared.place_in(size));
    tokens_.expect(";");
  }

  void read_parameters(Routine& routine) {
    if (!tokens_.take_if("(")) return;
    while (!tokens_.take_if(")")) {
      tokens_.expect(".param");
      const Declaration declared = Declaration::read(tokens_);
      std::uint64_t& size = routine.is_kernel ? routine.kernel.parameter_bytes : common_.local_bytes;
      routine.kernel.parameters.push_back(declared.place_in(size));
      routine.parameter_names.push_back(declared.name);
      tokens_.take_if(",");
    }
  }

  void read_header(bool is_kernel) {
    Routine routine{{}, is_kernel, {}, std::nullopt, {is_kernel ? discarded : common_.registers++}};
    read_parameters(routine);
    routine.kernel.name = tokens_.take();
    read_parameters(routine);
    while (tokens_.next() != "{") {
      if (tokens_.take_if(";")) return;  // This only announces a function.
      if (tokens_.take() == ".maxntid") routine.kernel.most_threads = tokens_.take_number();
    }
    routine.body = tokens_;
    int depth = 0;
    do {
      const std::string_view token = tokens_.take();
      depth += static_cast<int>(token == "{") - static_cast<int>(token == "}");
    } while (depth > 0);
    routines_.emplace(routine.kernel.name, routine);
  }

  void read_body(Routine& routine) {
    Kernel& kernel = routine.kernel;
    kernel.start = static_cast<int>(program_.code.size());
    kernel.registers = common_.registers;
    kernel.local_bytes = common_.local_bytes;
    kernel.shared_bytes = common_.shared_bytes;
    routine_ = &routine;
    room_ = routine.is_kernel ? &kernel : &common_;
    tokens_ = *routine.body;

    names_.open_scope();
    const Space space = routine.is_kernel ? Space::kernel_parameter : Space::function_parameter;
    for (std::size_t at = 0; at < kernel.parameters.size(); ++at) {
      names_.add_variable(routine.parameter_names[at], space, kernel.parameters[at]);
    }
    read_statement();
    names_.close_scope();
    add_return({});

    for (const auto& [at, label] : std::exchange(branches_, {})) program_.code[at].target = labels_.at(label);
    labels_.clear();
    rank_instructions(program_.code, kernel.start);
    if (routine.is_kernel) program_.kernels[kernel.name] = kernel;
  }

  void read_statement() {
    if (tokens_.take_if("{")) {
      names_.open_scope();
      while (!tokens_.take_if("}")) read_statement();
      return names_.close_scope();
    }
    if (tokens_.take_if(";")) return;
    if (tokens_.take_if(".pragma")) return tokens_.skip_past(";");
    if (tokens_.next().starts_with(".reg")) return read_registers();
    if (tokens_.take_if(".local")) return read_variable(Space::local, room_->local_bytes);
    if (tokens_.take_if(".param")) return read_variable(Space::function_parameter, room_->local_bytes);
    if (tokens_.take_if(".shared")) return read_variable(Space::shared, room_->shared_bytes);

    Instruction instruction;
    instruction.line = tokens_.line();
    if (tokens_.take_if("@")) instruction.guard = read_operand(instruction);
    const std::string_view word = tokens_.take();
    if (tokens_.take_if(":")) {
      if (!labels_.emplace(word, program_.code.size()).second) throw Fault("a label stands twice in one function");
      return;
    }
    read_instruction(word, instruction);
  }

  /// The form `%r<8>` declares `%r0` to `%r7`.
  void read_registers() {
    while (tokens_.next().starts_with('.')) tokens_.take();
    do {
      const std::string name(tokens_.take());
      if (tokens_.take_if("<")) {
        for (auto left = tokens_.take_number(); left > 0; --left) {
          names_.add_register(name + std::to_string(left - 1), room_->registers++);
        }
        tokens_.expect(">");
      } else {
        names_.add_register(name, room_->registers++);
      }
    } while (tokens_.take_if(","));
    tokens_.expect(";");
  }

  void read_instruction(std::string_view word, Instruction instruction) {
    const Opcode opcode(word);
    if (opcode.name == "ret") return add_return(instruction);
    if (opcode.name == "call") return read_call(instruction);
    if (opcode.name == "bra") {
      instruction.flow = Flow::branch;
      branches_[program_.code.size()] = tokens_.take();
    } else if (opcode.name == "exit") {
      instruction.flow = Flow::exit;
    } else {
      const bool starts_with_vector = tokens_.next() == "{";
      read_operands(instruction);
      instruction.run = decode(opcode, starts_with_vector, instruction);
      instruction.rounding = rounding_of(opcode);
      instruction.is_fp64 = needs_fp64(opcode);
      if (instruction.run == nullptr) throw Fault(fmt::format("the runner lacks the instruction `{}`", word));
    }
    program_.code.push_back(std::move(instruction));
  }

  Run decode(const Opcode& opcode, bool starts_with_vector, Instruction& instruction) {
    const int inputs = static_cast<int>(instruction.operands.size()) - 1;
    if (opcode.name == "trap") return run_trap;
    if (opcode.name == "mov" && inputs > 1) {
      return starts_with_vector ? unpacker(opcode.type().bits, inputs) : packer(opcode.type().bits, inputs);
    }
    if (opcode.name == "setp") {
      if (inputs != 2) return nullptr;
      instruction.operands.push_back(names_.constant(outcomes_of(opcode)));
    }
    if (const Run run = decode_access(opcode, instruction)) return run;
    if (const Run run = decode_collective(opcode, instruction)) return run;
    for (const auto decoder : {decode_conversion, decode_comparison, decode_real, decode_integer}) {
      if (const Run run = decoder(opcode)) return run;
    }
    return nullptr;
  }

  /// Brackets and commas add nothing to what the opcode says.
  void read_operands(Instruction& instruction) {
    while (!tokens_.take_if(";")) {
      if (tokens_.next().size() == 1 && std::string_view(",|{}[]").find(tokens_.next()) != std::string_view::npos) {
        tokens_.take();
      } else {
        instruction.operands.push_back(read_operand(instruction));
      }
    }
  }

  Operand read_operand(Instruction& instruction) {
    if (tokens_.is_at_number()) return names_.constant(tokens_.take_number());
    const bool is_negated = tokens_.take_if("!");
    const Symbol symbol = names_.find(tokens_.take());
    if (symbol.space != Space::generic) instruction.space = symbol.space;
    if (tokens_.take_if("+")) {
      const std::uint64_t offset = tokens_.take_number();
      if (symbol.operand.is_constant) return names_.constant(symbol.slot.offset + offset);
      instruction.offset = static_cast<std::int64_t>(offset);
    }
    return {symbol.operand.index, symbol.operand.is_constant, is_negated};
  }

  void add_return(Instruction instruction) {
    instruction.flow = routine_->is_kernel ? Flow::exit : Flow::return_from_call;
    instruction.operands = {routine_->way_back};
    program_.code.push_back(std::move(instruction));
  }

  std::vector<Slot> read_arguments() {
    std::vector<Slot> slots;
    if (!tokens_.take_if("(")) return slots;
    for (; !tokens_.take_if(")"); tokens_.take_if(",")) slots.push_back(names_.find(tokens_.take()).slot);
    return slots;
  }

  void read_call(Instruction call) {
    const std::vector<Slot> results = read_arguments();
    tokens_.take_if(",");
    const std::string name(tokens_.take());
    if (!routines_.contains(name)) throw Fault("the runner lacks the function `" + name + "`");
    const Routine& callee = routines_.at(name);
    tokens_.take_if(",");
    const std::vector<Slot> inputs = read_arguments();

    auto add_copy = [copy = call, this](Slot to, Slot from) mutable {
      copy.run = run_copy;
      copy.space = Space::function_parameter;
      copy.operands = {names_.constant(to.offset), names_.constant(from.offset), names_.constant(to.bytes)};
      program_.code.push_back(copy);
    };
    for (std::size_t at = 0; at < inputs.size(); ++at) {
      add_copy(callee.kernel.parameters[results.size() + at], inputs[at]);
    }
    call.flow = Flow::call;
    call.operands = {callee.way_back};
    calls_[program_.code.size()] = &callee;
    program_.code.push_back(call);
    for (std::size_t at = 0; at < results.size(); ++at) add_copy(results[at], callee.kernel.parameters[at]);
  }

  Tokens tokens_;
  GlobalMemory& memory_;
  Program program_;
  Names names_{program_};
  std::map<std::string, Routine> routines_;
  Kernel common_;  ///< This counts the registers and the memory that lie outside all kernels.
  std::map<std::size_t, const Routine*> calls_;

  // These are of the routine at hand.
  const Routine* routine_ = nullptr;
  Kernel* room_ = nullptr;  ///< Its declarations take their places from this.
  std::map<std::string_view, int> labels_;
  std::map<std::size_t, std::string_view> branches_;
};

}  // namespace

Program parse(const std::string& text, GlobalMemory& memory) { return Parser(text, memory).read_program(); }

}  // namespace pdsl::ptx
