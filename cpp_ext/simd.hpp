// Eight floats at a time, in the compiler's portable vector types: AVX2, SSE2 or NEON.
#pragma once

#include <cstdint>
#include <cstring>

// On x86 a kernel is built twice, and the loader picks the one the processor can run. Unoptimised,
// `flatten` does nothing, and the two builds would pass vectors to shared helpers differently.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && defined(__OPTIMIZE__)
#define OT_KERNEL __attribute__((target_clones("avx2", "default"), flatten))
#else
#define OT_KERNEL __attribute__((flatten))
#endif
#define OT_INLINE inline __attribute__((always_inline))

namespace ot {

constexpr int kLanes = 8;
// Reduced alignment lets these live in a std::vector whatever the instruction set.
typedef float Floats __attribute__((vector_size(32), aligned(4), may_alias));
typedef int32_t Ints __attribute__((vector_size(32), aligned(4), may_alias));

constexpr int padded(int count) { return (count + kLanes - 1) / kLanes * kLanes; }

OT_INLINE Floats splat(float x) {
#ifdef __clang__
  return Floats{x, x, x, x, x, x, x, x};
#else  // from such a list, GCC's AVX2 clone would insert the lanes one by one
  return __builtin_shuffle(Floats{x}, Ints{});
#endif
}
OT_INLINE Floats iota() { return Floats{0, 1, 2, 3, 4, 5, 6, 7}; }
OT_INLINE Floats load(const float* from) { return *reinterpret_cast<const Floats*>(from); }
OT_INLINE void store(float* to, Floats v) { *reinterpret_cast<Floats*>(to) = v; }
OT_INLINE Ints truncate(Floats v) { return __builtin_convertvector(v, Ints); }
OT_INLINE Floats to_floats(Ints v) { return __builtin_convertvector(v, Floats); }

OT_INLINE Ints gather(const int32_t* table, Ints at) {
  return Ints{table[at[0]], table[at[1]], table[at[2]], table[at[3]],
              table[at[4]], table[at[5]], table[at[6]], table[at[7]]};
}

OT_INLINE Floats gather(const float* table, Ints at) {
  return Floats{table[at[0]], table[at[1]], table[at[2]], table[at[3]],
                table[at[4]], table[at[5]], table[at[6]], table[at[7]]};
}

// Calls visit(first) for vectors that cover `count` values. The last overlaps the one before it,
// which is quicker than a partial one, so a second visit must change nothing.
template <typename Visit>
OT_INLINE void for_overlapping(int count, Visit visit) {
  const int last = count > kLanes ? count - kLanes : 0;
  for (int first = 0; first < count; first += kLanes) visit(first < last ? first : last);
}

// The first `count` lanes; the rest are `fill`.
OT_INLINE Floats load(const float* from, int count, float fill = 0) {
  if (count >= kLanes) return load(from);
  Floats v = splat(fill);
  for (int i = 0; i < count; ++i) v[i] = from[i];
  return v;
}

OT_INLINE void store(float* to, Floats v, int count) {
  if (count >= kLanes) return store(to, v);
  for (int i = 0; i < count; ++i) to[i] = v[i];
}

// These give their second argument for NaN, so a clamped value is always a safe index.
OT_INLINE Floats max(Floats a, Floats b) { return a > b ? a : b; }
OT_INLINE Floats min(Floats a, Floats b) { return a < b ? a : b; }
OT_INLINE Floats clamp(Floats v, float low, float high) {
  return min(max(v, splat(low)), splat(high));
}
OT_INLINE float clamp(float v, float low, float high) {
  v = v > low ? v : low;
  return v < high ? v : high;
}

OT_INLINE Floats abs(Floats v) { return (Floats)((Ints)v & 0x7fffffff); }

OT_INLINE Floats sqrt(Floats v) {
  Floats root;
  for (int i = 0; i < kLanes; ++i) root[i] = __builtin_sqrtf(v[i]);
  return root;
}

OT_INLINE float sum(Floats v) {
  return ((v[0] + v[4]) + (v[2] + v[6])) + ((v[1] + v[5]) + (v[3] + v[7]));
}

OT_INLINE float largest(Floats v) {
  v = max(v, Floats{v[4], v[5], v[6], v[7], v[0], v[1], v[2], v[3]});
  v = max(v, Floats{v[2], v[3], v[0], v[1], v[6], v[7], v[4], v[5]});
  return v[0] > v[1] ? v[0] : v[1];
}

// Relative error below 1e-5 for |x| <= 80.
OT_INLINE Floats exp(Floats x) {
  x = clamp(x, -80, 80);
  const Ints biased = truncate(x * 1.44269504f + 127.5f);
  const Floats r = x - to_floats(biased - 127) * 0.693147181f;
  const Floats series = 1 + r * (1 + r * (0.5f + r * (1.f / 6 + r * (1.f / 24 + r * (1.f / 120)))));
  return series * (Floats)(biased << 23);
}

// Absolute error below 1e-5 for positive, normal x.
OT_INLINE Floats log(Floats x) {
  const Ints exponent = (((Ints)x & 0x7fffffff) - 0x3f3504f3) >> 23;  // mantissa in [0.71, 1.41)
  const Floats mantissa = (Floats)(((Ints)x & 0x7fffffff) - exponent * (1 << 23));
  const Floats s = (mantissa - 1) / (mantissa + 1), s2 = s * s;
  return to_floats(exponent) * 0.693147181f + s * (2 + s2 * (2.f / 3 + s2 * 0.4f));
}

}  // namespace ot
