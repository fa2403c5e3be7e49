"""Internal. The one Result type, its fields, and the folders that store them."""

from foamhx.results.fields import Fields
from foamhx.results.folder import RunFolder, open_folder, versioned
from foamhx.results.result import NotConvergedError, Result, StreamResult, summarise

__all__ = [
    "Fields",
    "NotConvergedError",
    "Result",
    "RunFolder",
    "StreamResult",
    "open_folder",
    "summarise",
    "versioned",
]
