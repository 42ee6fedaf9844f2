#include <atomic>
#include <stdexcept>

#include "kernels/api.hpp"

namespace fragilis {

extern const Kernels baseline_kernels, avx2_kernels, avx512_kernels;

std::vector<const Kernels*> available_kernels() {
  std::vector<const Kernels*> tables;
#ifdef __x86_64__
  __builtin_cpu_init();
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
    tables.push_back(&avx512_kernels);
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    tables.push_back(&avx2_kernels);
#endif
  tables.push_back(&baseline_kernels);
  return tables;
}

static std::atomic<const Kernels*> selected{available_kernels().front()};

const Kernels& kernels() { return *selected; }

void select_kernels(const std::string& name) {
  for (const Kernels* table : available_kernels()) {
    if (name != table->name) continue;
    selected = table;
    return;
  }
  throw std::invalid_argument("this processor cannot run the instruction set '" + name + "'");
}

}  // namespace fragilis
