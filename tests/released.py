"""The public interface. `python -m tests.released` adds what is new to released.json, and removes nothing."""

import argparse
import inspect
import json
from pathlib import Path

import mgxl
from mgxl.cli import build_parser
from mgxl.udfs import CATALOGUE

RECORD = Path(__file__).with_suffix(".json")


def _worksheet_functions():
    for name, function in CATALOGUE.items():
        yield (
            f"={name}",
            [each.name if each.required else f"{each.name}={each.default!r}" for each in function.parameters],
        )


def _arguments(function):
    return [
        {each.KEYWORD_ONLY: ":", each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: ":**"}.get(each.kind, "")
        + each.name
        + ("" if each.default is each.empty else f"={each.default!r}")
        for each in inspect.signature(function).parameters.values()
        if each.name not in ("self", "cls")
    ]


def _python_names():
    for name in mgxl.__all__:
        value = getattr(mgxl, name)
        if inspect.isclass(value) and issubclass(value, Exception):
            yield f"mgxl.{name}", []
            continue
        yield f"mgxl.{name}", _arguments(value)
        for member, found in inspect.getmembers(value) if inspect.isclass(value) else ():
            if not member.startswith("_"):
                yield f"mgxl.{name}.{member}", _arguments(found) if inspect.isfunction(found) else []


def _flags():
    commands = next(each for each in build_parser()._actions if isinstance(each, argparse._SubParsersAction))
    for name, parser in commands.choices.items():
        yield f"mgxl {name}", [each.dest for each in parser._actions if not each.option_strings]
        yield from ((f"mgxl {name} {flag}", []) for each in parser._actions for flag in each.option_strings)


def interface():
    """Each public name with its arguments. A colon marks one that is given only by keyword."""
    return dict(sorted([*_worksheet_functions(), *_python_names(), *_flags()]))


def breaks(released, now):
    """Whether some call that `released` allowed would fail, or mean something else, under `now`."""
    old, new = ([each for each in arguments if not each.startswith(":")] for arguments in (released, now))
    added = set(now) - set(released)
    return (
        new[: len(old)] != old
        or not set(released) <= set(now)
        or any("=" not in each and "*" not in each for each in added)
    )


def released():
    return json.loads(RECORD.read_text(encoding="utf-8"))


if __name__ == "__main__":
    before = released() if RECORD.exists() else {}
    kept = {name: now for name, now in interface().items() if not breaks(before.get(name, now), now)}
    lines = (f"{json.dumps(name)}: {json.dumps(each)}" for name, each in sorted((before | kept).items()))
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8", newline="\n")
