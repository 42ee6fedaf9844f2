#include "bindings/parallel.hpp"

namespace fragilis {

static Array spectral_displacements(const Signals& batch, const Array& periods,
                                    const Array& dampings, size_t threads) {
  const size_t count = batch.signals.size(), ordinates = periods.size();
  require(periods.ndim() == 1 && has_shape(dampings, {ordinates}), "one damping per period");
  Array result({count, ordinates});
  double* out = result.mutable_data();
  const double *period = periods.data(), *damping = dampings.data();
  // The signals of one task share their filters.
  const size_t chunk = std::clamp<size_t>(count / (4 * std::max<size_t>(threads, 1)), 1, 16);
  parallel_for((count + chunk - 1) / chunk, threads, [&](size_t task) {
    const size_t first = task * chunk;
    kernels().spectra(&batch.signals[first], std::min(chunk, count - first), period, damping,
                      ordinates, out + first * ordinates);
  });
  return result;
}

void bind_spectra(py::module_& m) {
  m.def("spectral_displacements", &spectral_displacements, "signals"_a, "periods"_a, "dampings"_a,
        "threads"_a);
}

}  // namespace fragilis
