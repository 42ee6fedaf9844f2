#include "bindings/parallel.hpp"

namespace fragilis {

static Array fit_lambdas(const Array& samples, size_t threads) {
  require(samples.ndim() == 2 && samples.shape(1) > 1, "samples must be (variables, values)");
  const size_t count = samples.shape(0), size = samples.shape(1);
  Array result(count);
  double* out = result.mutable_data();
  const double* x = samples.data();
  parallel_for(count, threads,
               [&](size_t i) { out[i] = kernels().boxcox_fit(x + i * size, size); });
  return result;
}

static Array transform(const Array& samples, const Array& lambdas, size_t threads) {
  require(samples.ndim() == 2, "samples must be (variables, values)");
  const size_t count = samples.shape(0), size = samples.shape(1);
  require(has_shape(lambdas, {count}), "one lambda per variable");
  Array result({count, size});
  double* out = result.mutable_data();
  const double *x = samples.data(), *lambda = lambdas.data();
  parallel_for(count, threads,
               [&](size_t i) { kernels().boxcox(x + i * size, size, lambda[i], out + i * size); });
  return result;
}

void bind_boxcox(py::module_& m) {
  m.def("boxcox_fit", &fit_lambdas, "samples"_a, "threads"_a);
  m.def("boxcox", &transform, "samples"_a, "lambdas"_a, "threads"_a);
}

}  // namespace fragilis
