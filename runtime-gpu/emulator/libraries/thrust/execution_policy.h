#pragma once

#include "../algorithms.hpp"

namespace thrust::cuda {

template <class Allocator>
struct Policy {
  Allocator& allocator;
  Policy on(pdsl::emulator::Stream* /*stream*/) const { return *this; }
};

template <class Allocator>
Policy<Allocator> par_nosync(Allocator& allocator) {
  return {allocator};
}

}  // namespace thrust::cuda
