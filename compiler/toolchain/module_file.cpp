// Writes an ELF shared library that has one symbol and nothing but data. The whole file is one segment, so a thing's
// address is its place in the file.

#include "compiler/toolchain/module_file.hpp"

#include <elf.h>

#include <array>
#include <cstring>
#include <set>
#include <span>

#include "runtime-core/abi/kernel.hpp"

namespace pdsl::toolchain {
namespace {

/// The host's processor, and its kind of relocation that adds the address at which a library was loaded.
struct Processor {
  Elf64_Half machine;
  Elf64_Xword relative;
};
#ifdef __x86_64__
constexpr Processor host_processor = {EM_X86_64, R_X86_64_RELATIVE};
#elif defined(__aarch64__)
constexpr Processor host_processor = {EM_AARCH64, R_AARCH64_RELATIVE};
#else
constexpr Processor host_processor = {EM_NONE, 0};
#endif

class DataLibrary {
 public:
  /// Gives the place of some new zeros, which is aligned for anything.
  std::uint64_t add_room(std::size_t size) {
    constexpr std::size_t alignment = 16;
    const std::size_t place = (bytes_.size() + alignment - 1) / alignment * alignment;
    bytes_.resize(place + size);
    return place;
  }
  /// Adds bytes with a zero after them.
  std::uint64_t add_text(std::string_view text) {
    const std::uint64_t place = add_room(text.size() + 1);
    text.copy(&bytes_[place], text.size());
    return place;
  }
  template <class Value>
  void set(std::uint64_t place, const Value& value) {
    std::memcpy(&bytes_[place], &value, sizeof value);
  }
  void set_pointer(std::uint64_t place, std::uint64_t target) {
    relocations_.push_back({place, host_processor.relative, static_cast<Elf64_Sxword>(target)});
  }

  /// Gives the file, which exports the `size` bytes at `place` under a name.
  std::string finish(const std::string& name, std::uint64_t place, std::size_t size) && {
    add_section(".data", SHT_PROGBITS, sizeof(Headers), bytes_.size() - sizeof(Headers));
    add_symbol(name, place, size);
    add_table(".rela.dyn", SHT_RELA, relocations_, symbols);
    const std::vector<Elf64_Dyn> for_loader = {{DT_HASH, {sections_[hash].sh_addr}},
                                               {DT_SYMTAB, {sections_[symbols].sh_addr}},
                                               {DT_SYMENT, {sizeof(Elf64_Sym)}},
                                               {DT_STRTAB, {sections_[symbol_names].sh_addr}},
                                               {DT_STRSZ, {sections_[symbol_names].sh_size}},
                                               {DT_RELA, {sections_[relocations].sh_addr}},
                                               {DT_RELASZ, {sections_[relocations].sh_size}},
                                               {DT_RELAENT, {sizeof(Elf64_Rela)}},
                                               {DT_NULL, {0}}};
    add_table(".dynamic", SHT_DYNAMIC, for_loader, symbol_names);
    add_headers();
    return std::move(bytes_);
  }

 private:
  /// The sections are added in this order.
  enum Section { none, data, symbol_names, symbols, hash, relocations, dynamic, section_names };

  struct Headers {
    Elf64_Ehdr file;
    std::array<Elf64_Phdr, 3> segments;
  };

  Elf64_Shdr& add_section(std::string_view name, Elf64_Word type, std::uint64_t place, std::size_t size) {
    Elf64_Shdr& section = sections_.emplace_back();
    section.sh_name = static_cast<Elf64_Word>(section_names_.size());
    section.sh_type = type;
    section.sh_flags = SHF_ALLOC | SHF_WRITE;
    section.sh_addr = section.sh_offset = place;
    section.sh_size = size;
    section_names_.append(name).push_back('\0');
    return section;
  }

  template <class Element>
  std::uint64_t add_array(const std::vector<Element>& elements) {
    return add_text({reinterpret_cast<const char*>(elements.data()), elements.size() * sizeof(Element)});
  }

  template <class Element>
  void add_table(std::string_view name, Elf64_Word type, const std::vector<Element>& elements, Section refers_to) {
    Elf64_Shdr& section = add_section(name, type, add_array(elements), elements.size() * sizeof(Element));
    section.sh_link = refers_to;
    section.sh_entsize = sizeof(Element);
  }

  /// Each of these tables starts with an empty entry, so ours has the number 1.
  void add_symbol(const std::string& name, std::uint64_t place, std::size_t size) {
    add_section(".dynstr", SHT_STRTAB, add_text('\0' + name), name.size() + 2);
    const Elf64_Sym symbol = {1, ELF64_ST_INFO(STB_GLOBAL, STT_OBJECT), STV_DEFAULT, data, place, size};
    add_table(".dynsym", SHT_DYNSYM, std::vector{Elf64_Sym{}, symbol}, symbol_names);
    sections_[symbols].sh_info = 1;  // This is the first symbol that is not local.
    // There is one bucket and there are two symbols. The bucket has ours, and no chain goes on.
    add_table(".hash", SHT_HASH, std::vector<Elf64_Word>{1, 2, 1, 0, 0}, symbols);
  }

  void add_headers() {
    const std::uint64_t loaded = bytes_.size();
    Elf64_Shdr& names = add_section(".shstrtab", SHT_STRTAB, 0, 0);
    names.sh_flags = 0;
    names.sh_offset = add_text(section_names_);
    names.sh_size = section_names_.size();

    Elf64_Ehdr file{};
    std::memcpy(file.e_ident, ELFMAG, SELFMAG);
    file.e_ident[EI_CLASS] = ELFCLASS64;
    file.e_ident[EI_DATA] = ELFDATA2LSB;
    file.e_ident[EI_VERSION] = file.e_version = EV_CURRENT;
    file.e_type = ET_DYN;
    file.e_machine = host_processor.machine;
    file.e_ehsize = file.e_phoff = sizeof file;
    file.e_phentsize = sizeof(Elf64_Phdr);
    file.e_phnum = std::tuple_size_v<decltype(Headers::segments)>;
    file.e_shoff = add_array(sections_);
    file.e_shentsize = sizeof(Elf64_Shdr);
    file.e_shnum = static_cast<Elf64_Half>(sections_.size());
    file.e_shstrndx = section_names;

    constexpr std::uint64_t largest_page = 1 << 16;
    const auto segment = [](Elf64_Word type, std::uint64_t place, std::uint64_t size, std::uint64_t alignment) {
      return Elf64_Phdr{type, PF_R | PF_W, place, place, place, size, size, alignment};
    };
    // Without the last segment, the loader would make the stack executable.
    set(0, Headers{file,
                   {segment(PT_LOAD, 0, loaded, largest_page),
                    segment(PT_DYNAMIC, sections_[dynamic].sh_addr, sections_[dynamic].sh_size, alignof(Elf64_Dyn)),
                    segment(PT_GNU_STACK, 0, 0, 0)}});
  }

  std::string bytes_ = std::string(sizeof(Headers), '\0');
  std::vector<Elf64_Rela> relocations_;
  std::vector<Elf64_Shdr> sections_ = {Elf64_Shdr{}};
  std::string section_names_ = std::string(1, '\0');
};

std::uint64_t add_binaries(DataLibrary& library, const std::vector<Binary>& binaries) {
  const std::uint64_t first = library.add_room((binaries.size() + 1) * sizeof(abi::GpuBinary));
  std::uint64_t place = first;
  for (const Binary& binary : binaries) {
    library.set_pointer(place + offsetof(abi::GpuBinary, architectures),
                        library.add_text(list_of_architectures(binary.architectures)));
    library.set_pointer(place + offsetof(abi::GpuBinary, code), library.add_text(binary.code));
    place += sizeof(abi::GpuBinary);
  }
  return first;
}

std::uint64_t add_names(DataLibrary& library, const Words& names) {
  const std::uint64_t first = library.add_room((names.size() + 1) * sizeof(char*));
  for (std::size_t at = 0; at < names.size(); ++at) {
    library.set_pointer(first + at * sizeof(char*), library.add_text(names[at]));
  }
  return first;
}

}  // namespace

std::string gpu_module_file(const std::string& target, const ModuleSource& source,
                            const std::vector<Binary>& binaries) {
  if (host_processor.machine == EM_NONE) throw BuildError("error: modules for GPUs need an x86-64 or AArch64 host\n");
  std::set<std::string> architectures;
  for (const Binary& binary : binaries) architectures.insert(binary.architectures.begin(), binary.architectures.end());

  DataLibrary library;
  const std::uint64_t module = library.add_room(sizeof(abi::Module));
  library.set(module + offsetof(abi::Module, version), std::int32_t{abi::version});
  library.set(module + offsetof(abi::Module, records), source.records);
  library.set(module + offsetof(abi::Module, lists), abi::gpu_lists);
  const auto point = [&](std::size_t field, std::uint64_t place) { library.set_pointer(module + field, place); };
  point(offsetof(abi::Module, target), library.add_text(target));
  point(offsetof(abi::Module, instructions),
        library.add_text(list_of_architectures({architectures.begin(), architectures.end()})));
  point(offsetof(abi::Module, description), library.add_text(source.description));
  point(offsetof(abi::Module, kernel_names), add_names(library, source.kernel_names));
  point(offsetof(abi::Module, binaries), add_binaries(library, binaries));
  return std::move(library).finish("pdsl_module", module, sizeof(abi::Module));
}

}  // namespace pdsl::toolchain
