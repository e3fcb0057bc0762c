#include "host/formats/checkpoint.hpp"

#include <fmt/format.h>
#include <xxhash.h>

#include <cstring>

#include "host/formats/checkpoint_v1.hpp"
#include "host/text/output_file.hpp"
#include "host/text/words.hpp"

namespace pdsl::runtime {

template <bool reads>
void pass_fields(formats::Archive<reads>& archive, Spline& table) {
  std::int64_t continues = table.continues ? 1 : 0;
  archive(table.x, table.y, table.slopes, continues);
  table.continues = continues != 0;
}

template <bool reads>
void pass_fields(formats::Archive<reads>& archive, Cut& cut) {
  archive(cut.edge, cut.low, cut.high, cut.part_below);
}

/// An archive has numbers of eight bytes alone.
template <bool reads>
void pass_small(formats::Archive<reads>& archive, int& number) {
  std::int64_t wide = number;
  archive(wide);
  number = static_cast<int>(wide);
  archive.is_damaged = archive.is_damaged || number != wide;
}

/// What is not fixed is stored as zero.
template <bool reads>
void pass_fields(formats::Archive<reads>& archive, EwaldWishes& wishes) {
  archive(wishes.cutoff, wishes.splitting);
  Cells cells = wishes.cells.value_or(Cells());
  int order = wishes.order.value_or(0);
  for (int& count : cells) pass_small(archive, count);
  pass_small(archive, order);
  if (cells != Cells()) wishes.cells = cells;
  if (order != 0) wishes.order = order;
}

template <bool reads>
void pass_fields(formats::Archive<reads>& archive, EwaldChoice& choice) {
  archive(choice.request.accuracy, choice.request.wishes, choice.request.partner_cutoff);
  pass_small(archive, choice.request.open_edge);
  EwaldParameters& chosen = choice.parameters;
  archive(chosen.cutoff, chosen.splitting);
  for (int& count : chosen.cells) pass_small(archive, count);
  pass_small(archive, chosen.order);
  archive(chosen.period, chosen.thickness, choice.middle, choice.step, choice.count);
  for (double& size : choice.sizes) archive(size);
}

template <bool reads>
void pass_fields(formats::Archive<reads>& archive, LongRangeSettings& settings) {
  archive(settings.wishes, settings.choice);
}

}  // namespace pdsl::runtime

namespace pdsl::formats {

template <bool reads>
void pass_fields(Archive<reads>& archive, Label& label) {
  archive(label.number, label.name, label.mass);
}

template <bool reads>
void pass_fields(Archive<reads>& archive, Naming::GroupType& type) {
  archive(type.kind, type.label);
}

template <bool reads>
void pass_fields(Archive<reads>& archive, Naming& naming) {
  archive(naming.particle_types, naming.group_types, naming.has_label_sections, naming.meanings, naming.least_id,
          naming.least_type);
}

template <bool reads>
void pass_fields(Archive<reads>& archive, Checkpoint::Given& given) {
  archive(given.seed, given.simulation, given.skin, given.globals);
}

template <bool reads>
void pass_fields(Archive<reads>& archive, Checkpoint::Place& place) {
  archive(place.block, place.filter, place.call);
}

template <bool reads>
void pass_fields(Archive<reads>& archive, Checkpoint::WaitingEdit& edit) {
  archive(edit.kind, edit.subject, edit.ids, edit.values, edit.expressions);
}

template <bool reads>
void pass_fields(Archive<reads>& archive, Checkpoint::Stage& stage) {
  archive(stage.number, stage.start, stage.is_after_another, stage.has_stopped, stage.globals);
}

template <bool reads>
void pass_fields(Archive<reads>& archive, Checkpoint::Strain& strain) {
  archive(strain.edges, strain.origin, strain.stretch);
}

template <bool reads>
void pass_fields(Archive<reads>& archive, Checkpoint::Average& average) {
  archive(average.name, average.contents, average.last_step, average.samples, average.sums);
}

template <bool reads>
void pass_fields(Archive<reads>& archive, Checkpoint::Division& division) {
  archive(division.cuts, division.counts);
}

template <bool reads>
void pass_fields(Archive<reads>& archive, Checkpoint::Mesh& mesh) {
  archive(mesh.name, mesh.cells, mesh.order, mesh.quantities);
}

template <bool reads>
void pass_fields(Archive<reads>& archive, Checkpoint::Pairs& pairs) {
  archive(pairs.name, pairs.signature, pairs.rows);
}

namespace {

constexpr std::string_view checkpoint_magic = "PDSLCKPT";

/// A section that would say nothing is left out, so that a pdslc which does not know it can still open the file.
std::vector<std::string> sections_of(const Checkpoint& checkpoint) {
  std::vector<std::string> names = {"state", "group types", "given", "naming", "repeats"};
  if (checkpoint.place) names.emplace_back("place");
  if (!checkpoint.waiting_edits.empty()) names.emplace_back("waiting edits");
  if (!checkpoint.tables.empty()) names.emplace_back("tables");
  if (checkpoint.precision != "double" || (checkpoint.given && checkpoint.given->precision != 0)) {
    names.emplace_back("precision");
  }
  if (checkpoint.stage != Checkpoint::Stage()) names.emplace_back("stage");
  if (checkpoint.strain) names.emplace_back("strain");
  if (!checkpoint.requests.empty()) names.emplace_back("requests");
  if (!checkpoint.averages.empty()) names.emplace_back("averages");
  if (checkpoint.division) names.emplace_back("ranks");
  if (!checkpoint.meshes.empty()) names.emplace_back("meshes");
  if (!checkpoint.long_range.empty()) names.emplace_back("long range");
  if (!checkpoint.pairs.empty()) names.emplace_back("pairs");
  const auto is_of_a_residue = [](const Label& label) { return !label.residue.empty() || !label.element.empty(); };
  if (std::ranges::any_of(checkpoint.naming.particle_types, is_of_a_residue)) names.emplace_back("residues");
  return names;
}

/// Writes or reads the section of a name. Returns false if there is no such section.
template <bool reads>
bool pass_section(Archive<reads>& archive, std::string_view name, Checkpoint& checkpoint) {
  if (name == "state") {
    pass_version_1(archive, checkpoint);
  } else if (name == "group types") {
    for (Checkpoint::Groups& groups : checkpoint.groups) archive(groups.types);
  } else if (name == "given") {
    archive(checkpoint.given);
  } else if (name == "naming") {
    archive(checkpoint.naming);
  } else if (name == "repeats") {
    archive(checkpoint.repeats);
  } else if (name == "place") {
    archive(checkpoint.place);
  } else if (name == "waiting edits") {
    archive(checkpoint.waiting_edits);
  } else if (name == "tables") {
    archive(checkpoint.tables);
  } else if (name == "stage") {
    archive(checkpoint.stage);
  } else if (name == "strain") {
    archive(checkpoint.strain);
  } else if (name == "requests") {
    archive(checkpoint.requests);
  } else if (name == "averages") {
    archive(checkpoint.averages);
  } else if (name == "ranks") {
    archive(checkpoint.division);
  } else if (name == "meshes") {
    archive(checkpoint.meshes);
  } else if (name == "long range") {
    archive(checkpoint.long_range);
  } else if (name == "pairs") {
    archive(checkpoint.pairs);
  } else if (name == "residues") {
    for (Label& label : checkpoint.naming.particle_types) archive(label.residue, label.element);
  } else if (name == "precision") {
    std::int64_t without_given = 0;
    archive(checkpoint.precision, checkpoint.given ? checkpoint.given->precision : without_given);
    archive.is_damaged = archive.is_damaged || (checkpoint.precision != "double" && checkpoint.precision != "mixed");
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

/// Works out the checksum of bytes that come piece by piece.
class Checksum {
 public:
  Checksum() {
    if (!state_) throw std::bad_alloc();
    XXH3_64bits_reset(state_.get());
  }
  void add(std::string_view bytes) { XXH3_64bits_update(state_.get(), bytes.data(), bytes.size()); }
  std::uint64_t value() const { return XXH3_64bits_digest(state_.get()); }

 private:
  std::unique_ptr<XXH3_state_t, XXH_errorcode (*)(XXH3_state_t*)> state_{XXH3_createState(), XXH3_freeState};
};

/// Has the first rank `take` the whole file, piece by piece.
void stream_checkpoint(Checkpoint& checkpoint, runtime::Ranks& ranks,
                       const std::function<void(std::string_view)>& take) {
  Archive<false> archive{.written = std::string(checkpoint_magic), .unread = {}, .ranks = &ranks};
  std::uint64_t number = checkpoint_version;
  archive(number);
  for (std::string name : sections_of(checkpoint)) {
    std::uint64_t size = 0;
    archive(name, size);
    const std::size_t start = archive.written.size();
    const std::size_t bytes_before = start + archive.bytes_in_gaps;
    pass_section(archive, name, checkpoint);
    size = archive.written.size() + archive.bytes_in_gaps - bytes_before;
    std::memcpy(&archive.written[start - sizeof size], &size, sizeof size);
  }

  Checksum checksum;
  const auto put = [&](std::string_view bytes) {
    if (!ranks.is_first() || bytes.empty()) return;
    checksum.add(bytes);
    take(bytes);
  };
  std::size_t done = 0;
  for (const auto& [place, own] : archive.gaps) {
    put(std::string_view(archive.written).substr(done, place - done));
    done = place;
    ranks.stream_to_first({reinterpret_cast<const char*>(own->data()), own->size() * sizeof(abi::Word)}, put);
  }
  put(std::string_view(archive.written).substr(done));
  number = checksum.value();
  put({reinterpret_cast<const char*>(&number), sizeof number});
}

/// `checksum_of` is asked about all but the last word. Without it, that word is taken on trust.
Checkpoint parse(std::string_view bytes, const std::string& name,
                 const std::function<std::uint64_t(std::string_view)>& checksum_of) {
  const auto refuse = [&](const std::string& cause) {
    throw LocatedError(fmt::format("{}: error: {}\n", name, cause));
  };
  if (!bytes.starts_with(checkpoint_magic)) refuse("this is not a pdslc checkpoint");
  Archive<true> archive{"", bytes.substr(checkpoint_magic.size())};
  std::uint64_t number = 0;
  archive(number);
  if (number > checkpoint_version) {
    refuse(fmt::format("this checkpoint has format version {}, and this pdslc reads up to {}", number,
                       checkpoint_version));
  }
  const bool has_sections = number >= 2;
  const std::size_t checked = bytes.size() - sizeof number;
  std::memcpy(&number, bytes.data() + checked, sizeof number);
  if (checksum_of && number != checksum_of(bytes.substr(0, checked))) {
    refuse("the checkpoint is damaged or cut short: its checksum is wrong");
  }
  Checkpoint checkpoint;
  if (!has_sections) {
    pass_version_1(archive, checkpoint);
  } else if (const std::optional<std::string> unknown = read_sections(archive, checkpoint)) {
    refuse(fmt::format("this checkpoint has a section `{}`, which needs a later pdslc", text::printable(*unknown)));
  }
  archive(checkpoint.checksum);
  if (archive.is_damaged || !archive.unread.empty() || checkpoint.sources.empty()) refuse("the checkpoint is damaged");
  return checkpoint;
}

}  // namespace

std::string checkpoint_bytes(Checkpoint& checkpoint, runtime::Ranks& ranks) {
  std::string bytes;
  stream_checkpoint(checkpoint, ranks, [&](std::string_view piece) { bytes += piece; });
  return ranks.of_first(std::move(bytes));
}

void write_checkpoint(Checkpoint& checkpoint, const std::filesystem::path& path, runtime::Ranks& ranks) {
  text::replace_file(path, ranks, [&](text::OutputFile& file) {
    stream_checkpoint(checkpoint, ranks, [&](std::string_view piece) { file.append_encoded(piece); });
  });
}

Checkpoint parse_checkpoint(std::string_view bytes, const std::string& name) {
  return parse(bytes, name, [](std::string_view checked) { return XXH3_64bits(checked.data(), checked.size()); });
}

/// The first rank alone reads all of the file, and it keeps little of that in memory at a time.
Checkpoint read_checkpoint(const std::filesystem::path& path, runtime::Ranks& ranks) {
  const auto file = std::make_shared<const text::MappedFile>(path, checkpoint_magic);
  const auto checksum_of = [&](std::string_view checked) {
    constexpr std::size_t piece = 8 << 20;
    Checksum checksum;
    for (std::size_t first = 0; first < checked.size(); first += piece) {
      checksum.add(checked.substr(first, piece));
      file->release_memory();
    }
    return checksum.value();
  };
  Checkpoint checkpoint;
  ranks.together([&] {
    if (ranks.is_first()) checkpoint = parse(file->bytes(), path.string(), checksum_of);
  });
  if (!ranks.is_first()) checkpoint = parse(file->bytes(), path.string(), nullptr);
  if (!ranks.all_have(checkpoint.checksum)) {
    throw LocatedError(fmt::format("{}: error: this is not the same file on all ranks\n", path.string()));
  }
  checkpoint.file = file;
  return checkpoint;
}

}  // namespace pdsl::formats
