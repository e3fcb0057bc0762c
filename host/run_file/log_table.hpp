#pragma once

#include "host/engine/engine.hpp"
#include "host/run_file/entry.hpp"

namespace pdsl::host {

/// The columns of `[log]`, as CSV and as a table for the terminal.
class LogTable {
 public:
  LogTable(const Entry& run, Model& model);

  const std::vector<Expression>& expressions() const { return expressions_; }
  std::string csv_header() const;
  std::string table_header() const;

  struct Row {
    std::string csv;
    std::string table;
  };
  Row evaluate(Engine& engine) const;

 private:
  std::vector<Expression> expressions_;
  std::vector<std::string> names_ = {"step"};  ///< Each element of a value has a name.
};

}  // namespace pdsl::host
