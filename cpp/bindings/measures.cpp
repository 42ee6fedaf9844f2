#include "bindings/parallel.hpp"

namespace fragilis {

template <class Row, Row (*Kernels::*kernel)(Signal)>
static Array measure(const Signals& batch, size_t threads) {
  Array result({batch.signals.size(), kWidth<Row>});
  auto* out = reinterpret_cast<Row*>(result.mutable_data());
  parallel_for(batch.signals.size(), threads,
               [&](size_t i) { out[i] = (kernels().*kernel)(batch.signals[i]); });
  return result;
}

void bind_measures(py::module_& m) {
  m.def("measures", &measure<Measures, &Kernels::measures>, "signals"_a, "threads"_a);
  m.def("threshold_cavs", &measure<ThresholdCavs, &Kernels::threshold_cavs>, "signals"_a,
        "threads"_a);
}

}  // namespace fragilis
