// Drives ANTLR's lexer and parser, and words their errors.

#include "compiler/syntax/parse.hpp"

#include <PdslLexer.h>
#include <PdslParser.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <map>
#include <mutex>
#include <optional>
#include <span>

#include "compiler/common/limits.hpp"
#include "compiler/syntax/ast_builder.hpp"

namespace pdsl::syntax {
namespace {

using Tokens = std::vector<antlr4::CommonToken>;

// ANTLR's parsers share their prediction caches.
std::mutex antlr_mutex;

Span span_of(const Source& source, const antlr4::Token& token) {
  return {&source, token.getStartIndex(), token.getStopIndex() + 1};
}

/// Tokens whose indices count bytes: all that is not ASCII is hidden from the lexer.
Tokens lex(std::string text, std::size_t begin) {
  std::fill_n(text.begin(), begin, ' ');
  std::ranges::replace_if(
      text, [](unsigned char byte) { return byte >= 0x7F; }, '\x7F');
  antlr4::ANTLRInputStream input(text);
  PdslLexer lexer(&input);
  lexer.removeErrorListeners();
  Tokens tokens;
  std::string open_brackets;
  for (auto token = lexer.nextToken(); token->getType() != antlr4::Token::EOF; token = lexer.nextToken()) {
    const std::string before = tokens.empty() ? "" : tokens.back().getText();
    if (before == "[" || before == "{") open_brackets += before;
    if ((before == "]" || before == "}") && !open_brackets.empty()) open_brackets.pop_back();
    const bool ends_statement = before == ";" && !open_brackets.ends_with('[');
    const bool leads = token->getType() == PdslLexer::IF && (before == "{" || before == "}" || ends_statement);
    antlr4::CommonToken& copy =
        tokens.emplace_back(leads ? std::size_t{PdslParser::LEADING_IF} : token->getType(), token->getText());
    copy.setStartIndex(token->getStartIndex());
    copy.setStopIndex(token->getStopIndex());
    if (token->getType() == PdslLexer::OPEN_COMMENT) break;
  }
  return tokens;
}

bool is_one_of(const antlr4::Token& token, std::string_view characters) {
  const std::string text = token.getText();
  return text.size() == 1 && characters.find(text[0]) != std::string_view::npos;
}

void refuse_deep_nesting(const Source& source, const Tokens& tokens) {
  std::vector<int> open_ifs = {0};  // Each bracket has a count of the `if`s in it that still wait for their block.
  int depth = 0;
  for (const antlr4::CommonToken& token : tokens) {
    if (token.getText() == "if") {
      ++open_ifs.back();
      ++depth;
    } else if (is_one_of(token, "([{")) {
      if (token.getText() == "{" && open_ifs.back() > 0) {
        --open_ifs.back();
        --depth;
      }
      open_ifs.push_back(0);
      ++depth;
    } else if (is_one_of(token, ")]}") && open_ifs.size() > 1) {
      depth -= 1 + open_ifs.back();
      open_ifs.pop_back();
    }
    if (depth > limits::nesting) {
      Diagnostic{span_of(source, token), fmt::format("this is nested more than {} deep", limits::nesting)}.raise();
    }
  }
}

/// At each operator the parser looks ahead to the end of the chain, so a chain that is sure to be refused is refused
/// before it is parsed. Each operator of the lowest precedence in a chain makes its tree deeper by one.
void refuse_long_chains(const Source& source, const Tokens& tokens) {
  static const std::map<std::string, int> levels = {{"||", 0}, {"&&", 1}, {"==", 2}, {"!=", 2}, {"<", 2},
                                                    {"<=", 2}, {">", 2},  {">=", 2}, {"+", 3},  {"-", 3},
                                                    {"*", 4},  {"/", 4},  {"%", 4}};
  using Runs = std::array<int, 5>;  // Each level counts its operators since the last one of a lower level.
  std::vector<Runs> chains(1);
  bool follows_operand = false;
  for (const antlr4::CommonToken& token : tokens) {
    const auto level = levels.find(token.getText());
    const bool is_closing = is_one_of(token, ")]}");
    if (is_one_of(token, "([{")) {
      chains.emplace_back();
    } else if (is_closing && chains.size() > 1) {
      chains.pop_back();
    } else if (level != levels.end() && follows_operand) {
      Runs& runs = chains.back();
      std::fill(runs.begin() + level->second + 1, runs.end(), 0);
      if (++runs[level->second] > limits::expression_depth) refuse_long_chain(span_of(source, token));
    } else if (is_one_of(token, ",;=")) {
      chains.back() = {};
    }
    if (token.getText() == "}") chains.back() = {};
    follows_operand = is_closing || std::isalnum(token.getText().back()) != 0 || token.getText().back() == '.';
  }
}

/// A parser over some tokens that stops at its first error.
class Attempt {
 public:
  explicit Attempt(std::span<const antlr4::CommonToken> tokens)
      : list_(copy(tokens)), stream_(&list_), parser_(&stream_) {
    parser_.removeErrorListeners();
    parser_.setErrorHandler(std::make_shared<antlr4::BailErrorStrategy>());
    parser_.getInterpreter<antlr4::atn::ParserATNSimulator>()->setPredictionMode(antlr4::atn::PredictionMode::SLL);
  }

  /// Gives the tree, or null after an error.
  antlr4::ParserRuleContext* parse(bool as_item) {
    try {
      if (as_item) return parser_.item();
      return parser_.loneExpression();
    } catch (const antlr4::ParseCancellationException& cancelled) {
      try {
        std::rethrow_if_nested(cancelled);
      } catch (const antlr4::RecognitionException& cause) {
        stream_.seek(cause.getOffendingToken()->getTokenIndex());
      }
      return nullptr;
    }
  }

  /// Counts the tokens that have been accepted.
  std::size_t position() { return stream_.LT(1)->getTokenIndex(); }
  void seek(std::size_t position) {
    stream_.fill();
    stream_.seek(position);
  }

 private:
  static std::vector<std::unique_ptr<antlr4::Token>> copy(std::span<const antlr4::CommonToken> tokens) {
    std::vector<std::unique_ptr<antlr4::Token>> copies;
    for (const antlr4::CommonToken& token : tokens) copies.push_back(std::make_unique<antlr4::CommonToken>(token));
    copies.push_back(std::make_unique<antlr4::CommonToken>(antlr4::Token::EOF, ""));
    return copies;
  }

  antlr4::ListTokenSource list_;
  antlr4::CommonTokenStream stream_;
  PdslParser parser_;
};

/// Gives what could follow `good`, found by trying: ANTLR's own sets describe where its lookahead began, not where it
/// failed.
std::string expectation(std::span<const antlr4::CommonToken> good, bool as_item) {
  if (good.empty() && as_item) {
    return "`global`, `particle`, `mesh`, `pair interaction`, `long range interaction`, `fixed group interaction`, "
           "`neighborhood interaction`, `fn`, `import` or `simulation`";
  }
  const auto accepts = [&](const std::string& text) {
    Tokens tokens(good.begin(), good.end());
    tokens.push_back(lex(text, 0).front());
    Attempt attempt(tokens);
    attempt.parse(as_item);
    return attempt.position() == tokens.size();
  };
  const auto accepted = [&](std::initializer_list<const char*> candidates) {
    std::vector<std::string> texts;
    std::ranges::copy_if(candidates, std::back_inserter(texts), accepts);
    return texts;
  };
  if (accepts("let")) return "a statement, `;` or `}`";
  if (accepts("1.5")) return "a value";
  if (accepts("x")) return accepts("[") ? "a type" : "a name";
  std::vector<std::string> texts =
      accepted({"interaction", "group",      "range", "within", "quantity", "potential", "constraint",
                "connect",     "disconnect", "init",  "once",   "step",     "particle",  "mesh",
                "global",      "in",         "for",   "with",   "if",       ":",         ",",
                ";",           ")",          "]",     "}",      "{",        "..",        "->"});
  if (!accepts("*")) {
    for (const std::string& text : accepted({"=", "<", "(", "[", "|", ".", "-"})) texts.push_back(text);
  }
  if (texts.size() > 1) std::erase_if(texts, [&](const std::string& text) { return text == ";" && accepts("}"); });
  return texts.empty() ? "an operator or the end" : quoted_list(texts, "or");
}

/// Gives the error for a construct that users expect and the language lacks, if one leads up to the token that failed.
std::optional<Diagnostic> missing_construct(const Source& source, const Tokens& tokens, std::size_t start,
                                            std::size_t at) {
  std::size_t first = at;  // This goes back to the start of the statement, or of the heading of a quantity.
  while (first > start && !is_one_of(tokens[first - 1], "{};")) --first;
  const std::string word = tokens[first].getText();
  if (word == "while" && first < at && tokens[first + 1].getText() != "=") {
    return Diagnostic{span_of(source, tokens[first]),
                      "there is no `while`, since a loop's length is fixed at compile time"}
        .help("write `for i in 0..N { if CONDITION { … } }`, where N is the most turns that it may take");
  }
  const auto is_arrow = [](const antlr4::CommonToken& token) { return token.getText() == "->"; };
  if (word != "quantity" || std::none_of(&tokens[first], &tokens[at], is_arrow)) return std::nullopt;
  const bool lacks_member = tokens[at - 1].getType() == PdslLexer::NAME && tokens[at - 2].getText() != ".";
  if (tokens[at].getText() != "[" && !lacks_member) return std::nullopt;
  return Diagnostic{span_of(source, tokens[at - 1]), "a target is a whole quantity of a member, such as `a.F`"}.help(
      "to gather into a global, send the value to a quantity, and reduce that in a `global` filter or a log column, as "
      "in `sum(Atom: H)`");
}

Diagnostic syntax_error(const Source& source, const Tokens& tokens, std::size_t start, std::size_t at, bool as_item) {
  const auto expected = [&] { return expectation(std::span(tokens).subspan(start, at - start), as_item); };
  if (at == tokens.size()) {
    const std::size_t end = tokens.empty() ? source.text.size() : tokens.back().getStopIndex() + 1;
    return {{&source, end, end}, fmt::format("expected {}, but the text ends here", expected())};
  }
  const Span span = span_of(source, tokens[at]);
  const std::string text = tokens[at].getText();
  if (tokens[at].getType() == PdslLexer::OPEN_COMMENT) return {span, "this comment is never closed with `*/`"};
  if (tokens[at].getType() == PdslLexer::STRAY) {
    if (text[0] < '!' || text[0] > '~') return {span, "outside comments, only plain ASCII characters can be used"};
    return Diagnostic{span, fmt::format("`{}` has no meaning here", text)}.help(
        text == "^"   ? "write a power as `pow(x, n)`"
        : text == "#" ? "a comment starts with `//`"
                      : "");
  }
  if (const std::optional<Diagnostic> known = missing_construct(source, tokens, start, at)) return *known;
  const bool is_power = text == "*" && at > 0 && tokens[at - 1].getText() == "*";
  return Diagnostic{span, fmt::format("expected {}, but found `{}`", expected(), text.substr(0, 40))}.help(
      is_power ? "write a power as `pow(x, n)`" : "");
}

/// Gives the first token after `failed` that begins an item outside all braces.
std::size_t next_item(const Tokens& tokens, std::size_t start, std::size_t failed) {
  int depth = 0;
  for (std::size_t at = start; at < tokens.size(); ++at) {
    const std::string text = tokens[at].getText();
    for (const char* keyword :
         {"global", "particle", "mesh", "pair", "long", "fixed", "neighborhood", "fn", "import", "simulation"}) {
      if (text == keyword && depth <= 0 && at > start && at >= failed) return at;
    }
    depth += text == "{" ? 1 : text == "}" ? -1 : 0;
  }
  return tokens.size();
}

}  // namespace

std::vector<Import> parse_file(const Source& source, Unit& unit, Diagnostics& diagnostics) {
  constexpr int most_syntax_errors = 10;
  const std::scoped_lock lock(antlr_mutex);
  const Tokens tokens = lex(source.text, 0);
  refuse_deep_nesting(source, tokens);
  refuse_long_chains(source, tokens);
  std::vector<Import> imports;
  Attempt attempt(tokens);
  while (attempt.position() < tokens.size() && diagnostics.error_count() < most_syntax_errors) {
    const std::size_t start = attempt.position();
    if (auto* item = dynamic_cast<PdslParser::ItemContext*>(attempt.parse(true))) {
      build_item(source, *item, unit, imports, diagnostics);
    } else {
      diagnostics.error({}, "") = syntax_error(source, tokens, start, attempt.position(), true);
      attempt.seek(next_item(tokens, start, attempt.position()));
    }
  }
  return imports;
}

Node parse_expression(const Source& source, std::size_t begin) {
  if (source.text.size() > limits::source_bytes) Diagnostic{{&source, begin, begin}, "this is too long"}.raise();
  const std::scoped_lock lock(antlr_mutex);
  const Tokens tokens = lex(source.text, begin);
  refuse_deep_nesting(source, tokens);
  refuse_long_chains(source, tokens);
  Attempt attempt(tokens);
  auto* tree = dynamic_cast<PdslParser::LoneExpressionContext*>(attempt.parse(false));
  if (tree == nullptr) syntax_error(source, tokens, 0, attempt.position(), false).raise();
  Diagnostics diagnostics;
  Node node = build_expression(source, *tree->expression(), diagnostics);
  diagnostics.throw_if_errors();
  return node;
}

}  // namespace pdsl::syntax
