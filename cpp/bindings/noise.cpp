#include "bindings/parallel.hpp"

namespace fragilis {

template <auto Kernel>
static Array draw(uint64_t seed, const Indices& indices, uint32_t purpose, size_t size) {
  require(indices.ndim() == 1, "indices must be 1-d");
  const size_t count = indices.size();
  Array result({count, size});
  double* out = result.mutable_data();
  const uint64_t* index = indices.data();
  parallel_for(count, 1, [&](size_t i) {
    (kernels().*Kernel)({seed, index[i], purpose}, size, out + i * size);
  });
  return result;
}

void bind_noise(py::module_& m) {
  m.def("uniforms", &draw<&Kernels::uniforms>, "seed"_a, "indices"_a, "purpose"_a, "size"_a);
  m.def("normals", &draw<&Kernels::normals>, "seed"_a, "indices"_a, "purpose"_a, "size"_a);
}

}  // namespace fragilis
