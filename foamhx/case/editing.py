"""Copying and changing a case's tables as they were typed, before they are read."""

import copy
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from foamhx.case.shape_keys import (
    keys_of_other_shapes,
)
from foamhx.geometry import STREAMS
from foamhx.materials.tables import held_at

_DEEPEST = 6
_RIVALS = {
    "wall.level": "thickness",
    "wall.thickness": "level",
    "core.cells": "size",
    "core.size": "cells",
}


def with_settings(tables: dict[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of `tables` with dotted keys set. Setting one of two rival keys drops the other.

    A gas's pairs stay those of the pressure at which they were given, so its density follows.
    """
    changed = copy.deepcopy(tables)
    for name in STREAMS:
        own = changed.get(name)
        anew = any(key.startswith(f"{name}.fluid") for key in settings)
        if f"{name}.pressure" in settings and not anew and isinstance(own, dict) and "fluid" in own:
            own["fluid"] = held_at(own["fluid"], own.get("pressure", "1 atm"))
    for key, value in settings.items():
        *parents, last = key.split(".")
        table = changed
        for parent in parents:
            if not isinstance(table.get(parent), dict):
                table[parent] = {}
            table = table[parent]
        rival = _RIVALS.get(key)
        if rival and f"{parents[0]}.{rival}" not in settings:
            table.pop(rival, None)
        if key == "core.shape":
            for stale in keys_of_other_shapes(value):
                if f"core.{stale}" not in settings:
                    table.pop(stale, None)
        table[last] = copy.deepcopy(value)
    return changed


def plain(value: Any, depth: int = 0) -> Any:
    """A copy in the types that TOML gives, whatever a script has used."""
    if depth > _DEEPEST:
        return value
    if isinstance(value, Mapping):
        return {key: plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item, depth + 1) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else value
