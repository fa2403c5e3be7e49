"""Internal. The embedded porous-medium solver and its discrete adjoint."""

from foamhx.porous.model import PorousModel, Solution
from foamhx.porous.outcome import result_of, solve

__all__ = ["PorousModel", "Solution", "result_of", "solve"]
