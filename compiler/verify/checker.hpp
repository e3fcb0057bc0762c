#pragma once
// Resolves the names and types of expressions and statements.

#include <set>

#include "compiler/syntax/diagnostics.hpp"
#include "compiler/verify/verify.hpp"

namespace pdsl::verify {

/// What all the checks of one program share.
struct Session {
  Program& program;
  const Calculator& calculator;
  syntax::Diagnostics diagnostics = {};
  std::vector<const syntax::Function*> open_functions = {};
  std::vector<Span> open_calls = {};
  std::vector<std::string> broken_names = {};  ///< Declared with a bad type, so that their uses say no more.

  /// Reports an error, and inside the library also the user's call that led there.
  syntax::Diagnostic& error(const Span& span, std::string message);
  /// Gives the index of a particle type, or -1 after an error.
  int particle_type(const syntax::Name& name);
  /// Does so for a mesh.
  int mesh(const syntax::Name& name);
  /// Gives the type of a quantity or of a group's constant, which cannot be a table.
  std::optional<Type> stored_type(const syntax::Node& node);
  /// Gives the checked function, or null after an error.
  const Function* function(int index, const Span& call);
  void report_duplicates(const std::vector<syntax::Name>& names, std::string_view what);

  // These are in globals.cpp. A global is checked when it is first needed, since a length may need any.
  /// Gives false after an error.
  bool declare_global(int index);
  void check_default(int index);
  /// Gives the value of a checked expression of globals, or nothing after an error.
  std::optional<abi::Words> calculate(const Node& node, std::string_view what);
  bool settle_global(int index, const Span& use, std::string_view what);

  enum class Stage { untouched, open, done };
  struct GlobalProgress {
    Stage type = Stage::done;
    Stage written_default = Stage::done;
    Stage value = Stage::untouched;
  };
  std::vector<GlobalProgress> progress = std::vector<GlobalProgress>(program.globals.size());
  Constants known = Constants(program.globals.size());
  int open_globals = 0;
};

/// What a value depends on, as far as that matters to a derivative.
struct Taint {
  std::optional<Span> draw = {};
  std::optional<Span> position = {};
  std::set<std::pair<Node::Kind, int>> sources = {};  ///< These are variables, quantities and globals.
  std::set<std::pair<Node::Kind, int>> frozen = {};   ///< These are behind an `update`, a `call` or a reduction.
  bool has_sample = false;
  bool has_slope_of_sample = false;

  void freeze() { frozen.insert(sources.begin(), sources.end()); }
  void add(const Taint& more);
};

/// Where code stands, which decides what it can see.
struct Setting {
  enum class Kind { constant, function, particle, interaction, global, insertion };
  Kind kind = Kind::constant;
  int type = -1;                       ///< This type's quantities are plain names.
  Interaction* interaction = nullptr;  ///< The reads are noted here.
  std::vector<syntax::Name> members = {};
  bool allows_aggregates = false;
  std::string advice = {};     ///< This tells whoever names a particle or its quantities what may be written here.
  bool allows_events = false;  ///< This is set in the statements of a filter.
  int mesh_of_modes = -1;      ///< The code is the factor of each Fourier mode of this mesh.
  const syntax::Interaction* neighborhood = nullptr;  ///< The code is in the body of this one.
};

/// Checks one scope: a function, a filter, an interaction or a lone expression.
class Checker {
 public:
  Checker(Session& session, Setting setting) : session_(session), setting_(std::move(setting)) {}

  Node value(const syntax::Node& node);
  Node statement(const syntax::Node& node);
  /// Checks the statements of a block, and leaves their variables in scope.
  Node statements(const syntax::Node& block);
  /// Gives `node` as a value of type `wanted`, for the purpose `what`.
  Node convert(Node node, const Type& wanted, std::string_view what);

  // These are in types.cpp. Each gives nothing after an error.
  std::optional<Type> type(const syntax::Node& node);
  std::optional<int> length(const syntax::Node& node);
  /// Works out a whole number that must be known at compile time, for the purpose `what`.
  std::optional<std::int64_t> whole_constant(const syntax::Node& node, std::string_view what);

  int declare(const syntax::Name& name, const std::optional<Type>& type, bool assignable);
  /// Declares a `mut` entry of an interaction's `with`.
  int declare_state(const syntax::Name& name, const Type& type);
  /// Makes the variables so far read-only, and starts counting reads toward an interaction's output.
  void begin_output(int index);
  /// Notes that an `update` or a `call` comes here.
  void pass_barrier();
  /// Notes that a distance to the member is measured. Gives false if it has no position.
  bool measure(int member, const Span& span);
  const Taint& taint() const { return taint_; }
  int deepest() const { return deepest_; }

 private:
  struct Local {
    std::string name;
    Span span;
    int variable = -1;  ///< This is -1 if its definition had an error.
    bool assignable = true;
    Taint taint = {};
    bool is_of_particle = false;  ///< Its value may differ from one particle, pair or group to the next.
    bool is_of_node = false;
    bool is_state = false;  ///< No derivative follows what is assigned to it.
  };

  // These are in expressions.cpp.
  Node expression(const syntax::Node& node);
  Node name(const syntax::Node& node);
  Node unknown_name(const syntax::Node& node);
  Node field(const syntax::Node& node);
  Node element(const syntax::Node& node);
  Node array(const syntax::Node& node);
  Node repeat(const syntax::Node& node);
  Node binary(const syntax::Node& node);
  Node apply(Builtin builtin, std::string_view spelling, const Span& span, std::vector<Node> arguments);
  Node fail(const Span& span, std::string message, std::string_view help = {});
  Local* find_local(std::string_view name);
  int member(const syntax::Name& name);
  bool is_position(const Node& node) const;

  // These are in calls.cpp.
  Node call(const syntax::Node& node);
  Node user_call(const syntax::Node& node, int index);
  Node builtin_call(const syntax::Node& node, const BuiltinFunction& function);
  Node look_up(const syntax::Node& node, Node table, std::span<const syntax::Node> arguments);
  bool names_a_table(const syntax::Name& name);
  Node id(const syntax::Node& node);
  Node distvec(const syntax::Node& node);
  Node derivative(const syntax::Node& node);
  bool has_arity(const syntax::Node& node, std::size_t arity);
  int find_function(const syntax::Name& name) const;

  // These are in reductions.cpp.
  Node reduction(const syntax::Node& node, const std::vector<syntax::Name>& subjects,
                 std::span<const syntax::Node> operands);
  std::optional<Node> subject_of_reduction(const syntax::Name& name, const Span& span);
  Node count_of(Node subject);
  Node reduce(Node subject, const std::string& how, const syntax::Node& operand);
  Node histogram(Node subject, std::span<const syntax::Node> operands);
  Node for_each_of(const Node& subject, const std::function<Node()>& check);
  Node in_setting(Setting setting, bool hides_particle, const std::function<Node()>& check);
  Node with_distance(int interaction, const Span& span, const std::function<Node()>& check);

  // These are in neighborhoods.cpp.
  bool is_known_here(int member, const Span& use);
  std::optional<Node> neighbors_to_reduce(const syntax::Node& node, const std::vector<syntax::Name>& subjects);
  Node for_each_neighbor(int member, const Span& span, const std::function<Node()>& check);

  // These are in meshes.cpp.
  bool is_on_mesh() const { return setting_.type >= 0 && session_.program.types[setting_.type].is_mesh; }
  static bool is_mesh_function(std::string_view name);
  Node mesh_call(const syntax::Node& node);
  Node on_all_nodes(const syntax::Node& operand, std::string_view function);
  Node differences(const syntax::Node& node);
  Node convolution(const syntax::Node& node);
  Node density(const syntax::Node& node);
  Node sample(const syntax::Node& node);

  // These are in events.cpp.
  bool is_event(const syntax::Node& node);
  Node event(const syntax::Node& node);
  Node deformation(const syntax::Node& node);
  Node insertion(const syntax::Node& node);
  bool may_ask_for_event(const Span& span, std::string_view word);
  bool check_inheritance(int child, const Node& insertion);

  // These are in statements.cpp.
  Node block(const syntax::Node& node, bool wants_value);
  Node conditional(const syntax::Node& node, bool wants_value);
  Node let(const syntax::Node& node);
  Node assign(const syntax::Node& node);
  Node loop(const syntax::Node& node);
  bool is_assignable(const Node& target);

  Session& session_;
  Setting setting_;
  std::vector<Local> locals_;
  std::vector<int> open_members_;  ///< In a neighborhood, the code is inside reductions over these members.
  std::size_t sealed_ = 0;         ///< Locals below this cannot be assigned here.
  std::size_t hidden_ = 0;         ///< Locals below this cannot be read here if they are of a particle.
  Taint taint_;
  Taint branch_taint_;
  std::optional<Span> fresh_draw_;
  std::string defining_;  ///< This names the `let` whose value is being checked.
  int output_ = -1;
  int nesting_ = 0;  ///< The code at hand is inside so many blocks.
  int depth_ = 0;
  int deepest_ = 0;
  int uniform_draws_ = 0;
  int normal_draws_ = 0;
  int calls_ = 0;
};

std::string array_limit_message();
std::string depth_limit_message();

/// `node`, turned from i64 into f64 if that is what `scalar` asks for.
inline Node with_scalar(Node node, Scalar scalar) {
  if (node.failed() || node.type.scalar != Scalar::integer || scalar != Scalar::real) return node;
  Node converted{Node::Kind::to_real, node.span, {scalar, node.type.shape}};
  converted.children.push_back(std::move(node));
  return converted;
}

}  // namespace pdsl::verify
