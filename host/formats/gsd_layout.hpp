#pragma once
// The GSD file layer: a header, an index of chunks, and a list of their names. All numbers are little-endian.

#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
#include <string>
#include <vector>

namespace pdsl::formats::gsd {

static_assert(std::endian::native == std::endian::little);

constexpr std::uint64_t magic = 0x65DF65DF65DF65DF;
/// A name in version 1 has so many bytes. Every version counts its list of names in this unit.
constexpr std::size_t name_bytes = 64;
constexpr std::uint32_t version(std::uint32_t major, std::uint32_t minor) { return major << 16 | minor; }

struct Header {
  std::uint64_t magic;
  std::uint64_t index_location;
  std::uint64_t index_room;
  std::uint64_t names_location;
  std::uint64_t names_room;
  std::uint32_t schema_version;
  std::uint32_t file_version;
  std::array<char, 64> application;
  std::array<char, 64> schema;
  std::array<char, 80> reserved;
};

enum class Element : std::uint8_t { u8 = 1, u16, u32, u64, i8, i16, i32, i64, f32, f64, character };

struct Entry {
  std::uint64_t frame;
  std::uint64_t rows;
  std::uint64_t location;  ///< This is zero in an entry that is not used.
  std::uint32_t columns;
  std::uint16_t name;
  Element element;
  std::uint8_t flags;
};

static_assert(sizeof(Header) == 256 && sizeof(Entry) == 32);

/// Gives the names in a list of them. Version 1 gives each the same room, and version 2 packs them.
inline std::vector<std::string> names_in(const std::vector<char>& bytes, std::uint32_t major) {
  std::vector<std::string> names;
  for (std::size_t at = 0; at < bytes.size() && bytes[at] != 0;
       at += major < 2 ? name_bytes : names.back().size() + 1) {
    names.emplace_back(&bytes[at], strnlen(&bytes[at], bytes.size() - at));
  }
  return names;
}

/// A chunk under `particles/`, and the value that the HOOMD schema gives a particle where it is left out.
struct Property {
  std::string name;
  std::vector<double> otherwise;
};
inline const std::vector<Property> properties = {{"velocity", {0, 0, 0}},
                                                 {"mass", {1}},
                                                 {"charge", {0}},
                                                 {"diameter", {1}},
                                                 {"orientation", {1, 0, 0, 0}},
                                                 {"body", {-1}},
                                                 {"moment_inertia", {0, 0, 0}},
                                                 {"angmom", {0, 0, 0, 0}}};

// The HOOMD schema's box is centred on zero and periodic, and its particles have no ids.
constexpr const char* origin_chunk = "log/pdsl/origin";
constexpr const char* periodic_chunk = "log/pdsl/periodic";
constexpr const char* seed_chunk = "log/pdsl/seed";
constexpr const char* id_chunk = "log/particles/id";

}  // namespace pdsl::formats::gsd
