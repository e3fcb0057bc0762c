#include "host/text/text_input.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <utility>

#include "host/text/words.hpp"

namespace pdsl::text {
namespace {

constexpr std::size_t longest_line = 1 << 24;

void append_utf8(std::string& text, char32_t code) {
  const int following = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  text += static_cast<char>(following == 0 ? code : (0xFF80U >> following) | code >> 6 * following);
  for (int byte = following; byte-- > 0;) text += static_cast<char>(0x80 | (code >> 6 * byte & 0x3F));
}

/// Takes a byte that is not part of a UTF-8 character as Latin-1, and gives look-alikes their plain forms.
std::string normalised(std::string_view line) {
  std::string result;
  while (!line.empty()) {
    const auto lead = static_cast<unsigned char>(line[0]);
    const std::size_t size = lead < 0xC2 || lead > 0xF4 ? 1 : lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
    const bool is_whole =
        size > 1 && size <= line.size() &&
        std::ranges::all_of(line.substr(1, size - 1), [](char byte) { return (byte & 0xC0) == 0x80; });
    std::string character(is_whole ? line.substr(0, size) : "");
    if (!is_whole) append_utf8(character, lead);
    result += character == "\u00A0" ? " " : character == "\u2212" ? "-" : character == "\uFEFF" ? "" : character;
    line.remove_prefix(is_whole ? size : 1);
  }
  return result;
}

}  // namespace

void check_readable(const std::filesystem::path& path) {
  std::error_code ignored;
  const char* cause = !exists(path, ignored)            ? "there is no such file"
                      : !is_regular_file(path, ignored) ? "it is not a plain file"
                      : access(path.c_str(), R_OK) != 0 ? "permission is denied"
                                                        : nullptr;
  if (cause != nullptr) throw UserError(fmt::format("cannot read `{}`: {}", path.string(), cause));
}

Lines::Lines(const std::filesystem::path& path) : name_(path.string()), file_(nullptr, gzclose) {
  check_readable(path);
  file_.reset(gzopen(path.c_str(), "rbe"));
  if (!file_) throw UserError(fmt::format("cannot open `{}`", name_));
}

/// Goes by a byte-order mark, or else by where the zero bytes of plain letters fall.
void Lines::detect_encoding(std::string& raw) {
  const bool has_pair = raw.size() >= 2;
  encoding_ = raw.starts_with("\xFF\xFE") || (has_pair && raw[0] != 0 && raw[1] == 0)   ? Encoding::little_endian
              : raw.starts_with("\xFE\xFF") || (has_pair && raw[0] == 0 && raw[1] != 0) ? Encoding::big_endian
                                                                                        : Encoding::bytes;
}

bool Lines::refill() {
  std::string raw(1 << 16, '\0');
  raw.resize(std::max(gzread(file_.get(), raw.data(), static_cast<unsigned>(raw.size())), 0));
  int status = Z_OK;
  gzerror(file_.get(), &status);
  // What comes before the break in gzip data that was cut short is sound, and may hold whole frames.
  const bool is_cut_short = status == Z_BUF_ERROR;
  is_at_end_ = raw.empty() && (status == Z_OK || is_cut_short);
  if (status != Z_OK && (raw.empty() || !is_cut_short)) {
    fail(status == Z_ERRNO ? "the file cannot be read past here" : "the gzip data is damaged or cut short");
  }
  if (raw.empty()) return false;
  if (encoding_ == Encoding::unknown) detect_encoding(raw);
  at_ = 0;
  decoded_ = encoding_ == Encoding::bytes ? raw : "";
  if (encoding_ == Encoding::bytes) return true;
  if (raw.size() % 2 != 0) fail("the UTF-16 text ends in the middle of a character");
  const std::size_t high = encoding_ == Encoding::little_endian ? 1 : 0;
  for (std::size_t at = 0; at < raw.size(); at += 2) {
    const char32_t unit =
        static_cast<unsigned char>(raw[at + high]) << 8 | static_cast<unsigned char>(raw[at + 1 - high]);
    if (unit >> 10 == 0xD800 >> 10) {
      high_surrogate_ = unit;
    } else {
      append_utf8(decoded_,
                  unit >> 10 == 0xDC00 >> 10 ? 0x10000 + ((high_surrogate_ & 0x3FF) << 10) + (unit & 0x3FF) : unit);
    }
  }
  return true;
}

bool Lines::next() {
  if (std::exchange(is_put_back_, false)) return true;
  line_.clear();
  bool has_end = false;
  while (!has_end && (at_ < decoded_.size() || refill())) {
    if (at_ == decoded_.size()) continue;
    if (std::exchange(after_return_, false) && decoded_[at_] == '\n') ++at_;
    const auto start = decoded_.begin() + static_cast<std::ptrdiff_t>(at_);
    const auto end = std::find_if(start, decoded_.end(), [](char byte) { return byte == '\n' || byte == '\r'; });
    line_.append(start, end);
    has_end = end != decoded_.end();
    after_return_ = has_end && *end == '\r';
    at_ = end - decoded_.begin() + (has_end ? 1 : 0);
    if (line_.size() > longest_line) {
      fail(fmt::format("the next line is longer than {} MiB; is this a text file?", longest_line >> 20));
    }
  }
  if (!has_end && (line_.empty() || line_ == "\x1A")) return false;  // Ctrl-Z ends a file from DOS.
  ++number_;
  stops_within_value_ = !has_end && line_.back() > ' ' && line_.find('#') == std::string::npos;
  if (std::ranges::any_of(line_, [](char byte) { return (byte & 0x80) != 0; })) line_ = normalised(line_);
  return true;
}

bool Lines::next_content() {
  while (next()) {
    const std::string_view content = trim(line_);
    if (!content.empty() && content[0] != '#') return true;
  }
  return false;
}

std::string Lines::render(std::string_view severity, std::string_view message, std::string_view part) const {
  const bool is_inside =
      std::greater_equal<>()(part.data(), line_.data()) && std::less<>()(part.data(), line_.data() + line_.size());
  const std::size_t help = std::min(message.find("\nhelp:"), message.size());
  const std::string shown = line_.empty() ? "" : fmt::format("\n{:5} | {}", number_, printable(line_, 160));
  return fmt::format("{}:{}:{}: {}: {}{}{}\n", name_, std::max<std::int64_t>(number_, 1),
                     is_inside ? part.data() - line_.data() + 1 : 1, severity, message.substr(0, help), shown,
                     message.substr(help));
}

std::string read_all(const std::filesystem::path& path, std::size_t most_bytes) {
  std::string text;
  for (Lines lines(path); text.size() <= most_bytes && lines.next();) text += lines.line() + "\n";
  return text;
}

}  // namespace pdsl::text
