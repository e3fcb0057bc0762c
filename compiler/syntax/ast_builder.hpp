#pragma once
// From ANTLR's parse tree to the AST.

#include <PdslParser.h>

#include "compiler/syntax/ast.hpp"
#include "compiler/syntax/diagnostics.hpp"

namespace pdsl::syntax {

void build_item(const Source& source, PdslParser::ItemContext& item, Unit& unit, std::vector<Import>& imports,
                Diagnostics& diagnostics);
Node build_expression(const Source& source, PdslParser::ExpressionContext& expression, Diagnostics& diagnostics);

[[noreturn]] void refuse_long_chain(const Span& where);

}  // namespace pdsl::syntax
