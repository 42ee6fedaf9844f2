#include "bindings/parallel.hpp"

namespace fragilis {

static Array peaks(const Signals& batch, const Array& oscillators, const Indices& substeps,
                   size_t threads) {
  const size_t count = batch.signals.size();
  require(has_shape(oscillators, {count, kWidth<Oscillator>}), "one oscillator per signal");
  const auto* oscillator = reinterpret_cast<const Oscillator*>(oscillators.data());
  Array result(count);
  double* peak = result.mutable_data();
  std::vector<OscillatorRun> runs(count);
  for (size_t i = 0; i < count; ++i) runs[i] = {batch.signals[i], oscillator[i], peak + i};
  const Kernels& table = kernels();
  parallel_lanes(runs, substeps, table.oscillator_lanes, threads, table.oscillator_peaks);
  return result;
}

void bind_newmark(py::module_& m) {
  m.def("oscillator_peaks", &peaks, "signals"_a, "oscillators"_a, "substeps"_a, "threads"_a);
}

}  // namespace fragilis
