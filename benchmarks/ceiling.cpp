// The most vector operations a second that one core does: independent multiply-adds in registers.
#include <cstddef>

typedef double Vec __attribute__((vector_size(8 * LANES)));

extern "C" double multiply_adds(size_t rounds, double factor) {
  Vec chains[12];
  for (int i = 0; i < 12; ++i) chains[i] = Vec{} + double(i);
  for (size_t round = 0; round < rounds; ++round) {
#pragma GCC unroll 12
    for (Vec& chain : chains) chain = chain * factor + factor;
  }
  Vec total{};
  for (const Vec& chain : chains) total += chain;
  return total[0] + total[LANES - 1];
}
