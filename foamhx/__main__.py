"""`python -m foamhx` is the `foamhx` command."""

from foamhx.cli import main

main()
