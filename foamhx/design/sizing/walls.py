"""A candidate's casing, seals and headers: their thickness, their supports and their stresses."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from foamhx._base.arrays import Floats
from foamhx.design.sizing.arrangements import Route
from foamhx.design.sizing.demand import CASING, CELL, DEPTH, PLATE, POST, SEAL, STRETCH, Demand
from foamhx.design.sizing.forms import Window
from foamhx.design.sizing.stretching import edges_of, mean_of
from foamhx.geometry.nozzle import outer_radius, protrusion
from foamhx.geometry.ports import axis_of
from foamhx.geometry.shell import Shell
from foamhx.geometry.supports import WIDEST_POST, gusset_volume
from foamhx.strength import places
from foamhx.strength.core import Core
from foamhx.strength.headers import Cover
from foamhx.strength.places import Place

# In cell edges: a roof that is no wider needs no gussets, even where a mouth opens just under it.
_SURELY = 0.5
# In cell edges: a strip this wide holds a whole mouth, wherever its edges cut the lattice.
_STRIP = 1.3
# The screening has found these shares of CalculiX's stress (docs/part-checks.md). Sizing makes
# many places about equally strong, so any may be the weakest, and it keeps the rest in reserve.
_NOZZLE_SEEN, _LID_ON_POSTS_SEEN = 0.88, 0.91


@dataclass(frozen=True, eq=False)
class Fitting:
    """One port's duct, or its header and nozzle."""

    demand: Demand
    index: int
    route: Route
    values: Floats
    size: Floats
    """The core's."""
    window: Window
    up: str
    cells_apart: int
    """The pitch of posts that the candidate asks for, or 0."""

    @cached_property
    def key(self) -> str:
        """Such as "hot.inlet"."""
        return list(self.demand.given.ports)[self.index]

    @property
    def face(self) -> str:
        """Of the core."""
        return self.route.faces[self.index % 2]

    @property
    def towards(self) -> str:
        """Where its nozzle points."""
        return self.route.towards[self.index % 2]

    @property
    def bore(self) -> float:
        """0 for a duct."""
        return self.demand.ports[self.index].diameter or 0

    @property
    def box(self) -> Floats:
        """Round its opening, of shape (3, 2, n)."""
        return self.window.box

    @property
    def mouth(self) -> Floats:
        """The opening's area."""
        return np.asarray(self.window.share * self.widths.prod(axis=0))

    @cached_property
    def widths(self) -> Floats:
        """Of the opening."""
        return np.asarray((self.box[:, 1] - self.box[:, 0])[self._across].clip(1e-5))

    @cached_property
    def edges(self) -> Floats:
        """The cell's two across the port."""
        return edges_of(self.values)[self._across]

    @cached_property
    def spanned(self) -> Floats:
        """The edges that its posts go by: the nominal cell's too, if the size may be graded."""
        core = self.demand.given.core
        nominal = [core.edges[axis] + 0 * self.edges[0] for axis in self._across if core.cell_sizes]
        return np.array([*self.edges, *nominal])

    @cached_property
    def depth(self) -> Floats:
        """As it is built."""
        duct, values = self.demand.shell.duct, self.values
        if self.bore:
            return np.asarray(values[DEPTH][self.index])
        cell_size = self.demand.given.core.cell_size or values[CELL] / mean_of(values[STRETCH])
        if self.demand.chooses_stretch:
            # Its least factor will be written as 1.
            cell_size = edges_of(values).min(axis=0)
        return np.asarray(np.maximum(cell_size if duct < 0 else duct, values[CASING]))

    @cached_property
    def wall(self) -> Floats:
        """Of its lid and sides."""
        given, casing = self.demand.ports[self.index].wall, self.values[CASING]
        return np.asarray(given + 0 * casing if given else casing * self.values[PLATE][self.index])

    @cached_property
    def post(self) -> Floats:
        """The width of its posts."""
        given, cell = self.demand.ports[self.index].post_width, self.spanned.min(axis=0)
        return np.asarray(given + 0 * cell if given else cell * self.values[POST])

    @property
    def flat(self) -> bool:
        """Whether it lies flat in printing, so that only posts a cell apart carry its roof."""
        return bool(self.bore) and self.face[0] == self.up[0]

    @property
    def gussets(self) -> str | None:
        """The face that points up, if they carry its roof."""
        own = self.up if self.bore and not self.flat else None
        return self.demand.ports[self.index].gussets or own

    @property
    def gusset_pitch(self) -> Floats:
        """One stands in each cell."""
        return np.asarray(self.edges[self._lateral])

    @cached_property
    def arched(self) -> Floats:
        """1 where its roof is too wide to carry itself, and 0 where it surely does."""
        cell, up = edges_of(self.values).min(axis=0), self.gussets
        if not up or self.demand.ports[self.index].gussets:
            return np.full(cell.shape, float(bool(up)))
        span = self.depth - self.values[SEAL] / 2
        if self.pitch is None:
            span = np.minimum(span, self.widths[self._lateral])
        return np.asarray(((span / cell - _SURELY) / 0.1).clip(0, 1))

    @cached_property
    def pitch(self) -> Floats | None:
        """Of its posts, if there is sure to be room for some beside the nozzle."""
        given, cell = self.demand.ports[self.index].post_pitch, self.spanned.max(axis=0)
        pitch = given + 0 * cell if given else cell * (1 if self.flat else self.cells_apart)
        # The first column decides for all, so that no slope is taken across the change.
        (short, long), step = np.sort(self.widths[:, 0]), pitch[0] + self.post[0]
        beside = (self.bore + pitch[0]) * (self.towards == self.face)
        return pitch if self.bore and pitch[0] and short > step and long > step + beside else None

    def metal(self, own: Floats, other: Floats) -> Floats:
        """The volume that it adds to a closed casing, with the seal. Takes the porosities."""
        casing, mouth = self.values[CASING], self.mouth
        ring = self.window.share * (self.widths + 2 * self.wall).prod(axis=0) - mouth
        seal = mouth * self.values[SEAL] / 2 * (1 - own + other)
        if not self.bore:
            return np.asarray(seal + ring * (self.depth - casing) - mouth * casing)
        radius = self.bore / 2
        tube = (outer_radius(self.bore, self._end, 0) + casing) ** 2 - radius**2
        nozzle = math.pi * (tube * protrusion(self.bore, self._end) - radius**2 * self.wall)
        thicker = (ring + mouth) * (self.wall - casing)
        return np.asarray(seal + ring * self.depth + thicker + nozzle + self._supports)

    def extend(self, reach: Floats) -> None:
        """Raise how far the part stands out from each face of the core; shape (3, 2, n)."""
        stands = {self.face: self.depth + self.wall * bool(self.bore) - self.window.inset}
        for axis in self._across:
            low, high = self.box[axis]
            stands["xyz"[axis] + "-"] = self.wall - low
            stands["xyz"[axis] + "+"] = self.wall - (self.size[axis] - high)
        if self.bore:
            stands[self.towards] = stands[self.towards] + protrusion(self.bore, self._end)
        for face, far in stands.items():
            side = axis_of(face), int(face[1] == "+")
            reach[side] = np.maximum(reach[side], far)

    def limits(self) -> Iterator[tuple[str, Floats]]:
        """The opening must take its nozzle and a cell, and the header its nozzle and the seal."""
        table = self.demand.ports[self.index]
        pairs = list(zip(*self.values[[SEAL, CASING]].tolist(), strict=True))
        leasts = {pair: self._least(Shell(pair[0], pair[1], 1)) for pair in set(pairs)}
        narrowest, shallowest = np.array([leasts[pair] for pair in pairs]).T
        for axis, width, cell in zip(self._across, self.widths, self.edges, strict=True):
            if self.bore and axis != axis_of(self.towards):
                yield f"{self.key}.diameter", np.log(width / narrowest)
            strip = axis == self.route.axis and not self.demand.placed[self.index]
            cells = 0.25 if getattr(table, "xyz"[axis]) else _STRIP if strip else 1
            yield self.key, np.log(width / cell / cells)
        if self.bore and self.demand.thickens:
            # A depth that is given may be the very least, with nothing to spare.
            yield f"{self.key}.header", np.log(self.depth / shallowest) + 2e-3 * bool(table.header)
        if table.post_pitch:
            yield from (
                (f"{self.key}.post_pitch", np.log(table.post_pitch / e)) for e in self.edges
            )
        if table.post_width:
            widest = WIDEST_POST * self.edges / table.post_width
            yield from ((f"{self.key}.post_width", np.log(each)) for each in widest)

    def cover(self, core: Core, twin: "Fitting") -> Cover:
        """`twin` is its stream's other port."""
        opposite = twin.face[0] == self.face[0] and twin.face != self.face
        faced = opposite and np.allclose(self.box[:, :, 0], twin.box[:, :, 0])
        behind = math.inf if faced else self.size[axis_of(self.face)]
        carrier = None
        if self.towards != self.face:
            carrier = self.widths[int(self._across[0] == axis_of(self.towards))]
        one, other = self.widths
        own = self.depth, self.wall, behind, self.bore, carrier, self.pitch, self.post
        return Cover(core, (one, other), *own)

    def _least(self, shell: Shell) -> tuple[float, float]:
        """The opening's width and the header's depth."""
        depth = shell.least_depth(self.bore, self._end, sideways=self.towards != self.face)
        if not self.demand.ports[self.index].header:
            depth = max(depth, self.demand.least_gap(self.bore) + shell.collar)
        return shell.least_width(self.bore, self._end), depth

    @cached_property
    def _across(self) -> list[int]:
        return [axis for axis in range(3) if axis != axis_of(self.face)]

    @property
    def _lateral(self) -> int:
        """Which of its two widths lies level in printing, if it has gussets."""
        return int(bool(self.gussets) and self._across[0] == axis_of(self.gussets or ""))

    @property
    def _end(self) -> str:
        return self.demand.ports[self.index].end or "tube"

    @property
    def _supports(self) -> Floats:
        """The volume of its posts and gussets."""
        cell, seal = self.values[CELL], self.values[SEAL]
        depth, posts = self.depth - seal / 2, 0 * cell
        if self.pitch is not None:
            free = self.mouth - self.bore**2 * (self.towards == self.face)
            posts = free.clip(0) / self.pitch**2
        volume = posts * self.post**2 * depth
        if self.gussets:
            length = self.widths[self._lateral] * cell / self.gusset_pitch
            # A long post has an arch of its own.
            length = length + posts * cell / 2
            volume = volume + self.arched * gusset_volume(depth, length, cell, seal)
        return np.asarray(volume)


def stresses(demand: Demand, core: Core, fittings: Sequence[Fitting]) -> dict[Place, Floats]:
    """Each place's highest in Pa, wherever in a cell the flat faces come to lie."""
    # The search needs the same places all along, whether or not a header has room for its posts.
    idle = dict.fromkeys(("posts", "seal"), np.ones(np.shape(core.cell)))
    covers = [
        (idle if each.bore else {}) | _with_reserve(each.cover(core, fittings[each.index ^ 1]))
        for each in fittings
    ]
    found: dict[Place, Floats] = {}
    for load in demand.loads:
        own = [(places.LATTICE, core.wall_stress(load))]
        for stream, pressure in enumerate(load):
            own.append((places.CASING, core.plate_stress(stream, core.casing, pressure, load)))
            if pressure and fittings[2 * stream].route.passes > 1:
                drop = demand.baffle_drops[stream]
                own.append((places.BAFFLES, core.plate_stress(stream, core.seal, drop, load)))
            for index in (2 * stream, 2 * stream + 1):
                if index % 2 == 0 or fittings[index].face[0] != fittings[index - 1].face[0]:
                    axis = axis_of(fittings[index].face)
                    across = load[0] - load[1]
                    seal = core.plate_stress(1 - stream, core.seal, across, load, axis=axis)
                own += places.at_port(fittings[index].key, covers[index], core, load, seal)
        for place, stress in own:
            found[place] = np.maximum(found.get(place, 0), stress)
    return found


def _with_reserve(cover: Cover) -> dict[str, Floats]:
    seen = {"nozzle": _NOZZLE_SEEN, "header": 1 if cover.pitch is None else _LID_ON_POSTS_SEEN}
    return {part: stress / seen.get(part, 1) for part, stress in cover.stresses().items()}
