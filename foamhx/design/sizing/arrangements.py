"""The ways in which two streams can pass through a box: faces, passes and nozzles' directions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import permutations, product

from foamhx.case.values import FACES
from foamhx.geometry import STREAMS
from foamhx.geometry.ports import axis_of

MOST_PASSES = 4


def opposite(face: str) -> str:
    """The face at the other end of its axis."""
    return face[0] + ("-" if face[1] == "+" else "+")


@dataclass(frozen=True, order=True)
class Route:
    """One stream's way. Each pair is for its inlet and its outlet.

    It advances `along` a direction such as "x+". A port across that is a whole face, and any other
    is a strip at its own end of the core. With several `passes` the stream runs to and fro between
    its ports' faces, round baffles that stand across that direction.
    """

    along: str
    faces: tuple[str, ...]
    passes: int
    towards: tuple[str, ...]

    @property
    def axis(self) -> int:
        """Of `along`."""
        return axis_of(self.along)

    @property
    def ends(self) -> tuple[str, str]:
        """The ends of the core at which its ports lie."""
        return opposite(self.along), self.along

    @property
    def strips(self) -> list[bool]:
        """Which ports lie on a side."""
        return [axis_of(face) != self.axis for face in self.faces]

    def directions(self, end: int) -> list[str]:
        """Where a nozzle may point. One on a strip does not point at the stream's other port."""
        face = self.faces[end]
        barred = [opposite(face), *[self.ends[1 - end]] * self.strips[end]]
        return [face, *(each for each in FACES if each not in (face, *barred))]

    def mirrored(self, axes: Sequence[str]) -> "Route":
        """Reflected along the axes with these letters."""
        along, *faces = (opposite(f) if f[0] in axes else f for f in (self.along, *self.faces))
        return replace(self, along=along, faces=tuple(faces), towards=tuple(faces))

    def __str__(self) -> str:
        passes = f" in {self.passes} passes" * (self.passes > 1)
        along = f" along {self.along}" * any(self.strips)
        return " to ".join(self.faces) + along + passes


Arrangement = tuple[Route, ...]
"""The hot and the cold stream's."""


def kind_of(arrangement: Arrangement) -> str:
    """In the field's words."""
    hot, cold = arrangement
    if hot.axis != cold.axis:
        return "cross flow"
    sense = "parallel flow" if hot.along == cold.along else "counterflow"
    passes = max(hot.passes, cold.passes)
    return f"{passes}-pass cross-{sense}" if passes > 1 else sense


def in_words(arrangement: Arrangement) -> str:
    """Its kind and its faces."""
    ways = ", ".join(f"{name} {route}" for name, route in zip(STREAMS, arrangement, strict=True))
    return f"{kind_of(arrangement)} ({ways})"


def all_routes(passes: Sequence[int]) -> Iterator[Route]:
    """Every route with one of these numbers of passes, and nozzles that point straight out."""
    for along, inlet, outlet, count in product(map(opposite, FACES), FACES, FACES, passes):
        if inlet != along and outlet != opposite(along):
            yield Route(along, (inlet, outlet), count, (inlet, outlet))


def regular(route: Route) -> bool:
    """Whether its passes, if it has several, end at its ports."""
    inlet, outlet = route.faces
    turned = inlet if route.passes % 2 == 0 else opposite(inlet)
    return route.passes == 1 or (all(route.strips) and outlet == turned)


def oddness(arrangement: Arrangement) -> int:
    """0 for the usual arrangements. The others serve only where given faces leave no better."""
    hot, cold = arrangement
    bent = sum(axis_of(route.faces[0]) != axis_of(route.faces[1]) for route in arrangement)
    sided = [any(route.strips) for route in arrangement]
    crossing = (hot.axis != cold.axis) * sum(sided)
    crowded = all(sided) and max(hot.passes, cold.passes) > 1
    return bent + crossing + crowded + 3 * (hot.along == cold.along)


def clashes(arrangement: Arrangement, placed: Sequence[Sequence[bool]]) -> bool:
    """Whether two ports take the same part of a face. Those that a case has `placed` do not."""
    hot, cold = arrangement
    return any(
        hot.faces[i] == cold.faces[j]
        and not (placed[0][i] or placed[1][j])
        and not (hot.strips[i] and cold.strips[j] and hot.ends[i] == opposite(cold.ends[j]))
        for i, j in product(range(2), repeat=2)
    )


def usual(found: Sequence[Arrangement], mirrors: Sequence[str]) -> list[Arrangement]:
    """The least odd ones, with one of each set of images along the axes in `mirrors`."""
    least = min(map(oddness, found), default=0)
    flips = list(product(*(("", letter) for letter in mirrors)))
    kept: dict[Arrangement, Arrangement] = {}
    for each in found:
        if oddness(each) == least:
            kept.setdefault(min(tuple(r.mirrored(flip) for r in each) for flip in flips), each)
    return list(kept.values())


def upright(arrangement: Arrangement) -> tuple[Arrangement, list[int]]:
    """The one that all its rotations and images share, and which of its axes x, y and z become."""

    def turned(route: Route, letters: Sequence[str]) -> Route:
        along, *faces = (letters[axis_of(f)] + f[1] for f in (route.along, *route.faces))
        return replace(route, along=along, faces=tuple(faces))

    return min(
        (
            tuple(turned(route, letters).mirrored(flip) for route in arrangement),
            list(map(axis_of, letters)),
        )
        for letters in permutations("xyz")
        for flip in product(*(("", letter) for letter in "xyz"))
    )
