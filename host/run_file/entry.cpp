#include "host/run_file/entry.hpp"

#include <toml++/toml.h>

#include "host/text/text_input.hpp"
#include "host/text/words.hpp"

namespace pdsl::host {

struct Entry::Document {
  syntax::Source source;
  toml::table root;
  mutable Calculator calculator = {};
};

namespace {

constexpr std::size_t largest_run_file = 64 << 20;

/// toml++ recurses on a dotted key, and limits only the nesting of brackets.
void check_key_depth(const syntax::Source& source) {
  constexpr int deepest = 250;
  int depth = 0;
  for (std::size_t at = 1; at < source.text.size(); ++at) {
    const char byte = source.text[at];
    depth =
        byte == '\n' || byte == ',' || byte == '=' ? 0 : depth + (byte == '.' && source.text[at - 1] != '.' ? 1 : 0);
    if (depth > deepest) raise_at({&source, at, at}, fmt::format("a key may have at most {} parts", deepest));
  }
}

bool holds(const toml::node& node, toml::node_type type) {
  if (!node.is_array()) return node.type() == type;
  return std::any_of(node.as_array()->begin(), node.as_array()->end(),
                     [&](const toml::node& item) { return holds(item, type); });
}

}  // namespace

Entry Entry::parse(const std::filesystem::path& path) {
  auto document = std::make_shared<Document>(
      Document{{path.string(), text::read_all(path, largest_run_file), path.filename().string()}, {}});
  Entry root(document, &document->root, "", {});
  if (document->source.text.size() > largest_run_file) {
    root.fail(fmt::format("a run file may hold at most {} MiB", largest_run_file >> 20));
  }
  check_key_depth(document->source);
  try {
    document->root = toml::parse(document->source.text);
  } catch (const toml::parse_error& fault) {
    const std::size_t at = root.offset_of({fault.source().begin.line, fault.source().begin.column});
    raise_at({&document->source, at, at},
             fmt::format("this is not valid TOML: {}", text::printable(fault.description(), 200)));
  }
  return root;
}

void Entry::calculate_with(Calculator calculator) const { document_->calculator = std::move(calculator); }

std::size_t Entry::offset_of(Place place) const {
  const std::string& text = document_->source.text;
  std::size_t at = 0;
  for (std::uint32_t line = 1; line < place.line && at < text.size(); ++line) at = text.find('\n', at) + 1;
  for (std::uint32_t column = 1; column < place.column && at < text.size(); ++column) {
    for (++at; at < text.size() && (text[at] & 0xC0) == 0x80;) ++at;
  }
  return at;
}

syntax::Span Entry::key_span() const { return {&document_->source, offset_of(key_), offset_of(key_) + name_.size()}; }

syntax::Span Entry::span() const {
  const toml::source_region& region = node_->source();
  if (node_->is_table()) return key_span();
  return {&document_->source, offset_of({region.begin.line, region.begin.column}),
          offset_of({region.end.line, region.end.column})};
}

void Entry::expected(std::string_view what) const {
  fail(fmt::format("`{}` must be {}", text::printable(name_), what));
}

std::vector<Entry> Entry::entries() const {
  if (!node_->is_table()) expected("a table");
  std::vector<Entry> result;
  for (const auto& [key, node] : *node_->as_table()) {
    result.push_back({document_, &node, std::string(key.str()), {key.source().begin.line, key.source().begin.column}});
  }
  std::ranges::sort(result, {}, [](const Entry& entry) { return std::pair(entry.key_.line, entry.key_.column); });
  return result;
}

std::vector<Entry> Entry::entries(const std::string& key) const {
  const std::optional<Entry> table = find(key);
  return table ? table->entries() : std::vector<Entry>();
}

const Entry& Entry::only(const std::vector<std::string>& keys) const {
  for (const Entry& entry : entries()) {
    if (std::ranges::count(keys, entry.name_) > 0) continue;
    raise_at(entry.key_span(),
             fmt::format("there is no key `{}`{}\nhelp: {}", text::printable(entry.name_),
                         name_.empty() ? "" : " in `" + name_ + "`", syntax::suggest_or_list(entry.name_, keys)));
  }
  return *this;
}

std::optional<Entry> Entry::find(const std::string& key) const {
  for (const Entry& entry : entries()) {
    if (entry.name_ == key) return entry;
  }
  return std::nullopt;
}

Entry Entry::at(const std::string& key) const {
  const std::optional<Entry> entry = find(key);
  if (!entry) fail(fmt::format("{} needs `{}`", name_.empty() ? "the run file" : "`" + name_ + "`", key));
  return *entry;
}

std::optional<Entry> Entry::one_of(const std::vector<std::string>& keys) const {
  std::optional<Entry> found;
  for (const Entry& entry : entries()) {
    if (std::ranges::count(keys, entry.name_) == 0) continue;
    if (found) raise_at(entry.key_span(), fmt::format("`{}` and `{}` cannot both be given", found->name_, entry.name_));
    found = entry;
  }
  return found;
}

std::vector<Entry> Entry::items() const {
  if (!node_->is_array()) return {*this};
  std::vector<Entry> result;
  for (const toml::node& node : *node_->as_array()) {
    result.push_back({document_, &node, name_, {node.source().begin.line, node.source().begin.column}});
  }
  return result;
}

bool Entry::is_string() const { return node_->is_string(); }

bool Entry::is_list() const { return node_->is_array(); }

bool Entry::has_expression() const { return holds(*node_, toml::node_type::string); }

bool Entry::has_table() const { return holds(*node_, toml::node_type::table); }

std::string Entry::string() const {
  if (!is_string() || node_->as_string()->get().empty() || node_->as_string()->get().find('\0') != std::string::npos) {
    expected("some text in quotes");
  }
  return node_->as_string()->get();
}

std::vector<std::string> Entry::strings() const {
  std::vector<std::string> all;
  for (const Entry& item : items()) all.push_back(item.string());
  if (all.empty()) expected("some text in quotes, or a list of such");
  return all;
}

bool Entry::boolean() const {
  if (!node_->is_boolean()) expected("true or false");
  return node_->as_boolean()->get();
}

Array Entry::calculated() const {
  if (!document_->calculator) expected("a number without quotes");
  Array value = located(span(), [&] { return document_->calculator(text()); });
  if (!value.shape().empty() || value.kind() == Array::Kind::boolean) expected("one number");
  return value;
}

std::int64_t Entry::integer(std::int64_t least) const {
  std::optional<std::int64_t> value =
      node_->is_floating_point() ? text::whole(node_->as_floating_point()->get()) : node_->value_exact<std::int64_t>();
  if (is_string()) {
    const Array number = calculated();
    value = number.kind() == Array::Kind::integer ? number.integers()[0] : text::whole(number[0]);
    if (!value) expected(fmt::format("a whole number, but comes to {}\nhelp: `round(x)` gives the nearest", number[0]));
  }
  if (!value) expected("a whole number");
  if (*value < least) expected(fmt::format("at least {}", least));
  return *value;
}

double Entry::real() const {
  double value = node_->is_integer() ? static_cast<double>(integer()) : node_->value_exact<double>().value_or(NAN);
  if (is_string()) value = calculated()[0];
  if (!std::isfinite(value)) expected("a finite number");
  return value;
}

double Entry::positive() const {
  if (real() <= 0) expected("positive");
  return real();
}

std::vector<double> Entry::reals() const {
  if (!node_->is_array()) expected("a list of numbers, such as [1.0, 2.0, 3.0]");
  std::vector<double> values;
  for (const Entry& item : items()) values.push_back(item.real());
  return values;
}

Array Entry::numbers() const {
  Array::Shape shape;
  std::vector<Entry> level = {*this};
  while (!level.empty() && level[0].node_->is_array()) {
    shape.push_back(level[0].node_->as_array()->size());
    std::vector<Entry> inner;
    for (const Entry& row : level) {
      if (!row.node_->is_array() || row.node_->as_array()->size() != shape.back()) {
        row.fail(fmt::format("this must be a list of {}, like the first", shape.back()));
      }
      std::ranges::move(row.items(), std::back_inserter(inner));
    }
    level = std::move(inner);
  }
  const bool are_flags = !level.empty() && level[0].node_->is_boolean();
  Ids integers;
  std::vector<double> reals;
  for (const Entry& item : level) {
    if (!are_flags && !item.node_->is_number()) {
      item.expected("a number or a list of numbers");
    }
    if (!item.node_->is_floating_point() || are_flags) {
      integers.push_back(are_flags ? static_cast<std::int64_t>(item.boolean()) : item.integer());
    }
    reals.push_back(item.node_->is_floating_point() ? item.node_->as_floating_point()->get()
                                                    : static_cast<double>(integers.back()));
  }
  return integers.size() == reals.size()
             ? Array(integers, shape, are_flags ? Array::Kind::boolean : Array::Kind::integer)
             : Array(reals, shape);
}

/// A list of TOML is an array of PDSL, once its quotes and comments are blanked. Every column then stays where it is.
std::string Entry::list_without_quotes() const {
  std::string list(span().text());
  bool is_in_comment = false;
  for (char& byte : list) {
    is_in_comment = byte == '#' || (is_in_comment && byte != '\n');
    if (is_in_comment || byte == '"' || byte == '\'') byte = ' ';
  }
  return list;
}

Text Entry::text() const {
  const std::string expression = is_list() ? list_without_quotes() : string();
  const std::string_view whole = document_->source.text;
  const std::size_t quote = span().begin;
  // An expression that has escapes is not found.
  const std::size_t found = is_list() ? quote : whole.substr(0, span().end).find(expression, quote + 1);
  const std::size_t start = found == std::string_view::npos ? quote + 1 : found;
  const std::size_t line_start = whole.rfind('\n', start - 1) + 1;
  syntax::Source source{document_->source.name, std::string(std::ranges::count(whole.substr(0, start), '\n'), '\n'),
                        document_->source.key};
  source.text += whole.substr(line_start, start - line_start);
  const std::size_t begin = source.text.size();
  source.text += expression;
  if (found != std::string_view::npos) {
    const std::size_t end = found + expression.size();
    source.rest_of_line = whole.substr(end, whole.find('\n', end) - end);
  }
  return {std::make_shared<syntax::Source>(std::move(source)), begin};
}

std::filesystem::path Entry::input_path() const {
  return std::filesystem::path(document_->source.name).parent_path() / string();
}

}  // namespace pdsl::host
