// The Box-Cox transform (x^lambda - 1) / lambda, and lambda by maximum likelihood.
#pragma once

#include "kernels/math.hpp"

namespace fragilis {
namespace {

FRAGILIS_INLINE Vec boxcox_of_log(Vec log_x, double lambda) {
  return std::abs(lambda) < 1e-100 ? log_x : expm1(lambda * log_x) * (1 / lambda);
}

// x, out: (size,), x positive.
void boxcox(const double* x, size_t size, double lambda, double* out) {
  for (size_t i = 0; i < size; i += kLanes)
    store(out + i, boxcox_of_log(log(load(x + i, size - i, 1)), lambda), size - i);
}

// Once x is divided by its geometric mean the Jacobian is 1, and the likelihood is highest where
// the transformed values vary least. Padding lanes hold ln x = 0, which transforms to 0.
double spread(const std::vector<double>& centred_logs, double lambda) {
  const size_t size = centred_logs.size();
  Vec total{}, squares{};
  for (size_t i = 0; i < size; i += kLanes) {
    const Vec y = boxcox_of_log(load(&centred_logs[i], size - i, 0), lambda);
    total += y;
    squares += y * y;
  }
  return sum(squares) - sum(total) * sum(total) / size;
}

// x: (size,), positive and not constant. The log of the spread is convex in lambda, so a
// golden-section search over all that does not overflow finds the one minimum.
double boxcox_fit(const double* x, size_t size) {
  std::vector<double> logs(size);
  boxcox(x, size, 0, logs.data());
  const double mean = std::accumulate(logs.begin(), logs.end(), 0.0) / size;
  double widest = 0;
  for (double& value : logs) widest = std::max(widest, std::abs(value -= mean));

  constexpr double kGolden = 0.3819660112501051;
  double near = -200 / widest, far = 200 / widest, best = near + kGolden * (far - near);
  double least = spread(logs, best);
  for (int iteration = 0; iteration < 55; ++iteration) {
    const double probe = best + kGolden * (far - best), value = spread(logs, probe);
    if (value < least) {
      near = std::exchange(best, probe);
      least = value;
    } else {
      far = std::exchange(near, probe);
    }
  }
  return best;
}

}  // namespace
}  // namespace fragilis
