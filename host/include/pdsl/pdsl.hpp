#pragma once
// The whole public interface.

#include "pdsl/simulation.hpp"
#include "pdsl/table_file.hpp"
#include "pdsl/tools.hpp"
