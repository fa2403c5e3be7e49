"""Internal. The filter, the Problem, MMA, and sweeps over the weight."""

from foamhx.optimizer.optimum import Iteration, Optimum, optimize
from foamhx.optimizer.problem import Problem
from foamhx.optimizer.sweep import Sweep, sweep
from foamhx.optimizer.uniform import Uniform

__all__ = ["Iteration", "Optimum", "Problem", "Sweep", "Uniform", "optimize", "sweep"]
