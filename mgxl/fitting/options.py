"""A fitter's options from text or Python values, read by the types of its `Options` dataclass.

A field may be a bool, int, float, str, Literal of words or tuple of one of those, or a union of them
with None. Ranges beyond those of `components` and `seed` are for the dataclass's `__post_init__`.
"""

import math
import re
import types
import typing
from collections.abc import Mapping
from dataclasses import fields
from numbers import Real
from typing import Any, Literal

from mgxl import limits
from mgxl.errors import OutOfRangeError, WrongInputError

Criterion = Literal["bic", "aic"]

_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_WORDS = {bool: "TRUE or FALSE", int: "a whole number", float: "a number", str: "text"}


def read_options(options_class: type, given: Mapping[str, Any], method: str) -> Any:
    """An `options_class` with the values in `given`, where None stands for the default."""
    hints = typing.get_type_hints(options_class)
    known = [each.name for each in fields(options_class)]
    values = {}
    for spelled, value in given.items():
        name = spelled.strip().lower()
        if name not in known:
            raise WrongInputError(
                f'method {method} has no option "{spelled[:40]}". Its options are {", ".join(known)}'
            )
        if value is not None:
            try:
                values[name] = _convert(value, hints[name])
            except (ValueError, OverflowError):
                raise WrongInputError(
                    f'option {name} must be {_describe(hints[name])}; got "{str(value)[:40]}". Correct it, '
                    "or leave it out for the default"
                ) from None
    _check_shared(values)
    return options_class(**values)


def _check_shared(values: Mapping[str, Any]) -> None:
    components, seed = values.get("components"), values.get("seed")
    if components is not None:
        remedy = "Leave the option out to have the number chosen for you"
        if components < 1:
            raise OutOfRangeError(f"option components must be at least 1; got {components:.12g}. {remedy}")
        limits.check_size(components, limits.FIT_COMPONENTS, "components", remedy)
    if seed is not None and not 0 <= seed < 2**63:
        raise OutOfRangeError(f"option seed must lie between 0 and 2^63; got {seed:.12g}. Try seed=1")


def _choices(kind: Any) -> list[Any]:
    union = typing.get_origin(kind) in (types.UnionType, typing.Union)
    return [each for each in typing.get_args(kind) if each is not type(None)] if union else [kind]


def _convert(value: Any, kind: Any) -> Any:
    *earlier, last = _choices(kind)
    for choice in earlier:
        try:
            return _convert_to(value, choice)
        except ValueError:
            continue
    return _convert_to(value, last)


def _convert_to(value: Any, kind: Any) -> Any:
    word = str(value).strip().lower()
    if typing.get_origin(kind) is tuple:
        parts = value if isinstance(value, list | tuple) else re.split(r"[\s|]+", word)
        return tuple(_convert(part, typing.get_args(kind)[0]) for part in parts)
    if typing.get_origin(kind) is Literal and word in typing.get_args(kind):
        return word
    if kind is bool and word in _FLAGS:
        return _FLAGS[word]
    if kind is str and isinstance(value, str):
        return word
    if kind in (int, float) and isinstance(value, Real | str) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and (kind is float or number.is_integer()):
            return int(word) if kind is int and word.isdigit() else kind(number)
    raise ValueError(value)


def _describe(kind: Any) -> str:
    words: list[str] = []
    for choice in _choices(kind):
        if typing.get_origin(choice) is Literal:
            words += typing.get_args(choice)
        elif typing.get_origin(choice) is tuple:
            words.append(f"a list with spaces between, each {_describe(typing.get_args(choice)[0])}")
        else:
            words.append(_WORDS[choice])
    return " or ".join(words)
