#pragma once
// Code that is not an interaction: the statements of filters, and the host's expressions.

#include "compiler/lower/expander.hpp"

namespace pdsl::lower {

/// Gives the plan steps of each segment of a filter. `place` tells its random draws from all others.
std::vector<plan::Steps> build_filter(Context& context, const verify::Filter& filter, abi::Word place);

plan::Routine build_query(Context& context, const std::string& key, const verify::Query& query, const Node& node);

}  // namespace pdsl::lower
