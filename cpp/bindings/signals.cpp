#include "bindings/common.hpp"

namespace fragilis {

static Signals view_signals(std::vector<Array> arrays, const Array& steps) {
  require(has_shape(steps, {arrays.size()}), "steps must have one value per signal");
  Signals batch{{}, std::move(arrays)};
  for (const Array& acc : batch.owners) {
    require(acc.ndim() == 1 && acc.size() > 0, "a signal must be a non-empty 1-d array");
    batch.signals.push_back({acc.data(), size_t(acc.size()), steps.at(batch.signals.size())});
  }
  return batch;
}

void bind_signals(py::module_& m) {
  py::class_<Signals>(m, "Signals")
      .def(py::init(&view_signals), "arrays"_a, "steps"_a)
      .def("__len__", [](const Signals& batch) { return batch.signals.size(); })
      .def("samples",
           [](const Signals& batch, size_t i) {
             const Signal& s = batch.signals.at(i);
             return Array(s.size, s.acc);
           })
      .def_property_readonly("steps", [](const Signals& batch) {
        Array steps(batch.signals.size());
        double* out = steps.mutable_data();
        for (const Signal& s : batch.signals) *out++ = s.dt;
        return steps;
      });
}

}  // namespace fragilis
