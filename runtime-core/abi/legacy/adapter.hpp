#pragma once
// Makes a module of ABI 1 or 2 look like one of today's, so that there is one executor. Version 1 is version 2 less a
// few fields. Everything that this folder says about those versions is fixed in users' files, and must never change.

#include "runtime-core/abi/code_image.hpp"

namespace pdsl::abi::legacy {

constexpr int oldest_version = 1;
constexpr int newest_version = 2;

/// Takes what such a module exports as `pdsl_module`.
ModuleContents adapt(const void* exported);

}  // namespace pdsl::abi::legacy
