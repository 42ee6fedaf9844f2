// What the kernels offer, in plain types. Each instruction set fills one `Kernels` table.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace fragilis {

using std::size_t;
using std::uint32_t;
using std::uint64_t;

// A ground acceleration in m/s², linear between its `size` >= 1 samples.
struct Signal {
  const double* acc;
  size_t size;
  double dt;
};

// Names one endless sequence of random numbers.
struct Stream {
  uint64_t seed;
  uint64_t index;
  uint32_t purpose;
};

// One row of parameters, in the order of `motions.filtered_noise.PARAMETERS`.
struct NoiseModel {
  double a1, a2, a3, t1, t2, w0, wn, zeta, corner, duration;
};

struct Measures {
  double pga, pgv, pgd, energy, cav, d5_75, d5_95, mean_frequency;
};

// A unit mass on a bilinear spring. An infinite yield displacement makes it elastic.
struct Oscillator {
  double omega, damping, yield_displacement, hardening;
};

struct OscillatorRun {
  Signal signal;
  Oscillator oscillator;
  double* peak;
};

enum class Link { probit, logit, cloglog };

// Counts of failures and survivals at `size` >= 1 rising values of x.
struct BinaryData {
  const double *x, *failed, *survived;
  size_t size;
  Link link;
};

struct Line {
  double a, b;
};

struct Kernels {
  const char* name;
  size_t oscillator_lanes;  // the most runs that one call of `oscillator_peaks` takes
  void (*uniforms)(Stream, size_t size, double* out);
  void (*normals)(Stream, size_t size, double* out);
  void (*filtered_noise)(const NoiseModel&, double dt, size_t size, double* noise_then_motion);
  Measures (*measures)(Signal);
  void (*spectra)(const Signal*, size_t count, const double* periods, const double* dampings,
                  size_t ordinates, double* out);
  void (*oscillator_peaks)(const OscillatorRun*, size_t count, size_t substeps);
  void (*oscillator_history)(OscillatorRun, size_t substeps, double* out);
  double (*boxcox_fit)(const double* x, size_t size);
  void (*boxcox)(const double* x, size_t size, double lambda, double* out);
  void (*binary_loglik)(const BinaryData&, Line, double* out);
  Line (*binary_fit)(const BinaryData&, Line start, bool penalised);
};

// The tables that this processor can run, fastest first.
std::vector<const Kernels*> available_kernels();
const Kernels& kernels();
void select_kernels(const std::string& name);

}  // namespace fragilis
