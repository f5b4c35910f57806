"""What a worksheet function's annotations and docstring say about it."""

import inspect
import re
import typing
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mgxl.sheet.kinds import CellKind, RangeKind

# Hosts declare a fixed list of arguments, so `*model` stands there as model3 ... model20.
MOST_ARGUMENTS = 20
# Excel's Function Wizard takes no more.
LONGEST_HELP = 255


@dataclass(frozen=True)
class Parameter:
    name: str
    help: str
    kind: CellKind | RangeKind
    required: bool
    default: Any = None
    repeated: bool = False


def read_docstring(function: Callable[..., Any]) -> tuple[str, str, dict[str, str]]:
    """The first paragraph, the further ones, and the help for each name under "Args:"."""
    prose, _, arguments = (inspect.getdoc(function) or "").partition("\nArgs:\n")
    paragraphs = [" ".join(paragraph.split()) for paragraph in prose.strip().split("\n\n")]
    entries = re.findall(r"^    (\w+): (.*(?:\n        .*)*)", arguments, flags=re.MULTILINE)
    return (
        paragraphs[0],
        "\n\n".join(paragraphs[1:]),
        {name: " ".join(text.split()) for name, text in entries},
    )


def read_parameters(function: Callable[..., Any], helps: dict[str, str]) -> tuple[Parameter, ...]:
    hints = typing.get_type_hints(function, include_extras=True)
    parameters: list[Parameter] = []
    for name, declared in inspect.signature(function).parameters.items():
        kind = _kind_of(hints[name])
        text = checked_help(helps.get(name, ""), f"{function.__name__}'s argument {name}")
        if declared.kind is declared.VAR_POSITIONAL:
            numbers = range(len(parameters) + 1, MOST_ARGUMENTS + 1)
            parameters += [Parameter(f"{name}{n}", text, kind, False, repeated=True) for n in numbers]
        elif declared.default is declared.empty:
            parameters.append(Parameter(name, text, kind, True))
        else:
            value = declared.default.item() if isinstance(declared.default, np.ndarray) else declared.default
            parameters.append(Parameter(name, text, kind, False, value))
    return tuple(parameters)


def checked_help(text: str, owner: str) -> str:
    if not 0 < len(text) <= LONGEST_HELP:
        raise TypeError(f"{owner} needs help of 1 to {LONGEST_HELP} characters; it has {len(text)}")
    return text


def _kind_of(hint: Any) -> CellKind | RangeKind:
    for candidate in (hint, *typing.get_args(hint)):  # the second looks inside `Kind | None`
        for marker in getattr(candidate, "__metadata__", ()):
            if isinstance(marker, CellKind | RangeKind):
                return marker
    raise TypeError(f"{hint} is not an argument type of mgxl.sheet.kinds")
