#include <cmath>

#include "bindings/parallel.hpp"

namespace fragilis {

static size_t samples_of(const NoiseModel& model, double dt) {
  const double steps = std::nearbyint(model.duration / dt);
  require(steps >= 1 && steps < 1e9, "duration / dt is out of range");
  return size_t(steps) + 1;
}

static Signals generate(const Array& parameters, double dt, uint64_t seed, const Indices& indices,
                        uint32_t purpose, size_t threads) {
  const size_t count = indices.size();
  require(has_shape(parameters, {count, kWidth<NoiseModel>}), "one row of parameters per index");
  const auto* models = reinterpret_cast<const NoiseModel*>(parameters.data());
  std::vector<size_t> starts{0};
  for (size_t i = 0; i < count; ++i) starts.push_back(starts.back() + samples_of(models[i], dt));

  Signals batch{std::vector<Signal>(count), {Array(starts.back())}};
  double* buffer = batch.owners[0].mutable_data();
  const uint64_t* index = indices.data();
  parallel_for(count, threads, [&](size_t i) {
    const size_t size = starts[i + 1] - starts[i];
    kernels().normals({seed, index[i], purpose}, size, buffer + starts[i]);
    kernels().filtered_noise(models[i], dt, size, buffer + starts[i]);
    batch.signals[i] = {buffer + starts[i], size, dt};
  });
  return batch;
}

static Array filter(const Array& parameters, double dt, const Array& noise) {
  require(has_shape(parameters, {kWidth<NoiseModel>}), "one row of parameters");
  const auto& model = *reinterpret_cast<const NoiseModel*>(parameters.data());
  const size_t size = samples_of(model, dt);
  require(has_shape(noise, {size}), "one noise value per sample");
  Array motion(size, noise.data());
  double* out = motion.mutable_data();
  parallel_for(1, 1, [&](size_t) { kernels().filtered_noise(model, dt, size, out); });
  return motion;
}

void bind_filtered_noise(py::module_& m) {
  m.def("filtered_noise", &generate, "parameters"_a, "dt"_a, "seed"_a, "indices"_a, "purpose"_a,
        "threads"_a);
  m.def("filter_noise", &filter, "parameters"_a, "dt"_a, "noise"_a);
}

}  // namespace fragilis
