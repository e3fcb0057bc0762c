#pragma once
// Code that is not an interaction: the statements of filters, and the host's expressions.

#include "compiler/ir/expander.hpp"

namespace pdsl::ir {

/// The actions of each segment of a filter. `place` tells its random draws from all others.
std::vector<abi::Actions> build_filter(Context& context, const verify::Filter& filter, abi::Word place);

abi::Routine build_query(Context& context, const std::string& key, const verify::Query& query, const Node& node);

}  // namespace pdsl::ir
