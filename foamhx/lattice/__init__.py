"""Internal. TPMS formulas, and what a level means as porosity, area and true thickness.

Lengths are in cell edges L. A level is the paper's c/L. The hot stream fills g > level, the cold
stream g < −level, and the wall lies between.
"""

from foamhx.lattice.measures import Measures, measures
from foamhx.lattice.surfaces import SURFACES, Surface

__all__ = ["SURFACES", "Measures", "Surface", "measures"]
