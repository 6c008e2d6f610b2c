"""Picks a node's settings out of the parameters that a whole robot shares."""

import dataclasses
import difflib
import typing
from collections.abc import Iterator, Mapping
from typing import Any

from .schema import Numbers, Section, Texts, kinds, nest

# Parameters that every ROS node has.
ROS_OWNED = ("use_sim_time", "qos_overrides", "start_type_description_service")
MAX_NAMED = 20  # unknown names that a warning spells out


def own_settings(
    schema: type[Section], values: Mapping[str, Any]
) -> tuple[dict[str, Any], list[str]]:
    """The values that belong to a schema, and warnings that name the others.

    All that lies under one of its sections belongs to it, so a wrong key there is still refused.
    """
    ours, unknown = {}, []
    for name, value in values.items():
        head, dot, _ = name.partition(".")
        kind = kinds(schema).get(head)
        nested = dot or (isinstance(value, Mapping) and value)
        if kind and (_is_group(kind) or not nested):
            ours[name] = value
        elif head not in ROS_OWNED:
            unknown.append(name)
    # An empty section, as in `targets: {}`, takes nothing away from what another file puts in it.
    sections = {name[:at] for name in ours for at, letter in enumerate(name) if letter == "."}
    ours = {k: v for k, v in ours.items() if not (k in sections and _is_empty(v))}
    return ours, _warnings(schema, unknown)


def read_empties(schema: type[Section], values: Mapping[str, Any]) -> dict[str, Any]:
    """Gives each empty value the meaning that its setting has for it: no items, no text or unset.

    ROS cannot tell `[]` from `{}`. A setting that needs a value gets None, and refuses it by name.
    """
    optional = {f.name for f in dataclasses.fields(typing.cast(Any, schema)) if f.default is None}
    read = nest(values)
    for name, kind in kinds(schema).items():
        if name in read:
            unset = name in optional and _is_empty(read[name])
            read[name] = None if unset else _read(read[name], kind)
    return read


def _read(value: Any, kind: Any) -> Any:
    if _is_empty(value):
        return () if kind in (Numbers, Texts) else "" if kind is str else None
    if not (_is_group(kind) and isinstance(value, Mapping)):
        return value
    if typing.get_origin(kind) is dict:
        return {name: _read(item, typing.get_args(kind)[1]) for name, item in nest(value).items()}
    return read_empties(kind, value)


def _is_empty(value: Any) -> bool:
    """`[""]` is how ROS users write an empty list, which most nodes cannot read."""
    return value in (None, "", [], {}, [""])


def _is_group(kind: Any) -> bool:
    origin = typing.get_origin(kind)
    return origin is dict if origin else issubclass(kind, Section)


def _warnings(schema: type[Section], unknown: list[str]) -> list[str]:
    """One for each name that resembles a setting, and one for all the rest."""
    nearest = {name: _nearest(schema, name) for name in unknown}
    warnings = [
        f"ignoring the unknown parameter {name}; did you mean '{near}'?"
        for name, near in nearest.items()
        if near
    ]
    if rest := [name for name, near in nearest.items() if not near]:
        more = f" and {len(rest) - MAX_NAMED} more" if len(rest) > MAX_NAMED else ""
        names = ", ".join(rest[:MAX_NAMED]) + more
        warnings.append(f"ignoring unknown parameters, which may be for other nodes: {names}")
    return warnings


def _nearest(schema: type[Section], name: str) -> str:
    """The setting that was misspelt, or left outside its section; empty if none is close."""
    head, dot, rest = name.partition(".")
    if head in kinds(schema):  # another node's section, by the name of a setting
        return ""
    heads = [key for key, kind in kinds(schema).items() if _is_group(kind) or not dot]
    if close := difflib.get_close_matches(head, [*heads, "use_sim_time"], n=1):
        return close[0] + dot + rest
    inner = dict(reversed(list(_inner_names(schema))))
    close = difflib.get_close_matches(name, inner, n=1, cutoff=0.8)
    return inner[close[0]] if close else ""


def _inner_names(schema: type[Section]) -> Iterator[tuple[str, str]]:
    """The key and the full name of each setting in a section."""
    for name, kind in kinds(schema).items():
        if typing.get_origin(kind) is dict:
            name, kind = f"{name}.NAME", typing.get_args(kind)[1]
        if _is_group(kind):
            yield from ((key, f"{name}.{key}") for key in kinds(kind))
