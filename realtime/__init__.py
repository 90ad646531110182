"""The running rig. Scripts `connect` to it, notebooks `open_run`, estimators subclass `Method`."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .client import Client, Sample, connect
    from .errors import InputError, RefusedError, RigError
    from .methods.base import Method, Signal
    from .run.reader import Run, open_run
    from .streams import Axis, Column, Frame, Stream

__all__ = [
    "Axis",
    "Client",
    "Column",
    "Frame",
    "InputError",
    "Method",
    "RefusedError",
    "RigError",
    "Run",
    "Sample",
    "Signal",
    "Stream",
    "connect",
    "open_run",
]


def __getattr__(name: str) -> object:
    # On first use, so that `thermorig --help` loads neither numpy nor h5py.
    if name in __all__:
        for module in ("errors", "streams", "methods.base", "client", "run.reader"):
            if found := getattr(importlib.import_module(f".{module}", __name__), name, None):
                return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
