#!/usr/bin/env bash
# Installs all that the tests need, OpenFOAM included, and runs every check. Arguments go to pytest.
set -euo pipefail
source "$(dirname "$0")/environment.sh"
cd "$root"

install_packages admesh chromium git libopenmpi-dev openfoam openmpi-bin procps prusa-slicer
install_foamhx "[test]"
ruff check .
ruff format --check .
mypy
lint-imports
# Two workers with one BLAS thread each suit two cores.
OPENBLAS_NUM_THREADS=1 pytest --numprocesses 2 --dist worksteal "$@"
