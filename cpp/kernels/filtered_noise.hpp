// Modulated, filtered white noise in linear time:
//
//   x_k = q(t_k) sum_i h(t_k - t_i; w_i) u_i / sqrt(sum_i h(t_k - t_i; w_i)^2)
//
// h is smooth in w. Over a stretch of time in which w varies little, each pulse is shared among
// Chebyshev nodes in w, and each node is a fixed recursive filter in a lane of its own.
#pragma once

#include "kernels/math.hpp"

namespace fragilis {
namespace {

constexpr size_t kNodes = 16;
constexpr size_t kWidestLanes = 8;  // tails end on a multiple of this in every build, to agree
constexpr size_t kShareRows = 2048;
constexpr double kTailDecays = 18;  // a filter runs on until its response has fallen by exp(-18)

// Since w is linear in time, the shares of a pulse depend only on its place in the stretch. A
// stretch takes every n-th row of one table, and so never divides.
struct Shares {
  double nodes[kNodes];  // on [0, 1]
  alignas(64) double rows[kShareRows][kNodes];

  Shares() {
    for (size_t j = 0; j < kNodes; ++j) nodes[j] = 0.5 - 0.5 * std::cos(kPi * (j + 0.5) / kNodes);
    for (size_t row = 0; row < kShareRows; ++row) {
      for (size_t j = 0; j < kNodes; ++j) {
        double lagrange = 1;
        for (size_t m = 0; m < kNodes; ++m)
          if (m != j) lagrange *= (row / (kShareRows - 1.0) - nodes[m]) / (nodes[j] - nodes[m]);
        rows[row][j] = lagrange;
      }
    }
  }
};

// Sums of h u and of h^2 at fixed frequencies, short of the factors `gain` and `gain2`.
struct NodeFilters {
  Vec gain, gain2, a1, a2, decay, c1, c2;
  Vec sum{}, last_sum{}, pulses{}, squares{}, last_squares{};

  FRAGILIS_INLINE void tune(Vec omega, double zeta, double dt) {
    const double root = std::sqrt(1 - zeta * zeta);
    const Vec radius = exp(-zeta * dt * omega);
    Vec sine, cosine;
    sincos_turns(omega * (root * dt / (2 * kPi)), sine, cosine);
    gain = omega / root * radius * sine;
    gain2 = gain * gain;
    decay = radius * radius;
    a1 = 2 * radius * cosine;
    a2 = -decay;
    c1 = a1 * a1 - 2 * decay;
    c2 = -decay * decay;
  }

  FRAGILIS_INLINE void step(Vec share, double noise) {
    const Vec next_sum = a1 * sum + (a2 * last_sum + share * noise);
    last_sum = sum;
    sum = next_sum;
    const Vec next_pulses = decay * pulses + share;
    const Vec next_squares = c1 * squares + (c2 * last_squares + (decay * pulses + next_pulses));
    pulses = next_pulses;
    last_squares = squares;
    squares = next_squares;
  }
};

struct Stretch {
  size_t stride, pulses, samples;  // table rows per sample; samples with a pulse; with the tail
  double omega, width;             // the frequency at row 0, and its change up to the last row
};

// Interpolation converges while an ellipse round the nodes stays in the sector where h decays,
// whose half-angle is asin(zeta). An ellipse with rho = 3 leaves errors near 3^-16.
Stretch plan_stretch(double omega, double slope, double zeta, double dt, size_t remaining) {
  const double half = zeta / std::sqrt(16.0 / 9 + zeta * zeta);
  const double widest = 2 * half * omega / (slope > 0 ? 1 - half : 1 + half);
  const double stride = std::ceil(std::abs(slope) * (kShareRows - 1) / widest);
  Stretch s;
  s.stride = stride > 1 ? size_t(std::min(stride, 1e12)) : 1;
  s.pulses = std::min((kShareRows - 1) / s.stride + 1, remaining);
  s.omega = omega;
  s.width = slope * (kShareRows - 1) / double(s.stride);
  const double tail = kTailDecays / (zeta * dt * std::min(omega, omega + s.width));
  s.samples = tail >= 0 && tail < remaining - s.pulses ? s.pulses + size_t(tail) : remaining;
  s.samples += -s.samples % kWidestLanes;
  return s;
}

// noise: (pulses,). sums, squares: (samples,), added to.
void add_stretch(const Stretch& s, double zeta, double dt, const double* noise, double* sums,
                 double* squares) {
  static const Shares shares;
  static const double no_share[kNodes] = {};
  for (size_t node = 0; node < kNodes; node += 2 * kLanes) {
    NodeFilters low, high;
    low.tune(s.omega + s.width * load(shares.nodes + node), zeta, dt);
    high.tune(s.omega + s.width * load(shares.nodes + node + kLanes), zeta, dt);
    for (size_t start = 0; start < s.samples; start += kLanes) {
      Vec by_node[kLanes], squares_by_node[kLanes];
      FRAGILIS_UNROLL
      for (size_t j = 0; j < kLanes; ++j) {
        by_node[j] = low.gain * low.sum + high.gain * high.sum;
        squares_by_node[j] = low.gain2 * low.squares + high.gain2 * high.squares;
        const bool pulse = start + j < s.pulses;
        const double* share = pulse ? shares.rows[(start + j) * s.stride] + node : no_share;
        const double u = *(pulse ? noise + start + j : no_share);
        low.step(load(share), u);
        high.step(load(share + kLanes), u);
      }
      store(sums + start, load(sums + start) + row_sums(by_node));
      store(squares + start, load(squares + start) + row_sums(squares_by_node));
    }
  }
}

// out: (size + kLanes,), the envelope q. Separate passes keep the chains of series short.
void envelope(const NoiseModel& m, double dt, size_t size, double* out) {
  size_t decay = 0;
  for (; decay < size && (decay + kLanes - 1) * dt <= m.t2; decay += kLanes)
    store(out + decay, splat(1));
  for (size_t k = decay; k < size; k += kLanes)
    store(out + k, m.a3 * log(max((lane_numbers() + double(k)) * dt - m.t2, splat(1e-300))));
  for (size_t k = decay; k < size; k += kLanes) store(out + k, -m.a2 * exp(load(out + k)));
  for (size_t k = decay; k < size; k += kLanes) store(out + k, exp(load(out + k)));
  for (size_t k = 0; k < size && k * dt < m.t1; ++k) out[k] = k * dt * k * dt * (1 / (m.t1 * m.t1));
}

// z'' + 2 wc z' + wc^2 z = x with output z'', by the trapezoidal rule: the same rule then
// integrates the output back to z' and z, which do not drift.
void high_pass(double corner, double dt, size_t size, double* x) {
  const double c = kPi * corner * dt, pole = (1 - c) / (1 + c), gain = 1 / ((1 + c) * (1 + c));
  double last = 0, once = 0, twice = 0;
  for (size_t k = 0; k < size; ++k) {
    const double next = pole * once + (x[k] - last);
    twice = pole * twice + (next - once);
    once = next;
    last = x[k];
    x[k] = gain * twice;
  }
}

// x: (size,), unit normals on entry and the motion on return.
void filtered_noise(const NoiseModel& m, double dt, size_t size, double* x) {
  const size_t padded = size + kWidestLanes;
  std::vector<double> work(3 * padded);
  double *sums = work.data(), *squares = sums + padded, *shape = squares + padded;
  const double slope = (m.wn - m.w0) * dt / m.duration;
  for (size_t start = 0; start < size;) {
    const Stretch s = plan_stretch(m.w0 + slope * start, slope, m.zeta, dt, size - start);
    add_stretch(s, m.zeta, dt, x + start, sums + start, squares + start);
    start += s.pulses;
  }
  squares[0] = 1;  // no pulse has acted yet, and x_0 = 0
  envelope(m, dt, size, shape);
  for (size_t k = 0; k < size; k += kLanes)
    store(x + k, m.a1 * load(shape + k) * load(sums + k) / sqrt(load(squares + k)), size - k);
  if (m.corner > 0) high_pass(m.corner, dt, size, x);
}

}  // namespace
}  // namespace fragilis
