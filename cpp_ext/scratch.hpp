// Working memory that outlasts a call, for allocating and clearing it would take as long as a
// small kernel does.
#pragma once

#include <vector>

namespace ot {

// At least `count` floats of any value. Each `Owner` has its own on each thread, until it asks
// again.
template <typename Owner>
float* scratch(std::size_t count) {
  struct alignas(64) CacheLine {  // so that no vector straddles two
    float values[16];
  };
  thread_local std::vector<CacheLine> memory;
  if (memory.size() <= count / 16) memory.resize(count / 16 + 1);
  return reinterpret_cast<float*>(memory.data());
}

}  // namespace ot
