"""Where the files that ship beside the code are, in a wheel or in a checkout."""

from pathlib import Path
from typing import Literal


def bundled(folder: Literal["addin", "workbooks", "docs"]) -> Path:
    package = Path(__file__).resolve().parent
    installed = package / "_bundled" / folder
    return installed if installed.is_dir() else package.parent / folder
