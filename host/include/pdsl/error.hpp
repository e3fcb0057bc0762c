#pragma once

#include <stdexcept>
#include <string>

#define PDSL_EXPORT __attribute__((visibility("default")))

namespace pdsl {

/// Every fault that the library reports. The message is the one that the command prints.
class PDSL_EXPORT Error : public std::runtime_error {
 public:
  /// The values are the command's exit statuses.
  enum class Kind {
    input = 1,  ///< The mistake is in a model, a run file, data or an argument.
    usage = 2,  ///< Options that make no sense.
    run = 3,    ///< The run could not go on: it blew up, or it lacks a device, a compiler or room on a disk.
  };

  Error(Kind kind, const std::string& message) : std::runtime_error(message), kind_(kind) {}
  Kind kind() const { return kind_; }

 private:
  Kind kind_;
};

}  // namespace pdsl
