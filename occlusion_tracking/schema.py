"""Typed, described and bounded settings, declared as dataclass fields."""

import dataclasses
import difflib
import math
import reprlib
import types
import typing
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from numbers import Integral, Real
from pathlib import PurePath
from typing import Any, TypeVar, cast

import numpy as np

from .errors import InputError

S = TypeVar("S", bound="Section")
Numbers = tuple[float, ...]
Texts = tuple[str, ...]


def setting(
    default: Any,
    description: str,
    limits: tuple[float, float] | None = None,
    choices: tuple[str, ...] = (),
) -> Any:
    """A field of a Section. `limits` are inclusive."""
    metadata = {"description": description, "limits": limits, "choices": choices}
    return dataclasses.field(default=default, metadata=metadata)


def suggest(word: object, known: Iterable[str]) -> str:
    """What to say after refusing `word`."""
    known = list(known)
    close = difflib.get_close_matches(str(word), known, n=1)
    return f"did you mean '{close[0]}'?" if close else f"choose from {', '.join(known)}"


def kinds(section: type) -> dict[str, Any]:
    """The type of each field, without its `| None`."""
    return _kinds(section)


@cache
def _kinds(section: Any) -> dict[str, Any]:
    return {
        name: typing.get_args(hint)[0] if isinstance(hint, types.UnionType) else hint
        for name, hint in typing.get_type_hints(section).items()
    }


class Section:
    """Base of frozen dataclasses whose values are checked and converted when they are made."""

    def __post_init__(self) -> None:
        for field in dataclasses.fields(cast(Any, self)):
            value = getattr(self, field.name)
            if value is not None or field.default is not None:
                value = _convert(field.name, value, kinds(type(self))[field.name])
                _check_bounds(field, value)
                object.__setattr__(self, field.name, value)

    @classmethod
    def from_dict(cls: type[S], values: Mapping[str, Any]) -> S:
        """From nested mappings, dotted keys or a mix of both."""
        values = nest(values)
        for key in values:
            if key not in kinds(cls):
                raise InputError(f"{key}: unknown setting; {suggest(key, kinds(cls))}")
        return cls(**values)

    def settings(self, prefix: str = "") -> Iterator[tuple[str, Any, dataclasses.Field]]:
        """Every leaf as (dotted name, value, field)."""
        for field in dataclasses.fields(cast(Any, self)):
            name, value = prefix + field.name, getattr(self, field.name)
            if isinstance(value, Section):
                yield from value.settings(f"{name}.")
            elif isinstance(value, dict):
                for key, section in value.items():
                    yield from section.settings(f"{name}.{key}.")
            else:
                yield name, value, field


def nest(values: Mapping[str, Any]) -> dict[str, Any]:
    """Splits the first level off dotted keys. Where two entries meet, the later one wins."""
    nested: dict[str, Any] = {}
    for key, value in values.items():
        head, dot, rest = str(key).partition(".")
        value = {rest: value} if dot else value
        if isinstance(nested.get(head), Mapping) and isinstance(value, Mapping):
            value = merge(nested[head], value)
        nested[head] = value
    return nested


def merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = nest(base)
    for key, value in nest(changes).items():
        both = isinstance(merged.get(key), Mapping) and isinstance(value, Mapping)
        merged[key] = merge(merged[key], value) if both else value
    return merged


def _convert(name: str, value: Any, kind: Any) -> Any:
    def refuse(wanted: str) -> InputError:
        return InputError(f"{name}: must be {wanted}, not {reprlib.repr(value)}")

    if kind is float and type(value) in (float, int) and -1e300 < value < 1e300:
        return float(value)  # first, as outlines hold many
    if kind == Numbers:
        return _numbers(name, value)
    if kind == Texts:
        if not isinstance(value, list | tuple):
            raise refuse("a list")
        return tuple(_convert(name, str(v) if isinstance(v, PurePath) else v, str) for v in value)
    if typing.get_origin(kind) is dict:
        if value is not None and not isinstance(value, Mapping):
            raise refuse("a mapping from names to settings")
        item = typing.get_args(kind)[1]
        return {k: _convert(f"{name}.{k}", v, item) for k, v in nest(value or {}).items()}
    if issubclass(kind, Section):
        if isinstance(value, kind):
            return value
        if value is not None and not isinstance(value, Mapping):
            raise refuse(f"a mapping of {', '.join(kinds(kind))}")
        try:
            return kind.from_dict(value or {})
        except InputError as error:
            raise InputError(f"{name}.{error}") from None
    if kind in (bool, str):
        if not isinstance(value, kind):
            raise refuse("true or false" if kind is bool else "text")
        return value
    if (
        isinstance(value, bool)
        or not isinstance(value, Real)
        or not -1e300 < cast(float, value) < 1e300
    ):
        raise refuse("a number")
    if kind is int and not isinstance(value, Integral) and value != math.floor(value):
        raise refuse("a whole number")
    return kind(value)


def _numbers(name: str, value: Any) -> Numbers:
    """A list of numbers, or of rows of numbers, as one flat tuple."""
    rows = np.atleast_1d(value.squeeze()).tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(rows, list | tuple):
        raise InputError(f"{name}: must be a list of numbers, not {reprlib.repr(value)}")
    lists = [row if isinstance(row, list | tuple | np.ndarray) else [row] for row in rows]
    if len({len(row) for row in lists}) > 1:
        raise InputError(f"{name}: its rows differ in length")
    return tuple(_convert(name, item, float) for row in lists for item in row)


def _check_bounds(field: dataclasses.Field, value: Any) -> None:
    limits, choices = field.metadata.get("limits"), field.metadata.get("choices")
    if limits and not limits[0] <= value <= limits[1]:
        low, high = limits
        raise InputError(f"{field.name}: must be from {low:.10g} to {high:.10g}, not {value:.10g}")
    if choices and value not in choices:
        raise InputError(f"{field.name}: '{value}' is unknown; {suggest(value, choices)}")
