"""The worksheet functions. Each is `mgxl.udfs.NAME`, takes and returns cell values, and never raises."""

from collections.abc import Callable
from importlib import import_module
from pkgutil import iter_modules

from mgxl.sheet.catalogue import WorksheetFunction, registered_functions
from mgxl.sheet.results import Result

for _module in iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")

CATALOGUE: dict[str, WorksheetFunction] = {function.name: function for function in registered_functions()}

__all__ = list(CATALOGUE)

globals().update(
    {name: getattr(import_module(entry.compute.__module__), name) for name, entry in CATALOGUE.items()}
)


def __getattr__(name: str) -> Callable[..., Result]:
    raise AttributeError(f"mgxl has no worksheet function named {name}")
