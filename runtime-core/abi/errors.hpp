#pragma once
// Whose fault it is: the user's, or ours. The compiler, the runtime and the host all throw these.

#include <stdexcept>

namespace pdsl {

/// A mistake in what the user gave. The message says what is wrong, and a caller that knows the place may add it.
struct UserError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// A user's mistake whose message is finished: it names the file, and shows the place if there is one.
struct LocatedError : UserError {
  using UserError::UserError;
};

/// A bug in pdslc. No input should be able to cause one.
struct InternalError : std::logic_error {
  using std::logic_error::logic_error;
};

}  // namespace pdsl
