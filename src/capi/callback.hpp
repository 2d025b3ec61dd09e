// A C++ function that Rust can call.
#pragma once

#include <exception>
#include <limits>

#include "modalith.hpp"

namespace modalith::bridge {

// What a callback threw. It cannot pass through Rust, so it waits for the call to return.
inline thread_local std::exception_ptr thrown;

struct Callback {
  Function function;
  double failure = std::numeric_limits<double>::quiet_NaN(); // the answer after an exception

  double call(const Point &point, std::size_t index) const noexcept {
    try {
      if (!thrown) return function ? function(point, static_cast<int>(index)) : 0;
    } catch (...) {
      thrown = std::current_exception();
    }
    return failure;
  }
};

} // namespace modalith::bridge
