#include "host/engine/faults.hpp"

#include "compiler/toolchain/toolchain.hpp"
#include "host/text/text_input.hpp"
#include "host/text/words.hpp"
#include "runtime-core/device/device.hpp"

namespace pdsl::host {

void rethrow_for_user() {
  const auto error = [](Error::Kind kind, const char* prefix, const std::exception& fault) {
    return Error(kind, prefix + std::string(text::trim(fault.what())));
  };
  try {
    throw;
  } catch (const CallbackThrew& inner) {
    std::rethrow_exception(inner.exception);
  } catch (const Error&) {
    throw;
  } catch (const LocatedError& fault) {
    throw error(Error::Kind::input, "", fault);
  } catch (const UserError& fault) {
    throw error(Error::Kind::input, "error: ", fault);
  } catch (const runtime::Fault& fault) {
    throw error(Error::Kind::run, "", fault);
  } catch (const toolchain::BuildError& fault) {
    throw error(Error::Kind::run, "", fault);
  } catch (const std::bad_alloc&) {
    throw Error(Error::Kind::run, "error: out of memory");
  } catch (const std::runtime_error& fault) {
    throw error(Error::Kind::run, "error: ", fault);
  } catch (const std::exception& fault) {
    throw error(Error::Kind::run, "error: this is a bug in pdslc, please report it: ", fault);
  }
}

std::string render_at(const syntax::Span& where, std::string_view severity, std::string_view message) {
  const std::size_t help = std::min(message.find("\nhelp:"), message.size());
  return syntax::render(where, severity, message.substr(0, help)) + std::string(text::trim(message.substr(help)));
}

void raise_at(const syntax::Span& where, std::string_view message) {
  throw LocatedError(render_at(where, "error", message));
}

}  // namespace pdsl::host
