"""What each stream's flow asks of a resolved run: a turbulence model, and wall layers."""

import math
from dataclasses import dataclass

from foamhx.case import Case, Stream, geometry_of, streams_of
from foamhx.geometry.opening import area_of

# The Reynolds numbers past which eddies are too small for the mesh: in the lattice, and in a pipe.
TURBULENT_PORES, TURBULENT_PIPE = 1000, 2300
MODEL = "WALE"
# In mesh steps, from the wall inwards. They suit the flow of the mesh study, and slower ones.
LAYERS = (0.25, 0.45)
_STUDIED_REYNOLDS, _STUDIED_PRANDTL, _STUDIED_STEPS = 100, 4.3, 12
# Thinner layers than this many halvings give are flatter than the wall's faces.
_MOST_HALVINGS = 2
_OILY_PRANDTL = 20


@dataclass(frozen=True)
class Regime:
    """Of one stream. It is the same for every wall, so that two designs are resolved alike."""

    reynolds: float
    """The pore Reynolds number behind the narrower opening."""
    nozzle_reynolds: float
    """In the narrower bore, or 0 without one."""
    prandtl: float

    @classmethod
    def of(cls, case: Case, stream: Stream) -> "Regime":
        geometry, ports = geometry_of(case), (stream.inlet, stream.outlet)
        flow = 4 * stream.volume_flow * stream.fluid.density / stream.fluid.viscosity
        opening = min(area_of(geometry.envelope, port) for port in ports)
        wetted = float(geometry.measures.area(0)) / geometry.cells.edge
        bore = min((port.header.diameter for port in ports if port.header), default=math.inf)
        return cls(flow / (opening * wetted), flow / (math.pi * bore), stream.fluid.prandtl)

    def __str__(self) -> str:
        nozzle = f", {self.nozzle_reynolds:,.0f} in a nozzle" * bool(self.nozzle_reynolds)
        return f"Re {self.reynolds:,.0f} in the lattice{nozzle}, and Pr {self.prandtl:.3g}"

    @property
    def steps_needed(self) -> int:
        """For each cell edge, to give its film as many layers as the mesh study's coarsest has."""
        return math.ceil(_STUDIED_STEPS * self.thinning * self.layers[0] / LAYERS[0] / 1.5)

    @property
    def turbulent(self) -> bool:
        """Whether it needs a turbulence model."""
        return self.reynolds > TURBULENT_PORES or self.nozzle_reynolds > TURBULENT_PIPE

    @property
    def needs_layers(self) -> bool:
        """Whether a mesh without them would miss its film altogether."""
        return self.turbulent or self.prandtl > _OILY_PRANDTL

    @property
    def thinning(self) -> float:
        """How many times thinner its film is than the mesh study's, by Nu ∝ Re^⅔·Pr^⅓.

        In a gas the velocity's film is the thinner one.
        """
        prandtl = max(self.prandtl, 1) / _STUDIED_PRANDTL
        return float((self.reynolds / _STUDIED_REYNOLDS) ** (2 / 3) * prandtl ** (1 / 3))

    @property
    def layers(self) -> tuple[float, ...]:
        """The one on the wall is split in two for each halving of the film."""
        layers: tuple[float, ...] = LAYERS
        for _ in range(min(round(math.log2(self.thinning)), _MOST_HALVINGS)):
            layers = (0.4 * layers[0], 0.6 * layers[0], *layers[1:])
        return layers


def regimes_of(case: Case) -> tuple[Regime, ...]:
    """The hot and the cold stream's."""
    return tuple(Regime.of(case, stream) for stream in streams_of(case))
