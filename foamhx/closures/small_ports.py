"""The kinds of small port: those that span a core one or two cells thick.

Such a port feeds a handful of channels, and its rim may shut half of them. What its face and each of
its edges cost then no longer adds up, so each kind is measured whole.
"""

from collections.abc import Iterator
from dataclasses import astuple, dataclass
from itertools import product

PREFIX = "port_"
PLACES = {"one": (0, 1, 1), "two": (0, 2, 2), "low": (0, 1, 2), "high": (1, 2, 2), "mid": (1, 2, 3)}
"""Along an axis across it, in cells: where a measured port starts and ends, and the core's width."""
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


def place_shares(width: float, *, at_start: bool, at_end: bool) -> dict[str, float]:
    """How much of each place's loss a port has that is so many cells wide, beside these casings.

    The rim of a wider one costs the same, and more channels share that.
    """
    if at_start and at_end:
        two = min(max(width - 1, 0), 2 / width)
        return {"one": min(max(2 - width, 0), 1), "two": two}
    return {"low" if at_start else "high" if at_end else "mid": min(1 / width, 1)}
