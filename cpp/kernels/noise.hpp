// Counter-based random numbers: Philox-4x32-10 (Salmon and others, 2011), a counter per lane.
//
// Values 2j and 2j + 1 of a stream come from the counter (j, purpose, index) under the key `seed`.
// Stored pools rest on this layout: it must never change.
#pragma once

#include "kernels/math.hpp"

namespace fragilis {
namespace {

// The top 52 bits of two 32-bit words, as the middle of a cell of (0, 1).
FRAGILIS_INLINE Vec to_uniform(Bits high, Bits low) {
  const Bits mantissa = (high << 32 | (low & 0xffffffff)) >> 12;
  return Vec(mantissa | Bits(splat(1))) - (1 - 0x1p-53);
}

// Words live in the low half of each lane; what the high half holds is ignored.
FRAGILIS_INLINE void philox(Stream stream, size_t pair, Vec& first, Vec& second) {
  Bits a = Bits(lane_numbers() + 0x1p52) + pair, b = Bits{} + stream.purpose;
  Bits c = Bits{} + stream.index, d = c >> 32;
  Bits key0 = Bits{} + stream.seed, key1 = key0 >> 32;
  FRAGILIS_UNROLL
  for (int round = 0; round < 10; ++round) {
    const Bits left = multiply_low_halves(a, 0xD2511F53),
               right = multiply_low_halves(c, 0xCD9E8D57);
    a = (right >> 32) ^ b ^ key0;
    b = right;
    c = (left >> 32) ^ d ^ key1;
    d = left;
    key0 += 0x9E3779B9;
    key1 += 0xBB67AE85;
  }
  first = to_uniform(a, b);
  second = to_uniform(c, d);
}

// Short loops over a block, rather than one long body, let successive iterations overlap.
template <bool Normal>
void fill(Stream stream, size_t size, double* out) {
  constexpr size_t kBlock = 16;
  for (size_t start = 0; start < size; start += 2 * kBlock * kLanes) {
    const size_t count = std::min(size - start, 2 * kBlock * kLanes);
    const size_t vectors = (count + 2 * kLanes - 1) / (2 * kLanes);
    Vec first[kBlock], second[kBlock];
    for (size_t v = 0; v < vectors; ++v)
      philox(stream, start / 2 + v * kLanes, first[v], second[v]);
    if constexpr (Normal) {  // Box-Muller
      for (size_t v = 0; v < vectors; ++v) first[v] = sqrt(-2 * log(first[v]));
      for (size_t v = 0; v < vectors; ++v) {
        Vec sine, cosine;
        sincos_turns(second[v], sine, cosine);
        second[v] = first[v] * sine;
        first[v] *= cosine;
      }
    }
    double pairs[2 * kBlock * kLanes];
    for (size_t v = 0; v < vectors; ++v) {
      for (size_t lane = 0; lane < kLanes; ++lane) {
        pairs[2 * (v * kLanes + lane)] = first[v][lane];
        pairs[2 * (v * kLanes + lane) + 1] = second[v][lane];
      }
    }
    std::memcpy(out + start, pairs, count * sizeof(double));
  }
}

// out: (size,)
void uniforms(Stream stream, size_t size, double* out) { fill<false>(stream, size, out); }
void normals(Stream stream, size_t size, double* out) { fill<true>(stream, size, out); }

}  // namespace
}  // namespace fragilis
