"""Numbers for people, the same on the terminal and in the report."""

from collections.abc import Sequence


def figure(value: float, digits: int = 4) -> str:
    """Significant digits, trailing zeros kept, and no exponent on an everyday large number."""
    if 10**digits - 0.5 <= abs(value) < 1e9 or value == 0:
        return f"{value:.0f}"
    return f"{value:#.{digits}g}".removesuffix(".")


def span(bounds: Sequence[float], digits: int = 3) -> str:
    """A range, or one number if its ends read the same."""
    return " to ".join(dict.fromkeys(figure(bound, digits) for bound in bounds))
