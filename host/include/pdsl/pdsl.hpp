#pragma once
// The whole public interface.

#include "pdsl/simulation.hpp"
#include "pdsl/tools.hpp"
