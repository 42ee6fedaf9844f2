// `Vec`, a register of doubles, and the few operations that vector extensions lack.
// Like every kernel header it is included by build.cpp alone, and has internal linkage.
#pragma once

#define FRAGILIS_INLINE inline __attribute__((always_inline))
#define FRAGILIS_UNROLL _Pragma("GCC unroll 32")

#if defined(FRAGILIS_AVX512)
#define FRAGILIS_LANES 8
#define FRAGILIS_X86(name) _mm512_##name
#define FRAGILIS_EVEN 0, 2, 4, 6, 8, 10, 12, 14
#define FRAGILIS_ODD 1, 3, 5, 7, 9, 11, 13, 15
#elif defined(FRAGILIS_AVX2)
#define FRAGILIS_LANES 4
#define FRAGILIS_X86(name) _mm256_##name
#define FRAGILIS_EVEN 0, 2, 4, 6
#define FRAGILIS_ODD 1, 3, 5, 7
#else
#define FRAGILIS_LANES 2
#define FRAGILIS_X86(name) _mm_##name
#define FRAGILIS_EVEN 0, 2
#define FRAGILIS_ODD 1, 3
#endif

// GCC 12 reports the deliberately undefined operand inside its own AVX-512 intrinsics.
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wuninitialized"
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif

namespace fragilis {
namespace {

constexpr size_t kLanes = FRAGILIS_LANES;
typedef double Vec __attribute__((vector_size(8 * kLanes), aligned(8 * kLanes)));
typedef uint64_t Bits __attribute__((vector_size(8 * kLanes)));
typedef decltype(Vec{} < Vec{}) Mask;

FRAGILIS_INLINE Vec splat(double x) { return x - Vec{}; }

FRAGILIS_INLINE Vec lane_numbers() {
  Vec numbers{};
  for (size_t lane = 0; lane < kLanes; ++lane) numbers[lane] = double(lane);
  return numbers;
}

FRAGILIS_INLINE Vec load(const double* from) {
  Vec v;
  std::memcpy(&v, from, sizeof v);
  return v;
}

// Reads at most `available` values; the other lanes get `fill`.
FRAGILIS_INLINE Vec load(const double* from, size_t available, double fill) {
  if (available >= kLanes) return load(from);
  Vec v = splat(fill);
  std::memcpy(&v, from, available * sizeof(double));
  return v;
}

// The address need not be valid, so it is not formed as a pointer into the array.
FRAGILIS_INLINE void prefetch(const double* from, size_t ahead) {
  __builtin_prefetch(reinterpret_cast<void*>(uintptr_t(from) + ahead * sizeof(double)));
}

FRAGILIS_INLINE void store(double* to, Vec v) { std::memcpy(to, &v, sizeof v); }

FRAGILIS_INLINE void store(double* to, Vec v, size_t room) {
  if (room >= kLanes) return store(to, v);
  std::memcpy(to, &v, room * sizeof(double));
}

FRAGILIS_INLINE Vec abs(Vec x) { return Vec(Bits(x) & ~(uint64_t{1} << 63)); }

#ifdef __x86_64__
typedef long long Words __attribute__((vector_size(8 * kLanes)));
FRAGILIS_INLINE Vec min(Vec a, Vec b) { return FRAGILIS_X86(min_pd)(a, b); }
FRAGILIS_INLINE Vec max(Vec a, Vec b) { return FRAGILIS_X86(max_pd)(a, b); }
FRAGILIS_INLINE Vec sqrt(Vec x) { return FRAGILIS_X86(sqrt_pd)(x); }
FRAGILIS_INLINE Bits multiply_low_halves(Bits a, uint64_t b) {
  return Bits(FRAGILIS_X86(mul_epu32)(Words(a), Words(Bits{} + b)));
}
#else
FRAGILIS_INLINE Vec min(Vec a, Vec b) { return a < b ? a : b; }
FRAGILIS_INLINE Vec max(Vec a, Vec b) { return a > b ? a : b; }
FRAGILIS_INLINE Vec sqrt(Vec x) { return Vec{std::sqrt(x[0]), std::sqrt(x[1])}; }
FRAGILIS_INLINE Bits multiply_low_halves(Bits a, uint64_t b) { return (a & 0xffffffff) * b; }
#endif

FRAGILIS_INLINE bool any(Mask mask) {
#if defined(FRAGILIS_AVX512)
  return _mm512_movepi64_mask(Words(mask));
#elif defined(__x86_64__)
  return FRAGILIS_X86(movemask_pd)(Vec(mask));
#else
  return mask[0] | mask[1];
#endif
}

FRAGILIS_INLINE Vec clamp(Vec x, Vec low, Vec high) { return min(max(x, low), high); }

// x, held within -limit and limit.
FRAGILIS_INLINE Vec within(Vec x, Vec limit) {
#ifdef FRAGILIS_AVX512
  return _mm512_range_pd(x, limit, 0b0010);
#else
  return clamp(x, -limit, limit);
#endif
}

// max(peak, |x|), for peak >= 0.
FRAGILIS_INLINE Vec track_peak(Vec peak, Vec x) {
#ifdef FRAGILIS_AVX512
  return _mm512_range_pd(peak, x, 0b1011);
#else
  return max(peak, abs(x));
#endif
}

#ifdef __clang__
FRAGILIS_INLINE Vec even(Vec a, Vec b) { return __builtin_shufflevector(a, b, FRAGILIS_EVEN); }
FRAGILIS_INLINE Vec odd(Vec a, Vec b) { return __builtin_shufflevector(a, b, FRAGILIS_ODD); }
#else
FRAGILIS_INLINE Vec even(Vec a, Vec b) { return __builtin_shuffle(a, b, Bits{FRAGILIS_EVEN}); }
FRAGILIS_INLINE Vec odd(Vec a, Vec b) { return __builtin_shuffle(a, b, Bits{FRAGILIS_ODD}); }
#endif

FRAGILIS_INLINE double sum(Vec v) {
  double total = 0;
  for (size_t lane = 0; lane < kLanes; ++lane) total += v[lane];
  return total;
}

// Lane i of the result is the sum of rows[i].
template <size_t Rows = kLanes>
FRAGILIS_INLINE Vec row_sums(const Vec* rows) {
  if constexpr (Rows == 1) {
    return rows[0];
  } else {
    const Vec a = row_sums<Rows / 2>(rows), b = row_sums<Rows / 2>(rows + Rows / 2);
    return even(a, b) + odd(a, b);
  }
}

FRAGILIS_INLINE void transpose(Vec (&rows)[kLanes]) {
  FRAGILIS_UNROLL
  for (size_t stage = 1; stage < kLanes; stage *= 2) {
    Vec next[kLanes];
    FRAGILIS_UNROLL
    for (size_t i = 0; i < kLanes / 2; ++i) {
      next[i] = even(rows[2 * i], rows[2 * i + 1]);
      next[i + kLanes / 2] = odd(rows[2 * i], rows[2 * i + 1]);
    }
    FRAGILIS_UNROLL
    for (size_t i = 0; i < kLanes; ++i) rows[i] = next[i];
  }
}

}  // namespace
}  // namespace fragilis
