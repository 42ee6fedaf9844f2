#include "bindings/parallel.hpp"

namespace fragilis {

static Array measure(const Signals& batch, size_t threads) {
  Array result({batch.signals.size(), kWidth<Measures>});
  auto* out = reinterpret_cast<Measures*>(result.mutable_data());
  parallel_for(batch.signals.size(), threads,
               [&](size_t i) { out[i] = kernels().measures(batch.signals[i]); });
  return result;
}

void bind_measures(py::module_& m) { m.def("measures", &measure, "signals"_a, "threads"_a); }

}  // namespace fragilis
