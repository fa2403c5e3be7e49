"""The pressure that a stream loses where its ports meet the core."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import product

import numpy as np
from scipy.interpolate import PchipInterpolator

from foamhx._base.arrays import Floats
from foamhx.case import Case, Stream, geometry_of
from foamhx.closures.boundary import BoundaryCorrection, Corner, Sloped
from foamhx.closures.small_ports import SmallPort, place_shares
from foamhx.geometry import Port
from foamhx.geometry.opening import area_of
from foamhx.numerics.tape import Node, Operand, total
from foamhx.solvers.porous.boundaries import Boundaries, Mouths
from foamhx.solvers.porous.medium import Medium

TURNS = ("next", "previous")
FLUSH = 0.15
"""In cells: an edge this near a casing or a cell's face meets the channels of one on it."""
FEW_CELLS = 2.01
"""The area of a port whose single channels count."""
# In cells: a port's loss is rounded off below the drag of so much lattice.
_LEAST_LENGTH = 0.002
# Shares are laid out for so many sizes of graded cells. The middle one is the nominal.
_SIZES = 9


class PortLoss:
    """It is that of a port's face, of its edges along the casing, and of a small port as a whole.

    Each measured quantity has a share in each place of the `mouths`.
    """

    def __init__(
        self,
        case: Case,
        stream: Stream,
        table: BoundaryCorrection,
        boundaries: Boundaries,
        mouths: Mouths,
        near_casing: Sequence[Floats],
    ) -> None:
        geometry, own = geometry_of(case), [stream.inlet, stream.outlet]
        self._table, self._cell = table, geometry.cells.edge
        beside = mouths.behind @ np.transpose(near_casing)
        places, halves = np.arange(mouths.axis.size), mouths.squareness / 2
        # Two ports share this one.
        self._flush = {
            f"flush_port_{turn}": beside[places, mouths.axis - back] * halves
            for back, turn in enumerate(TURNS, 1)
        }
        self._sizes = np.array([self._cell])
        if bounds := geometry.cell_sizes:
            spread = 1.1 * math.sqrt(bounds[1] / bounds[0])
            self._sizes = self._cell * spread ** np.linspace(-1, 1, _SIZES)

        def strip(port: Port, axis: int, side: int, size: float) -> Floats:
            near = mouths.behind @ boundaries.in_corner(port, axis, side, size)
            return np.asarray(mouths.in_ports[own.index(port)] * near)

        @cache
        def squareness(port: Port) -> float:
            """How much of the casing along its edges is flat and square to it, as a box's is."""
            area, found = mouths.area * mouths.in_ports[own.index(port)], 1.0
            for axis in port.across:
                whole = min(self._cell / float(np.ptp(port.box[axis])), 1)
                for side in np.compress(_flush_ends(case, port, axis), (-1, 1)).tolist():
                    near = np.average(strip(port, axis, side, self._cell), weights=area)
                    found *= min(float(near) / whole, 1)
            return found

        self._corners = {
            corner.name: np.array([strip(port, axis, corner.casing, at) for at in self._sizes])
            for corner, port, axis in _corners(case, stream)
            if corner.name in table
        }
        self._small = {
            kind.name: np.outer(shares * squareness(port), mouths.in_ports[own.index(port)])
            for kind, port, shares in _small_ports(case, stream, self._sizes)
            if kind.name in (table.small_ports or ())
        }

    def resistance(self, behind: Medium, stream: Stream, speed: Node) -> Node:
        """The loss in each place over its Darcy `speed`, in Pa s/m."""
        reynolds, resistance = behind.reynolds(stream, speed), behind.resistance(stream, speed)
        at = behind.level.value, reynolds.value
        shell, cell = geometry_of(behind.case).shell, behind.cell_size

        def summed(shares: Mapping[str, Operand], found: Sequence[Sloped]) -> Node:
            pairs = zip(shares.values(), found, strict=True)
            return total(share * behind.node(each, reynolds) for share, each in pairs) * cell

        def positive(length: Node) -> Node:
            """A favourable corner may cancel its port's loss, but no face may drive the flow."""
            return (length + (length * length + (_LEAST_LENGTH * cell) ** 2) ** 0.5) * 0.5

        # The strips along the casing are as wide as the local cell makes them.
        edges: dict[str, Operand] = {k: cell * (v / self._cell) for k, v in self._flush.items()}
        edges |= self._at_size(self._corners, cell)
        loss = behind.node(self._table.loss("duct_loss", *at), reynolds)
        length = summed(edges, self._table.at(list(edges), *at, 1)) + shell.collar
        length = positive(length + loss * (0.5 * behind.viscous(stream) / cell) / resistance)
        if self._small and (table := self._table.small_ports):
            small = self._at_size(self._small, cell)
            length = positive(length + summed(small, table.at(list(small), *at)))
        return shell.sealed * length * resistance

    def _at_size(self, shares: Mapping[str, Floats], size: Operand) -> dict[str, Operand]:
        if not (isinstance(size, Node) and self._sizes.size > 1):
            return {name: own[len(own) // 2] for name, own in shares.items()}
        return {name: _at_size(self._sizes, size, own) for name, own in shares.items()}


def is_measured(case: Case, port: Port) -> bool:
    """Whether a port has too many channels for single ones to count, or its kind was measured."""
    geometry = geometry_of(case)
    if area_of(geometry.envelope, port) > FEW_CELLS * geometry.cells.edge**2:
        return True
    spanning = any(all(_flush_ends(case, port, axis)) for axis in port.across)
    in_cells = np.divide(port.box, geometry.cells.edge)
    whole = np.abs(in_cells - in_cells.round()).max() <= FLUSH
    alike = geometry.cells.cubic and not (geometry.cell_sizes or geometry.curved)
    return bool(spanning and whole and alike)


def _at_size(sizes: Floats, size: Node, shares: Floats) -> Node:
    """Each place's share at its own size, from those at these `sizes`, of shape (sizes, places)."""
    within = size.value.clip(sizes[0], sizes[-1])
    piece = np.searchsorted(sizes[1:-1], within)
    a, b, c, d = PchipInterpolator(sizes, shares).c[:, piece, np.arange(piece.size)]
    x = within - sizes[piece]
    slope = ((3 * a * x + 2 * b) * x + c) * (within == size.value)
    return Node(((a * x + b) * x + c) * x + d, (size, slope))


def _flush_ends(case: Case, port: Port, axis: int) -> tuple[bool, bool]:
    """Whether a port reaches the casing at the start, and at the end, of an axis."""
    (low, high), gap = port.box[axis], FLUSH * geometry_of(case).cells.edge
    return low < gap, high > case.core.size[axis] - gap


def _ends(stream: Stream) -> Iterator[tuple[str, int, Port]]:
    side = 1 if stream.name == "hot" else -1
    yield "inlet", side, stream.inlet
    yield "outlet", side, stream.outlet


def _corners(case: Case, stream: Stream) -> Iterator[tuple[Corner, Port, int]]:
    """Each corner that a port lies in, the port, and the axis normal to the casing there."""
    for (end, side, port), (back, turn) in product(_ends(stream), enumerate(TURNS, 1)):
        axis = (port.axis - back) % 3
        at_start, at_end = _flush_ends(case, port, axis)
        if at_start != at_end:
            yield Corner(end, side, port.outward, -1 if at_start else 1, turn), port, axis


def _small_ports(
    case: Case, stream: Stream, sizes: Floats
) -> Iterator[tuple[SmallPort, Port, Floats]]:
    """Each kind that a port has a share of, the port, and that share in cells of these sizes."""
    cells = geometry_of(case).cells
    for end, side, port in _ends(stream):
        across = []
        for axis in ((port.axis + 1) % 3, (port.axis + 2) % 3):
            widths = np.ptp(port.box[axis]) / cells.edges[axis] * cells.edge / sizes
            across.append(place_shares(widths, *_flush_ends(case, port, axis)).items())
        for (one, share), (other, of_other) in product(*across):
            if (shares := share * of_other).max() > 1e-9:
                yield SmallPort(end, side, port.outward, (one, other)), port, shares
