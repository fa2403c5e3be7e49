#!/usr/bin/env bash
# Installs foamhx into .venv and runs the main job: on the paper's case, or with the arguments given.
set -euo pipefail
source "$(dirname "$0")/environment.sh"

install_foamhx ""
[ $# -gt 0 ] || set -- "$root/cases/paper.toml"
exec foamhx run "$@"
