"""The table's file: JSON with the fitted coefficients, and the runs that they came from."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from foamhx._base.errors import InputError
from foamhx._base.files import StrPath, read_json, write_json
from foamhx.closures.splines import Axis
from foamhx.closures.table import FORM, ClosureTable, Fit
from foamhx.lattice import SURFACES

FORMAT_VERSION = 1
SHIPPED = Path(__file__).parent / "tables"

_KIND = "closure table"
_REMEDY = "Check that it is the right file, or make it again with `foamhx homogenize`."
_DIMENSIONS = {
    "drag": 2,
    "nusselt_bulk": 3,
    "nusselt_volume": 3,
    "fluid_conductivity": 1,
    "solid_conductivity": 1,
}
_RANGES = ("level_range", "reynolds_range", "prandtl_range")


def load_table(path: StrPath) -> ClosureTable:
    """Open a table that `foamhx homogenize` wrote."""
    stored = read_json(path, _KIND, FORMAT_VERSION, limit=20_000_000)
    with _reading(path, "form"):
        form = stored["form"]
    if form != FORM:
        raise InputError(
            f"{path}: form: this foamhx does not know fits of the form {str(form)[:40]!r}. "
            "Upgrade foamhx."
        )
    with _reading(path, "surface"):
        surface = SURFACES[stored["surface"]].name
    ranges = []
    for key in _RANGES:
        with _reading(path, key):
            low, high = map(float, stored[key])
            _require(-np.inf < low <= high < np.inf and (low > 0 or key != "prandtl_range"))
            ranges.append((low, high))
    fits = {}
    for quantity, dimensions in _DIMENSIONS.items():
        with _reading(path, f"fits.{quantity}"):
            fits[quantity] = _fit(stored["fits"][quantity], dimensions)
    fingerprint = _fingerprint(stored)
    if stored.get("fingerprint") != fingerprint:
        raise InputError(
            f"{path}: fingerprint: it does not match the fits and ranges, so the table was edited "
            "or damaged. Restore it, or make it again with `foamhx homogenize`."
        )
    return ClosureTable(surface, ranges[0], ranges[1], ranges[2], fits, fingerprint)


@cache
def shipped_table(surface_name: str) -> ClosureTable:
    """The table that comes with foamhx for a surface."""
    names = sorted(path.stem for path in SHIPPED.glob("*.json"))
    if surface_name not in names:
        raise InputError(
            f"No closure table ships for the surface {surface_name!r}, only for "
            f"{', '.join(names)}. Make one with `foamhx homogenize {surface_name} --out DIR`, and "
            'set model.closure = "DIR/table.json".'
        )
    return load_table(SHIPPED / f"{surface_name}.json")


def save_table(
    path: StrPath,
    surface: str,
    ranges: Mapping[str, tuple[float, float]],
    fits: Mapping[str, Fit],
    evidence: Mapping[str, object],
    *,
    overwrite: bool = False,
) -> None:
    """Write a table. `evidence` is stored beside the fits, for people: `load_table` ignores it."""
    content = {
        "form": FORM,
        "surface": surface,
        **{key: list(ranges[key]) for key in _RANGES},
        "fits": {
            quantity: {
                "spans": [[axis.low, axis.high] for axis in fit.axes],
                "coefficients": fit.coefficients.round(8).tolist(),
            }
            for quantity, fit in fits.items()
        },
    }
    head = {"format_version": FORMAT_VERSION, "fingerprint": _fingerprint(content)}
    write_json(path, {**head, **content, **evidence}, overwrite=overwrite)


def _fingerprint(content: Mapping[str, Any]) -> str:
    fitted = [content[key] for key in ("form", "surface", *_RANGES, "fits")]
    return hashlib.sha256(json.dumps(fitted, sort_keys=True).encode()).hexdigest()[:16]


def _fit(stored: Mapping[str, Any], dimensions: int) -> Fit:
    coefficients = np.array(stored["coefficients"], dtype=float)
    _require(coefficients.ndim == dimensions and bool((np.abs(coefficients) < 100).all()))
    axes = tuple(
        Axis(float(low), float(high), size)
        for (low, high), size in zip(stored["spans"], coefficients.shape, strict=True)
    )
    _require(all(0 < a.size < 100 and (a.low < a.high or a.size == 1) for a in axes))
    return Fit(axes, coefficients)


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError


@contextmanager
def _reading(path: StrPath, key: str) -> Iterator[None]:
    try:
        yield
    except (KeyError, TypeError, ValueError, OverflowError):
        raise InputError(
            f"{path}: {key}: missing, or not what a {_KIND} holds there. {_REMEDY}"
        ) from None
