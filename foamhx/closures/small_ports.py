"""The kinds of small port: those that span a core one or two cells thick.

Such a port feeds a handful of channels, and its rim may shut half of them. The losses of its face
and of its edges then do not add up, so each kind is measured whole.
"""

from collections.abc import Iterator
from dataclasses import astuple, dataclass
from itertools import product

import numpy as np

from foamhx._base.arrays import Floats

PREFIX = "port_"
PLACES = {"one": (0, 1, 1), "two": (0, 2, 2), "low": (0, 1, 2), "high": (1, 2, 2), "mid": (1, 2, 3)}
"""In cells along an axis across it: a measured port's start and end, and the core's width."""
_SPANNING = {"one", "two"}


@dataclass(frozen=True)
class SmallPort:
    """Each sign is 1 or −1."""

    end: str
    """The inlet or the outlet."""
    side: int
    """The hot stream, or the cold one."""
    face: int
    """The port's outward normal."""
    places: tuple[str, str]
    """Its PLACES along the axis that comes next after its own, and along the previous one."""

    @property
    def name(self) -> str:
        """Of its quantity."""
        return PREFIX + "_".join(map(str, [*astuple(self)[:-1], *self.places]))


def measured_places() -> Iterator[tuple[str, str]]:
    """The pairs in which the port spans the core along at least one axis."""
    return ((a, b) for a, b in product(PLACES, PLACES) if {a, b} & _SPANNING)


def place_shares(widths: Floats, *flush: bool) -> dict[str, Floats]:
    """How much of each place's loss falls to ports that are so many cells wide.

    They are `flush` with the casing at the axis' start and at its end, or not. The rim of a wider
    port costs the same, and more channels share that.
    """
    if all(flush):
        return {"one": (2 - widths).clip(0, 1), "two": np.clip(widths - 1, 0, 2 / widths)}
    return {"low" if flush[0] else "high" if flush[1] else "mid": np.minimum(1 / widths, 1)}
