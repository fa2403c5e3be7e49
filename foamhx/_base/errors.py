"""The exceptions that foamhx raises on purpose. Each message is complete without a traceback."""


class FoamhxError(Exception):
    """Base of every error that foamhx raises on purpose."""


class InputError(FoamhxError, ValueError):
    """The input is wrong. The message names the file, the key and the remedy (exit code 2)."""


class SolverError(FoamhxError, RuntimeError):
    """A solver or tool failed or did not converge, or a part failed inspection (exit code 1)."""
