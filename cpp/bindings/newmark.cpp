#include "bindings/parallel.hpp"

namespace fragilis {

static Array peaks(const Signals& batch, const Array& oscillators, const Indices& substeps,
                   size_t threads) {
  const size_t count = batch.signals.size();
  require(has_shape(oscillators, {count, kWidth<Oscillator>}), "one oscillator per signal");
  const auto* oscillator = reinterpret_cast<const Oscillator*>(oscillators.data());
  Array result(count);
  std::vector<OscillatorRun> runs;
  for (size_t i = 0; i < count; ++i)
    runs.push_back({batch.signals[i], oscillator[i], result.mutable_data() + i});
  const Kernels& table = kernels();
  parallel_lanes(runs, substeps, table.oscillator_lanes, threads, table.oscillator_peaks);
  return result;
}

static Array history(const Signals& batch, const Array& oscillator, size_t substeps) {
  require(batch.signals.size() == 1 && has_shape(oscillator, {kWidth<Oscillator>}),
          "one signal and one oscillator");
  require(substeps >= 1 && substeps <= 1000000, "substeps is out of range");
  double peak;
  const OscillatorRun run{batch.signals[0], *reinterpret_cast<const Oscillator*>(oscillator.data()),
                          &peak};
  Array result({(run.signal.size - 1) * substeps + 1, size_t{3}});
  double* out = result.mutable_data();
  parallel_for(1, 1, [&](size_t) { kernels().oscillator_history(run, substeps, out); });
  return result;
}

void bind_newmark(py::module_& m) {
  m.def("oscillator_peaks", &peaks, "signals"_a, "oscillators"_a, "substeps"_a, "threads"_a);
  m.def("oscillator_history", &history, "signals"_a, "oscillator"_a, "substeps"_a);
}

}  // namespace fragilis
