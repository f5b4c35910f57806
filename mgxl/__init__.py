"""Experience studies and dependent losses, for spreadsheets and for Python."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Loaded on first use, so that a spreadsheet's first formula does not wait for the fitters.
_PUBLIC = {
    "MgxlError": "mgxl.errors",
    "GammaMixture": "mgxl.models.mixture",
    "GammaConvolution": "mgxl.models.convolution",
    "fit": "mgxl.fitting.methods",
    "Claims": "mgxl.fitting.claims",
    "FitResult": "mgxl.fitting.result",
}

__all__ = list(_PUBLIC)


def __getattr__(name: str) -> Any:
    if name in _PUBLIC:
        return getattr(import_module(_PUBLIC[name]), name)
    if name == "udfs":
        return import_module("mgxl.udfs")
    raise AttributeError(f"module 'mgxl' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__", "udfs"]
