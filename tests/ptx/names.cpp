#include "tests/ptx/names.hpp"

#include "tests/ptx/opcode.hpp"

namespace pdsl::ptx {

Declaration Declaration::read(Tokens& tokens) {
  Declaration declared;
  // From `.ptr` on, the words describe what a parameter points at.
  bool describes_target = false;
  while (tokens.next().starts_with('.')) {
    const std::string_view word = tokens.take().substr(1);
    describes_target |= word.starts_with("ptr");
    const std::uint64_t alignment = word.ends_with("align") ? tokens.take_number() : 1;
    if (!describes_target) declared.alignment = std::max(declared.alignment, alignment);
    if (const std::optional<Type> type = type_named(word)) declared.element_bytes = type->bits / 8;
  }
  declared.name = tokens.take();
  declared.alignment = std::max(declared.alignment, declared.element_bytes);
  declared.bytes = declared.element_bytes;
  while (tokens.take_if("[")) {
    if (!tokens.is_at_number()) throw Fault("the runner has no arrays whose size comes with the launch");
    declared.bytes *= tokens.take_number();
    tokens.expect("]");
  }
  return declared;
}

Slot Declaration::place_in(std::uint64_t& size) const {
  const std::uint64_t offset = (size + alignment - 1) / alignment * alignment;
  size = offset + bytes;
  return {offset, bytes};
}

Names::Names(Program& program) : program_(program), scopes_(1) {
  const std::map<std::string, Special> specials = {{"%tid.x", thread_number},
                                                   {"%ntid.x", threads_in_block},
                                                   {"%ctaid.x", block_number},
                                                   {"%nctaid.x", blocks_in_grid},
                                                   {"%laneid", lane_number},
                                                   {"%lanemask_eq", own_lane},
                                                   {"%lanemask_lt", lanes_below},
                                                   {"%lanemask_le", lanes_up_to},
                                                   {"%lanemask_gt", lanes_above},
                                                   {"%lanemask_ge", lanes_from},
                                                   {"_", discarded}};
  for (const auto& [name, index] : specials) add_register(name, index);
  // Every launch has one dimension.
  for (const char* name : {"%tid.y", "%tid.z", "%ctaid.y", "%ctaid.z"}) scopes_[0][name] = {constant(0)};
  for (const char* name : {"%ntid.y", "%ntid.z", "%nctaid.y", "%nctaid.z"}) scopes_[0][name] = {constant(1)};
  scopes_[0]["WARP_SZ"] = {constant(warp_width)};
}

Operand Names::constant(std::uint64_t bits) {
  const auto [known, is_new] = constants_.try_emplace(bits, program_.constants.size());
  if (is_new) program_.constants.emplace_back().fill(bits);
  return {.index = known->second, .is_constant = true};
}

void Names::add_variable(const std::string& name, Space space, Slot slot) {
  scopes_.back()[name] = {constant(slot.offset), space, slot};
}

const Symbol& Names::find(std::string_view name) const {
  const std::string key(name);
  for (auto scope = scopes_.rbegin(); scope != scopes_.rend(); ++scope) {
    if (const auto found = scope->find(key); found != scope->end()) return found->second;
  }
  throw Fault("the name `" + key + "` is not known");
}

}  // namespace pdsl::ptx
