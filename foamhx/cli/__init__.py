"""Internal. The command line: arguments and printing only."""

from foamhx.cli.app import main

__all__ = ["main"]
