#pragma once

#include "host/engine/model.hpp"

namespace toml::inline v3 {
class node;
}

namespace pdsl::host {

/// A value or a table of a run file, which knows where it stands. Whatever is asked of it and is not so is an error
/// there.
class Entry {
 public:
  /// Gives the whole file as one table.
  static Entry parse(const std::filesystem::path& path);

  /// Works out the numbers that the file writes as expressions. It serves all the entries of the file.
  using Calculator = std::function<Array(const Text&)>;
  void calculate_with(Calculator calculator) const;

  const std::string& name() const { return name_; }
  /// These give the place of its key, and of its value.
  syntax::Span key_span() const;
  syntax::Span span() const;
  [[noreturn]] void fail(std::string_view message) const { raise_at(span(), message); }
  std::string warning(std::string_view message) const { return render_at(key_span(), "warning", message); }

  // These are for a table.
  const Entry& only(const std::vector<std::string>& keys) const;
  std::optional<Entry> find(const std::string& key) const;
  Entry at(const std::string& key) const;
  /// These keep the order in the file. With a key, they give the entries of that table, if it is there.
  std::vector<Entry> entries() const;
  std::vector<Entry> entries(const std::string& key) const;
  /// Gives the one of these keys that is there, if any.
  std::optional<Entry> one_of(const std::vector<std::string>& keys) const;

  /// Gives the elements of an array, or else the value itself.
  std::vector<Entry> items() const;
  bool is_string() const;
  bool is_list() const;
  /// Says whether it is a string, or a list with one somewhere in it.
  bool has_expression() const;
  /// Says whether it is a table, or a list with one somewhere in it.
  bool has_table() const;
  /// Accepts one string, or a list of them.
  std::vector<std::string> strings() const;
  std::string string() const;
  bool boolean() const;
  // These three also take a string with a constant expression of the globals.
  std::int64_t integer(std::int64_t least = std::numeric_limits<std::int64_t>::min()) const;
  double real() const;
  double positive() const;
  std::vector<double> reals() const;
  /// Accepts a number, or arrays of them nested evenly.
  Array numbers() const;
  /// Takes a string, or a list with strings in it, as PDSL, whose errors point into the run file.
  Text text() const;
  /// Takes a string as a path from the run file's folder.
  std::filesystem::path input_path() const;

 private:
  struct Document;
  struct Place {
    std::uint32_t line = 1;
    std::uint32_t column = 1;
  };
  Entry(std::shared_ptr<const Document> document, const toml::node* node, std::string name, Place key)
      : document_(std::move(document)), node_(node), name_(std::move(name)), key_(key) {}
  std::size_t offset_of(Place place) const;
  Array calculated() const;
  std::string list_without_quotes() const;
  [[noreturn]] void expected(std::string_view what) const;

  std::shared_ptr<const Document> document_;
  const toml::node* node_;
  std::string name_;
  Place key_;
};

}  // namespace pdsl::host
