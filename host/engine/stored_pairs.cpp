#include "host/engine/stored_pairs.hpp"

#include "host/engine/stored_edits.hpp"
#include "runtime-core/state/by_id.hpp"

namespace pdsl::host {
namespace {

/// Sends each row to the rank that has its particle. One whose particle has been deleted is dropped.
abi::Words with_their_particles(runtime::State& state, const abi::Words& rows, int width) {
  const std::vector<std::optional<runtime::Whereabouts>> found = runtime::locate(state, runtime::keys_of(rows, width));
  std::vector<abi::Words> to_each(state.ranks.count());
  for (std::int64_t row = 0; row < std::ssize(found); ++row) {
    if (!found[row]) continue;
    abi::Words& to = to_each[found[row]->rank()];
    to.insert(to.end(), rows.begin() + row * width, rows.begin() + (row + 1) * width);
  }
  return concatenated(state.ranks.swap_words(std::move(to_each)));
}

}  // namespace

void store_pairs(const Engine& engine, formats::Checkpoint& checkpoint) {
  for (formats::Checkpoint::Pairs& stored : checkpoint.pairs) {
    const int interaction = syntax::find_named(engine.layout().interactions, stored.name);
    stored.rows.own = engine.state().pair_states.at(interaction).read_rows();
  }
}

void restore_pairs(Engine& engine, const formats::Checkpoint& checkpoint) {
  for (const formats::Checkpoint::Pairs& stored : checkpoint.pairs) {
    const int interaction = syntax::find_named(engine.layout().interactions, stored.name);
    require_intact(engine.state().pair_states.contains(interaction));
    runtime::PairStates& states = engine.state().pair_states.at(interaction);
    const int width = states.words_in_row();
    require_intact(stored.rows.size() % width == 0);
    const runtime::Block own =
        runtime::own_block(static_cast<std::int64_t>(stored.rows.size() / width), engine.ranks());
    const abi::Words rows = stored.rows.part(own.first * width, own.size() * width);
    states.set_rows(engine.ranks().are_several() ? with_their_particles(engine.state(), rows, width) : rows);
  }
}

}  // namespace pdsl::host
