// The bilinear oscillator under Newmark's average-acceleration rule. Its implicit step has a closed
// form, with neither iteration nor branch, so each lane integrates a record of its own.
#pragma once

#include "kernels/lanes.hpp"

namespace fragilis {
namespace {

constexpr size_t kOscillatorVectors = 4;  // enough independent chains to hide a step's latency
constexpr size_t kOscillatorLanes = kOscillatorVectors * kLanes;

// The spring's force is k u - (1 - hardening) k slip. Until it yields, slip is exactly zero and the
// arithmetic is that of the elastic oscillator, to the last bit.
struct BilinearLanes {
  Vec per_load{}, per_u{}, per_slip{}, per_increment{}, low{}, high{}, flow{};
  Vec u{}, slip{}, drive{}, peak{};  // drive: the velocity's part in the next increment

  void tune(size_t lane, const Oscillator& o, double h) {
    const double k = o.omega * o.omega, plastic = (1 - o.hardening) * k;
    const double stiffness = 4 / (h * h) + 4 * o.damping * o.omega / h + k;
    per_load[lane] = -1 / stiffness;
    per_u[lane] = -2 * k / stiffness;
    per_slip[lane] = 2 * plastic / stiffness;
    per_increment[lane] = 8 / (h * h * stiffness);
    low[lane] = -o.yield_displacement;
    high[lane] = o.yield_displacement;
    flow[lane] = plastic / (stiffness - plastic);
  }

  // ground: the sum of the ground accelerations at the two ends of the step.
  FRAGILIS_INLINE void step(Vec ground) {
    const Vec trial = (per_u * u + per_load * ground) + (per_slip * slip + drive);
    const Vec stretch = (u - slip) + trial, excess = stretch - clamp(stretch, low, high);
    const Vec increment = flow * excess + trial;
    slip = flow * excess + (slip + excess);
    u += increment;
    drive = per_increment * increment - drive;
    peak = track_peak(peak, u);
  }
};

template <size_t Vectors, bool History>
struct OscillatorIntegrator {
  const OscillatorRun* runs;
  size_t substeps;
  double* history;
  BilinearLanes lanes[Vectors] = {};

  FRAGILIS_INLINE void integrate(size_t count) {
    for (size_t i = 0; i < count; ++i)
      lanes[i / kLanes].tune(i % kLanes, runs[i].oscillator, runs[i].signal.dt / substeps);
    sweep<Vectors>(runs, count, *this);
  }

  FRAGILIS_INLINE void advance(const Vec* before, const Vec* after) {
    const double unit = 1.0 / substeps;
    for (size_t j = 0; j < substeps; ++j) {
      const double late = (2 * j + 1) * unit;
      FRAGILIS_UNROLL
      for (size_t v = 0; v < Vectors; ++v) lanes[v].step((2 - late) * before[v] + late * after[v]);
      if constexpr (History) record();
    }
  }

  void record() {
    const BilinearLanes& l = lanes[0];
    const Oscillator& o = runs[0].oscillator;
    *history++ = l.u[0];
    *history++ = 2 * l.drive[0] / l.per_increment[0] / (runs[0].signal.dt / substeps);
    *history++ = o.omega * o.omega * (l.u[0] - (1 - o.hardening) * l.slip[0]);
  }

  FRAGILIS_INLINE void finish(size_t i) { *runs[i].peak = lanes[i / kLanes].peak[i % kLanes]; }
};

// runs: (count,) with count <= kOscillatorLanes, shortest signal first.
void oscillator_peaks(const OscillatorRun* runs, size_t count, size_t substeps) {
  OscillatorIntegrator<kOscillatorVectors, false>{runs, substeps, nullptr}.integrate(count);
}

// out: ((size - 1) * substeps + 1, 3): displacement, velocity and force at every integration step.
void oscillator_history(OscillatorRun run, size_t substeps, double* out) {
  std::fill_n(out, 3, 0.0);
  OscillatorIntegrator<1, true>{&run, substeps, out + 3}.integrate(1);
}

}  // namespace
}  // namespace fragilis
