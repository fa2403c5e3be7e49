"""Progress is a callback: the library reports steps, and the caller decides how to show them."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Step:
    """`done` of the `total` steps of `task` are finished; `note` is the latest news, if any."""

    task: str
    done: int
    total: int
    note: str = ""


Progress = Callable[[Step], None]


def silent(step: Step) -> None:
    """Ignore progress."""
