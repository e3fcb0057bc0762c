#include "runtime-core/ranks/report.hpp"

#include <fmt/format.h>

#include <cstring>

#include "runtime-core/device/device.hpp"

namespace pdsl::runtime {

Report Report::of(const std::exception_ptr& exception, int rank) {
  try {
    std::rethrow_exception(exception);
  } catch (const Fault& cause) {
    return {Kind::fault, cause.what()};
  } catch (const LocatedError& cause) {
    return {Kind::located, cause.what()};
  } catch (const UserError& cause) {
    return {Kind::user, cause.what()};
  } catch (const InternalError& cause) {
    return {Kind::internal, cause.what()};
  } catch (const std::bad_alloc&) {
    return {Kind::memory};
  } catch (const Failure& cause) {
    return {Kind::failure, cause.what()};
  } catch (const std::exception& cause) {
    return {Kind::foreign, fmt::format("rank {} has failed: {}", rank, cause.what())};
  } catch (...) {
    return {Kind::foreign, fmt::format("rank {} has been stopped by an exception of the program's own", rank)};
  }
}

Report Report::from_words(std::span<const abi::Word> words) {
  return {static_cast<Kind>(words[0]), std::string(reinterpret_cast<const char*>(words.data() + 2), words[1])};
}

abi::Words Report::to_words() const {
  abi::Words words = {static_cast<abi::Word>(kind), message.size()};
  words.resize(3 + message.size() / sizeof(abi::Word));
  std::memcpy(&words[2], message.data(), message.size());
  return words;
}

std::exception_ptr Report::to_exception() const {
  switch (kind) {
    case Kind::fault: return std::make_exception_ptr(Fault(message));
    case Kind::located: return std::make_exception_ptr(LocatedError(message));
    case Kind::user: return std::make_exception_ptr(UserError(message));
    case Kind::internal: return std::make_exception_ptr(InternalError(message));
    case Kind::memory: return std::make_exception_ptr(std::bad_alloc());
    default: return std::make_exception_ptr(Failure(message));
  }
}

bool Report::comes_before(const Report& other) const {
  return kind != other.kind ? kind < other.kind : strverscmp(message.c_str(), other.message.c_str()) < 0;
}

}  // namespace pdsl::runtime
