"""The command line. Each public module here adds its commands with `add_commands(commands)`."""

import argparse
import io
import sys
from collections.abc import Sequence
from importlib import import_module
from pkgutil import iter_modules

from mgxl import __version__
from mgxl.errors import MgxlError


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mgxl",
        description="Experience studies and dependent losses for actuaries. Start with: mgxl demo",
    )
    parser.add_argument("--version", action="version", version=f"mgxl {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for module in iter_modules(__path__):
        if not module.name.startswith("_"):
            import_module(f"{__name__}.{module.name}").add_commands(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows pipe cannot spell every label
            stream.reconfigure(errors="backslashreplace")
    parser = build_parser()
    arguments = parser.parse_args(argv)
    if not hasattr(arguments, "run"):
        parser.print_help()
        return 0
    try:
        return int(arguments.run(arguments) or 0)
    except MgxlError as error:
        print(f"mgxl: {error}", file=sys.stderr)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(
            f"mgxl: {place}{error.strerror or error}. Check the path and your rights to it", file=sys.stderr
        )
    except MemoryError:
        print("mgxl: there is not enough memory for this. Use fewer rows or columns", file=sys.stderr)
    except KeyboardInterrupt:
        print("\nmgxl: stopped", file=sys.stderr)
        return 130
    return 1
