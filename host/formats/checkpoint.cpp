#include "host/formats/checkpoint.hpp"

#include <fmt/core.h>
#include <xxhash.h>
#include <zlib.h>

#include <cstring>

#include "host/text/text_input.hpp"
#include "host/text/words.hpp"

namespace pdsl::formats {
namespace {

constexpr std::string_view checkpoint_magic = "PDSLCKPT";
constexpr std::uint64_t version = 2;

/// Goes through the fields in their order, to write or to read them. Numbers have 8 bytes, and a list follows its
/// length.
template <bool reads>
class Archive {
 public:
  std::string written;
  std::string_view unread;
  bool is_damaged = false;

  template <class... Fields>
  void operator()(Fields&... fields) {
    (field(fields), ...);
  }

 private:
  void bytes(void* data, std::size_t size) {
    if (size == 0) return;
    if (!reads) return void(written.append(static_cast<const char*>(data), size));
    is_damaged = is_damaged || size > unread.size();
    if (is_damaged) return;
    std::memcpy(data, unread.data(), size);
    unread.remove_prefix(size);
  }

  template <class List>
  void length(List& list, std::size_t least_bytes_each) {
    std::uint64_t size = list.size();
    field(size);
    is_damaged = is_damaged || (reads && size > unread.size() / least_bytes_each);
    list.resize(is_damaged ? 0 : size);
  }

  template <class Number>
  requires std::is_arithmetic_v<Number>
  void field(Number& number) { bytes(&number, sizeof number); }

  void field(std::string& text) {
    length(text, 1);
    bytes(text.data(), text.size());
  }

  template <class Element>
  void field(std::vector<Element>& list) {
    length(list, 8);
    if constexpr (std::is_arithmetic_v<Element>) {
      bytes(list.data(), list.size() * sizeof(Element));
    } else {
      for (Element& element : list) field(element);
    }
  }

  void field(std::vector<bool>& flags) {
    std::vector<std::uint64_t> numbers(flags.begin(), flags.end());
    field(numbers);
    flags.assign(numbers.begin(), numbers.end());
  }

  /// As a list of one or none.
  template <class Value>
  void field(std::optional<Value>& value) {
    std::vector<Value> list;
    if (value) list.push_back(*value);
    field(list);
    if (!list.empty()) value = list.front();
  }

  /// As a list of pairs.
  template <class Value>
  void field(std::map<std::string, Value>& map) {
    std::vector<std::pair<std::string, Value>> list(map.begin(), map.end());
    field(list);
    map = {list.begin(), list.end()};
  }

  template <class Value>
  void field(std::pair<std::string, Value>& one) {
    (*this)(one.first, one.second);
  }
  void field(Label& one) { (*this)(one.number, one.name, one.mass); }
  void field(Naming::GroupType& one) { (*this)(one.kind, one.label); }
  void field(Naming& all) {
    (*this)(all.particle_types, all.group_types, all.has_label_sections, all.meanings, all.least_id, all.least_type);
  }
  void field(Checkpoint::Given& all) { (*this)(all.seed, all.simulation, all.skin, all.globals); }
  void field(Checkpoint::Values& one) { (*this)(one.name, one.type, one.words); }
  void field(Checkpoint::Global& one) { (*this)(one.now, one.start); }
  void field(Checkpoint::Particles& one) { (*this)(one.name, one.ids, one.quantities, one.anchors, one.carried); }
  void field(Checkpoint::Groups& one) { (*this)(one.name, one.signature, one.members, one.constants); }
  void field(Checkpoint::File& one) { (*this)(one.name, one.contents, one.mark); }
  void field(Checkpoint& all) {
    (*this)(all.sources, all.simulation, all.cell.edges, all.cell.origin, all.cell.periodic, all.step, all.seed,
            all.next_id, all.initialised, all.actions_done, all.lists_are_current, all.fixed_skin, all.skin);
    for (std::int64_t& count : all.skin_history) field(count);
    (*this)(all.globals, all.carried, all.particles, all.groups, all.files);
  }
};

constexpr std::array section_names = {"state", "group types", "given", "naming", "repeats"};

/// Writes or reads the section of a name. Returns false if there is no such section.
template <bool reads>
bool pass_section(Archive<reads>& archive, std::string_view name, Checkpoint& checkpoint) {
  if (name == "state") {
    archive(checkpoint);
  } else if (name == "group types") {
    for (Checkpoint::Groups& groups : checkpoint.groups) archive(groups.types);
  } else if (name == "given") {
    archive(checkpoint.given);
  } else if (name == "naming") {
    archive(checkpoint.naming);
  } else if (name == "repeats") {
    archive(checkpoint.repeats);
  } else {
    return false;
  }
  return true;
}

/// Reads sections up to the checksum. Gives the name of one that is not known, if any.
std::optional<std::string> read_sections(Archive<true>& archive, Checkpoint& checkpoint) {
  while (!archive.is_damaged && archive.unread.size() > sizeof(XXH64_hash_t)) {
    std::string name;
    std::uint64_t size = 0;
    archive(name, size);
    const std::size_t before = archive.unread.size();
    if (!archive.is_damaged && !pass_section(archive, name, checkpoint)) return name;
    archive.is_damaged = archive.is_damaged || before - archive.unread.size() != size;
  }
  return std::nullopt;
}

}  // namespace

std::string checkpoint_bytes(Checkpoint& checkpoint) {
  Archive<false> archive{std::string(checkpoint_magic), {}};
  std::uint64_t number = version;
  archive(number);
  for (std::string name : section_names) {
    std::uint64_t size = 0;
    archive(name, size);
    const std::size_t start = archive.written.size();
    pass_section(archive, name, checkpoint);
    size = archive.written.size() - start;
    std::memcpy(&archive.written[start - sizeof size], &size, sizeof size);
  }
  number = XXH3_64bits(archive.written.data(), archive.written.size());
  archive(number);
  return std::move(archive.written);
}

Checkpoint parse_checkpoint(std::string_view bytes, const std::string& name) {
  const auto refuse = [&](const std::string& cause) {
    throw LocatedError(fmt::format("{}: error: {}\n", name, cause));
  };
  if (!bytes.starts_with(checkpoint_magic)) refuse("this is not a pdslc checkpoint");
  Archive<true> archive{"", bytes.substr(checkpoint_magic.size())};
  std::uint64_t number = 0;
  archive(number);
  if (number > version) {
    refuse(fmt::format("this checkpoint has format version {}, and this pdslc reads up to {}", number, version));
  }
  const bool has_sections = number >= 2;
  const std::size_t checked = bytes.size() - sizeof number;
  std::memcpy(&number, bytes.data() + checked, sizeof number);
  if (number != XXH3_64bits(bytes.data(), checked)) {
    refuse("the checkpoint is damaged or cut short: its checksum is wrong");
  }
  Checkpoint checkpoint;
  if (!has_sections) {
    archive(checkpoint);
  } else if (const std::optional<std::string> unknown = read_sections(archive, checkpoint)) {
    refuse(fmt::format("this checkpoint has a section `{}`, which needs a later pdslc", text::printable(*unknown)));
  }
  archive(number);
  if (archive.is_damaged || !archive.unread.empty() || checkpoint.sources.empty()) refuse("the checkpoint is damaged");
  return checkpoint;
}

Checkpoint read_checkpoint(const std::filesystem::path& path) {
  text::check_readable(path);
  const std::unique_ptr<gzFile_s, int (*)(gzFile)> file(gzopen(path.c_str(), "rbe"), gzclose);
  std::string bytes;
  std::string block(1 << 20, '\0');
  for (int size = 0; (size = gzread(file.get(), block.data(), static_cast<unsigned>(block.size()))) > 0;) {
    bytes.append(block, 0, size);
    if (!bytes.starts_with(checkpoint_magic)) break;
  }
  return parse_checkpoint(bytes, path.string());
}

}  // namespace pdsl::formats
