"""Reading the Windows registry. mgxl never writes to it."""

from importlib import import_module
from typing import Any


def values(path: str) -> dict[str, Any]:
    """A key's values by lower-case name. A key that is absent or closed to the user has none."""
    winreg = import_module("winreg")
    hive, _, key_name = path.partition("\\")
    try:
        # A 32-bit Python would otherwise be shown another copy of the machine's keys.
        with winreg.OpenKey(
            getattr(winreg, hive), key_name, 0, winreg.KEY_READ | winreg.KEY_WOW64_64KEY
        ) as key:
            entries = [winreg.EnumValue(key, index) for index in range(winreg.QueryInfoKey(key)[1])]
    except OSError:
        return {}
    return {name.lower(): value for name, value, _ in entries}
