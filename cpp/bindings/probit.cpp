#include "bindings/parallel.hpp"

namespace fragilis {

static Link checked_link(const Array& x, int link) {
  require(x.ndim() == 1 && x.size() > 0, "x must be a non-empty 1-d array");
  require(x.at(0) <= x.at(x.size() - 1), "x must be sorted");
  require(link >= 0 && link <= int(Link::cloglog), "unknown link");
  return Link(link);
}

static Array logliks(const Array& x, const Array& failed, const Array& survived, int link,
                     const Array& lines) {
  const size_t size = x.size(), count = lines.size() / 2;
  require(has_shape(failed, {size}) && has_shape(survived, {size}), "one count per x");
  require(has_shape(lines, {count, 2}), "lines must be (count, 2)");
  const BinaryData data{x.data(), failed.data(), survived.data(), size, checked_link(x, link)};
  const auto* line = reinterpret_cast<const Line*>(lines.data());
  Array result({count, size_t{2}});
  double* out = result.mutable_data();
  parallel_for(count, 1, [&](size_t i) { kernels().binary_loglik(data, line[i], out + 2 * i); });
  return result;
}

static Array fits(const Array& x, const Array& failed, const Array& survived, int link,
                  std::pair<double, double> start, const ArrayOf<bool>& penalised) {
  const size_t size = x.size(), count = penalised.size();
  require(has_shape(failed, {count, size}) && has_shape(survived, {count, size}),
          "counts must be (samples, x)");
  const BinaryData first{x.data(), failed.data(), survived.data(), size, checked_link(x, link)};
  const bool* penalty = penalised.data();
  Array result({count, size_t{2}});
  auto* out = reinterpret_cast<Line*>(result.mutable_data());
  parallel_for(count, 1, [&](size_t i) {
    BinaryData data = first;
    data.failed += i * size;
    data.survived += i * size;
    out[i] = kernels().binary_fit(data, {start.first, start.second}, penalty[i]);
  });
  return result;
}

void bind_probit(py::module_& m) {
  m.def("binary_logliks", &logliks, "x"_a, "failed"_a, "survived"_a, "link"_a, "lines"_a);
  m.def("binary_fits", &fits, "x"_a, "failed"_a, "survived"_a, "link"_a, "start"_a, "penalised"_a);
}

}  // namespace fragilis
