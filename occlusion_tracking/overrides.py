"""Picks a node's settings out of the parameters that a whole robot shares."""

import dataclasses
import difflib
import typing
from collections.abc import Container, Iterator, Mapping
from typing import Any

from .schema import Numbers, Section, Texts, kinds, nest

# Parameters that every ROS node has.
ROS_OWNED = ("use_sim_time", "qos_overrides", "start_type_description_service")
# Those of the servo, the player, the monitor and the simulated camera, whose schemas need ROS.
_OTHER_NODES = """
    target target_id enabled gain max_linear max_angular goal_x goal_y goal_range_m goal_area
    centering hold_angle goal_angle min_visibility timeout_s max_age_s rate_hz end_effector_frame
    camera_pose input topic depth_topic image_geometry fps rate loop frame_id camera_info_file
    reliable wait_for_subscribers targets video seed board_at_s duration_s
"""
OTHER_NODES = frozenset(_OTHER_NODES.split())
MAX_NAMED = 20  # unknown names that a warning spells out
_MISSPELT = 0.8  # difflib's likeness of two names, from which one may be a slip for the other

Kinds = Mapping[str, Any]  # the type of each setting


def own_settings(
    schema: type[Section], values: Mapping[str, Any], tracker: type[Section] | None = None
) -> tuple[dict[str, Any], list[str]]:
    """The values that belong to a schema, and warnings that name the others.

    All that lies under one of its sections belongs to it, so a wrong key there is still refused.
    `tracker` is the tracker's schema, whose parameters another node expects to be handed.
    """
    ours, unknown, peers = {}, {}, kinds(tracker or schema)
    for name, value in values.items():
        head = name.partition(".")[0]
        kind = kinds(schema).get(head)
        if kind and (_is_group(kind) or not _is_nested(name, value)):
            ours[name] = value
        elif head not in ROS_OWNED:
            unknown[name] = value
    # An empty section, as in `targets: {}`, takes nothing away from what another file puts in it.
    sections = {name[:at] for name in ours for at, letter in enumerate(name) if letter == "."}
    ours = {k: v for k, v in ours.items() if not (k in sections and _is_empty(v))}
    return ours, _warnings(schema, unknown, peers, ours)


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


def _is_nested(name: str, value: Any) -> bool:
    return "." in name or (isinstance(value, Mapping) and bool(value))


def _warnings(
    schema: type[Section], unknown: Mapping[str, Any], peers: Kinds, given: Container[str]
) -> list[str]:
    """One for each target or setting that was probably meant, and one for all the rest."""
    targets = _stray_targets(unknown) if _is_group(kinds(schema).get("targets", str)) else []
    warnings = [f"ignoring {name}, which belongs under 'targets'; indent it" for name in targets]
    rest = []
    for name, value in unknown.items():
        head, is_nested = name.partition(".")[0], _is_nested(name, value)
        if head in targets:
            continue
        is_peers = head in peers or (head in OTHER_NODES and not is_nested)
        if head in kinds(schema) and head not in given and not _is_group(peers.get(head, str)):
            warnings.append(
                f"ignoring the section {name}: {head} takes one value, and keeps its default"
            )
        elif near := "" if is_peers else _nearest(schema, name, is_nested):
            warnings.append(f"ignoring the unknown parameter {name}; did you mean '{near}'?")
        else:
            rest.append(name)
    if rest:
        more = f" and {len(rest) - MAX_NAMED} more" if len(rest) > MAX_NAMED else ""
        names = ", ".join(rest[:MAX_NAMED]) + more
        warnings.append(f"ignoring unknown parameters, which may be for other nodes: {names}")
    return warnings


def _stray_targets(unknown: Mapping[str, Any]) -> list[str]:
    """The sections that hold a mark."""
    sections = {name: keys for name, keys in nest(unknown).items() if isinstance(keys, Mapping)}
    return [name for name, keys in sections.items() if "box" in keys or "outline" in keys]


def _nearest(schema: type[Section], name: str, is_nested: bool) -> str:
    """The setting that was misspelt, or left outside its section; empty if none is close."""
    head, dot, rest = name.partition(".")
    if head in kinds(schema):  # another node's section, beside the setting of that name
        return ""
    heads = [key for key, kind in kinds(schema).items() if _is_group(kind) or not is_nested]
    close = difflib.get_close_matches(head.lower(), [*heads, "use_sim_time"], 1, _MISSPELT)
    extended = [key for key in heads if "_" in key and head.startswith(f"{key}_")]
    if close or extended:  # as max_linear_speed extends max_linear
        return (close or extended)[0] + dot + rest
    return next((full for key, full in _inner_names(schema) if key == name), "")


def _inner_names(schema: type[Section]) -> Iterator[tuple[str, str]]:
    """The key and the full name of each setting in a section."""
    for name, kind in kinds(schema).items():
        if typing.get_origin(kind) is dict:
            name, kind = f"{name}.NAME", typing.get_args(kind)[1]
        if _is_group(kind):
            yield from ((key, f"{name}.{key}") for key in kinds(kind))
