// Intensity measures of one signal. Integrals are trapezoidal and start from rest.
#pragma once

#include "kernels/math.hpp"

namespace fragilis {
namespace {

// When the running integral of a^2 (in units of dt / 2) passes each of three rising levels.
std::array<double, 3> energy_times(Signal s, std::array<double, 3> levels) {
  std::array<double, 3> times{};
  double energy = 0;
  size_t found = 0;
  for (size_t k = 1; k < s.size && found < 3; ++k) {
    const double gain = s.acc[k - 1] * s.acc[k - 1] + s.acc[k] * s.acc[k];
    for (; found < 3 && energy + gain > levels[found]; ++found)
      times[found] = (k - 1 + (levels[found] - energy) / gain) * s.dt;
    energy += gain;
  }
  return times;
}

Measures measures(Signal s) {
  // The sums leave out the factors dt / 2, which are applied once at the end.
  double pga = std::abs(s.acc[0]), pgv = 0, pgd = 0, v = 0, d = 0, a2 = 0, v2 = 0, cav = 0;
  for (size_t k = 1; k < s.size; ++k) {
    const double before = s.acc[k - 1], now = s.acc[k], next_v = v + (before + now);
    d += v + next_v;
    v = next_v;
    a2 += before * before + now * now;
    v2 += v * v;
    cav += std::abs(before) + std::abs(now);
    pga = std::max(pga, std::abs(now));
    pgv = std::max(pgv, std::abs(v));
    pgd = std::max(pgd, std::abs(d));
  }
  const double half = s.dt / 2;
  const auto t = energy_times(s, {0.05 * a2, 0.75 * a2, 0.95 * a2});
  const double frequency = v2 > 0 ? std::sqrt(a2 / (2 * v2 - v * v)) / (2 * kPi * half) : 0;
  return {pga,        pgv * half,  pgd * half * half, a2 * half,
          cav * half, t[1] - t[0], t[2] - t[0],       frequency};
}

}  // namespace
}  // namespace fragilis
