#!/usr/bin/env bash
# Install fragilis as a user would, in a clean environment outside the checkout, and run the demo.
#   wheel: a wheel built from the source archive, on the lowest versions of the dependencies
#   git:   the last commit, on their newest versions
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"
"${PYTHON:-python3}" -m venv env

if [[ $1 == wheel ]]; then
  env/bin/pip install --quiet build
  env/bin/python -m build --outdir dist "$root" >build.log || { cat build.log; exit 1; }
  env/bin/python "$root/scripts/oldest.py" >oldest.txt
  env/bin/pip install --quiet --constraint oldest.txt dist/*.whl
else
  env/bin/pip install --quiet "git+file://$root"
fi

ls env/lib/*/site-packages/fragilis/{py.typed,_core.pyi} >/dev/null
env/bin/fragilis demo --size 20000 --out demo
grep --quiet Convergence demo/report.html
