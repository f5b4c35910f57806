"""Install mgxl into .venv beside this file, then run a command of it, or the tests.

python start.py demo
python start.py test

It needs only Python itself, and is the same line in every shell of Windows, macOS and Linux.
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
HOME = ROOT / ".venv"
PYTHON = HOME / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST_PYTHON = (3, 11)


def install(extra: str) -> None:
    """Skipped when this folder's requirements are already installed, so later runs work offline."""
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    stamp = HOME / f"mgxl-{extra}.installed"
    if not PYTHON.exists():
        venv.create(HOME, with_pip=True, clear=True, symlinks=os.name != "nt")
    if not stamp.exists() or stamp.read_text(encoding="ascii") != wanted:
        print(f"Installing mgxl into {HOME} ...", flush=True)
        pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
        if subprocess.call([*pip, "--editable", f".[{extra}]"], cwd=ROOT):
            sys.exit("pip could not install mgxl. Its reason is above; check the network and any proxy.")
        stamp.write_text(wanted, encoding="ascii")


def main(arguments: list) -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"mgxl needs Python 3.11 or later; this is {sys.version.split()[0]}.")
    if arguments[:1] == ["test"]:
        install("test")
        tests = [str(PYTHON), "-m", "pytest", "-n", "auto", "--maxprocesses", "4", *arguments[1:]]
        return subprocess.call(tests, cwd=ROOT)
    install("parquet")
    return subprocess.call([str(PYTHON), "-m", "mgxl", *arguments])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
